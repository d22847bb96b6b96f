//! Writes a workbook anew, from values.

use rust_xlsxwriter::{Color, Format, Workbook, Worksheet, XlsxError};

use super::{Position, SHADE, address};
use crate::Label;
use crate::error::Fault;
use crate::label::DAY;
use crate::write::output::Output;

/// Excel's number for 1970-01-01, and for 1900-03-01, before which its calendar is wrong.
pub(super) const UNIX_DAY: f64 = 25_569.0;
const FIRST_DAY: f64 = 61.0;
const LAST_DAY: f64 = 2_958_465.0;
/// A cell's number holds whole numbers exactly up to here, and shows all their digits.
const MOST_WHOLE: u128 = 999_999_999_999_999;

pub(super) struct FreshSheet {
    sheet: Worksheet,
    shaded: Format,
    date: Format,
    moment: Format,
    time: Format,
}

impl FreshSheet {
    pub fn new() -> Self {
        let format = |pattern| Format::new().set_num_format(pattern);
        Self {
            sheet: Worksheet::new(),
            shaded: Format::new().set_background_color(Color::RGB(SHADE)),
            date: format("yyyy-mm-dd"),
            moment: format("yyyy-mm-dd hh:mm:ss"),
            time: format("[hh]:mm:ss"),
        }
    }

    pub fn named(name: &str, is_shown: bool) -> Self {
        let mut fresh = Self::new();
        // Other programs allow names that Excel does not.
        let name: String = name.chars().filter(|c| !"[]:*?/\\".contains(*c)).take(31).collect();
        let _ = fresh.sheet.set_name(name.trim_matches('\''));
        fresh.sheet.set_hidden(!is_shown);
        fresh
    }

    /// Text is stored as text, whatever it starts with.
    pub fn put(
        &mut self,
        position: Position,
        label: &Label<'_>,
        is_shaded: bool,
    ) -> Result<(), Fault> {
        let Self { sheet, shaded, date, moment, time } = self;
        check_room(position)?;
        let (row, column) = (position.0, position.1 as u16);
        let days = |nanoseconds: i128| nanoseconds as f64 / DAY as f64;
        let dated = |day: f64, format| {
            Some((day + UNIX_DAY, format)).filter(|d| (FIRST_DAY..LAST_DAY).contains(&d.0))
        };
        let clock = match *label {
            Label::Date(day) => dated(day.into(), &*date),
            Label::DateTime { nanoseconds, zone: None } => {
                dated(days(nanoseconds), if nanoseconds % DAY == 0 { &*date } else { &*moment })
            }
            Label::Time(nanoseconds) => Some((days(nanoseconds.into()), &*time)),
            Label::Duration(nanoseconds @ 0..) => Some((days(nanoseconds), &*time)),
            _ => None,
        };
        let written = match (label, clock, label.number().filter(|number| number.is_finite())) {
            (Label::Null, ..) => return Ok(()),
            (Label::Bool(value), ..) => sheet.write_boolean(row, column, *value),
            (Label::Integer(whole), ..) if whole.unsigned_abs() > MOST_WHOLE => {
                sheet.write_string(row, column, whole.to_string())
            }
            (_, Some((days, format)), _) => sheet
                .set_column_width(column, 19)
                .and_then(|sheet| sheet.write_number_with_format(row, column, days, format)),
            (.., Some(number)) if is_shaded => {
                sheet.write_number_with_format(row, column, number, shaded)
            }
            (.., Some(number)) => sheet.write_number(row, column, number),
            _ => sheet.write_string(row, column, label.to_string()),
        };
        written
            .map(drop)
            .map_err(|error| Fault::new(format!("cell {}: {error}", address(position))))
    }
}

pub(super) fn check_room((row, column): Position) -> Result<(), Fault> {
    let problem = "a sheet holds 1048576 rows and 16384 columns at most; write .csv or .parquet";
    if row < 1 << 20 && column < 1 << 14 { Ok(()) } else { Err(Fault::new(problem)) }
}

pub(super) fn save(sheets: Vec<FreshSheet>, output: &mut Output) -> Result<(), Fault> {
    let mut book = Workbook::new();
    // Without a date of its own, each run would write other bytes.
    let created = rust_xlsxwriter::ExcelDateTime::from_ymd(2000, 1, 1).map_err(refusal)?;
    book.set_properties(&rust_xlsxwriter::DocProperties::new().set_creation_datetime(&created));
    sheets.into_iter().for_each(|fresh| book.push_worksheet(fresh.sheet));
    Ok(std::io::Write::write_all(output, &book.save_to_buffer().map_err(refusal)?)?)
}

fn refusal(error: XlsxError) -> Fault {
    Fault::new(error.to_string())
}

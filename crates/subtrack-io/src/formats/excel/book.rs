//! Opens a workbook within limits, and loads the cells of a sheet.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use calamine::{
    Data, ExcelDateTime, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx,
};
use jiff::civil;
use zip::ZipArchive;

use super::formulas::References;
use super::xml::{Form, tags};
use super::{Position, merges};
use crate::Label;
use crate::error::Fault;
use crate::formats::guard::damaged;
use crate::label::DAY;
use crate::read::input::FileCursor;

pub(super) const ZIP: &[u8] = b"PK\x03\x04";
/// The container of `.xls` files, and of every encrypted workbook.
pub(super) const COMPOUND: &[u8] = b"\xd0\xcf\x11\xe0";

pub(super) const MOST_CELLS: usize = 50_000_000;
pub(super) const MOST_BYTES: u64 = 2 << 30;
/// A workbook may unpack to this much, plus [`INFLATION`] times its size. Ordinary ones grow by 5
/// to 50 times.
const FREE_BYTES: u64 = 64 << 20;
const INFLATION: u64 = 200;

#[derive(Clone)]
pub(super) enum Value {
    Number(f64),
    Text(Arc<str>),
    /// Such as `#N/A`.
    Error(Arc<str>),
    /// A formula that no spreadsheet has worked out yet.
    Uncalculated,
    /// A truth value, a date or a time.
    Other(Box<Label<'static>>),
}

impl Value {
    /// Whether it stands where a number might.
    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Number(_) | Self::Error(_) | Self::Uncalculated)
    }
}

pub(super) struct Sheet {
    pub name: String,
    /// In rising order, without the empty ones.
    pub cells: Vec<(Position, Value)>,
    /// The empty cells that a merge hides, in rising order.
    pub hidden: Vec<Position>,
    pub references: References,
    /// The rows whose formulas sum up the others, in rising order.
    pub summaries: Vec<u32>,
}

impl Sheet {
    pub fn get(&self, position: Position) -> Option<&Value> {
        let at = self.cells.binary_search_by_key(&position, |cell| cell.0).ok()?;
        Some(&self.cells[at].1)
    }
}

pub(super) struct Book {
    sheets: Sheets<BufReader<FileCursor>>,
    /// How much text its cells may still hold. They can share one long string.
    room: u64,
}

impl Book {
    pub fn open(file: &FileCursor) -> Result<Self, Fault> {
        let room = FREE_BYTES.saturating_add(file.length.saturating_mul(INFLATION)).min(MOST_BYTES);
        let input = || BufReader::new(file.clone());
        let mut magic = [0; 4];
        file.clone().read_exact(&mut magic)?;
        if magic == COMPOUND {
            if let Err(error @ calamine::XlsxError::Password) = Xlsx::new(input()) {
                return Err(unreadable(error));
            }
            let mut options = XlsOptions::default();
            options.max_cells = MOST_CELLS.min(room as usize / size_of::<Data>());
            let sheets = Sheets::Xls(Xls::new_with_options(input(), options).map_err(unreadable)?);
            return Ok(Self { sheets, room });
        }
        let mut archive = ZipArchive::new(input()).map_err(unreadable)?;
        let has = |name| archive.index_for_name(name).is_some();
        let (is_ods, is_binary) = (has("content.xml"), has("xl/workbook.bin"));
        if !is_ods && !has("[Content_Types].xml") {
            return Err(Fault::new(
                "the file is a zip archive but no workbook; unpack the table that it holds, or save an .npz file's array as .npy",
            ));
        }
        check_size(&mut archive, room)?;
        let sheets = if is_ods {
            check_repeats(
                &io::read_to_string(archive.by_name("content.xml").map_err(unreadable)?)?,
                room,
            )?;
            Sheets::Ods(Ods::new(input()).map_err(unreadable)?)
        } else if is_binary {
            Sheets::Xlsb(Xlsb::new(input()).map_err(unreadable)?)
        } else {
            Sheets::Xlsx(Xlsx::new(input()).map_err(unreadable)?)
        };
        Ok(Self { sheets, room })
    }

    pub fn is_xlsx(&self) -> bool {
        matches!(self.sheets, Sheets::Xlsx(_))
    }

    /// The sheets that have cells, each with whether it is shown.
    pub fn names(&self) -> Vec<(String, bool)> {
        let sheets = self.sheets.sheets_metadata().iter().filter(|s| s.typ == SheetType::WorkSheet);
        sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    pub fn load(&mut self, name: &str) -> Result<Sheet, Fault> {
        let (mut cells, mut references) = (Vec::new(), References::default());
        let mut push = |position: Position, value: Option<Value>, formula: Option<&str>| {
            if let Some(formula) = formula {
                self.room = self.room.saturating_sub(formula.len() as u64);
                references.add(position, formula);
            }
            if let Some(Value::Text(text)) = &value {
                self.room = self.room.saturating_sub(text.len() as u64);
            }
            if position.0 >= 1 << 20 || position.1 >= 1 << 14 {
                return Err(damaged("a cell lies outside the sheet"));
            } else if self.room == 0 || cells.len() == MOST_CELLS {
                return Err(too_large());
            }
            cells.extend(value.map(|value| (position, value)));
            Ok(())
        };
        if let Sheets::Xlsx(book) = &mut self.sheets {
            // Unlike a range, this takes no room for the cells between two that are far apart.
            let mut reader = book.worksheet_cells_reader(name).map_err(unreadable)?;
            while let Some(cell) = reader.next_cell_with_formula().map_err(unreadable)? {
                let formula = cell.formula.as_deref();
                match Data::from(cell.value) {
                    Data::Empty if formula == Some("NA()") => {
                        push(cell.pos, Some(Value::Error("#N/A".into())), None)?
                    }
                    Data::Empty => push(cell.pos, formula.map(|_| Value::Uncalculated), formula)?,
                    data => push(cell.pos, value(&data), formula)?,
                }
            }
        } else {
            let range = self.sheets.worksheet_range(name).map_err(unreadable)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, data) in range.used_cells() {
                push((top + row as u32, left + column as u32), value(data), None)?;
            }
            // The values are of use even where a formula cannot be made out.
            let formulas = self.sheets.worksheet_formula(name).unwrap_or_default();
            let (top, left) = formulas.start().unwrap_or_default();
            for (row, column, formula) in formulas.used_cells() {
                push((top + row as u32, left + column as u32), None, Some(formula))?;
            }
        }
        cells.sort_by_key(|cell| cell.0);
        cells.dedup_by_key(|cell| cell.0);
        let merges = match &mut self.sheets {
            Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(name).map_err(unreadable)?,
            Sheets::Xls(book) => book.merge_cells_by_sheet_name(name).map_err(unreadable)?,
            _ => vec![],
        };
        let (hidden, summaries) =
            (merges::spread(&mut cells, &merges), references.summaries(&cells));
        Ok(Sheet { name: name.to_owned(), cells, hidden, references, summaries })
    }
}

fn unreadable(error: impl std::fmt::Display) -> Fault {
    match error.to_string().to_lowercase().contains("password") {
        true => Fault::new("the workbook is encrypted; save a copy without a password"),
        false => damaged(error),
    }
}

pub(super) fn too_large() -> Fault {
    Fault::new(format!(
        "the workbook unpacks past a limit: {MOST_CELLS} cells a sheet, {} GiB, or {} MiB plus \
         {INFLATION} times its size; save the table as CSV",
        MOST_BYTES >> 30,
        FREE_BYTES >> 20
    ))
}

/// Unpacks every part to nowhere, which also tests its checksum. The sizes that it claims may lie.
fn check_size(archive: &mut ZipArchive<BufReader<FileCursor>>, mut room: u64) -> Result<(), Fault> {
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        if part.size() >= room {
            return Err(too_large());
        }
        room -= io::copy(&mut part.take(room), &mut io::sink()).map_err(damaged)?;
    }
    if room == 0 { Err(too_large()) } else { Ok(()) }
}

/// In `.ods` a few bytes can repeat a cell a billion times, and each sheet is loaded as a rectangle.
fn check_repeats(content: &str, room: u64) -> Result<(), Fault> {
    let (mut cells, mut rows, mut columns, mut height, mut width) = (0u64, 0u64, 0u64, 0, 0);
    for tag in tags(content) {
        let tag = tag?;
        let times = |name| tag.get(name).and_then(|count| count.parse().ok()).unwrap_or(1);
        match (tag.name(), tag.form) {
            ("table", Form::Close) => {
                cells = cells.saturating_add(u64::saturating_mul(height, width));
                (rows, height, width) = (0, 0, 0);
            }
            (_, Form::Close) => {}
            ("table-row", _) => {
                (rows, columns) = (rows.saturating_add(times("number-rows-repeated")), 0)
            }
            ("table-cell" | "covered-table-cell", _) => {
                columns = columns.saturating_add(times("number-columns-repeated"));
                if tag.get("value-type").is_some() || tag.get("formula").is_some() {
                    (height, width) = (rows, width.max(columns));
                }
            }
            _ => {}
        }
    }
    let cells = cells.saturating_add(height.saturating_mul(width));
    if cells > room / size_of::<Data>() as u64 { Err(too_large()) } else { Ok(()) }
}

fn value(data: &Data) -> Option<Value> {
    let other = |label| Value::Other(Box::new(label));
    Some(match data {
        Data::Empty => return None,
        Data::Int(value) => Value::Number(*value as f64),
        Data::Float(value) => Value::Number(*value),
        Data::String(text) if text.trim().is_empty() => return None,
        Data::String(text) => Value::Text(text.as_str().into()),
        Data::Bool(value) => other(Label::Bool(*value)),
        Data::Error(error) => Value::Error(error.to_string().into()),
        Data::DateTime(time) => moment(time).map_or(Value::Number(time.as_f64()), other),
        Data::DateTimeIso(text) => {
            text.parse().map_or_else(|_| Value::Text(text.as_str().into()), |at| other(dated(at)))
        }
        Data::DurationIso(text) => match text.parse::<jiff::SignedDuration>().map(|d| d.as_nanos())
        {
            Ok(time @ 0..DAY) => other(Label::Time(time as i64)),
            Ok(length) => other(Label::Duration(length)),
            Err(_) => Value::Text(text.as_str().into()),
        },
    })
}

/// Excel counts days, to the millisecond.
fn moment(time: &ExcelDateTime) -> Option<Label<'static>> {
    let days = time.as_f64();
    let nanoseconds = i128::from((days * 86_400_000.0).round() as i64) * 1_000_000;
    if time.is_duration() {
        return Some(Label::Duration(nanoseconds));
    } else if (0..DAY).contains(&nanoseconds) {
        return Some(Label::Time(nanoseconds as i64));
    } else if !(0.0..2_900_000.0).contains(&days) {
        return None;
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let date = civil::Date::new(year as i16, month as i8, day as i8).ok()?;
    let seconds = (i64::from(hour) * 60 + i64::from(minute)) * 60 + i64::from(second);
    let since_midnight = jiff::SignedDuration::from_millis(seconds * 1000 + i64::from(milli));
    Some(dated(civil::DateTime::from(date).checked_add(since_midnight).ok()?))
}

fn dated(clock: civil::DateTime) -> Label<'static> {
    let nanoseconds = clock.duration_since(civil::date(1970, 1, 1).into()).as_nanos();
    Label::DateTime { nanoseconds, zone: None }
}

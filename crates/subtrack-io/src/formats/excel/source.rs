//! Chooses a sheet, and reads it through its text.

use std::io::Cursor;
use std::ops::Range;

use super::book::{Book, Sheet, Value};
use super::render::{as_number, columns, render};
use super::{Position, address, extras};
use crate::error::Fault;
use crate::formats::guard::guarded;
use crate::formats::text::TextSource;
use crate::formats::{Opened, Source};
use crate::label::DAY;
use crate::message::say;
use crate::read::columns::Heading;
use crate::read::input::{FileCursor, Input};
use crate::read::markers::Markers;
use crate::read::{list, quote};
use crate::{Decimal, Hint, Label, Message, ReadOptions, Sample, Separator};

pub(super) struct SheetSource {
    pub file: FileCursor,
    pub is_xlsx: bool,
    pub sheet: Sheet,
    text: TextSource,
    /// For each column of the table, that of the sheet.
    columns: Vec<u32>,
    /// The columns of the sheet in which some date has a time of day.
    timed: Vec<bool>,
    /// The cells that have no value and yet are no gaps, in rising order.
    closed: Vec<Position>,
    withheld: Vec<usize>,
    /// The rows of the sheet between the last row of the table and this one, or the end.
    between: Option<Range<u32>>,
    /// The row of the sheet after the current one, once there is a current one.
    next_row: Option<u32>,
}

pub(super) fn open(input: Input, options: &ReadOptions, notes: &mut Vec<Message>) -> Opened {
    let file = input.into_file()?;
    let (sheet, is_xlsx) = guarded(|| {
        let mut book = Book::open(&file)?;
        Ok((choose(&mut book, options, notes)?, book.is_xlsx()))
    })?;
    let columns = columns(&sheet);
    let text =
        Input::new(Box::new(Cursor::new(render(&sheet, &columns, options.decimal)?)), None, None)?;
    let (separator, decimal) = (Some(Separator::Tab), options.decimal.and(Some(Decimal::Point)));
    let options = ReadOptions { separator, decimal, live: false, ..options.clone() };
    let (text, mut heading) = TextSource::new(text, &options, notes)?;
    let header = if heading.names.is_some() { "with a header" } else { "no header" };
    heading.format = format!("workbook, sheet {}, {header}", quote(&sheet.name));
    extras::set_apart(&sheet, &columns, &mut heading, &options, notes);

    let (mut timed, mut uncalculated) = (vec![false; 1 << 14], Vec::new());
    for (position, value) in &sheet.cells {
        match value {
            Value::Uncalculated => uncalculated.push(*position),
            Value::Other(label) => {
                timed[position.1 as usize] |= matches!(**label, Label::DateTime { nanoseconds, .. } if nanoseconds % DAY != 0);
            }
            _ => {}
        }
    }
    let is_fitted =
        |at: usize| heading.labels.binary_search(&at).is_err() || !options.columns.is_empty();
    let mut closed = [&uncalculated[..], &sheet.hidden].concat();
    closed.sort_unstable();
    uncalculated.retain(|(row, column)| {
        sheet.summaries.binary_search(row).is_err()
            && columns.binary_search(column).is_ok_and(is_fitted)
    });
    if !uncalculated.is_empty() {
        notes.push(format!(
            "the formulas in {} have no results, so they are neither fitted nor filled; to give \
             them results, save the workbook from a spreadsheet",
            list(uncalculated.iter().map(|&position| address(position)))
        ).into());
    }
    let (withheld, between, next_row) = (vec![], None, None);
    let source = SheetSource {
        file,
        is_xlsx,
        sheet,
        text,
        columns,
        timed,
        closed,
        withheld,
        between,
        next_row,
    };
    Ok((Box::new(source), heading))
}

/// The sheet that is asked for, or else the first one shown that has a table of numbers.
fn choose(
    book: &mut Book,
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) -> Result<Sheet, Fault> {
    let names = book.names();
    let all = list(names.iter().map(|(name, _)| quote(name)));
    if let Some(wanted) = &options.sheet {
        let found = (names.iter().find(|(name, _)| name == wanted))
            .or_else(|| {
                names
                    .iter()
                    .find(|(name, _)| name.trim().to_lowercase() == wanted.trim().to_lowercase())
            })
            .or_else(|| names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?));
        let problem = format!(" is {}, but the workbook's sheets are {all}", quote(wanted));
        return book.load(&found.ok_or_else(|| Fault::new(say![Hint::Sheet, problem]))?.0);
    }
    let (markers, mut best) = (Markers::new(&[""; 0]), None);
    for (name, _) in names.iter().filter(|(_, is_shown)| *is_shown) {
        let sheet = book.load(name)?;
        let numbers = |row: &[(Position, Value)]| {
            row.iter().filter_map(|cell| as_number(&cell.1, &markers)).take(2).count()
        };
        let rows = sheet.cells.chunk_by(|a, b| a.0.0 == b.0.0).map(numbers);
        // A cover sheet may have a few numbers too.
        let merit = (
            rows.clone().filter(|count| *count == 2).take(3).count(),
            rows.take(1000).sum::<usize>(),
        );
        if best.as_ref().is_none_or(|(most, _)| merit > *most) {
            best = Some((merit, sheet));
        }
        if merit.0 == 3 {
            break;
        }
    }
    let (_, sheet) = best.ok_or_else(|| Fault::new("the workbook shows no sheet of cells"))?;
    if names.len() > 1 {
        let remark =
            format!("of the sheets {all}, only {} is read; choose with ", quote(&sheet.name));
        notes.push(say![remark, Hint::Sheet]);
    }
    Ok(sheet)
}

impl SheetSource {
    /// Where the sheet has a column of the current row.
    pub fn position(&self, column: usize) -> Position {
        ((self.text.record().line as u32).saturating_sub(1), self.columns[column])
    }

    fn label_at(&self, position: Position) -> Label<'_> {
        match self.sheet.get(position) {
            None | Some(Value::Error(_) | Value::Uncalculated) => Label::Null,
            Some(Value::Number(number)) if number.fract() == 0.0 && number.abs() < 1e18 => {
                Label::Integer(*number as i128)
            }
            Some(Value::Number(number)) => Label::Float(*number),
            Some(Value::Text(text)) => Label::Text((**text).into()),
            Some(Value::Other(label)) => match **label {
                Label::DateTime { nanoseconds, .. } if !self.timed[position.1 as usize] => {
                    Label::Date((nanoseconds / DAY) as i32)
                }
                ref label => label.clone(),
            },
        }
    }
}

impl Source for SheetSource {
    fn prepare(
        &mut self,
        heading: &mut Heading,
        variables: &[usize],
        options: &ReadOptions,
        notes: &mut Vec<Message>,
    ) -> Result<(), Fault> {
        self.text.prepare(heading, variables, options, notes)
    }

    fn advance(&mut self, heading: &Heading, notes: &mut Vec<Message>) -> Result<bool, Fault> {
        let found = self.text.advance(heading, notes)?;
        let is_closed = |&column: &usize| self.closed.binary_search(&self.position(column)).is_ok();
        let closed = (0..if self.closed.is_empty() { 0 } else { heading.width }).filter(is_closed);
        self.withheld = closed.chain(self.text.withheld().iter().copied()).collect();
        let row = if found { self.position(0).0 } else { u32::MAX };
        self.between = self.next_row.replace(row.saturating_add(1)).map(|next| next..row);
        Ok(found)
    }

    fn row(&self) -> Sample<'_> {
        self.text.row()
    }

    fn label(&self, column: usize) -> Label<'_> {
        self.label_at(self.position(column))
    }

    fn withheld(&self) -> &[usize] {
        &self.withheld
    }

    fn asides(&self) -> Vec<Vec<Label<'_>>> {
        let Some(between) = self.between.clone().filter(|rows| !rows.is_empty()) else {
            return self.text.asides();
        };
        let place = |row: u32| self.sheet.cells.partition_point(|cell| cell.0.0 < row);
        let cells = &self.sheet.cells[place(between.start)..place(between.end)];
        let labels = |row: u32| self.columns.iter().map(|&at| self.label_at((row, at))).collect();
        cells.chunk_by(|a, b| a.0.0 == b.0.0).map(|cells| labels(cells[0].0.0)).collect()
    }

    fn is_workbook(&self) -> bool {
        true
    }

    fn checks_values(&self) -> bool {
        true
    }
}

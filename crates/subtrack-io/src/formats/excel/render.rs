//! A sheet as tab-separated text, with a line for each row.

use std::collections::BTreeSet;

use super::address;
use super::book::{MOST_BYTES, MOST_CELLS, Sheet, Value, too_large};
use crate::error::Fault;
use crate::formats::text::{Cell, push_number};
use crate::message::say;
use crate::read::markers::Markers;
use crate::read::quote;
use crate::{Decimal, Hint};

/// A sheet's rectangle may have this many cells, and a thousand more for each that holds something.
const EMPTY_CELLS: usize = 2_000_000;

/// The columns of the sheet that belong to its table. Beside text, an empty one is a margin.
pub(super) fn columns(sheet: &Sheet) -> Vec<u32> {
    let used: BTreeSet<u32> = sheet.cells.iter().map(|(position, _)| position.1).collect();
    let has_text = sheet.cells.iter().any(|(_, value)| matches!(value, Value::Text(_)));
    match used.first().zip(used.last()) {
        Some((&first, &last)) if !has_text => (first..=last).collect(),
        _ => used.into_iter().collect(),
    }
}

/// The number that a cell holds, or spells.
pub(super) fn as_number(value: &Value, markers: &Markers) -> Option<Cell> {
    match value {
        Value::Number(number) => Some(Cell::Number { point: *number, comma: *number }),
        Value::Text(text) => {
            Some(Cell::new(text.as_bytes(), markers)).filter(|c| c.value().is_some())
        }
        _ => None,
    }
}

/// Numbers get decimal points, also those that are stored as text with commas.
pub(super) fn render(
    sheet: &Sheet,
    columns: &[u32],
    decimal: Option<Decimal>,
) -> Result<Vec<u8>, Fault> {
    let markers = Markers::new(&[""; 0]);
    let is_summary = |row: u32| sheet.summaries.binary_search(&row).is_ok();
    let cells = sheet.cells.iter().filter(|(at, _)| !is_summary(at.0));
    let mut numbers = cells.filter_map(|(at, value)| Some((at.0, as_number(value, &markers)?)));
    let needing =
        |mark| numbers.clone().filter(|(_, cell)| cell.needed_mark() == Some(mark)).count();
    let has_commas = decimal.map_or_else(
        || needing(Decimal::Comma) > needing(Decimal::Point),
        |mark| mark == Decimal::Comma,
    );
    let body = numbers.clone().next().map_or(0, |first| first.0)
        ..numbers.next_back().map_or(0, |last| last.0);
    let most = MOST_CELLS.min(EMPTY_CELLS + 1000 * sheet.cells.len());
    let (mut text, mut line) = (Vec::new(), 0);
    let mut room = most;
    for cells in sheet.cells.chunk_by(|a, b| a.0.0 == b.0.0) {
        let row = cells[0].0.0;
        for line in std::mem::replace(&mut line, row + 1)..=row {
            // Between rows of numbers an empty row may be one whose values are all missing.
            if is_summary(line) {
                text.extend(b"##");
            } else if line == row || body.contains(&line) {
                room = room.checked_sub(columns.len()).ok_or_else(too_large)?;
                let mut cells = cells.iter().filter(|_| line == row).peekable();
                for &column in columns {
                    match cells.next_if(|(position, _)| position.1 == column) {
                        Some((position, value @ Value::Text(spelled))) => {
                            match as_number(value, &markers) {
                                Some(cell @ Cell::Number { comma, .. })
                                    if has_commas && cell.is_ambiguous() =>
                                {
                                    if decimal.is_none() && spelled.contains('.') {
                                        return Err(ambiguous(&address(*position), spelled));
                                    }
                                    push_number(&mut text, comma);
                                }
                                Some(Cell::Number { point, comma })
                                    if point.is_nan() && decimal != Some(Decimal::Point) =>
                                {
                                    push_number(&mut text, comma);
                                }
                                _ => push_text(&mut text, spelled),
                            }
                        }
                        Some((_, Value::Number(number))) => {
                            push_number(&mut text, *number);
                            text.truncate(text.len() - if text.ends_with(b".0") { 2 } else { 0 });
                        }
                        Some((_, Value::Other(label))) => {
                            push_text(&mut text, label.to_string().trim_end_matches(" 00:00:00"))
                        }
                        None if columns.len() > 1 => {}
                        _ => text.extend(b"NA"),
                    }
                    text.push(b'\t');
                    // Cells can share one long text.
                    if text.len() > MOST_BYTES as usize {
                        return Err(too_large());
                    }
                }
                text.pop();
            }
            text.push(b'\n');
        }
    }
    Ok(text)
}

fn push_text(text: &mut Vec<u8>, cell: &str) {
    let cell = cell.replace(char::is_control, " ");
    match cell.contains('"') {
        true => text.extend(format!("\"{}\"", cell.replace('"', "\"\"")).bytes()),
        false => text.extend(cell.bytes()),
    }
}

fn ambiguous(address: &str, text: &str) -> Fault {
    let problem =
        format!("cell {address} holds the text {} among decimal commas; pass ", quote(text));
    let mark = |mark| Hint::Decimal(Some(mark));
    Fault::new(say![
        problem,
        mark(Decimal::Comma),
        " if its point groups thousands, or else mend it"
    ])
}

//! The first lines of a text, from which its form is detected.

use std::collections::HashSet;

use super::hashes::is_ticket;
use super::number::{Cell, Notation, decode, marks};
use super::records::{Record, Records, append_line, is_remark};
use crate::error::Fault;
use crate::message::say;
use crate::read::input::Bytes;
use crate::read::markers::Markers;
use crate::read::quote;
use crate::{Decimal, Hint, Message, ReadOptions, Separator};

/// The look-ahead ends once it has the lines and the bytes of any one pair.
const ENOUGH: [(usize, usize); 4] = [(1000, 0), (30, 1 << 20), (3, 8 << 20), (1, 128 << 20)];

/// So many lines that may be comments count as one that is none.
const TICKETS_PER_LINE: usize = 10;

/// A record with each of its cells told apart.
#[derive(Clone)]
pub(super) struct Line {
    pub record: Record,
    pub cells: Vec<Cell>,
    pub numbers: usize,
    pub words: usize,
    /// The number of cells up to the last one that is not empty.
    pub used: usize,
}

impl Line {
    pub fn new(record: &Record, markers: &Markers) -> Self {
        let cell = |field| {
            if record.is_bare(field) {
                Cell::Empty
            } else {
                Cell::new(&record.cell(field), markers)
            }
        };
        let cells: Vec<Cell> = (0..record.len()).map(cell).collect();
        Self {
            record: record.clone(),
            numbers: cells.iter().filter(|cell| cell.value().is_some()).count(),
            words: cells.iter().filter(|cell| **cell == Cell::Word).count(),
            used: cells.iter().rposition(|cell| *cell != Cell::Empty).map_or(0, |last| last + 1),
            cells,
        }
    }

    /// Of a line that starts with a word.
    pub fn without_first(&self) -> Self {
        let mut line = self.clone();
        line.record.fields.remove(0);
        line.cells.remove(0);
        Self { words: line.words - 1, used: line.used - 1, ..line }
    }

    /// Takes a word for a number or a gap.
    pub fn set(&mut self, column: usize, cell: Cell) {
        if self.cell(column) == Cell::Word {
            self.cells[column] = cell;
            self.words -= 1;
            self.numbers += usize::from(cell.value().is_some());
        }
    }

    pub fn cell(&self, column: usize) -> Cell {
        self.cells.get(column).copied().unwrap_or(Cell::Empty)
    }

    /// Whether a word starts with a letter, unlike a misspelt number such as `(12.5)`.
    pub fn has_a_name(&self) -> bool {
        let is_name = |column| decode(&self.record.cell(column)).starts_with(char::is_alphabetic);
        (0..self.used).any(|column| self.cells[column] == Cell::Word && is_name(column))
    }

    pub fn has_distinct_words(&self) -> bool {
        let words = (0..self.cells.len()).filter(|&column| self.cells[column] == Cell::Word);
        words.map(|column| self.record.cell(column)).collect::<HashSet<_>>().len() == self.words
    }
}

#[derive(Default)]
pub(super) struct Head {
    pub bytes: Vec<u8>,
    /// Whether this is all of the text.
    pub complete: bool,
    /// How many lines are not blank or comments.
    content: usize,
    /// How many start as `#101` does, and so may be either.
    tickets: usize,
    skipped: u64,
    lines: u64,
}

impl Head {
    pub fn after(skipped: u64) -> Self {
        Self { skipped, ..Self::default() }
    }

    pub fn is_full(&self) -> bool {
        let content = self.content + self.tickets / TICKETS_PER_LINE;
        let reached = |&(lines, bytes)| content >= lines && self.bytes.len() >= bytes;
        self.complete || ENOUGH.iter().any(reached)
    }

    /// Reads on to the end of the next line that may have content.
    pub fn grow(&mut self, input: &mut Bytes) -> Result<(), Fault> {
        loop {
            let (start, number) = (self.bytes.len(), self.skipped.saturating_add(self.lines + 1));
            let found = append_line(input, &mut self.bytes).map_err(|fault| fault.on(number))?;
            let (before, line) = self.bytes.split_at(start);
            self.complete = !found;
            self.lines += u64::from(!(line == b"\n" && before.ends_with(b"\r")));
            let blank = line.iter().all(|byte| b" \r\n".contains(byte));
            if !(blank || is_remark(line)) {
                self.content += 1;
            } else if is_ticket(line) {
                self.tickets += 1;
            } else if !self.complete {
                continue;
            }
            return Ok(());
        }
    }

    /// Whether a record ends in CRLF, or if the text ends with it, the line before it.
    pub fn has_crlf(&self, record: &Record) -> bool {
        match self.bytes.get(record.offset + record.bytes.len()..) {
            Some([b'\r'] | [b'\r', b'\n', ..]) => true,
            Some([_, ..]) => false,
            _ => self.bytes[..record.offset].ends_with(b"\r\n"),
        }
    }

    pub fn lines(
        &self,
        separator: Separator,
        options: &ReadOptions,
        markers: &Markers,
    ) -> Result<Vec<Line>, Fault> {
        let mut records = Records::new(&self.bytes[..], separator);
        records.line += self.skipped.min(u64::MAX / 2);
        let mut lines = Vec::new();
        loop {
            match records.advance() {
                Ok(true) => lines.push(Line::new(&records.record, markers)),
                // The look-ahead may end inside quotes. Any other fault will be met again.
                Err(_) if !self.complete && (options.live || !lines.is_empty()) => {
                    return Ok(lines);
                }
                ended => return ended.map(|_| lines),
            }
        }
    }

    /// The separator that cuts the lines into the most numbers and the fewest words.
    pub fn separator(&self, markers: &Markers) -> Separator {
        let score =
            |tickets| Separator::ALL.map(|separator| self.score(separator, tickets, markers));
        let mut scores = score(false);
        if self.tickets > 0 && scores.iter().all(|score| score.lines == 0) {
            scores = score(true);
        }
        let most_lines = scores.iter().map(|score| score.lines).max().unwrap_or(0);
        let [marked @ .., comma, spaces] = scores;
        // Among equals the last one wins, hence the reversals.
        if most_lines == 0 {
            let widest = [comma].into_iter().chain(marked.into_iter().rev());
            let widest = widest.filter(|score| score.cells > 0).max_by_key(|score| score.cells);
            return widest.map_or(Separator::Comma, |score| score.separator);
        }
        let is_likely = |score: &Score| 2 * score.lines > most_lines;
        // Commas also stand inside numbers: `1,5;2,5` is not 1, "5;2" and 5.
        let beats_comma = |score: &Score| {
            !is_likely(&comma) || score.words * comma.values <= comma.words * score.values
        };
        let marked = marked.into_iter().rev().filter(|s| is_likely(s) && beats_comma(s));
        match marked.max_by_key(|score| score.values) {
            Some(best) => best.separator,
            None if !is_likely(&comma) => Separator::Space,
            None if spaces.cut < comma.cut => Separator::Comma,
            None if spaces.values >= comma.values && beats_comma(&spaces) => Separator::Space,
            None => Separator::Comma,
        }
    }

    fn score(&self, separator: Separator, with_tickets: bool, markers: &Markers) -> Score {
        let mut score = Score { separator, cut: 0, lines: 0, cells: 0, values: 0, words: 0 };
        let mut records = Records::new(&self.bytes[..], separator);
        let mut seen = 0;
        while seen < 200 && matches!(records.advance(), Ok(true)) {
            let record = &records.record;
            let is_comment = record.is_remark() && !(with_tickets && is_ticket(&record.bytes));
            seen += usize::from(!is_comment);
            if record.len() < 2 || is_comment {
                continue;
            }
            let (mut values, cells) = (0, record.len().min(500));
            for text in (0..cells).map(|field| record.cell(field)) {
                // `1,5 200,5` must not count "5 200" as a number.
                let spaced = separator == Separator::Comma && text.contains(&b' ');
                values += usize::from(!spaced && Cell::new(&text, markers) != Cell::Word);
            }
            score.lines += usize::from(values > 0);
            score.cut += 1;
            score.cells += cells;
            score.values += values;
            score.words += if values > 0 { cells - values } else { 0 };
        }
        score
    }
}

#[derive(Clone, Copy)]
struct Score {
    separator: Separator,
    /// How many lines have it.
    cut: usize,
    /// How many lines gave at least one value.
    lines: usize,
    cells: usize,
    /// Numbers and missing values.
    values: usize,
    /// The words on those lines.
    words: usize,
}

/// Settles the decimal mark from the given columns of `rows`, if they show it.
pub(super) fn detect_decimal(
    notation: &mut Notation,
    rows: &[Line],
    columns: &[usize],
    notes: &mut Vec<Message>,
) -> Result<(), Fault> {
    let cells = || {
        let rows = rows.iter().filter(|row| !row.record.is_remark());
        rows.flat_map(|row| columns.iter().map(move |&column| (row, column)))
    };
    let needing = |mark| cells().filter(move |(row, c)| row.cell(*c).needed_mark() == Some(mark));
    let (points, commas) = (needing(Decimal::Point).count(), needing(Decimal::Comma).count());
    if points + commas > 0 {
        let decimal = if points >= commas { Decimal::Point } else { Decimal::Comma };
        notation.decimal = Some(decimal);
        notation.grouped =
            needing(decimal).any(|(row, c)| row.record.cell(c).contains(&marks(decimal).1));
        if !notation.grouped
            && points.min(commas) == 0
            && let Some((line, text)) =
                columns.iter().find_map(|&column| thousands(rows, column, marks(decimal).1))
        {
            notation.grouped = true;
            notes.push(
                format!(
                    "{text} on line {line} and the like are read as thousands, since other columns \
                 have another decimal mark; if they are fractions, give them that mark"
                )
                .into(),
            );
        }
        return Ok(());
    }
    let ambiguous = |mark: u8| {
        let found = cells()
            .find(|(row, c)| row.cell(*c).is_ambiguous() && row.record.raw(*c).contains(&mark));
        found.map(|(row, c)| (row.record.line, quote(&decode(&row.record.cell(c)))))
    };
    let mark = |mark| Hint::Decimal(Some(mark));
    let semicolons = notation.separator == Separator::Semicolon;
    match (ambiguous(b'.'), ambiguous(b',')) {
        (None, None) => {}
        (Some((line, text)), None) => {
            notation.decimal = Some(Decimal::Point);
            notes.extend(semicolons.then(|| {
                say![
                    format!(
                        "the point in {text} on line {line} is read as a decimal point; if it \
                         groups thousands, pass "
                    ),
                    mark(Decimal::Comma)
                ]
            }));
        }
        (None, Some((line, text))) if semicolons => {
            notation.decimal = Some(Decimal::Comma);
            notes.push(say![
                format!(
                    "the comma in {text} on line {line} is read as a decimal comma; if it groups \
                     thousands, pass "
                ),
                mark(Decimal::Point)
            ]);
        }
        (_, Some((line, text))) => {
            return Err(Fault::at(
                line,
                say![
                    format!(
                        "the comma in {text} may be a decimal mark or may group thousands; pass "
                    ),
                    mark(Decimal::Comma),
                    " or ",
                    mark(Decimal::Point)
                ],
            ));
        }
    }
    Ok(())
}

/// A line and its cell, if several numbers of a column are grouped by `mark`, and all others are too
/// small for that. A slip of the hand is not so regular.
fn thousands(rows: &[Line], column: usize, mark: u8) -> Option<(u64, String)> {
    let has_number = |row: &&Line| !row.record.is_remark() && row.cell(column).value().is_some();
    let (grouped, others): (Vec<&Line>, Vec<&Line>) =
        rows.iter().filter(has_number).partition(|row| row.record.raw(column).contains(&mark));
    let is_small = |row: &&Line| {
        row.cell(column).value().is_some_and(|n| n.abs() < 1000.0 && n.fract() == 0.0)
    };
    let first = grouped.first().filter(|_| grouped.len() >= 3 && others.iter().all(is_small))?;
    Some((first.record.line, quote(&decode(&first.record.cell(column)))))
}

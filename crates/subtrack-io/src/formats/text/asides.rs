//! Lines that do not fit the rows around them, such as footnotes and a row of codes among dates.
//! They are named and carried through, and never fitted or filled.

use super::dates::{self, is_date};
use super::head::Line;
use super::number::{Cell, decode};
use super::records::Record;

/// Fewer rows show no pattern.
const ENOUGH_ROWS: usize = 5;
/// So many lines under the header may be about the columns.
const TOP_LINES: usize = 4;

/// What the first rows have in common.
#[derive(Default)]
pub(super) struct Pattern {
    /// For each column, whether it holds numbers. Empty if no line is to be set aside.
    numeric: Vec<bool>,
    /// The first column that holds anything.
    lead: usize,
    /// Whether rows start with a date, a time or a year.
    is_dated: bool,
    /// A column in which every row has a label.
    pub key: Option<usize>,
    has_colons: bool,
    /// Whether labels end in a colon, as otherwise only the name of a line does.
    end_in_colons: bool,
    /// Whether most rows follow a blank line.
    pub has_blanks: bool,
    /// The last line that may be about the columns.
    top: u64,
    header: Option<Vec<u8>>,
}

impl Pattern {
    pub fn new(lines: &[Line], header: Option<&Line>, width: usize) -> Self {
        let is_row = |line: &&Line| line.numbers > 0 && line.cells.len() >= width;
        let rows: Vec<&Line> =
            lines.iter().filter(is_row).filter(|l| !l.record.is_remark()).collect();
        if rows.is_empty() {
            return Self::default();
        }
        let count = |test: &dyn Fn(&Line) -> bool| rows.iter().filter(|row| test(row)).count();
        let words = |column: usize| count(&|row| row.cell(column) == Cell::Word);
        let lead = (0..width).find(|&c| count(&|row| row.cell(c) != Cell::Empty) > 0).unwrap_or(0);
        let dates = dates::count(&rows, lead, header);
        let is_dated = dates >= ENOUGH_ROWS && 5 * dates >= 4 * rows.len();
        let is_numeric = |column| 2 * words(column) <= rows.len() && !(is_dated && column == lead);
        // 1 is the unit of a pure number.
        let has_no_data = |line: &&Line| {
            header.is_some()
                && rows.len() >= ENOUGH_ROWS
                && line.cells.iter().all(|cell| cell.value().is_none_or(|value| value == 1.0))
        };
        let top = lines.iter().take(TOP_LINES).take_while(has_no_data);
        Self {
            numeric: (0..width).map(is_numeric).collect(),
            lead,
            is_dated,
            key: (0..width).find(|&c| words(c) == rows.len() || (is_dated && c == lead)),
            has_colons: count(&|row| row.record.raw(lead).contains(&b':')) > 0,
            end_in_colons: 2 * count(&|row| row.record.cell(lead).ends_with(b":")) > rows.len(),
            top: top.last().map_or(0, |line| line.record.line),
            has_blanks: 2 * count(&|row| row.record.follows_blank) > rows.len(),
            header: header.filter(|line| line.words > 0).map(|line| line.record.bytes.clone()),
        }
    }

    /// A quick test that nearly all rows pass, and no line that is to be set aside.
    #[inline]
    pub fn is_plainly_a_row(&self, record: &Record) -> bool {
        let is_digit = |column| {
            matches!(record.raw(column), [b'0'..=b'9', ..] | [b'-' | b'"' | b' ', b'0'..=b'9', ..])
        };
        let ends_in_a_colon = || matches!(record.raw(self.lead), [.., b':'] | [.., b':', b'"']);
        let mut numeric = self.numeric.iter().enumerate().filter(|(_, numeric)| **numeric);
        self.numeric.is_empty()
            || (record.line > self.top
                && (!self.is_dated || is_digit(self.lead) || is_date(&record.cell(self.lead)))
                && (self.end_in_colons || !ends_in_a_colon())
                && numeric.any(|(column, _)| is_digit(column))
                && self.header.as_ref() != Some(&record.bytes))
    }

    /// `follows_break` says that a spacer or another aside comes just before the line.
    pub fn excludes(&self, line: &Line, follows_break: bool) -> bool {
        let width = self.numeric.len();
        if width == 0 || line.used == 0 {
            return false;
        } else if self.header.as_ref() == Some(&line.record.bytes) {
            return true;
        }
        // A note may stand in the margin.
        let start = (0..self.lead).find(|&c| line.cell(c) != Cell::Empty).unwrap_or(self.lead);
        let (first, has_label) = (line.record.cell(start), line.cell(start) == Cell::Word);
        let has_values =
            line.cells.iter().zip(&self.numeric).any(|(c, n)| *n && c.value().is_some());
        let is_top = line.record.line <= self.top;
        let lacks =
            |key| line.cell(key) == Cell::Empty || (is_top && line.cell(key) == Cell::Missing);
        if (has_label && first.ends_with(b":") && !self.end_in_colons)
            || (is_top && self.has_units(line))
        {
            return true;
        } else if self.is_dated && start == self.lead && has_label {
            return !dates::could_be_one(&first, has_values && line.cells.len() == width);
        } else if has_values {
            return false;
        } else if self.key.is_some_and(lacks) && !has_label {
            return line.cells.len() >= width;
        }
        let text = decode(&first);
        let is_footnote =
            text.starts_with(['*', '©', '†']) || (!self.has_colons && text.contains(": "));
        let is_apart = follows_break || (line.record.follows_blank && !self.has_blanks);
        has_label
            && line.words + start == line.used
            && (is_footnote
                || start < self.lead
                || line.cells.len() < width
                || (line.words == 1
                    && is_apart
                    && text.split(' ').count() > 2 - usize::from(self.numeric[start])))
    }

    /// Whether a line without data has words such as `kg` where rows have numbers.
    fn has_units(&self, line: &Line) -> bool {
        let mut cells = line.cells.iter().zip(&self.numeric);
        let first = line.record.cell(self.lead).to_ascii_lowercase();
        let is_named = matches!(&first[..], b"unit" | b"units");
        let is_label = line.cell(self.lead) == Cell::Word && !self.numeric[self.lead];
        is_named || (!is_label && cells.any(|(cell, numeric)| *numeric && *cell == Cell::Word))
    }
}

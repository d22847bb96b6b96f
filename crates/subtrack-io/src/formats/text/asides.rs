//! Lines that do not fit the rows around them, such as footnotes and a row of codes among dates.
//! They are named and carried through, and never fitted or filled.

use std::collections::HashSet;

use super::dates::{self, is_date};
use super::head::Line;
use super::number::{Cell, decode};
use super::records::Record;
use super::rows::is_total;

/// Fewer rows show no pattern.
const ENOUGH_ROWS: usize = 5;
/// So many lines under the header may be about the columns.
const TOP_LINES: usize = 4;
/// So many of the last rows may be totals, means and the like.
const BOTTOM_LINES: usize = 3;
/// A sum without a label is at least so many times the largest of its terms.
const SUM_FACTOR: f64 = 3.0;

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
    /// The first line on which a label such as `Total` is not just one value of a category.
    totals_from: Option<u64>,
    /// For each column, the largest size in the rows with labels. Empty if many rows have none.
    largest: Vec<f64>,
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
            totals_from: None,
            largest: vec![],
        }
    }

    /// Learns to tell the lines that sum up the others. `is_whole` says that no more lines follow.
    pub fn expect_totals(&mut self, lines: &[Line], is_whole: bool) {
        let lead = self.lead;
        let is_row = |line: &&Line| line.numbers > 0 && !line.record.is_remark();
        let (rows, bare): (Vec<&Line>, Vec<&Line>) =
            lines.iter().filter(is_row).partition(|row| row.cell(lead) != Cell::Empty);
        if rows.len() < ENOUGH_ROWS || self.numeric.get(lead) != Some(&false) {
            return;
        }
        let (upper, bottom) = rows.split_at(rows.len() - BOTTOM_LINES);
        let labels: HashSet<&[u8]> = rows.iter().map(|row| row.record.raw(lead)).collect();
        if labels.len() == rows.len() {
            self.totals_from = Some(0);
        } else if is_whole && !upper.iter().any(|row| is_total(&row.record.cell(lead))) {
            self.totals_from = Some(bottom[0].record.line);
        }
        if bare.len() <= 1 + rows.len() / 10 {
            let largest = |column: usize| {
                let values = rows.iter().filter_map(|row| row.cell(column).value());
                values.map(f64::abs).fold(0.0, f64::max)
            };
            self.largest = (0..self.numeric.len()).map(largest).collect();
        }
    }

    fn is_named_total(&self, record: &Record) -> bool {
        self.totals_from.is_some_and(|first| record.line >= first)
            && is_total(&record.cell(self.lead))
    }

    fn lacks_its_label(&self, record: &Record) -> bool {
        !self.largest.is_empty() && record.cell(self.lead).is_empty()
    }

    /// Whether most of a line's values are far larger than any row's.
    fn has_sums(&self, line: &Line) -> bool {
        let cells = line.cells.iter().zip(&self.largest).filter(|(_, largest)| **largest > 0.0);
        let ratios = cells.filter_map(|(cell, largest)| Some(cell.value()?.abs() / largest));
        2 * ratios.clone().filter(|ratio| *ratio >= SUM_FACTOR).count() > ratios.count()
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
                && !self.is_named_total(record)
                && !self.lacks_its_label(record)
                && numeric.any(|(column, _)| is_digit(column))
                && self.header.as_ref() != Some(&record.bytes))
    }

    /// `follows_break` says that a spacer or another aside comes just before the line.
    pub fn excludes(&self, line: &Line, follows_break: bool) -> bool {
        let width = self.numeric.len();
        if width == 0 || line.used == 0 {
            return false;
        } else if self.header.as_ref() == Some(&line.record.bytes)
            || self.is_named_total(&line.record)
            || (self.lacks_its_label(&line.record) && self.has_sums(line))
        {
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

//! Tells a label that starts with `#` from a comment.

use super::dates::is_date;
use super::head::Line;
use super::number::Cell;
use super::rows::is_total;
use crate::read::markers::Markers;

/// What a line that starts with `#` must look like to be a row.
#[derive(Default)]
pub(super) struct Hashes {
    /// For each field, whether rows have numbers there. Empty if no such line is a row.
    numeric: Vec<bool>,
    /// Whether the rows are all such lines, so that none looks commented out.
    are_all: bool,
}

impl Hashes {
    /// Learns the rule from the first lines, and marks the rows among them.
    pub fn settle(lines: &mut [Line], is_live: bool, markers: &Markers) -> Self {
        let is_plain_row = |line: &Line| !line.record.is_remark() && line.numbers > 0;
        let first = lines.iter().position(is_plain_row).unwrap_or(lines.len());
        let names = lines[..first].iter().rposition(|l| !l.record.is_remark() && l.words >= 2);
        let below = &mut lines[names.map_or(0, |names| names + 1)..];
        let mut rows: Vec<&Line> = below.iter().filter(|line| is_plain_row(line)).collect();
        // A header of numbers, such as years, may be the only line without a `#`.
        if rows.len() <= 1 && (names.is_some() || !is_live) {
            rows.extend(
                below.iter().filter(|line| line.numbers > 0 && is_ticket(&line.record.bytes)),
            );
        }
        let are_all = rows.is_empty() && names.is_some() && !is_live;
        if are_all {
            rows.extend(below.iter().filter(|line| line.numbers > 0));
        }
        let Some(span) = rows.get(rows.len() / 2).map(|row| row.cells.len()) else {
            return Self::default();
        };
        let is_text = |row: &&&Line| row.cell(0) == Cell::Word && !is_date(&row.record.cell(0));
        if 2 * rows.iter().filter(is_text).count() <= rows.len() {
            return Self::default();
        }
        let is_numeric =
            |field| 2 * rows.iter().filter(|r| r.cell(field) == Cell::Word).count() <= rows.len();
        let rule = Self { numeric: (0..span).map(is_numeric).collect(), are_all };
        for (at, line) in below.iter_mut().enumerate() {
            // Comments gather at the top.
            let is_in_table = names.is_some() || at > first || is_ticket(&line.record.bytes);
            line.record.is_text = is_in_table && rule.is_row(line, markers);
        }
        rule
    }

    pub fn is_row(&self, line: &Line, markers: &Markers) -> bool {
        let (span, first) = (self.numeric.len(), line.record.cell(0));
        let Some(label) = first.strip_prefix(b"#") else { return false };
        let is_ticket = is_ticket(&first);
        let is_commented_out = || {
            let label = label.trim_ascii();
            label.starts_with(b"#")
                || is_total(label)
                || (!is_ticket && !self.are_all && Cell::new(label, markers) != Cell::Word)
        };
        span > 1
            && (line.used..=line.cells.len()).contains(&span)
            && (line.numbers > 0 || is_ticket)
            && !line.cells.iter().zip(&self.numeric).any(|(cell, n)| *n && *cell == Cell::Word)
            && !is_commented_out()
    }
}

/// Whether it starts as `#101` does, with no space after the sign.
pub(super) fn is_ticket(text: &[u8]) -> bool {
    matches!(text, [b'#', next, ..] if next.is_ascii_alphanumeric())
}

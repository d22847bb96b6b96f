//! Lines that do not fit the rows around them, such as footnotes and a row of codes among dates.
//! They are named and carried through, and never fitted or filled.

use super::head::Line;
use super::number::{Cell, decode};
use super::records::Record;

/// Fewer rows show no pattern.
const ENOUGH_ROWS: usize = 5;

/// What the first rows have in common.
#[derive(Default)]
pub(super) struct Pattern {
    /// For each column, whether it holds numbers. Empty if no line is to be set aside.
    numeric: Vec<bool>,
    /// Whether rows start with a date, a time or a year.
    is_dated: bool,
    /// A column in which every row has a label.
    pub key: Option<usize>,
    has_colons: bool,
    has_blanks: bool,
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
        let is_year = |row: &Line| {
            row.cell(0).value().is_some_and(|v| v.fract() == 0.0 && (1800.0..=2200.0).contains(&v))
        };
        let has_years =
            header.is_some_and(|line| line.record.cell(0).eq_ignore_ascii_case(b"year"));
        let dates = count(&|row| is_date(&row.record.cell(0)) || (has_years && is_year(row)));
        let is_dated = dates >= ENOUGH_ROWS && 5 * dates >= 4 * rows.len();
        let is_numeric = |column| 2 * words(column) <= rows.len() && !(is_dated && column == 0);
        Self {
            numeric: (0..width).map(is_numeric).collect(),
            is_dated,
            key: (0..width).find(|&c| words(c) == rows.len() || (is_dated && c == 0)),
            has_colons: count(&|row| row.record.raw(0).contains(&b':')) > 0,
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
        let mut numeric = self.numeric.iter().enumerate().filter(|(_, numeric)| **numeric);
        self.numeric.is_empty()
            || ((!self.is_dated || is_digit(0))
                && numeric.any(|(column, _)| is_digit(column))
                && self.header.as_ref() != Some(&record.bytes))
    }

    /// `follows_break` says that a spacer or another aside comes just before the line.
    pub fn excludes(&self, line: &Line, follows_break: bool) -> bool {
        let (width, first) = (self.numeric.len(), line.record.cell(0));
        if width == 0 || line.used == 0 {
            return false;
        } else if self.header.as_ref() == Some(&line.record.bytes) {
            return true;
        }
        let has_values =
            line.cells.iter().zip(&self.numeric).any(|(c, n)| *n && c.value().is_some());
        if self.is_dated && line.cell(0) == Cell::Word && !first.eq_ignore_ascii_case(b"NaT") {
            let is_prose = !first[0].is_ascii_digit() && (line.cells.len() != width || !has_values);
            return is_prose || !first.iter().any(u8::is_ascii_digit);
        } else if has_values {
            return false;
        } else if self.key.is_some_and(|key| line.cell(key) == Cell::Empty)
            && line.cell(0) != Cell::Word
        {
            return line.cells.len() >= width;
        }
        let text = decode(&first);
        let is_footnote =
            text.starts_with(['*', '©', '†']) || (!self.has_colons && text.contains(": "));
        let is_apart = follows_break || (line.record.follows_blank && !self.has_blanks);
        line.cell(0) == Cell::Word
            && line.words == line.used
            && (is_footnote
                || line.cells.len() < width
                || (line.used == 1
                    && is_apart
                    && text.split(' ').count() > 2 - usize::from(self.numeric[0])))
    }
}

/// Whether it starts as 2024-01-31, 31.1.24, 1/2024 or 12:30 does.
pub(super) fn is_date(text: &[u8]) -> bool {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    match &text[digits..] {
        _ if !(1..=4).contains(&digits) => false,
        [b'.', rest @ ..] => rest.iter().take(3).any(|byte| *byte == b'.'),
        [b'/' | b':', b'0'..=b'9', ..] => true,
        // 18-24 is a range.
        [b'-', rest @ ..] => digits == 4 || rest.contains(&b'-'),
        [b'Q' | b'M' | b'W', b'0'..=b'9', ..] => digits == 4,
        _ => false,
    }
}

//! Turns each record into numbers, or says what is wrong with it.

use super::TextSource;
use super::head::Line;
use super::number::{Cell, Unreadable, decode};
use crate::error::Fault;
use crate::message::say;
use crate::read::columns::Heading;
use crate::read::quote;
use crate::{Decimal, Hint, Message, Sample, Separator, Table};

const TOTALS: [&str; 7] = ["total", "totals", "grand total", "subtotal", "sum", "mean", "average"];

/// What a column may hold from here on.
#[derive(Clone)]
pub(super) enum Role {
    Number,
    Label,
    /// Nothing so far: the first value decides.
    Blank,
    /// The word on this line and no number so far. It may be a label, or an unknown way to write
    /// "missing": a number would show that, and another word would rule it out.
    Word(Box<(u64, Vec<u8>)>),
}

impl Role {
    pub fn of_label(column: usize, rows: &[Line]) -> Self {
        let mut rows = rows.iter().filter(|row| !row.record.is_remark());
        let has_numbers = rows.clone().any(|row| row.cell(column).value().is_some());
        match rows.find(|row| row.cell(column) == Cell::Word).filter(|_| !has_numbers) {
            Some(row) => Self::Word(Box::new((row.record.line, row.record.cell(column).into()))),
            None => Self::Label,
        }
    }
}

impl TextSource {
    pub(super) fn next_row(
        &mut self,
        heading: &Heading,
        notes: &mut Vec<Message>,
    ) -> Result<bool, Fault> {
        self.comments.clear();
        loop {
            if !self.records.advance()? {
                return Ok(false);
            }
            if !(self.is_comment() || self.is_spacer()) {
                break;
            }
            if self.comments.len() > Table::MAX_LINE_BYTES {
                return Err(Fault::at(self.record().line, "the comments are past the size limit"));
            }
            self.comments.extend(&self.records.record.bytes);
            self.comments.extend(self.line_end);
        }
        if !self.has_every_column() {
            return Err(self.ragged());
        }
        if self.starts_with_label && !self.has_total {
            self.note_total(notes);
        }
        let mut column = 0;
        while let Some(unusual) = self.read_usual(column) {
            self.values[unusual] = self.read(unusual, heading, notes)?;
            column = unusual + 1;
        }
        Ok(true)
    }

    /// Reads the columns from `first` on, up to one that is not spelled in a usual way.
    // Inlined into its caller, the loop runs out of registers.
    #[inline(never)]
    fn read_usual(&mut self, first: usize) -> Option<usize> {
        let (record, notation) = (&self.records.record, &self.notation);
        let (line, mark) = (&record.bytes[..], notation.mark());
        let cells = self.values[first..].iter_mut().zip(&self.roles[first..]);
        for (k, ((value, role), span)) in cells.zip(record.spans_from(first)).enumerate() {
            let found = match role {
                Role::Number => notation.quick_in(line, span, mark),
                Role::Label => continue,
                _ => None,
            };
            let Some(found) = found else { return Some(first + k) };
            *value = found;
        }
        None
    }

    fn has_every_column(&self) -> bool {
        let (record, width) = (self.record(), self.values.len());
        record.len() >= width && (width..record.len()).all(|field| record.cell(field).is_empty())
    }

    /// Where each row starts with a label, bare separators are a spreadsheet's blank line.
    fn is_spacer(&self) -> bool {
        let record = self.record();
        self.starts_with_label && (0..record.len()).all(|field| record.raw(field).is_empty())
    }

    fn note_total(&mut self, notes: &mut Vec<Message>) {
        let record = &self.records.record;
        let label = record.cell(0);
        let word = label.strip_suffix(b":").unwrap_or(&label);
        if TOTALS.iter().any(|total| word.eq_ignore_ascii_case(total.as_bytes())) {
            self.has_total = true;
            notes.push(
                format!(
                    "line {} is labelled {}, but is fitted like any row; if it sums up the \
                     others, put \"# \" before it",
                    record.line,
                    quote(&decode(&label))
                )
                .into(),
            );
        }
    }

    /// A line that starts with `#` is a row only if it is whole, and that is its label.
    fn is_comment(&self) -> bool {
        let record = self.record();
        let is_word =
            |column| Cell::new(&record.cell(column), &self.notation.markers) == Cell::Word;
        let is_number = |column: &usize| matches!(self.roles[*column], Role::Number);
        record.is_remark()
            && (is_number(&0)
                || !self.has_every_column()
                || matches!(record.bytes[..], [b'#', b' ', ..])
                || (0..self.values.len()).filter(is_number).any(is_word))
    }

    fn read(
        &mut self,
        column: usize,
        heading: &Heading,
        notes: &mut Vec<Message>,
    ) -> Result<f64, Fault> {
        let (line, text) = (self.records.record.line, self.records.record.cell(column));
        let fault = |line, text: &[u8], problem: Message| {
            let (place, text) = (heading.describe(column), quote(&decode(text)));
            Fault::at(line, say![format!("{place} holds {text}, "), problem])
        };
        let as_label = || Hint::Labels(Some((column + 1).to_string()));
        let as_gap = |text: &[u8]| {
            let hint = Hint::NaText(decode(text).into_owned());
            say!["mend it, or pass ", hint, " if it stands for a missing value"]
        };
        let stray = |line, text: &[u8]| {
            let unfitted = say![as_label(), " if the column is not to be fitted"];
            fault(line, text, say!["which is not a number; ", as_gap(text), ", or ", unfitted])
        };
        let role = &mut self.roles[column];
        match (self.notation.read(&text), &*role) {
            (Ok(value), _) if value.is_nan() => Ok(value),
            (Ok(_) | Err(Unreadable::OtherMark), Role::Word(first)) => {
                Err(stray(first.0, &first.1))
            }
            (Ok(value), _) if value.abs() > Sample::MAX_MAGNITUDE => {
                let limit = Sample::MAX_MAGNITUDE;
                let problem = format!("which is infinite or past the limit of {limit:e}; ");
                Err(fault(line, &text, say![problem, as_gap(&text)]))
            }
            (Ok(value), _) => {
                *role = Role::Number;
                Ok(value)
            }
            (Err(Unreadable::OtherMark), _) => Err(fault(
                line,
                &text,
                say![
                    "whose decimal mark or thousands separator differs from the other cells' or \
                     can be read in two ways; mend it, or pass ",
                    Hint::Decimal(Some(Decimal::Point)),
                    " or ",
                    Hint::Decimal(Some(Decimal::Comma))
                ],
            )),
            (Err(Unreadable::Word), Role::Blank) => {
                notes.push(say![
                    heading.describe(column),
                    format!(" has no number before the text on line {line}, so it is not fitted; "),
                    as_label(),
                    " makes it a label from the start"
                ]);
                *role = Role::Word(Box::new((line, text.into_owned())));
                Ok(f64::NAN)
            }
            (Err(Unreadable::Word), Role::Word(first)) => {
                if first.1 != *text {
                    *role = Role::Label;
                }
                Ok(f64::NAN)
            }
            (Err(Unreadable::Word), _) => Err(stray(line, &text)),
        }
    }

    fn ragged(&self) -> Fault {
        let (record, width, separator) = (self.record(), self.values.len(), self.separator());
        let cells = record.len();
        let (place, advice) = match separator {
            _ if cells > width => (
                format!("column {} is one too many", width + 1),
                "quote any cell that contains the separator",
            ),
            Separator::Space => (format!("column {} is absent", cells + 1), "write gaps as NA"),
            _ => (format!("column {} is absent", cells + 1), "give each gap its separator"),
        };
        Fault::at(
            record.line,
            say![
                format!(
                    "the row has {cells} {separator}-separated cells but the table has {width} \
                     columns, so {place}; {advice}, put # before a line that is no row, or see "
                ),
                Hint::Separator,
                " and ",
                Hint::Skip(None)
            ],
        )
    }
}

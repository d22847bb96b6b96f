//! Turns a row's cells into numbers, or says what is wrong with them.

use super::TextSource;
use super::ahead::UNUSUAL;
use super::annotations::Annotated;
use super::head::Line;
use super::number::{Cell, Unreadable, decode};
use super::rows::once;
use crate::error::Fault;
use crate::message::say;
use crate::read::columns::Heading;
use crate::read::markers::Markers;
use crate::read::quote;
use crate::{Decimal, Hint, Message, Sample};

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
    pub(super) fn read_cells(
        &mut self,
        heading: &Heading,
        notes: &mut Vec<Message>,
    ) -> Result<(), Fault> {
        let mut column = 0;
        while let Some(unusual) = self.take_usual(column) {
            self.values[unusual] = self.read(unusual, heading, notes)?;
            column = unusual + 1;
        }
        Ok(())
    }

    /// As [`read_usual`](Self::read_usual), from the values that another thread may have parsed.
    fn take_usual(&mut self, first: usize) -> Option<usize> {
        let Some(ready) = self.records.input.values() else { return self.read_usual(first) };
        let cells = self.values[first..].iter_mut().zip(&self.roles[first..]);
        for (k, ((value, role), &found)) in cells.zip(&ready[first..]).enumerate() {
            match role {
                Role::Number if found != UNUSUAL => *value = found,
                Role::Label => {}
                _ => return Some(first + k),
            }
        }
        None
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

    /// Reads a cell such as `25.1 p` or `<0.5` in a column of numbers.
    fn read_annotated(
        &mut self,
        column: usize,
        heading: &Heading,
        notes: &mut Vec<Message>,
    ) -> Option<Result<f64, Unreadable>> {
        let is_open = match self.roles[column] {
            Role::Number => true,
            Role::Blank => self.is_annotated,
            _ => false,
        };
        let (line, cell) = (self.records.record.line, self.records.record.cell(column));
        let text = decode(&cell);
        let (value, noted, remark) = match Annotated::parse(&text, &self.notation.markers)
            .filter(|_| is_open)?
        {
            Annotated::Flagged(value, flag) => {
                self.flags.push((column, flag.to_owned()));
                let remark = "such cells are read without their flags, which a copy as text keeps";
                (self.notation.read(value.as_bytes()), &mut self.noted.flag, remark)
            }
            Annotated::Negative(size) => (
                self.notation.read(format!("-{size}").as_bytes()),
                &mut self.noted.negative,
                "numbers in brackets are read as negative, as in accounts; if they are not, remove the brackets",
            ),
            Annotated::Gap => (Ok(f64::NAN), &mut self.noted.gap, "such cells are taken for gaps"),
            Annotated::Limit => {
                self.withheld.push(column);
                let remark = "such limits are kept as written and left out of the fit, which then sees only the values on their other side";
                (Ok(f64::NAN), &mut self.noted.limit, remark)
            }
        };
        if once(noted) {
            let (place, text) = (heading.describe(column), quote(text.trim()));
            notes.push(format!("{place} holds {text} on line {line}; {remark}").into());
        }
        Some(value)
    }

    fn read(
        &mut self,
        column: usize,
        heading: &Heading,
        notes: &mut Vec<Message>,
    ) -> Result<f64, Fault> {
        let text = self.records.record.cell(column);
        let mut value = self.notation.read(&text);
        let is_code = |code: &Markers| {
            code.has_word(decode(&text).trim()) || value.is_ok_and(|value| code.has_number(value))
        };
        if self.codes.of(column).any(is_code) {
            return Ok(f64::NAN);
        } else if let Err(Unreadable::Word) = value {
            value = self.read_annotated(column, heading, notes).unwrap_or(value);
        }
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
            // As a gap it would be overwritten, and its digits alone may be another value.
            let advice = match decode(text).contains(char::is_numeric) {
                true => say![
                    "write its whole value as the column's other numbers are written, or pass "
                ],
                false => say![as_gap(text), ", or "],
            };
            fault(line, text, say!["which is not a number; ", advice, unfitted])
        };
        let role = &mut self.roles[column];
        match (value, &*role) {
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
                    format!(" has no number before the text on line {line}, so it is not fitted, and is left out of scores; "),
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
}

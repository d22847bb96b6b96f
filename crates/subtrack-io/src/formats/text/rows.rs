//! Turns each record into numbers, or says what is wrong with it.

use std::collections::HashSet;
use std::io::{self, BufRead, Cursor, Read};

use super::annotations::Annotated;
use super::head::Line;
use super::number::{Cell, Unreadable, decode};
use super::records::Record;
use super::{TextSource, decode_name};
use crate::error::Fault;
use crate::message::say;
use crate::read::columns::Heading;
use crate::read::markers::Markers;
use crate::read::quote;
use crate::{Decimal, Hint, Message, Sample, Separator, Table};

const TOTALS: [&str; 7] = ["total", "totals", "grand total", "subtotal", "sum", "mean", "average"];

/// How many lines that are no rows are named. The rest are counted.
const NAMED_ASIDES: u64 = 3;
/// More bare separators than this are not held to see whether the text ends with them.
const MOST_PADDING: usize = 64 << 20;

pub(super) fn is_total(label: &[u8]) -> bool {
    let word = label.strip_suffix(b":").unwrap_or(label);
    TOTALS.iter().any(|total| word.eq_ignore_ascii_case(total.as_bytes()))
}

/// What has been remarked on, so that it is said once.
#[derive(Default)]
pub(super) struct Noted {
    total: bool,
    hash: bool,
    flag: bool,
    gap: bool,
    negative: bool,
    limit: bool,
    blank: bool,
    asides: u64,
}

fn once(noted: &mut bool) -> bool {
    !std::mem::replace(noted, true)
}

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
        self.asides.clear();
        self.withheld.clear();
        self.flags.clear();
        let mut follows_break = false;
        loop {
            if !self.next_record(notes)? {
                if let more @ 1.. = self.noted.asides.saturating_sub(NAMED_ASIDES) {
                    notes.push(format!("{more} more lines are no rows, and are not fitted").into());
                }
                return Ok(false);
            }
            if !self.is_comment(notes) {
                follows_break =
                    self.is_spacer(notes)? || self.set_aside(follows_break, heading, notes)?;
                if !follows_break {
                    break;
                }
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
        if self.is_labelled && !self.noted.total {
            self.note_total(notes);
        }
        let mut column = 0;
        while let Some(unusual) = self.read_usual(column) {
            self.values[unusual] = self.read(unusual, heading, notes)?;
            column = unusual + 1;
        }
        Ok(true)
    }

    fn next_record(&mut self, notes: &mut Vec<Message>) -> Result<bool, Fault> {
        if self.waiting.is_none() {
            let (first, found) = (self.records.line, self.records.advance()?);
            let is_value =
                || Cell::new(&self.record().cell(0), &self.notation.markers) != Cell::Word;
            if !(self.has_blank_rows && found && self.record().follows_blank && is_value()) {
                return Ok(found);
            }
            if once(&mut self.noted.blank) {
                notes.push(
                    format!("line {first} is blank, which in a single column is a gap").into(),
                );
            }
            self.waiting = Some((std::mem::take(&mut self.records.record), first));
        }
        self.records.record = match self.waiting.take() {
            Some((record, line)) if line < record.line => {
                self.waiting = Some((record, line + 1));
                Record::blank(line)
            }
            waiting => waiting.unwrap_or_default().0,
        };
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
        record.len() >= width && (width..record.len()).all(|field| record.is_bare(field))
    }

    /// Bare separators are a spreadsheet's blank line if rows have labels, or if they end a table in
    /// which no other row is empty.
    fn is_spacer(&mut self, notes: &mut Vec<Message>) -> io::Result<bool> {
        // In a single column, "" is the only way to write a gap.
        let has_many = self.values.len() > 1;
        let is_bare = |byte: &u8| b",;|\t \r\n".contains(byte) || (has_many && *byte == b'"');
        if !self.record().bytes.iter().all(is_bare) {
            return Ok(false);
        }
        if std::mem::take(&mut self.may_be_padded) {
            let (input, mut held) = (&mut self.records.input, Vec::new());
            while let more @ [_, ..] = input.fill_buf()?
                && more.iter().all(is_bare)
                && held.len() < MOST_PADDING
            {
                held.extend(more);
                let count = more.len();
                input.consume(count);
            }
            self.is_labelled = input.fill_buf()?.is_empty();
            let rest = std::mem::replace(input, Box::new(io::empty()));
            *input = Box::new(Cursor::new(held).chain(rest));
            if self.is_labelled {
                notes.push(format!(
                    "from line {} on there are only separators, which are taken for padding; if \
                     those are rows, write NA in them",
                    self.record().line
                ).into());
            }
        }
        Ok(self.is_labelled)
    }

    fn set_aside(
        &mut self,
        follows_break: bool,
        heading: &Heading,
        notes: &mut Vec<Message>,
    ) -> Result<bool, Fault> {
        let record = &self.records.record;
        if self.pattern.is_plainly_a_row(record) {
            return Ok(false);
        }
        let line = self.line();
        self.check_order(&line, heading)?;
        if !self.pattern.excludes(&line, follows_break) {
            return Ok(false);
        }
        self.noted.asides += 1;
        if self.noted.asides <= NAMED_ASIDES {
            notes.push(
                format!(
                    "line {} ({}) is unlike the rows around it, so it is neither fitted nor filled",
                    record.line,
                    quote(decode(&record.bytes).trim())
                )
                .into(),
            );
        }
        self.asides.push(record.clone());
        Ok(true)
    }

    /// Refuses a second header with the names in other places, whose rows would be misread.
    fn check_order(&self, line: &Line, heading: &Heading) -> Result<(), Fault> {
        let Some(names) = heading.names.as_ref().filter(|_| line.numbers == 0 && line.words > 1)
        else {
            return Ok(());
        };
        let known: HashSet<&String> = names.iter().collect();
        let words = (0..line.used).filter(|&column| line.cell(column) == Cell::Word);
        let found: Vec<(usize, String)> = words
            .map(|column| (column, decode_name(&line.record.cell(column))))
            .filter(|(_, name)| known.contains(name))
            .collect();
        let moved = found.iter().find(|(column, name)| {
            matches!(self.roles.get(*column), Some(Role::Number))
                && names.get(*column) != Some(name)
        });
        let is_header = 2 * found.len() > line.words
            && (line.cell(0) != Cell::Word
                || found.first().is_some_and(|first| first.0 == 0)
                || !line.record.raw(0).contains(&b':'));
        match moved.filter(|_| is_header) {
            Some((column, name)) => Err(Fault::at(
                line.record.line,
                format!(
                    "this is a second header, with {} in {}; give the rows under it the first \
                     header's order, or save them as a table of their own",
                    quote(name),
                    heading.describe(*column)
                ),
            )),
            None => Ok(()),
        }
    }

    /// The current record with its cells told apart, which takes time.
    fn line(&self) -> Line {
        let markers = &self.notation.markers;
        let mut line = Line::new(self.record(), markers);
        for column in (0..self.roles.len()).filter(|&c| matches!(self.roles[c], Role::Number)) {
            let text = self.record().cell(column);
            match Annotated::parse(&decode(&text), markers)
                .filter(|_| line.cell(column) == Cell::Word)
            {
                Some(Annotated::Flagged(value, _) | Annotated::Negative(value)) => {
                    line.set(column, Cell::new(value.as_bytes(), markers))
                }
                Some(_) => line.set(column, Cell::Missing),
                None => {}
            }
        }
        line
    }

    fn note_total(&mut self, notes: &mut Vec<Message>) {
        let record = &self.records.record;
        let label = record.cell(0);
        if is_total(&label) {
            self.noted.total = true;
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

    fn is_comment(&mut self, notes: &mut Vec<Message>) -> bool {
        let record = &self.records.record;
        if !record.is_remark() {
            return false;
        }
        let is_row = !matches!(self.roles[0], Role::Number)
            && self.hashes.is_row(&self.line(), &self.notation.markers);
        if is_row && record.bytes.starts_with(b"# ") && once(&mut self.noted.hash) {
            notes.push(
                format!(
                    "line {} is read as a row labelled {}; if it is a comment, start it with ##",
                    record.line,
                    quote(&decode(&record.cell(0)))
                )
                .into(),
            );
        }
        !is_row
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

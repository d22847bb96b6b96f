//! Tells the records that are rows from those that are not.

use std::collections::HashSet;
use std::io::{self, BufRead};

use super::ahead::{Feed, Form};
use super::annotations::Annotated;
use super::cells::Role;
use super::head::Line;
use super::number::{Cell, decode};
use super::records::Record;
use super::{TextSource, decode_name};
use crate::error::Fault;
use crate::message::say;
use crate::read::columns::Heading;
use crate::read::quote;
use crate::{Hint, Message, Separator, Table};

const TOTALS: [&str; 7] = ["total", "totals", "grand total", "subtotal", "sum", "mean", "average"];

/// How many lines that are no rows are named. The rest are counted.
const NAMED_ASIDES: u64 = 3;
/// More bare separators than this are not held to see whether the text ends with them.
const MOST_PADDING: usize = 64 << 20;
/// So much of a text is read by one thread alone.
const UNSHARED_BYTES: usize = 1 << 18;

pub(super) fn is_total(label: &[u8]) -> bool {
    let word = label.strip_suffix(b":").unwrap_or(label);
    TOTALS.iter().any(|total| word.eq_ignore_ascii_case(total.as_bytes()))
}

/// What has been remarked on, so that it is said once.
#[derive(Default)]
pub(super) struct Noted {
    total: bool,
    hash: bool,
    pub flag: bool,
    pub gap: bool,
    pub negative: bool,
    pub limit: bool,
    blank: bool,
    asides: u64,
}

pub(super) fn once(noted: &mut bool) -> bool {
    !std::mem::replace(noted, true)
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
        self.read_cells(heading, notes).map(|()| true)
    }

    fn next_record(&mut self, notes: &mut Vec<Message>) -> Result<bool, Fault> {
        if self.waiting.is_none() {
            self.share_if_long();
            let (first, found) = (self.records.line, self.records.advance_with(Feed::next_ready)?);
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

    /// A short text is over before threads would pay, and by then the columns' roles are known.
    fn share_if_long(&mut self) {
        if self.threads > 1 && self.record().offset >= UNSHARED_BYTES && !self.has_blank_rows {
            let is_label = self.roles.iter().map(|role| matches!(role, Role::Label)).collect();
            let form = Form { notation: self.notation.clone(), is_label };
            self.records.input.share(std::mem::take(&mut self.threads), form);
        }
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
            input.put_back(held);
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

//! Cuts text into records and fields, and never reads past the record that it returns.
//!
//! The `csv` crate has no runs of spaces, and drops the quotes and padding that a filled table must
//! keep.

use std::borrow::Cow;
use std::io::BufRead;
use std::ops::Range;

use memchr::{memchr, memchr2};

use crate::error::Fault;
use crate::{Separator, Table};

/// One row of text. It spans lines where a quoted field does.
#[derive(Clone, Default)]
pub(crate) struct Record {
    /// The line on which it starts, from 1.
    pub line: u64,
    /// How many bytes of the input come before it.
    pub(super) offset: usize,
    pub bytes: Vec<u8>,
    /// Whether a blank line comes just before it.
    pub(super) follows_blank: bool,
    /// Whether a `#` at its start has been found to be part of a label.
    pub(super) is_text: bool,
    pub(super) fields: Vec<Range<u32>>,
}

impl Record {
    /// One with a single, empty field.
    pub(super) fn blank(line: u64) -> Self {
        Self { line, fields: vec![Range::default()], ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.fields.len()
    }

    pub fn span(&self, field: usize) -> Range<usize> {
        self.fields.get(field).map_or(0..0, |span| span.start as usize..span.end as usize)
    }

    pub(super) fn spans_from(&self, first: usize) -> impl Iterator<Item = Range<usize>> {
        self.fields[first..].iter().map(|span| span.start as usize..span.end as usize)
    }

    /// A field with its quotes and padding.
    #[inline]
    pub fn raw(&self, field: usize) -> &[u8] {
        &self.bytes[self.span(field)]
    }

    /// A field's text.
    pub fn cell(&self, field: usize) -> Cow<'_, [u8]> {
        match self.raw(field).trim_ascii() {
            [b'"', inner @ .., b'"'] if inner.contains(&b'"') => {
                let mut text = inner.to_vec();
                let mut doubled = false;
                text.retain(|&byte| {
                    doubled = byte == b'"' && !doubled;
                    doubled || byte != b'"'
                });
                text.into()
            }
            [b'"', inner @ .., b'"'] => inner.into(),
            plain => plain.into(),
        }
    }

    /// Whether it starts as a comment does. It may yet be a row with such a label.
    pub fn is_remark(&self) -> bool {
        !self.is_text && is_remark(&self.bytes)
    }

    /// Whether a field is empty, or holds the separators of another spelling of the table.
    pub(super) fn is_bare(&self, field: usize) -> bool {
        self.cell(field).iter().all(|byte| b",;".contains(byte))
    }
}

pub(super) fn is_remark(line: &[u8]) -> bool {
    match line.trim_ascii_start() {
        // Spreadsheets write #N/A, #DIV/0! and the like in cells.
        line @ [b'#', rest @ ..] => {
            let cell = line.split(|byte| b",;|\t \r\n".contains(byte)).next().unwrap_or(line);
            !str::from_utf8(cell).is_ok_and(super::annotations::is_error)
                && !["N/A", "DIV/0!", "VALUE!", "REF!", "NUM!", "NAME?", "NULL!"].iter().any(
                    |code| {
                        rest.get(..code.len())
                            .is_some_and(|s| s.eq_ignore_ascii_case(code.as_bytes()))
                    },
                )
        }
        _ => false,
    }
}

/// Appends bytes up to and including the next CR or LF, unless the input has ended.
pub(super) fn append_line(input: &mut impl BufRead, bytes: &mut Vec<u8>) -> Result<bool, Fault> {
    let before = bytes.len();
    loop {
        let available = input.fill_buf()?;
        let end = memchr2(b'\n', b'\r', available);
        let count = end.map_or(available.len(), |end| end + 1);
        bytes.extend_from_slice(&available[..count]);
        input.consume(count);
        if bytes.len() > Table::MAX_LINE_BYTES {
            let limit = Table::MAX_LINE_BYTES >> 20;
            return Err(Fault::new(format!(
                "a row is longer than the limit of {limit} MiB, or a quote is never closed"
            )));
        }
        if end.is_some() || count == 0 {
            return Ok(bytes.len() > before);
        }
    }
}

/// A bit for each of up to 64 bytes that is `wanted`, which is not 0. Numbers are too short to pay
/// for a call of memchr each.
fn positions(wanted: u8, block: &[u8]) -> u64 {
    let padded = block.try_into().unwrap_or_else(|_| {
        let mut padded = [0; 64];
        padded[..block.len()].copy_from_slice(block);
        padded
    });
    let flags = padded.map(|byte| u8::from(byte == wanted));
    // The product gathers the lowest bit of each byte in the top byte.
    let pack = |eight| u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |bits, &eight| bits << 8 | pack(eight))
}

/// A record that has been cut already.
pub(super) struct Cut<'a> {
    pub bytes: &'a [u8],
    pub ending: u8,
    pub fields: &'a [Range<u32>],
    pub lines: u64,
}

pub(crate) struct Records<R> {
    pub(super) input: R,
    pub separator: Separator,
    pub has_quotes: bool,
    pub record: Record,
    /// The number of the line to be read next.
    pub(super) line: u64,
    offset: usize,
    /// The byte that ended the last line, or 0.
    ending: u8,
}

impl<R: BufRead> Records<R> {
    pub fn new(input: R, separator: Separator) -> Self {
        Self {
            input,
            separator,
            has_quotes: true,
            record: Record::default(),
            line: 1,
            offset: 0,
            ending: 0,
        }
    }

    /// Moves to the next record that is not blank.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        self.advance_with(|_| None)
    }

    /// The same, where `pass` may take the next record from the input whole.
    pub(super) fn advance_with(
        &mut self,
        pass: impl Fn(&mut R) -> Option<Cut<'_>>,
    ) -> Result<bool, Fault> {
        let tabs = self.separator == Separator::Tab;
        let first = self.line;
        self.record.is_text = false;
        loop {
            self.record.follows_blank = self.line > first;
            self.record.bytes.clear();
            (self.record.line, self.record.offset) = (self.line, self.offset);
            if let Some(Cut { bytes, ending, fields, lines }) = pass(&mut self.input) {
                self.record.bytes.extend_from_slice(bytes);
                fields.clone_into(&mut self.record.fields);
                self.offset = self.offset.wrapping_add(bytes.len() + 1);
                (self.line, self.ending) = (self.line + lines, ending);
                return Ok(true);
            } else if !self.extend()? {
                return Ok(false);
            }
            // DOS ends a file with Ctrl-Z.
            let blank = |&byte: &u8| matches!(byte, b' ' | 0x1a) || (byte == b'\t' && !tabs);
            if !self.record.bytes.iter().all(blank) {
                return self.split().map(|()| true);
            }
        }
    }

    /// Adds a line to the record, without its ending.
    fn extend(&mut self) -> Result<bool, Fault> {
        let bytes = &mut self.record.bytes;
        let before = bytes.len();
        if !append_line(&mut self.input, bytes).map_err(|fault| fault.on(self.record.line))? {
            return Ok(false);
        }
        self.offset = self.offset.wrapping_add(bytes.len() - before);
        let second_half_of_crlf = self.ending == b'\r' && bytes[before..] == *b"\n";
        self.line += u64::from(!second_half_of_crlf);
        self.ending = bytes.pop_if(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(0);
        Ok(true)
    }

    fn split(&mut self) -> Result<(), Fault> {
        let Record { bytes, fields, .. } = &mut self.record;
        fields.clear();
        let (separator, runs) = (self.separator.byte(), self.separator == Separator::Space);
        let is_plain = match runs {
            true => memchr2(b'"', b'\t', bytes).is_none(),
            false => memchr(b'"', bytes).is_none(),
        };
        if is_plain {
            let mut start = 0;
            let mut push = |fields: &mut Vec<_>, end: u32| {
                if !(runs && start == end) {
                    fields.push(start..end);
                }
                start = end + 1;
            };
            for (block, offset) in bytes.chunks(64).zip((0..).step_by(64)) {
                let mut found = positions(separator, block);
                while found != 0 && fields.len() <= Table::MAX_COLUMNS {
                    push(fields, offset + found.trailing_zeros());
                    found &= found - 1;
                }
            }
            push(fields, bytes.len() as u32);
        } else {
            self.split_quoted(separator, runs)?;
        }
        if self.record.len() > Table::MAX_COLUMNS {
            let problem =
                format!("a row has more than the limit of {} columns", Table::MAX_COLUMNS);
            return Err(Fault::at(self.record.line, problem));
        }
        Ok(())
    }

    fn split_quoted(&mut self, separator: u8, runs: bool) -> Result<(), Fault> {
        let ends = |byte: u8| byte == separator || (runs && byte == b'\t');
        let find = |bytes: &[u8], from: usize, wanted: &dyn Fn(u8) -> bool| {
            bytes[from..].iter().position(|&byte| wanted(byte)).map_or(bytes.len(), |at| from + at)
        };
        let mut start = 0;
        while start <= self.record.bytes.len() && self.record.len() <= Table::MAX_COLUMNS {
            let mut at = find(&self.record.bytes, start, &|byte| byte != b' ' || ends(byte));
            if self.has_quotes && self.record.bytes.get(at) == Some(&b'"') {
                // In a comment a quote may stay open, but there a space comes before it.
                let is_prose = is_remark(&self.record.bytes) && (runs || at > start);
                at = self.close_quote(at + 1, is_prose)?;
            }
            let end = find(&self.record.bytes, at, &ends);
            if !(runs && start == end) {
                self.record.fields.push(start as u32..end as u32);
            }
            start = end + 1;
        }
        Ok(())
    }

    /// The position after the closing quote, which may be on a later line.
    fn close_quote(&mut self, mut at: usize, is_prose: bool) -> Result<usize, Fault> {
        loop {
            let bytes = &mut self.record.bytes;
            match memchr(b'"', &bytes[at..]).map(|quote| at + quote + 1) {
                Some(after) if bytes.get(after) == Some(&b'"') => at = after + 1,
                Some(after) => return Ok(after),
                None if is_prose => return Ok(bytes.len()),
                None => {
                    at = bytes.len();
                    bytes.push(self.ending);
                    if !self.extend()? {
                        let problem = "a quote opens here and is never closed; close or remove it";
                        return Err(Fault::at(self.record.line, problem));
                    }
                }
            }
        }
    }
}

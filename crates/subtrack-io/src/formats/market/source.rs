//! Reads the banner, the size and the entries.

use super::sort::{Merge, Runs};
use crate::error::Fault;
use crate::formats::text::Records;
use crate::formats::{Opened, Source, Storage};
use crate::read::columns::Heading;
use crate::read::input::{Bytes, Input};
use crate::read::{check_width, quote};
use crate::{Message, ReadOptions, Sample, Separator};

const BANNER: &[u8] = b"MatrixMarket";
/// A header may claim this many rows that hold nothing, and a thousand more per entry.
const EMPTY_ROWS: u64 = 10_000_000;

pub(super) fn has_banner(start: &[u8]) -> bool {
    let start = start.trim_ascii_start();
    let signs = start.iter().take_while(|byte| **byte == b'%').count();
    let start = start[signs..].trim_ascii_start();
    signs > 0 && start.get(..BANNER.len()).is_some_and(|start| start.eq_ignore_ascii_case(BANNER))
}

struct MarketSource {
    entries: Merge,
    storage: Storage,
    transposed: bool,
    rows: u64,
    next_row: u64,
    indices: Vec<usize>,
    values: Vec<f64>,
}

pub(super) fn open(input: Input, options: &ReadOptions, _: &mut Vec<Message>) -> Opened {
    let transposed = options.transpose;
    let mut lines = Records::new(input.bytes, Separator::Space);
    lines.has_quotes = false;
    let kind = Kind::read(&mut lines)?;
    let size = Size::read(&mut lines, kind)?;
    let (rows, columns) =
        if transposed { (size.columns, size.rows) } else { (size.rows, size.columns) };
    let width = check_width(columns)?;
    if rows > size.entries.saturating_mul(1000).saturating_add(EMPTY_ROWS) {
        return Err(Fault::new(format!(
            "the header claims {rows} rows for {} entries; the limit is {EMPTY_ROWS} rows plus \
             1000 per entry",
            size.entries
        )));
    }
    let mut runs = Runs::default();
    for done in 0..size.entries {
        if !next_line(&mut lines)? {
            let claimed = size.entries;
            let problem = format!("the file is cut short after {done} of {claimed} entries");
            return Err(Fault::new(problem));
        }
        let (row, column, value) = size.entry(&lines, kind, done)?;
        let (row, column) = if transposed { (column, row) } else { (row, column) };
        runs.push([row, column, value.to_bits()])?;
        if let Some(sign) = kind.mirror.filter(|_| row != column) {
            runs.push([column, row, (sign * value).to_bits()])?;
        }
    }
    if next_line(&mut lines)? {
        let problem = format!("there are more than the header's {} entries", size.entries);
        return Err(Fault::at(lines.record.line, problem));
    }
    let entries = runs.merge()?;
    let source = MarketSource {
        entries,
        storage: kind.storage,
        transposed,
        rows,
        next_row: 0,
        indices: vec![],
        values: vec![],
    };
    Ok((Box::new(source), Heading::unnamed("Matrix Market".into(), width)))
}

impl Source for MarketSource {
    fn advance(&mut self, _: &Heading, _: &mut Vec<Message>) -> Result<bool, Fault> {
        self.indices.clear();
        self.values.clear();
        if self.next_row == self.rows {
            return Ok(false);
        }
        while let Some([row, column, bits]) = self.entries.next_in(self.next_row)? {
            if self.indices.last() == Some(&(column as usize)) {
                let (row, column) = if self.transposed { (column, row) } else { (row, column) };
                return Err(Fault::new(format!(
                    "the entry in row {}, column {} is given twice; sum or drop the duplicates",
                    row + 1,
                    column + 1
                )));
            }
            self.indices.push(column as usize);
            self.values.push(f64::from_bits(bits));
        }
        self.next_row += 1;
        Ok(true)
    }

    fn storage(&self, _: usize) -> Storage {
        self.storage
    }

    fn is_matrix(&self) -> bool {
        true
    }

    fn row(&self) -> Sample<'_> {
        Sample::sparse(&self.indices, &self.values)
    }
}

fn next_line(lines: &mut Records<Bytes>) -> Result<bool, Fault> {
    while lines.advance()? {
        if !lines.record.bytes.trim_ascii_start().starts_with(b"%") {
            return Ok(true);
        }
    }
    Ok(false)
}

fn unexpected(lines: &Records<Bytes>, expected: &str) -> Fault {
    let found = quote(&String::from_utf8_lossy(&lines.record.bytes));
    Fault::at(lines.record.line, format!("expected {expected}, found {found}"))
}

fn integer(lines: &Records<Bytes>, field: usize) -> Option<u64> {
    str::from_utf8(lines.record.raw(field)).ok()?.parse().ok()
}

#[derive(Clone, Copy)]
struct Kind {
    /// Entries carry their positions, rather than filling column after column.
    coordinate: bool,
    /// The factor by which an entry also stands for its mirror image.
    mirror: Option<f64>,
    storage: Storage,
}

impl Kind {
    fn read(lines: &mut Records<Bytes>) -> Result<Self, Fault> {
        lines.advance()?;
        let banner = String::from_utf8_lossy(&lines.record.bytes).to_lowercase();
        let words: Vec<&str> = banner
            .split_whitespace()
            .skip_while(|word| !word.ends_with("matrixmarket"))
            .skip(1)
            .collect();
        let kind = || {
            let ["matrix", layout, field, symmetry] = words[..] else { return None };
            let storage = match field {
                "real" | "double" => Storage::Double,
                "integer" | "unsigned-integer" => Storage::Whole,
                _ => return None,
            };
            let (coordinate, mirror) = match (layout, symmetry) {
                ("coordinate", "general") => (true, None),
                ("coordinate", "symmetric" | "hermitian") => (true, Some(1.0)),
                ("coordinate", "skew-symmetric") => (true, Some(-1.0)),
                ("array", "general") => (false, None),
                _ => return None,
            };
            Some(Self { coordinate, mirror, storage })
        };
        kind().ok_or_else(|| {
            let problem = format!(
                "a Matrix Market {} cannot be read; save it as \"matrix coordinate real general\"",
                quote(&words.join(" "))
            );
            Fault::at(1, problem)
        })
    }
}

struct Size {
    rows: u64,
    columns: u64,
    entries: u64,
}

impl Size {
    fn read(lines: &mut Records<Bytes>, kind: Kind) -> Result<Self, Fault> {
        if !next_line(lines)? {
            return Err(Fault::new("the file is cut short before the matrix's size"));
        }
        let sizes: Option<Vec<u64>> = (0..lines.record.len()).map(|f| integer(lines, f)).collect();
        let (rows, columns, entries) = match (sizes.as_deref(), kind.coordinate) {
            (Some(&[rows, columns, entries]), true) => (rows, columns, entries),
            (Some(&[rows, columns]), false) => (rows, columns, rows.saturating_mul(columns)),
            (_, true) => return Err(unexpected(lines, "the numbers of rows, columns and entries")),
            (_, false) => return Err(unexpected(lines, "the numbers of rows and columns")),
        };
        if entries > rows.saturating_mul(columns) {
            return Err(unexpected(lines, "no more entries than rows times columns"));
        }
        if kind.mirror.is_some() && rows != columns {
            return Err(unexpected(lines, "a square size for a symmetric matrix"));
        }
        Ok(Self { rows, columns, entries })
    }

    fn entry(
        &self,
        lines: &Records<Bytes>,
        kind: Kind,
        done: u64,
    ) -> Result<(u64, u64, f64), Fault> {
        let value = |field| {
            let text = lines.record.raw(field);
            let fortran =
                || text.to_ascii_lowercase().into_iter().map(|b| if b == b'd' { b'e' } else { b });
            fast_float2::parse(text)
                .or_else(|_| fast_float2::parse(fortran().collect::<Vec<_>>()))
                .ok()
        };
        let index = |field, size| integer(lines, field)?.checked_sub(1).filter(|i| *i < size);
        let entry = || match (kind.coordinate, lines.record.len()) {
            (true, 3) => Some((index(0, self.rows)?, index(1, self.columns)?, value(2)?)),
            (false, 1) => Some((done % self.rows, done / self.rows, value(0)?)),
            _ => None,
        };
        entry().ok_or_else(|| {
            let Self { rows, columns, .. } = self;
            let position = format!("a row from 1 to {rows}, a column from 1 to {columns} and ");
            unexpected(lines, &format!("{}a number", if kind.coordinate { &position } else { "" }))
        })
    }
}

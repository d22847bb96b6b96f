//! Reading a stored matrix by columns, in bounded memory.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};

use super::array::Element;
use super::columns::Heading;
use super::input::{FileCursor, scratch};
use super::text::decode_name;
use super::{TableReader, check_width};
use crate::error::Fault;

const BLOCK_BYTES: usize = 64 << 20;
const BLOCK_COLUMNS: usize = 2048;

/// The columns of a row-major matrix in a file, fetched a block at a time.
pub(crate) struct Columns {
    file: FileCursor,
    start: u64,
    element: Element,
    height: usize,
    count: u64,
    fetched: u64,
    /// `height` rows of `block_width` values, of which the first `next` have been given out.
    block: Vec<f64>,
    block_width: usize,
    next: usize,
}

impl Columns {
    /// The matrix has `height` rows of `count` elements, from the cursor's position on.
    pub(super) fn new(file: FileCursor, element: Element, height: usize, count: u64) -> Self {
        let start = file.position;
        Self {
            file,
            start,
            element,
            height,
            count,
            fetched: 0,
            block: vec![],
            block_width: 0,
            next: 0,
        }
    }

    /// Appends the next column, if there is one.
    pub fn append_next(&mut self, values: &mut Vec<f64>) -> io::Result<bool> {
        if self.next == self.block_width {
            if self.fetched == self.count {
                return Ok(false);
            }
            self.fetch()?;
        }
        values.extend(self.block.iter().skip(self.next).step_by(self.block_width));
        self.next += 1;
        Ok(true)
    }

    fn fetch(&mut self) -> io::Result<()> {
        let fitting = (BLOCK_BYTES / 8 / self.height.max(1)).clamp(1, BLOCK_COLUMNS);
        let width = (self.count - self.fetched).min(fitting as u64);
        // Whole rows lie side by side, so one read can take many.
        let step = if width == self.count { 256 } else { 1 };
        let mut bytes = Vec::new();
        self.block.clear();
        for row in (0..self.height).step_by(step) {
            bytes.resize(step.min(self.height - row) * width as usize * self.element.size, 0);
            let offset = row as u64 * self.count + self.fetched;
            self.file.position = self.start + offset * self.element.size as u64;
            self.file.read_exact(&mut bytes)?;
            self.element.append(&bytes, &mut self.block);
        }
        (self.block_width, self.next) = (width as usize, 0);
        self.fetched += width;
        Ok(())
    }
}

/// Takes rows of one length into a temporary file, and gives back the columns.
pub(crate) struct Transposer {
    file: BufWriter<File>,
    rows: usize,
    width: usize,
}

impl Transposer {
    pub fn new(width: usize) -> io::Result<Self> {
        Ok(Self { file: BufWriter::with_capacity(1 << 16, scratch()?), rows: 0, width })
    }

    pub fn push(&mut self, row: &[f64]) -> io::Result<()> {
        self.rows += 1;
        row.iter().try_for_each(|value| self.file.write_all(&value.to_le_bytes()))
    }

    pub fn columns(self) -> io::Result<Columns> {
        let file = FileCursor::new(self.file.into_inner()?)?;
        Ok(Columns::new(file, Element::F64, self.rows, self.width as u64))
    }
}

/// Text with a sample in each column. Its header becomes a column of labels, and its first column
/// of labels becomes the header.
pub(super) struct TransposedText {
    columns: Columns,
    sample_names: Option<Vec<Vec<u8>>>,
    samples: usize,
    values: Vec<f64>,
}

impl TransposedText {
    pub fn new(
        mut upright: TableReader,
        notes: &mut Vec<String>,
    ) -> Result<(Self, Heading), Fault> {
        let sample_names: Option<Vec<Vec<u8>>> = upright.text().and_then(|text| {
            upright.variables().iter().map(|&column| text.header_cell(column)).collect()
        });
        let label_columns = usize::from(sample_names.is_some());
        let mut names =
            upright.label_header().first().map(|corner| vec![decode_name(corner); label_columns]);
        let mut transposer = Transposer::new(upright.dimension())?;
        while upright.next()? {
            transposer.push(upright.sample().as_dense().unwrap_or_default())?;
            check_width(transposer.rows as u64)?;
            if let Some(names) = &mut names {
                names.extend(upright.label_cells().next().map(|name| decode_name(&name)));
            }
        }
        notes.extend(upright.take_notes());
        let heading = Heading {
            format: format!("{}, transposed", upright.format()),
            width: label_columns + check_width(transposer.rows as u64)?,
            names,
            labels: (0..label_columns).collect(),
        };
        let columns = transposer.columns()?;
        Ok((Self { columns, sample_names, samples: 0, values: vec![] }, heading))
    }

    pub fn label_columns(&self) -> usize {
        usize::from(self.sample_names.is_some())
    }

    pub fn advance(&mut self) -> Result<bool, Fault> {
        self.values.clear();
        self.values.resize(self.label_columns(), f64::NAN);
        self.samples += 1;
        Ok(self.columns.append_next(&mut self.values)?)
    }

    pub fn label(&self) -> &[u8] {
        let name = || self.sample_names.as_ref()?.get(self.samples.checked_sub(1)?);
        name().map_or(&[], Vec::as_slice)
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

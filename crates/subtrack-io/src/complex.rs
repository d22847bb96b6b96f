//! Complex samples, which come and go as `.npy` arrays.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use subtrack_linalg::c64;

use crate::error::Fault;
use crate::formats::npy::{Header, header};
use crate::write::output::{Output, extension};
use crate::{Error, Sample, TableWriter};

/// An array that is stored by columns is read in blocks of about this many bytes.
const BLOCK_BYTES: usize = 16 << 20;

/// Reads the rows of a complex `.npy` file, any number of times. A NaN part makes a gap.
#[derive(Debug)]
pub struct ComplexReader {
    name: String,
    descr: String,
    file: BufReader<File>,
    /// Where the numbers begin.
    start: u64,
    rows: u64,
    columns: usize,
    /// The bytes of one number: 8 or 16.
    size: usize,
    by_column: bool,
    /// The rows from `first` on, as stored.
    block: Vec<u8>,
    first: u64,
}

impl ComplexReader {
    /// Whether `path` is a regular file that holds a complex array.
    pub fn recognises(path: &Path) -> bool {
        let header = || Header::read(&mut File::open(path).ok()?).ok();
        path.is_file() && header().is_some_and(|header| header.descr.get(1..2) == Some("c"))
    }

    /// Opens an array with a sample in each row, or with `transpose` in each column.
    ///
    /// # Errors
    /// If the file cannot be read, is not a two-dimensional array of `complex64` or `complex128`,
    /// or has not the length that its header claims.
    pub fn open(path: &Path, transpose: bool) -> Result<Self, Error> {
        let name = path.display().to_string();
        Self::read_header(path, transpose).map_err(|fault| fault.reading(&name))
    }

    fn read_header(path: &Path, transpose: bool) -> Result<Self, Fault> {
        let mut file = BufReader::new(File::open(path)?);
        let Header { descr, fortran_order, shape } = Header::read(&mut file)?;
        let size = match descr.as_str() {
            "<c8" | ">c8" => 8,
            "<c16" | ">c16" => 16,
            _ => {
                return Err(Fault::new(format!(
                    "the array's type is {descr:?}; save it with .astype(complex)"
                )));
            }
        };
        let &[rows @ (1..), columns @ (1..)] = &shape[..] else {
            return Err(Fault::new(format!(
                "the array has shape {shape:?}; it needs rows and columns, a row per sample"
            )));
        };
        let (rows, columns) = if transpose { (columns, rows) } else { (rows, columns) };
        let start = file.stream_position()?;
        let stored = file.get_ref().metadata()?.len().saturating_sub(start);
        if rows.checked_mul(columns).and_then(|cells| cells.checked_mul(size as u64))
            != Some(stored)
        {
            return Err(Fault::new(format!(
                "the header claims {rows} × {columns} values, but {stored} bytes follow it; the file is cut short or damaged"
            )));
        }
        let (name, by_column) = (path.display().to_string(), fortran_order != transpose);
        Ok(Self {
            name,
            descr,
            file,
            start,
            rows,
            columns: columns as usize,
            size,
            by_column,
            block: Vec::new(),
            first: 0,
        })
    }

    /// The file's path.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The format, in words.
    pub fn format(&self) -> String {
        format!(".npy, {}", self.descr)
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (u64, usize) {
        (self.rows, self.columns)
    }

    /// Replaces `row` by the row of this `index`, from 0. Rising order is fastest.
    ///
    /// # Errors
    /// If there is no such row, or the file cannot be read.
    pub fn read(&mut self, index: u64, row: &mut Vec<c64>) -> Result<(), Error> {
        let held = |reader: &Self| reader.block.len() / (reader.columns * reader.size);
        if !(self.first..self.first + held(self) as u64).contains(&index) {
            self.load_block(index).map_err(|fault| {
                self.block.clear();
                fault.reading(&self.name)
            })?;
        }
        let place = (index - self.first) as usize;
        let (first, stride) =
            if self.by_column { (place, held(self)) } else { (place * self.columns, 1) };
        let is_big_endian = self.descr.starts_with('>');
        let part = |bytes: &[u8]| match (bytes.first_chunk(), bytes.first_chunk(), is_big_endian) {
            (Some(double), _, false) => f64::from_le_bytes(*double),
            (Some(double), _, true) => f64::from_be_bytes(*double),
            (None, single, false) => f32::from_le_bytes(single.copied().unwrap_or_default()).into(),
            (None, single, true) => f32::from_be_bytes(single.copied().unwrap_or_default()).into(),
        };
        let cells = self.block[first * self.size..].chunks_exact(self.size).step_by(stride);
        row.clear();
        row.extend(
            cells
                .take(self.columns)
                .map(|cell| cell.split_at(self.size / 2))
                .map(|(re, im)| c64::new(part(re), part(im))),
        );
        Ok(())
    }

    fn load_block(&mut self, first: u64) -> Result<(), Fault> {
        if first >= self.rows {
            return Err(Fault::new(format!("there is no row {first} among {}", self.rows)));
        }
        let row_bytes = self.columns * self.size;
        let count = if self.by_column { (BLOCK_BYTES / row_bytes).max(1) as u64 } else { 64 };
        let count = count.min(self.rows - first) as usize;
        self.block.resize(count * row_bytes, 0);
        self.first = first;
        let (run, offset) = match self.by_column {
            true => (count * self.size, first * self.size as u64),
            false => (count * row_bytes, first * row_bytes as u64),
        };
        for (column, bytes) in (0..).zip(self.block.chunks_exact_mut(run)) {
            self.file.seek(SeekFrom::Start(
                self.start + offset + column * self.rows * self.size as u64,
            ))?;
            self.file.get_mut().read_exact(bytes)?;
        }
        Ok(())
    }
}

/// Writes rows of complex numbers, each followed by some real ones.
///
/// An `.npy` file gets them all as `complex128`. In any other format, a complex column NAME
/// becomes the two columns `NAME_re` and `NAME_im`.
pub struct ComplexWriter(Destination);

enum Destination {
    /// With the numbers that its header has promised, and that are still to come.
    Array(Output, u64),
    Table(TableWriter, Vec<f64>),
}

impl ComplexWriter {
    /// Starts a table of so many `rows`, with these `complex` and `real` columns.
    ///
    /// # Errors
    /// As [`TableWriter::create`].
    pub fn create(
        path: &Path,
        rows: u64,
        complex: &[String],
        real: &[String],
    ) -> Result<Self, Error> {
        if extension(path).0 == "npy" {
            let (mut output, width) =
                (Output::create(Some(path))?, (complex.len() + real.len()) as u64);
            output
                .write_all(&header("<c16", &[rows, width]))
                .map_err(|error| output.failed(error))?;
            return Ok(Self(Destination::Array(output, rows.saturating_mul(width))));
        }
        let parts = complex.iter().flat_map(|name| [format!("{name}_re"), format!("{name}_im")]);
        let names: Vec<String> = parts.chain(real.iter().cloned()).collect();
        Ok(Self(Destination::Table(
            TableWriter::create(Some(path), names.len(), Some(&names))?,
            Vec::new(),
        )))
    }

    /// Writes one row.
    ///
    /// # Errors
    /// As [`TableWriter::write`].
    pub fn write(&mut self, complex: &[c64], real: &[f64]) -> Result<(), Error> {
        let parts = complex.iter().flat_map(|z| [z.re, z.im]);
        match &mut self.0 {
            Destination::Array(output, owed) => {
                *owed = owed.wrapping_sub((complex.len() + real.len()) as u64);
                let mut parts = parts.chain(real.iter().flat_map(|&x| [x, 0.0]));
                parts
                    .try_for_each(|part| output.write_all(&part.to_le_bytes()))
                    .map_err(|error| output.failed(error))
            }
            Destination::Table(table, row) => {
                row.clear();
                row.extend(parts.chain(real.iter().copied()));
                table.write(Sample::dense(row))
            }
        }
    }

    /// Completes the table and puts it in place.
    ///
    /// # Errors
    /// If it cannot be written, or an array has not the rows that it was promised.
    pub fn finish(self) -> Result<(), Error> {
        match self.0 {
            Destination::Array(output, 0) => output.close()?.commit().map(drop),
            Destination::Array(output, _) => {
                Err(output.failed(Fault::new("the rows do not match the array's shape")))
            }
            Destination::Table(table, _) => table.finish(),
        }
    }
}

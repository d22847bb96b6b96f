//! Rows of numbers, in any format.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use super::output::{Format, Output};
use crate::error::Fault;
use crate::{Error, Sample, npy};

/// Writes rows of numbers with gaps, one at a time.
///
/// The path's extension picks the format: `.csv`, `.tsv`, `.txt` (spaces), `.npy` or `.mtx`, each
/// with an optional `.gz`. An existing file is replaced by [`finish`](Self::finish) and not before,
/// so dropping the writer leaves it as it was.
pub struct TableWriter {
    pub(super) output: Output,
    dimension: usize,
    /// The rows of a format whose header counts them, until that count is known.
    body: Option<BufWriter<File>>,
    rows: u64,
    entries: u64,
    dense: Vec<f64>,
    bytes: Vec<u8>,
}

impl TableWriter {
    /// Starts a table of `dimension` columns. Without a path, or with `-`, it goes to standard
    /// output as CSV. Only text has room for `names`.
    ///
    /// # Errors
    /// If the file cannot be created, its extension is that of another format such as `.xlsx`,
    /// or the number of names is not `dimension`.
    pub fn create(
        path: Option<&Path>,
        dimension: usize,
        names: Option<&[String]>,
    ) -> Result<Self, Error> {
        let mut writer = Self::new(Output::create(path)?, dimension)?;
        if let Some(names) = names {
            if names.len() != dimension {
                let problem = format!("{} names for {dimension} columns", names.len());
                return Err(writer.output.failed(Fault::new(problem)));
            }
            writer.write_header(names.iter().map(String::as_bytes))?;
        }
        Ok(writer)
    }

    pub(super) fn new(output: Output, dimension: usize) -> Result<Self, Error> {
        let body = match output.format {
            Format::Text(_) => None,
            _ => Some(output.scratch().map_err(|error| output.failed(error))?),
        };
        let body = body.map(|file| BufWriter::with_capacity(1 << 16, file));
        Ok(Self { output, dimension, body, rows: 0, entries: 0, dense: vec![], bytes: vec![] })
    }

    pub(super) fn write_header(
        &mut self,
        names: impl Iterator<Item = impl AsRef<[u8]>>,
    ) -> Result<(), Error> {
        let Format::Text(separator) = self.output.format else { return Ok(()) };
        self.bytes.clear();
        push_fields(&mut self.bytes, names, separator.unwrap_or(b','));
        end_line(&mut self.bytes);
        self.output.write(&self.bytes)
    }

    /// Writes one row. A missing entry is an empty cell, `NaN` in `.txt` and `.npy`, and absent
    /// from `.mtx`.
    ///
    /// # Errors
    /// If the sample does not fit the table's columns, holds an infinity or cannot be written.
    pub fn write(&mut self, sample: Sample<'_>) -> Result<(), Error> {
        self.check(sample)?;
        self.write_unchecked(std::iter::empty(), sample)
    }

    pub(super) fn write_unchecked(
        &mut self,
        labels: impl Iterator<Item = Vec<u8>>,
        sample: Sample<'_>,
    ) -> Result<(), Error> {
        self.rows += 1;
        self.bytes.clear();
        let bytes = &mut self.bytes;
        match self.output.format {
            Format::Text(separator) => {
                let separator = separator.unwrap_or(b',');
                push_fields(bytes, labels, separator);
                for &value in densify(sample, self.dimension, &mut self.dense) {
                    if !value.is_nan() {
                        push_number(bytes, value);
                    } else if separator == b' ' || self.dimension == 1 {
                        bytes.extend(b"NaN");
                    }
                    bytes.push(separator);
                }
                end_line(bytes);
            }
            Format::Npy => {
                let values = densify(sample, self.dimension, &mut self.dense);
                bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
            }
            Format::MatrixMarket => {
                for (index, value) in sample.entries() {
                    // Writing to a vector cannot fail.
                    let _ = write!(bytes, "{} {} ", self.rows, index + 1);
                    push_number(bytes, value);
                    bytes.push(b'\n');
                    self.entries += 1;
                }
            }
        }
        match &mut self.body {
            Some(body) => body.write_all(bytes).map_err(|error| self.output.failed(error)),
            None => self.output.write(bytes),
        }
    }

    pub(super) fn flush(&mut self) -> Result<(), Error> {
        // A draft has no reader, and flushing a compressor for each row would undo its work.
        if self.output.folder().is_some() {
            return Ok(());
        }
        self.output.stream().flush().map_err(|error| self.output.failed(error))
    }

    pub(super) fn check(&self, sample: Sample<'_>) -> Result<(), Error> {
        let dimension = self.dimension;
        let misfit = |&(index, value): &(usize, f64)| index >= dimension || value.is_infinite();
        let problem = match (sample.as_dense(), sample.entries().find(misfit)) {
            (Some(values), _) if values.len() != dimension => {
                format!("a row of {} values for {dimension} columns", values.len())
            }
            (_, Some((index, value))) => {
                format!("{value} at index {index} does not fit {dimension} finite columns")
            }
            _ => return Ok(()),
        };
        Err(self.output.failed(Fault::new(problem)))
    }

    /// Completes the table and puts it in place.
    ///
    /// # Errors
    /// If it cannot be written. An existing file then stays as it was.
    pub fn finish(mut self) -> Result<(), Error> {
        if let Some(body) = self.body.take() {
            self.copy(body).map_err(|error| self.output.failed(error))?;
        }
        self.output.finish()
    }

    fn copy(&mut self, body: BufWriter<File>) -> io::Result<()> {
        let (rows, columns, entries) = (self.rows, self.dimension as u64, self.entries);
        let mut body = body.into_inner()?;
        body.rewind()?;
        let is_npy = self.output.format == Format::Npy;
        let stream = self.output.stream();
        if is_npy {
            stream.write_all(&npy::header("<f8", &[rows, columns]))?;
        } else {
            writeln!(stream, "%%MatrixMarket matrix coordinate real general")?;
            writeln!(stream, "{rows} {columns} {entries}")?;
        }
        io::copy(&mut io::BufReader::with_capacity(1 << 18, body), stream).map(drop)
    }
}

fn densify<'a>(sample: Sample<'a>, dimension: usize, dense: &'a mut Vec<f64>) -> &'a [f64] {
    sample.as_dense().unwrap_or_else(|| {
        dense.clear();
        dense.resize(dimension, f64::NAN);
        sample.entries().for_each(|(index, value)| dense[index] = value);
        dense
    })
}

/// The shortest text that reads back as the same number.
pub(super) fn push_number(bytes: &mut Vec<u8>, value: f64) {
    bytes.extend(zmij::Buffer::new().format(value).as_bytes());
}

/// Appends each field, quoted where a reader needs it, with a separator after it.
pub(super) fn push_fields(
    bytes: &mut Vec<u8>,
    fields: impl Iterator<Item = impl AsRef<[u8]>>,
    separator: u8,
) {
    for field in fields {
        let field = field.as_ref();
        // Other separators are quoted too, so that nobody has to guess which one is meant.
        let needs_quotes = field.iter().any(|b| *b == separator || b"\",;\t|\r\n".contains(b))
            || field.trim_ascii().len() < field.len()
            || field.starts_with(b"#")
            || (field.is_empty() && separator == b' ');
        if !needs_quotes {
            bytes.extend(field);
        } else {
            bytes.push(b'"');
            for &byte in field {
                bytes.extend(std::iter::repeat_n(byte, 1 + usize::from(byte == b'"')));
            }
            bytes.push(b'"');
        }
        bytes.push(separator);
    }
}

/// Turns the last separator into the end of the line.
pub(super) fn end_line(bytes: &mut Vec<u8>) {
    bytes.pop();
    bytes.push(b'\n');
}

//! Parsed rows in a temporary file, so that later passes need not parse them again.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use bytemuck::{cast_slice, cast_slice_mut};

use super::source::Cursor;
use crate::{Error, Result, Sample};

const BUFFER_BYTES: usize = 1 << 18;
/// Stands before a dense row, where a sparse one has its number of entries.
const DENSE: usize = usize::MAX;

pub(super) struct Cache {
    file: BufWriter<File>,
    dimension: usize,
    rows: u64,
    bytes: u64,
    indices: Vec<usize>,
    values: Vec<f64>,
}

impl Cache {
    pub fn new(dimension: usize) -> io::Result<Self> {
        let file = BufWriter::with_capacity(BUFFER_BYTES, tempfile::tempfile()?);
        Ok(Self { file, dimension, rows: 0, bytes: 0, indices: vec![], values: vec![] })
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn push(&mut self, sample: Sample<'_>) -> io::Result<()> {
        self.indices.clear();
        self.values.clear();
        let (count, values) = match sample.as_dense() {
            Some(values) => (DENSE, values),
            None => {
                self.indices.extend(sample.entries().map(|entry| entry.0));
                self.values.extend(sample.entries().map(|entry| entry.1));
                (self.values.len(), &self.values[..])
            }
        };
        for part in [&count.to_ne_bytes(), cast_slice(&self.indices), cast_slice(values)] {
            self.file.write_all(part)?;
            self.bytes += part.len() as u64;
        }
        self.rows += 1;
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }

    pub fn replay(&mut self) -> Result<Replay<'_>> {
        self.file.rewind().map_err(|source| Error::Temporary { source })?;
        Ok(Replay {
            file: BufReader::with_capacity(BUFFER_BYTES, self.file.get_ref()),
            dimension: self.dimension,
            rows_left: self.rows,
            is_dense: true,
            indices: &mut self.indices,
            values: &mut self.values,
        })
    }
}

pub(super) struct Replay<'a> {
    file: BufReader<&'a File>,
    dimension: usize,
    rows_left: u64,
    is_dense: bool,
    indices: &'a mut Vec<usize>,
    values: &'a mut Vec<f64>,
}

impl Replay<'_> {
    fn read_row(&mut self) -> io::Result<()> {
        let mut count = [0; size_of::<usize>()];
        self.file.read_exact(&mut count)?;
        let count = Some(usize::from_ne_bytes(count)).filter(|count| *count != DENSE);
        self.is_dense = count.is_none();
        self.indices.resize(count.unwrap_or(0), 0);
        self.values.resize(count.unwrap_or(self.dimension), 0.0);
        self.file.read_exact(cast_slice_mut(self.indices))?;
        self.file.read_exact(cast_slice_mut(self.values))
    }
}

impl Cursor for Replay<'_> {
    fn advance(&mut self) -> Result<bool> {
        if self.rows_left == 0 {
            return Ok(false);
        }
        self.rows_left -= 1;
        self.read_row().map(|()| true).map_err(|source| Error::Temporary { source })
    }

    fn sample(&self) -> Sample<'_> {
        match self.is_dense {
            true => Sample::dense(self.values),
            false => Sample::sparse(self.indices, self.values),
        }
    }
}

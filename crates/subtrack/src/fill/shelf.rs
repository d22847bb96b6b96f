//! Rows of numbers that are put away in order, and taken back in any.

use std::cell::RefCell;
use std::io::{self, Read, Seek, SeekFrom, Write};

use bytemuck::{cast_slice, cast_slice_mut};
use subtrack_fill::Rows;

use crate::{Error, Result};

const BUFFER_VALUES: usize = 1 << 15;

/// Bytes in memory, which move to a temporary file when they become many.
#[cfg(feature = "files")]
pub(super) type Spool = tempfile::SpooledTempFile;
#[cfg(not(feature = "files"))]
pub(super) type Spool = io::Cursor<Vec<u8>>;

pub(super) fn spool() -> Spool {
    #[cfg(feature = "files")]
    return Spool::new(16 << 20);
    #[cfg(not(feature = "files"))]
    Spool::default()
}

pub(super) fn spool_error(source: io::Error) -> Error {
    #[cfg(feature = "files")]
    return Error::Temporary { source };
    #[cfg(not(feature = "files"))]
    subtrack_fill::Error::Read(source.to_string()).into()
}

/// A [`Shelf`] that is being filled.
pub(super) struct Stacker {
    shelf: Shelf,
    buffer: Vec<f64>,
}

impl Stacker {
    pub fn new(columns: usize) -> Self {
        Self { shelf: Shelf { bytes: RefCell::new(spool()), rows: 0, columns }, buffer: Vec::new() }
    }

    pub fn push(&mut self, row: &[f64]) -> Result<()> {
        self.buffer.extend_from_slice(row);
        self.shelf.rows += 1;
        if self.buffer.len() >= BUFFER_VALUES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.shelf.bytes.get_mut().write_all(cast_slice(&self.buffer)).map_err(spool_error)?;
        self.buffer.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Shelf> {
        self.flush().map(|()| self.shelf)
    }
}

pub(super) struct Shelf {
    bytes: RefCell<Spool>,
    rows: usize,
    columns: usize,
}

impl Rows for Shelf {
    fn rows(&self) -> usize {
        self.rows
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn read(&self, first: usize, values: &mut [f64]) -> Result<(), subtrack_fill::Error> {
        let mut bytes = self.bytes.borrow_mut();
        let start = first as u64 * (self.columns * size_of::<f64>()) as u64;
        (bytes.seek(SeekFrom::Start(start)).and_then(|_| bytes.read_exact(cast_slice_mut(values))))
            .map_err(|error| subtrack_fill::Error::Read(error.to_string()))
    }
}

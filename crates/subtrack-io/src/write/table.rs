//! Rows of numbers, in any format.

use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::draft::Draft;
use super::output::Output;
use crate::error::Fault;
use crate::formats::{Row, Shape, Sink};
use crate::{Error, Sample, TableReader};

/// Writes rows of numbers with gaps, one at a time.
///
/// The path's extension picks the format: `.csv`, `.tsv`, `.txt` (spaces), `.npy` or `.mtx`, each
/// with an optional `.gz`, and with their features `.xlsx` and `.parquet`.
/// An existing file is replaced by [`finish`](Self::finish) and not before,
/// so dropping the writer leaves it as it was.
pub struct TableWriter {
    pub(super) output: Output,
    dimension: usize,
    /// Never locked: it makes the writer `Sync` and safe to unwind, whatever the sink is.
    sink: Mutex<Box<dyn Sink>>,
}

impl TableWriter {
    /// Starts a table of `dimension` columns. Without a path, or with `-`, it goes to standard
    /// output as CSV. `.npy` and `.mtx` have no room for `names`.
    ///
    /// # Errors
    /// If the file cannot be created, its extension is that of another format such as `.json`,
    /// or the number of names is not `dimension`.
    pub fn create(
        path: Option<&Path>,
        dimension: usize,
        names: Option<&[String]>,
    ) -> Result<Self, Error> {
        let output = Output::create(path)?;
        if let Some(names) = names.filter(|names| names.len() != dimension) {
            let problem = format!("{} names for {dimension} columns", names.len());
            return Err(output.failed(Fault::new(problem)));
        }
        Self::new(output, Shape::Numbers { width: dimension, names })
    }

    pub(super) fn new(mut output: Output, shape: Shape<'_>) -> Result<Self, Error> {
        // The copy of a workbook finds out for itself whether it has lost anything.
        let other = match shape {
            Shape::Answers { reader, .. } => Some(reader),
            Shape::Copy { reader } if !output.format.extensions.contains(&"xlsx") => Some(reader),
            _ => None,
        };
        if other.is_some_and(|reader| reader.source().is_workbook() && output.replaces(reader)) {
            let problem = "this table would replace the whole workbook; choose another name";
            return Err(output.failed(Fault::new(problem)));
        }
        let sink = (output.format.create)(shape, &mut output).map_err(|f| output.failed(f))?;
        Ok(Self { output, dimension: shape.width(), sink: Mutex::new(sink) })
    }

    /// Writes one row. A missing entry is an empty cell, `NaN` in `.txt` and `.npy`, and absent
    /// from `.mtx`.
    ///
    /// # Errors
    /// If the sample does not fit the table's columns, holds an infinity or cannot be written.
    pub fn write(&mut self, sample: Sample<'_>) -> Result<(), Error> {
        self.check(sample)?;
        self.write_unchecked(Row::new(None, sample))
    }

    pub(super) fn write_unchecked(&mut self, row: Row<'_>) -> Result<(), Error> {
        let sink = self.sink.get_mut().unwrap_or_else(PoisonError::into_inner);
        sink.write(&mut self.output, row).map_err(|fault| self.output.failed(fault))
    }

    pub(super) fn flush(&mut self) -> Result<(), Error> {
        // A draft has no reader, and flushing a compressor for each row would undo its work.
        if self.output.folder().is_some() {
            return Ok(());
        }
        self.output.flush().map_err(|error| self.output.failed(error))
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
    pub fn finish(self) -> Result<(), Error> {
        self.into_draft(None)?.commit().map(drop)
    }

    /// Completes the table, after the last row of `reader` if it is a copy.
    #[doc(hidden)]
    pub fn into_draft(mut self, reader: Option<&TableReader>) -> Result<Draft, Error> {
        let sink = self.sink.into_inner().unwrap_or_else(PoisonError::into_inner);
        sink.finish(&mut self.output, reader).map_err(|fault| self.output.failed(fault))?;
        self.output.close()
    }
}

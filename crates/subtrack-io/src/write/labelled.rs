//! Numbers that answer a table's rows.

use std::path::Path;

use super::TableWriter;
use super::output::Output;
use crate::formats::{Row, Shape};
use crate::{Error, Sample, TableReader};

/// Writes a row of numbers for each row of a [`TableReader`], after that row's labels.
///
/// Formats are as for [`TableWriter`]. `.npy` and `.mtx` hold the numbers alone.
pub struct LabelledWriter(TableWriter);

impl LabelledWriter {
    /// Starts a table with the reader's labels and then one column for each of `names`.
    ///
    /// # Errors
    /// As [`TableWriter::create`].
    pub fn create(
        path: Option<&Path>,
        reader: &TableReader,
        names: &[String],
    ) -> Result<Self, Error> {
        TableWriter::new(Output::create(path)?, Shape::Answers { reader, names }).map(Self)
    }

    /// Writes the labels of the reader's current row, then `values`, where NaN is a gap.
    ///
    /// # Errors
    /// As [`TableWriter::write`].
    pub fn write(&mut self, reader: &TableReader, values: &[f64]) -> Result<(), Error> {
        self.0.check(Sample::dense(values))?;
        self.0.write_unchecked(Row::new(Some(reader), Sample::dense(values)))
    }

    /// Hands the rows so far to a reader of the pipe.
    ///
    /// # Errors
    /// If they cannot be written.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.0.flush()
    }

    /// Completes the table and puts it in place.
    ///
    /// # Errors
    /// As [`TableWriter::finish`].
    pub fn finish(self) -> Result<(), Error> {
        self.0.finish()
    }
}

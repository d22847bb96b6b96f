//! Numbers that answer a table's rows.

use std::path::Path;

use super::TableWriter;
use super::output::Output;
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
        let mut writer = TableWriter::new(Output::create(path)?, names.len())?;
        let names = names.iter().map(|name| name.as_bytes().to_vec());
        writer.write_header(reader.label_header().into_iter().chain(names))?;
        Ok(Self(writer))
    }

    /// Writes the labels of the reader's current row, then `values`, where NaN is a gap.
    ///
    /// # Errors
    /// As [`TableWriter::write`].
    pub fn write(&mut self, reader: &TableReader, values: &[f64]) -> Result<(), Error> {
        self.0.check(Sample::dense(values))?;
        self.0.write_unchecked(reader.label_cells(), Sample::dense(values))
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

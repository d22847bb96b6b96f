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
        let shape = Shape::Answers { reader, names, ends_in_word: false };
        TableWriter::new(Output::create(path)?, shape).map(Self)
    }

    /// As [`create`](Self::create), where the last value is the number, from 1, of a fitted column.
    /// A format that holds text gets that column's name instead, if the table has names.
    ///
    /// # Errors
    /// As [`TableWriter::create`].
    #[doc(hidden)]
    pub fn ending_in_column(
        path: Option<&Path>,
        reader: &TableReader,
        names: &[String],
    ) -> Result<Self, Error> {
        let ends_in_word = reader.names().is_some() && !names.is_empty();
        TableWriter::new(Output::create(path)?, Shape::Answers { reader, names, ends_in_word })
            .map(Self)
    }

    /// Writes the labels of the reader's current row, then `values`, where NaN is a gap.
    ///
    /// # Errors
    /// As [`TableWriter::write`].
    pub fn write(&mut self, reader: &TableReader, values: &[f64]) -> Result<(), Error> {
        self.0.check(Sample::dense(values))?;
        let column = values.last().and_then(|number| (*number as usize).checked_sub(1));
        let word = column.and_then(|column| Some(reader.names()?.get(column)?.as_str()));
        self.0.write_unchecked(Row { word, ..Row::new(Some(reader), Sample::dense(values)) })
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

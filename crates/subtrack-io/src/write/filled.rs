//! A table written back with its gaps filled.

use std::path::Path;

use super::TableWriter;
use super::output::Output;
use crate::error::Fault;
use crate::formats::Shape;
use crate::read::transpose::Transposer;
use crate::{Error, Sample, TableReader};

/// Writes the rows of a [`TableReader`] back, with values in their gaps.
///
/// Text keeps its title, comments, header, quotes and separator, and each observed cell as it was
/// spelled, unless the path's extension asks for another format. `.npy` and `.mtx` have no room for
/// labels. A transposed table is turned back. An existing file, which may be the input, is replaced
/// by [`finish`](Self::finish) and not before.
pub struct FilledWriter {
    writer: TableWriter,
    /// For a transposed table: the filled rows so far, and the file's own rows.
    transposed: Option<(Transposer, TableReader)>,
    row: Vec<f64>,
}

impl FilledWriter {
    /// Starts the copy of what `reader` reads. Without a path, or with `-`, it goes to standard
    /// output.
    ///
    /// # Errors
    /// If the file cannot be created, or its extension is that of another format such as `.xlsx`.
    pub fn create(path: Option<&Path>, reader: &mut TableReader) -> Result<Self, Error> {
        let upright = reader.upright.as_mut().map(|table| table.read()).transpose()?;
        let shape = Shape::Copy { reader: upright.as_ref().unwrap_or(reader) };
        let writer = TableWriter::new(Output::create(path)?, shape)?;
        let transposed = upright.map(|upright| Ok((Transposer::new(reader.width())?, upright)));
        let transposed =
            transposed.transpose().map_err(|error: std::io::Error| writer.output.failed(error))?;
        Ok(Self { writer, transposed, row: vec![] })
    }

    /// Writes the reader's current row. `filled` has a value for each variable; those that were
    /// observed are ignored, and NaN leaves a gap.
    ///
    /// # Errors
    /// If `filled` has the wrong length or an infinity, or the row cannot be written.
    pub fn write(&mut self, reader: &TableReader, filled: &[f64]) -> Result<(), Error> {
        if filled.len() != reader.dimension() || filled.iter().any(|value| value.is_infinite()) {
            let (given, needed) = (filled.len(), reader.dimension());
            let problem = format!("a row needs {needed} values, none infinite; it has {given}");
            return Err(self.writer.output.failed(Fault::new(problem)));
        }
        merge(reader, filled, &mut self.row);
        match &mut self.transposed {
            Some((rows, _)) => {
                rows.push(&self.row).map_err(|error| self.writer.output.failed(error))
            }
            None => self.writer.write_unchecked(Some(reader), Sample::dense(&self.row)),
        }
    }

    /// Hands the rows so far to a reader of the pipe.
    ///
    /// # Errors
    /// If they cannot be written.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.writer.flush()
    }

    /// Completes the table and puts it in place.
    ///
    /// # Errors
    /// If it cannot be written. An existing file then stays as it was.
    pub fn finish(mut self, reader: &TableReader) -> Result<(), Error> {
        let Some((rows, mut upright)) = self.transposed else {
            return self.writer.finish_after(Some(reader));
        };
        let mut columns = rows.columns().map_err(|error| self.writer.output.failed(error))?;
        let mut filled = Vec::new();
        for column in 0..reader.width() {
            filled.clear();
            columns.append_next(&mut filled).map_err(|error| self.writer.output.failed(error))?;
            if column >= reader.first_stored_column() && upright.advance()? {
                merge(&upright, &filled, &mut self.row);
                self.writer.write_unchecked(Some(&upright), Sample::dense(&self.row))?;
            }
        }
        upright.advance()?;
        self.writer.finish_after(Some(&upright))
    }
}

/// Every column of the reader's row, with `filled` in the gaps of its variables.
fn merge(reader: &TableReader, filled: &[f64], row: &mut Vec<f64>) {
    row.clear();
    row.resize(reader.width(), f64::NAN);
    reader.whole_row().entries().for_each(|(column, value)| row[column] = value);
    let variables = reader.variables();
    variables.iter().zip(filled).for_each(|(&column, &value)| row[column] = value);
    reader.sample().entries().for_each(|(variable, value)| row[variables[variable]] = value);
}

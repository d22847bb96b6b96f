//! A table written back with its gaps filled.

use std::hint::select_unpredictable;
use std::path::Path;

use super::TableWriter;
use super::draft::Draft;
use super::output::Output;
use crate::error::Fault;
use crate::formats::{Row, Shape};
use crate::read::transpose::Transposer;
use crate::{Error, Label, Message, Sample, TableReader};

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
    /// For each column of the file: its new value, [`KEPT`] or [`EMPTIED`].
    edits: Vec<f64>,
    row: Vec<f64>,
    changed: Vec<bool>,
    is_replaced: bool,
}

// Edits are numbers, so that they can be transposed as numbers are.
const KEPT: f64 = f64::NAN;
const EMPTIED: f64 = f64::INFINITY;

impl FilledWriter {
    /// Starts the copy of what `reader` reads. Without a path, or with `-`, it goes to standard
    /// output.
    ///
    /// # Errors
    /// If the file cannot be created, or its extension is that of another format such as `.json`.
    pub fn create(path: Option<&Path>, reader: &mut TableReader) -> Result<Self, Error> {
        let upright = reader.upright.as_mut().map(|table| table.read()).transpose()?;
        let shape = Shape::Copy { reader: upright.as_ref().unwrap_or(reader) };
        let writer = TableWriter::new(Output::create(path)?, shape)?;
        let transposed = upright.map(|upright| Ok((Transposer::new(reader.width())?, upright)));
        let transposed =
            transposed.transpose().map_err(|error: std::io::Error| writer.output.failed(error))?;
        Ok(Self {
            writer,
            transposed,
            edits: vec![],
            row: vec![],
            changed: vec![],
            is_replaced: false,
        })
    }

    /// Writes the reader's current row. `filled` has a value for each variable; those that were
    /// observed or [withheld](TableReader::withheld) are ignored, and NaN leaves a gap.
    ///
    /// # Errors
    /// If `filled` has the wrong length or an infinity, or the row cannot be written.
    pub fn write(&mut self, reader: &TableReader, filled: &[f64]) -> Result<(), Error> {
        self.check(reader, filled)?;
        set_edits(reader, filled, &mut self.edits);
        self.is_replaced = false;
        self.write_edits(reader)
    }

    /// Writes the reader's current row with `values` in place of all its variables, observed or
    /// not. NaN makes a gap.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    #[doc(hidden)]
    pub fn write_replaced(&mut self, reader: &TableReader, values: &[f64]) -> Result<(), Error> {
        self.check(reader, values)?;
        self.is_replaced = true;
        self.edits.clear();
        self.edits.resize(reader.width(), KEPT);
        for (&column, &value) in reader.positions().iter().zip(values) {
            self.edits[column] = if value.is_nan() { EMPTIED } else { value };
        }
        self.write_edits(reader)
    }

    /// Writes a row that the table does not have, after those written so far. `labels` has one for
    /// each of [`TableReader::labels`], of the type that the reader gives there, or null.
    ///
    /// # Errors
    /// As [`write`](Self::write), and if the labels do not fit or the table is transposed.
    #[doc(hidden)]
    pub fn insert(
        &mut self,
        reader: &TableReader,
        labels: &[Label<'_>],
        values: &[f64],
    ) -> Result<(), Error> {
        self.check(reader, values)?;
        let (given, needed) = (labels.len(), reader.label_columns().len());
        if self.transposed.is_some() {
            return Err(self.refusal("no sample can be added to a transposed table".into()));
        } else if given != needed {
            return Err(self.refusal(format!("a row needs {needed} labels; it has {given}")));
        }
        let mut added = vec![Label::Null; reader.width()];
        let (mut row, mut changed) = (vec![f64::NAN; added.len()], vec![false; added.len()]);
        for (&column, label) in reader.label_columns().iter().zip(labels) {
            (added[column], row[column]) = (label.clone(), label.number().unwrap_or(f64::NAN));
        }
        for (&column, &value) in reader.positions().iter().zip(values) {
            (row[column], changed[column]) = (value, true);
        }
        let row = Row::new(Some(reader), Sample::dense(&row));
        self.writer.write_unchecked(Row { changed: &changed, added: Some(&added), ..row })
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
    pub fn finish(self, reader: &TableReader) -> Result<(), Error> {
        self.finish_with_notes(reader).map(drop)
    }

    /// As [`finish`](Self::finish), and says what the copy could not keep. Show that to the user.
    ///
    /// # Errors
    /// As [`finish`](Self::finish).
    pub fn finish_with_notes(self, reader: &TableReader) -> Result<Vec<Message>, Error> {
        self.into_draft(reader)?.commit()
    }

    /// Completes the table, but leaves an existing file in place.
    #[doc(hidden)]
    pub fn into_draft(mut self, reader: &TableReader) -> Result<Draft, Error> {
        let Some((rows, mut upright)) = self.transposed.take() else {
            return self.writer.into_draft(Some(reader));
        };
        let mut columns = rows.columns().map_err(|error| self.writer.output.failed(error))?;
        let mut edits = Vec::new();
        for column in 0..reader.width() {
            edits.clear();
            columns.append_next(&mut edits).map_err(|error| self.writer.output.failed(error))?;
            if column >= reader.first_stored_column() && upright.advance()? {
                self.edits.clear();
                self.edits.resize(upright.width(), KEPT);
                upright.positions().iter().zip(&edits).for_each(|(&c, &edit)| self.edits[c] = edit);
                self.write_edits(&upright)?;
            }
        }
        upright.advance()?;
        self.writer.into_draft(Some(&upright))
    }

    fn check(&self, reader: &TableReader, values: &[f64]) -> Result<(), Error> {
        let (given, needed) = (values.len(), reader.dimension());
        if given == needed && values.iter().fold(true, |all, value| all & !value.is_infinite()) {
            return Ok(());
        }
        Err(self.refusal(format!("a row needs {needed} values, none infinite; it has {given}")))
    }

    fn refusal(&self, problem: String) -> Error {
        self.writer.output.failed(Fault::new(problem))
    }

    fn write_edits(&mut self, reader: &TableReader) -> Result<(), Error> {
        let Self { writer, transposed, edits, row, changed, is_replaced } = self;
        if let Some((rows, _)) = transposed {
            return rows.push(edits).map_err(|error| writer.output.failed(error));
        }
        row.clear();
        if let Some(whole) = reader.whole_row().as_dense() {
            row.extend(whole);
        } else {
            row.resize(reader.width(), f64::NAN);
            reader.whole_row().entries().for_each(|(column, value)| row[column] = value);
        }
        reader.coded_columns().iter().for_each(|&column| row[column] = f64::NAN);
        changed.clear();
        changed.extend(edits.iter().map(|edit| !edit.is_nan()));
        for (value, &edit) in row.iter_mut().zip(&*edits) {
            let edited = if edit == EMPTIED { f64::NAN } else { edit };
            *value = if edit.is_nan() { *value } else { edited };
        }
        let row = Row::new(Some(reader), Sample::dense(row));
        writer.write_unchecked(Row { changed, is_replaced: *is_replaced, ..row })
    }
}

/// Puts `filled` in the gaps of the reader's row.
fn set_edits(reader: &TableReader, filled: &[f64], edits: &mut Vec<f64>) {
    edits.clear();
    edits.resize(reader.width(), KEPT);
    let variables = reader.positions();
    if let Some(given) = reader.sample().as_dense() {
        // Gaps fall at random, so a branch on each would mostly be mispredicted.
        for ((&column, given), &value) in variables.iter().zip(given).zip(filled) {
            edits[column] = select_unpredictable(given.is_nan(), value, KEPT);
        }
    } else {
        variables.iter().zip(filled).for_each(|(&column, &value)| edits[column] = value);
        reader.sample().entries().for_each(|(variable, _)| edits[variables[variable]] = KEPT);
    }
    reader.source().withheld().iter().for_each(|&column| edits[column] = KEPT);
}

//! A table written back with its gaps filled.

use std::borrow::Cow;
use std::path::Path;

use super::TableWriter;
use super::output::{Format, Output, extension};
use super::table::{end_line, push_fields, push_number};
use crate::error::Fault;
use crate::read::text::TextSource;
use crate::read::transpose::Transposer;
use crate::{Error, Sample, Separator, TableReader};

/// Writes the rows of a [`TableReader`] back, with values in their gaps.
///
/// Text keeps its title, comments, header, quotes and separator, and each observed cell as it was
/// spelled, unless the path's extension asks for another format. `.npy` and `.mtx` have no room for
/// labels. A transposed table is turned back. An existing file, which may be the input, is replaced
/// by [`finish`](Self::finish) and not before.
pub struct FilledWriter {
    sink: Sink,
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
        let sink = Sink::new(path, upright.as_ref().unwrap_or(reader))?;
        let transposed = upright.map(|upright| Ok((Transposer::new(reader.width())?, upright)));
        let transposed = transposed.transpose().map_err(|error| sink.failed(error))?;
        Ok(Self { sink, transposed, row: vec![] })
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
            return Err(self.sink.writer.output.failed(Fault::new(problem)));
        }
        merge(reader, filled, &mut self.row);
        match &mut self.transposed {
            Some((rows, _)) => rows.push(&self.row).map_err(|error| self.sink.failed(error)),
            None => self.sink.write(reader, &self.row),
        }
    }

    /// Hands the rows so far to a reader of the pipe.
    ///
    /// # Errors
    /// If they cannot be written.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.sink.writer.flush()
    }

    /// Completes the table and puts it in place.
    ///
    /// # Errors
    /// If it cannot be written. An existing file then stays as it was.
    pub fn finish(mut self, reader: &TableReader) -> Result<(), Error> {
        let Some((rows, mut upright)) = self.transposed else { return self.sink.finish(reader) };
        let mut columns = rows.columns().map_err(|error| self.sink.failed(error))?;
        let mut filled = Vec::new();
        for column in 0..reader.width() {
            filled.clear();
            columns.append_next(&mut filled).map_err(|error| self.sink.failed(error))?;
            if column >= reader.first_stored_column() && upright.advance()? {
                merge(&upright, &filled, &mut self.row);
                self.sink.write(&upright, &self.row)?;
            }
        }
        upright.advance()?;
        self.sink.finish(&upright)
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

struct Sink {
    writer: TableWriter,
    style: Style,
    bytes: Vec<u8>,
}

enum Style {
    /// Text as it came.
    Same,
    /// Text with this separator and decimal points.
    Converted(u8),
    /// The values of these columns alone.
    Numbers(Vec<usize>, Vec<f64>),
}

impl Sink {
    fn new(path: Option<&Path>, reader: &TableReader) -> Result<Self, Error> {
        let mut output = Output::create(path)?;
        let style = match (reader.text(), output.format) {
            (Some(text), Format::Text(wanted)) => {
                let own = text.separator();
                let same_extension = path
                    .is_some_and(|path| extension(path).0 == extension(reader.name().as_ref()).0);
                if text.byte_order_mark && output.is_file() {
                    output.write("\u{feff}".as_bytes())?;
                }
                match wanted {
                    _ if same_extension => Style::Same,
                    Some(b',') if own == Separator::Semicolon => Style::Same,
                    Some(separator) if separator != own.byte() => Style::Converted(separator),
                    _ => Style::Same,
                }
            }
            (Some(_), _) => {
                let mut columns = reader.variables().to_vec();
                columns.sort_unstable();
                Style::Numbers(columns, vec![])
            }
            (None, _) => Style::Numbers((0..reader.width()).collect(), vec![]),
        };
        let width = if let Style::Numbers(columns, _) = &style { columns.len() } else { 0 };
        let mut writer = TableWriter::new(output, width)?;
        match (&style, reader.text()) {
            (Style::Same, Some(text)) => writer.output.write(&text.preamble)?,
            (Style::Converted(_), Some(text)) => {
                text.header().map_or(Ok(()), |names| writer.write_header(names.iter()))?;
            }
            _ => {}
        }
        Ok(Self { writer, style, bytes: vec![] })
    }

    fn write(&mut self, reader: &TableReader, row: &[f64]) -> Result<(), Error> {
        self.bytes.clear();
        let observed = reader.whole_row().as_dense().unwrap_or_default();
        match (&mut self.style, reader.text()) {
            (Style::Numbers(columns, values), _) => {
                values.clear();
                values.extend(columns.iter().map(|&column| row[column]));
                // A column that is only carried through may hold an infinity.
                return self.writer.write_unchecked(std::iter::empty(), Sample::dense(values));
            }
            (Style::Converted(separator), Some(text)) => {
                convert(text, row, *separator, &mut self.bytes);
            }
            (_, Some(text)) => patch(text, observed, row, &mut self.bytes),
            (_, None) => {}
        }
        self.writer.output.write(&self.bytes)
    }

    fn finish(mut self, reader: &TableReader) -> Result<(), Error> {
        if let (Style::Same, Some(text)) = (&self.style, reader.text()) {
            self.writer.output.write(&text.comments)?;
        }
        self.writer.finish()
    }

    fn failed(&self, error: std::io::Error) -> Error {
        self.writer.output.failed(error)
    }
}

/// The record's own bytes, except in the cells that were filled.
fn patch(text: &TextSource, observed: &[f64], row: &[f64], bytes: &mut Vec<u8>) {
    let record = text.record();
    let commas = text.has_decimal_commas();
    let quote: &[u8] = if commas && text.separator() == Separator::Comma { b"\"" } else { b"" };
    bytes.extend(&text.comments);
    let mut copied = 0;
    for (column, (old, new)) in observed.iter().zip(row).enumerate() {
        if old.is_nan() && !new.is_nan() {
            let span = record.span(column);
            bytes.extend(&record.bytes[copied..span.start]);
            copied = span.end;
            bytes.extend(quote);
            let start = bytes.len();
            push_number(bytes, *new);
            if commas && let Some(point) = bytes[start..].iter_mut().find(|byte| **byte == b'.') {
                *point = b',';
            }
            bytes.extend(quote);
        }
    }
    bytes.extend(&record.bytes[copied..]);
    bytes.extend(text.line_end);
}

fn convert(text: &TextSource, row: &[f64], separator: u8, bytes: &mut Vec<u8>) {
    let cells = row.iter().enumerate().map(|(column, &value)| {
        let cell = text.record().cell(column);
        if value.is_nan() || fast_float2::parse(&cell).is_ok_and(|plain: f64| plain == value) {
            return cell;
        }
        let mut number = Vec::new();
        push_number(&mut number, value);
        Cow::Owned(number)
    });
    push_fields(bytes, cells, separator);
    end_line(bytes);
}

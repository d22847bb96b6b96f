//! A list of single cells, with the values that were expected of them.

use std::io::Write;
use std::path::Path;

use super::draft::Draft;
use super::output::{Output, extension};
use crate::Error;
use crate::error::Fault;
use crate::formats::text::{end_line, push_fields};

/// Writes text with the columns `row`, `column`, `value` and `expected`.
pub struct CellList {
    output: Output,
    separator: u8,
}

impl CellList {
    /// Refuses a name that asks for another format.
    ///
    /// # Errors
    /// Unless the name is one for delimited text.
    pub fn check(path: &Path) -> Result<(), Error> {
        separator(path).map(drop)
    }

    /// Starts the list; `-` is standard output.
    ///
    /// # Errors
    /// As [`check`](Self::check), and if the file cannot be written.
    pub fn create(path: &Path) -> Result<Self, Error> {
        let mut list = Self { separator: separator(path)?, output: Output::create(Some(path))? };
        list.write(["row", "column", "value", "expected"]).map(|()| list)
    }

    /// Adds a cell with its value and the one expected. NaN is left empty.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn push(&mut self, row: u64, column: &str, values: [f64; 2]) -> Result<(), Error> {
        let spell = |value: f64| zmij::Buffer::new().format(value).replace("NaN", "");
        let [value, expected] = values.map(spell);
        self.write([&row.to_string(), column, &value, &expected])
    }

    fn write(&mut self, fields: [&str; 4]) -> Result<(), Error> {
        let mut line = Vec::new();
        push_fields(&mut line, fields.iter(), self.separator);
        end_line(&mut line);
        self.output.write_all(&line).map_err(|error| self.output.failed(error))
    }

    /// Hands the cells so far to a reader of the pipe.
    ///
    /// # Errors
    /// If they cannot be written.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.output.flush().map_err(|error| self.output.failed(error))
    }

    /// Completes the list.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn finish(self) -> Result<Draft, Error> {
        self.output.close()
    }
}

fn separator(path: &Path) -> Result<u8, Error> {
    match extension(path).0.as_str() {
        "" | "csv" => Ok(b','),
        "tsv" | "tab" => Ok(b'\t'),
        "txt" | "dat" => Ok(b' '),
        _ => Err(Fault::new("a list of cells is text: end the name in .csv, .tsv or .txt")
            .writing(&path.display().to_string())),
    }
}

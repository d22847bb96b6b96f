//! The catalogue of formats. Each is a folder with a [`Source`] that reads it and a [`Sink`] that
//! writes it.

#[cfg(feature = "excel")]
mod excel;
pub(crate) mod frame;
#[cfg(any(feature = "excel", feature = "parquet"))]
mod guard;
mod market;
pub(crate) mod npy;
#[cfg(feature = "parquet")]
mod parquet;
mod sink;
mod source;
pub(crate) mod text;

pub(crate) use sink::{Field, Row, Shape, Sink, densify};
pub(crate) use source::{Source, Storage, number_as_label};

use crate::error::Fault;
use crate::read::columns::Heading;
use crate::read::input::Input;
use crate::write::output::Output;
use crate::{Message, ReadOptions};

/// An input has the first format that recognises it. Text takes anything, so it is the last.
const CATALOGUE: &[Format] = &[
    npy::FORMAT,
    #[cfg(feature = "excel")]
    excel::FORMAT,
    #[cfg(feature = "parquet")]
    parquet::FORMAT,
    market::FORMAT,
    text::FORMAT,
];

/// Extensions that promise a format which is not written here, unless the catalogue has it.
const FOREIGN: [&str; 18] = [
    "xlsx", "xlsm", "xlsb", "xls", "ods", "parquet", "feather", "arrow", "json", "jsonl", "npz",
    "mat", "h5", "pkl", "zip", "bz2", "xz", "zst",
];

pub(crate) type Opened = Result<(Box<dyn Source>, Heading), Fault>;
pub(crate) type Created = Result<Box<dyn Sink>, Fault>;

pub(crate) struct Format {
    /// Of the outputs that are written in it, in lower case.
    pub extensions: &'static [&'static str],
    pub recognises: fn(&mut Input) -> Result<bool, Fault>,
    /// Whether its source heeds [`ReadOptions::transpose`]. Any other is turned through a file.
    pub transposes: bool,
    pub open: fn(Input, &ReadOptions, &mut Vec<Message>) -> Opened,
    pub create: fn(Shape<'_>, &mut Output) -> Created,
}

impl Format {
    pub fn of_input(input: &mut Input) -> Result<&'static Self, Fault> {
        for format in CATALOGUE {
            if (format.recognises)(input)? {
                return Ok(format);
            }
        }
        Ok(&text::FORMAT)
    }

    /// An extension that says nothing gives text.
    pub fn of_output(extension: &str) -> Result<&'static Self, Fault> {
        match CATALOGUE.iter().find(|format| format.extensions.contains(&extension)) {
            Some(format) => Ok(format),
            None if FOREIGN.contains(&extension) => {
                let known = CATALOGUE.iter().rev().map(|format| format.extensions[0]);
                Err(Fault::new(format!(
                    "a table cannot be written as .{extension}; use .{}, .tsv or .txt",
                    known.collect::<Vec<_>>().join(", .")
                )))
            }
            None => Ok(&text::FORMAT),
        }
    }
}

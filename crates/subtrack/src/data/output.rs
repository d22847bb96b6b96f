//! Where the answers to a table's rows go.

#[cfg(feature = "files")]
use std::path::Path;

#[cfg(feature = "files")]
use subtrack_io::{FilledWriter, LabelledWriter, TableWriter};

use super::{Pass, Reading};
use crate::{Result, Warning};

/// Where a job puts one answer for each row of a table.
#[derive(Debug)]
#[non_exhaustive]
pub enum Output<'a> {
    /// The numbers alone, appended row after row.
    Memory(&'a mut Vec<f64>),
    /// A file in the format that its name says, with the table's labels; `-` is standard output.
    /// It appears whole or not at all.
    #[cfg(feature = "files")]
    File(&'a Path),
}

impl<'a> From<&'a mut Vec<f64>> for Output<'a> {
    fn from(values: &'a mut Vec<f64>) -> Self {
        Self::Memory(values)
    }
}

#[cfg(feature = "files")]
impl<'a> From<&'a Path> for Output<'a> {
    fn from(path: &'a Path) -> Self {
        Self::File(path)
    }
}

/// What a job that answers every row found on its way.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// What the table holds.
    pub reading: Reading,
    /// How many gaps got a value; 0 if the answers are scores.
    pub filled_cells: u64,
    /// The warnings that arose.
    pub warnings: Vec<Warning>,
}

/// The columns of an answer.
#[derive(Clone, Copy)]
pub(crate) enum Answers<'a> {
    /// The table's own.
    Filled,
    /// New ones, with these names.
    Named(&'a [String]),
}

pub(crate) enum Writer<'a> {
    Memory(&'a mut Vec<f64>),
    #[cfg(feature = "files")]
    Filled(Box<FilledWriter>),
    #[cfg(feature = "files")]
    Labelled(Box<LabelledWriter>),
    /// For rows from an array, which have no labels.
    #[cfg(feature = "files")]
    Bare(Box<TableWriter>),
}

#[cfg(feature = "files")]
fn reader<'a>(pass: &'a mut Pass) -> &'a subtrack_io::TableReader {
    pass.cursor.reader().expect("the writer was made from this pass's reader")
}

#[cfg_attr(not(feature = "files"), allow(unused_mut, unused_variables))]
impl<'a> Writer<'a> {
    /// `pass` must be one with [`Need::Labels`](super::Need::Labels).
    pub fn new(output: Output<'a>, answers: Answers, pass: &mut Pass) -> Result<Self> {
        let (width, names) = match answers {
            Answers::Filled => (pass.heading.dimension, pass.heading.names.as_deref()),
            Answers::Named(names) => (names.len(), Some(names)),
        };
        Ok(match output {
            Output::Memory(values) => {
                // If there is no such room, the rows will find out for themselves.
                let _ =
                    values.try_reserve(width.saturating_mul(pass.heading.rows.unwrap_or(0) as _));
                Self::Memory(values)
            }
            #[cfg(feature = "files")]
            Output::File(path) => match (pass.cursor.reader(), answers) {
                (Some(reader), Answers::Filled) => {
                    Self::Filled(Box::new(FilledWriter::create(Some(path), reader)?))
                }
                (Some(reader), Answers::Named(names)) => {
                    Self::Labelled(Box::new(LabelledWriter::create(Some(path), reader, names)?))
                }
                (None, _) => Self::Bare(Box::new(TableWriter::create(Some(path), width, names)?)),
            },
        })
    }

    /// Writes the answer to the current row of `pass`.
    pub fn write(&mut self, pass: &mut Pass, answer: &[f64]) -> Result<()> {
        match self {
            Self::Memory(values) => values.extend_from_slice(answer),
            #[cfg(feature = "files")]
            Self::Filled(writer) => writer.write(reader(pass), answer)?,
            #[cfg(feature = "files")]
            Self::Labelled(writer) => writer.write(reader(pass), answer)?,
            #[cfg(feature = "files")]
            Self::Bare(writer) => writer.write(crate::Sample::dense(answer))?,
        }
        Ok(())
    }

    /// How many of an answer's values the copy of a file leaves out, because their cells are no gaps.
    pub fn unused(&self, pass: &mut Pass, answer: &[f64]) -> u64 {
        match self {
            #[cfg(feature = "files")]
            Self::Filled(_) => {
                reader(pass).withheld().filter(|&at| !answer[at].is_nan()).count() as u64
            }
            _ => 0,
        }
    }

    /// Sends on what has been written, for whoever waits at the end of a pipe.
    pub fn flush(&mut self) -> Result<()> {
        match self {
            #[cfg(feature = "files")]
            Self::Filled(writer) => Ok(writer.flush()?),
            #[cfg(feature = "files")]
            Self::Labelled(writer) => Ok(writer.flush()?),
            _ => Ok(()),
        }
    }

    pub fn finish(self, mut pass: Pass) -> Result<Reading> {
        match self {
            Self::Memory(_) => {}
            #[cfg(feature = "files")]
            Self::Filled(writer) => {
                for note in writer.finish_with_notes(reader(&mut pass))? {
                    let input = pass.heading.input.clone().unwrap_or_default();
                    pass.watch.warn(Warning::Reading { input, note });
                }
            }
            #[cfg(feature = "files")]
            Self::Labelled(writer) => writer.finish()?,
            #[cfg(feature = "files")]
            Self::Bare(writer) => writer.finish()?,
        }
        Ok(pass.finish().clone())
    }
}

//! Where the answers to a table's rows go.

#[cfg(feature = "files")]
use std::path::Path;

#[cfg(feature = "files")]
use subtrack_io::internal::Draft;
#[cfg(feature = "files")]
use subtrack_io::{FilledWriter, LabelledWriter, TableWriter};

use super::{Pass, Reading};
use crate::observer::Watch;
use crate::{Result, Warning};

/// Where a job puts its answers: real numbers, complex ones, or [`Outlier`](crate::Outlier)s.
#[derive(Debug)]
#[non_exhaustive]
pub enum Output<'a, T = f64> {
    /// The answers alone, appended row after row.
    Memory(&'a mut Vec<T>),
    /// A file in the format that its name says, with the table's labels; `-` is standard output.
    /// It appears whole or not at all.
    #[cfg(feature = "files")]
    File(&'a Path),
}

#[cfg(feature = "files")]
impl<'a> Output<'a> {
    pub(crate) fn path(&self) -> Option<&'a Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }
}

impl<'a, T> From<&'a mut Vec<T>> for Output<'a, T> {
    fn from(values: &'a mut Vec<T>) -> Self {
        Self::Memory(values)
    }
}

#[cfg(feature = "files")]
impl<'a, T> From<&'a Path> for Output<'a, T> {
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
    /// How many outliers the model set aside, if the job looked for them.
    pub outlier_cells: u64,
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
    /// The same, where the last is the number of one of the table's columns.
    Blaming(&'a [String]),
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
            Answers::Named(names) | Answers::Blaming(names) => (names.len(), Some(names)),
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
                (Some(reader), Answers::Blaming(names)) => Self::Labelled(Box::new(
                    LabelledWriter::ending_in_column(Some(path), reader, names)?,
                )),
                (None, _) => Self::Bare(Box::new(TableWriter::create(Some(path), width, names)?)),
            },
        })
    }

    /// The number that the reader of the answers gives to the first column.
    pub fn first_index(&self) -> f64 {
        f64::from(!matches!(self, Self::Memory(_)))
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

    /// As [`write`](Self::write), but a copy takes all of `answer`, also where it has values.
    pub fn write_replaced(&mut self, pass: &mut Pass, answer: &[f64]) -> Result<()> {
        match self {
            #[cfg(feature = "files")]
            Self::Filled(writer) => Ok(writer.write_replaced(reader(pass), answer)?),
            _ => self.write(pass, answer),
        }
    }

    /// Writes a row that the table does not have.
    #[cfg(feature = "files")]
    pub fn insert(
        &mut self,
        pass: &mut Pass,
        labels: &[subtrack_io::Label],
        answer: &[f64],
    ) -> Result<()> {
        match self {
            Self::Filled(writer) => Ok(writer.insert(reader(pass), labels, answer)?),
            _ => self.write(pass, answer),
        }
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

    /// Completes the answers, and leaves their file with `finished`.
    pub fn close(self, pass: &mut Pass, finished: &mut Finished) -> Result<()> {
        match self {
            Self::Memory(_) => {}
            #[cfg(feature = "files")]
            Self::Filled(writer) => finished.add(writer.into_draft(reader(pass))?),
            #[cfg(feature = "files")]
            Self::Labelled(writer) => writer.finish()?,
            #[cfg(feature = "files")]
            Self::Bare(writer) => finished.add(writer.into_draft(None)?),
        }
        Ok(())
    }

    pub fn finish(self, pass: Pass) -> Result<Reading> {
        self.finish_with(pass, Finished::default())
    }

    /// As [`finish`](Self::finish), together with the `others`.
    pub fn finish_with(self, mut pass: Pass, others: Finished) -> Result<Reading> {
        let mut finished = Finished::default();
        self.close(&mut pass, &mut finished)?;
        finished.append(others);
        finished.commit(pass.heading.input.as_deref(), pass.watch)?;
        Ok(pass.finish().clone())
    }
}

/// Files that are complete, and take their places together.
#[derive(Default)]
pub(crate) struct Finished {
    #[cfg(feature = "files")]
    drafts: Vec<Draft>,
}

impl Finished {
    #[cfg(feature = "files")]
    pub fn add(&mut self, draft: Draft) {
        self.drafts.push(draft);
    }

    #[cfg_attr(not(feature = "files"), allow(unused_variables))]
    fn append(&mut self, others: Self) {
        #[cfg(feature = "files")]
        self.drafts.extend(others.drafts);
    }

    /// Warns once of whatever the copies of `input` could not keep.
    #[cfg_attr(not(feature = "files"), allow(unused_variables))]
    pub fn commit(self, input: Option<&str>, watch: &Watch) -> Result<()> {
        #[cfg(feature = "files")]
        {
            let mut notes = Vec::new();
            // The first is the one that may replace the input, so it goes last.
            for draft in self.drafts.into_iter().rev() {
                let new: Vec<_> =
                    draft.commit()?.into_iter().filter(|n| !notes.contains(n)).collect();
                notes.extend(new);
            }
            let input = || input.unwrap_or_default().to_owned();
            notes
                .into_iter()
                .for_each(|note| watch.warn(Warning::Reading { input: input(), note }));
        }
        Ok(())
    }
}

/// Finds out before the work whether a table can be written at `path`.
///
/// # Errors
/// If the file cannot be created, or its name asks for a format that is not written.
#[cfg(feature = "files")]
pub fn check_table_path(path: &Path) -> Result<()> {
    // Opening a named pipe would use up its reader. Only the copy of a workbook can have macros.
    let has_macros = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("xlsm"));
    if path != Path::new("-") && !has_macros && (path.is_file() || !path.exists()) {
        drop(TableWriter::create(Some(path), 1, None)?);
    }
    Ok(())
}

//! Complex rows, and where their answers go.

#[cfg(feature = "files")]
use std::path::Path;

use subtrack_algorithms::c64;
#[cfg(feature = "files")]
use subtrack_io::internal::{ComplexReader, ComplexWriter};

use crate::data::check_dimension;
use crate::observer::Watch;
use crate::{Error, Output, PcaError, Reading, Result, Task};

/// A table with a complex sample in each row: an array that is borrowed, or an `.npy` file. An
/// entry with a NaN part is a gap.
#[derive(Debug)]
pub struct ComplexData<'a>(Source<'a>);

#[derive(Debug)]
enum Source<'a> {
    Array(&'a [c64], usize),
    #[cfg(feature = "files")]
    File(Box<ComplexReader>),
}

impl<'a> ComplexData<'a> {
    /// Borrows rows of so many `columns`, laid end to end.
    ///
    /// # Errors
    /// If the values do not make whole rows.
    pub fn from_rows(values: &'a [c64], columns: usize) -> Result<Self> {
        match columns > 0 && values.len().is_multiple_of(columns) {
            true => Ok(Self(Source::Array(values, columns))),
            false => {
                Err(Error::Shape(format!("{} values do not make rows of {columns}", values.len())))
            }
        }
    }

    /// Opens an `.npy` file with a sample in each row, or with `transpose` in each column.
    ///
    /// # Errors
    /// If it cannot be read, or is no complex array of two dimensions.
    #[cfg(feature = "files")]
    pub fn open(path: impl AsRef<Path>, transpose: bool) -> Result<Self> {
        Ok(Self(Source::File(Box::new(ComplexReader::open(path.as_ref(), transpose)?))))
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (u64, usize) {
        match &self.0 {
            Source::Array(values, columns) => ((values.len() / columns) as u64, *columns),
            #[cfg(feature = "files")]
            Source::File(reader) => reader.shape(),
        }
    }

    /// Calls `visit` with a copy of each row, for a model of so many `columns`.
    pub(super) fn each(
        &mut self,
        columns: usize,
        (task, watch): (Task, &Watch),
        mut visit: impl FnMut(&mut [c64]) -> Result<()>,
    ) -> Result<Reading> {
        let (rows, found) = self.shape();
        check_dimension(columns, found)?;
        let (mut progress, mut row) = (watch.begin(task, Some(rows)), Vec::new());
        let (mut empty_rows, mut observed_cells) = (0, 0);
        for index in 0..rows {
            watch.check_cancelled()?;
            match &mut self.0 {
                Source::Array(values, _) => {
                    values[index as usize * columns..][..columns].clone_into(&mut row)
                }
                #[cfg(feature = "files")]
                Source::File(reader) => reader.read(index, &mut row)?,
            }
            let observed = row.iter().filter(|value| !value.is_nan()).count() as u64;
            (empty_rows, observed_cells) =
                (empty_rows + u64::from(observed == 0), observed_cells + observed);
            visit(&mut row).map_err(|error| match error {
                Error::Pca { error: source @ PcaError::Input(_), .. } => {
                    Error::Row { row: index, source }
                }
                other => other,
            })?;
            progress.step();
        }
        let (input, format) = match &self.0 {
            Source::Array(..) => (None, "complex array".to_owned()),
            #[cfg(feature = "files")]
            Source::File(reader) => (Some(reader.name().to_owned()), reader.format()),
        };
        let missing_share = 1.0 - observed_cells as f64 / (rows.max(1) as f64 * columns as f64);
        Ok(Reading {
            input,
            format,
            rows,
            empty_rows,
            columns,
            labels: Vec::new(),
            observed_cells,
            missing_share,
            findings: Default::default(),
        })
    }
}

pub(super) enum Writer<'a> {
    Memory(&'a mut Vec<c64>),
    #[cfg(feature = "files")]
    File(Box<ComplexWriter>),
}

#[cfg_attr(not(feature = "files"), allow(unused_variables))]
impl<'a> Writer<'a> {
    pub fn new(
        output: Output<'a, c64>,
        rows: u64,
        complex: &[String],
        real: &[String],
    ) -> Result<Self> {
        Ok(match output {
            Output::Memory(values) => Self::Memory(values),
            #[cfg(feature = "files")]
            Output::File(path) => {
                Self::File(Box::new(ComplexWriter::create(path, rows, complex, real)?))
            }
        })
    }

    pub fn write(&mut self, complex: &[c64], real: &[f64]) -> Result<()> {
        match self {
            Self::Memory(values) => {
                values.extend(complex.iter().copied().chain(real.iter().map(c64::from)))
            }
            #[cfg(feature = "files")]
            Self::File(writer) => writer.write(complex, real)?,
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        match self {
            Self::Memory(_) => Ok(()),
            #[cfg(feature = "files")]
            Self::File(writer) => Ok(writer.finish()?),
        }
    }
}

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Where a row stands in time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    /// The series that the row belongs to. Series share a model, but no values.
    pub series: u64,
    /// The row's time, in steps of the table's grid.
    pub step: i64,
}

impl Place {
    /// The steps from `earlier` to this place: at least one, and infinite across series.
    pub(crate) fn since(self, earlier: Self) -> f64 {
        if self.series == earlier.series {
            self.step.saturating_sub(earlier.step).max(1) as f64
        } else {
            f64::INFINITY
        }
    }
}

/// A table that can be read in any order, as often as needed. NaN is a gap.
pub trait Rows {
    /// The number of rows.
    fn rows(&self) -> usize;

    /// The number of columns.
    fn columns(&self) -> usize;

    /// Fills `values`, which holds whole rows, with the rows from `first` on.
    ///
    /// # Errors
    /// [`Error::Read`], if the rows are kept somewhere that fails.
    fn read(&self, first: usize, values: &mut [f64]) -> Result<()>;

    /// Where a row stands. The rows of a series must be together, in the order of their steps.
    /// A step that is skipped breaks the memory of the subspace's coefficients, so give a short
    /// run of absent times as rows of gaps.
    fn place(&self, row: usize) -> Place {
        Place { series: 0, step: row as i64 }
    }

    /// Whether a row of gaps only stands for an absent time, and nobody wants its fills. Its gaps
    /// then have no say in the choice of the model, or in the error to expect.
    fn is_absent(&self, _row: usize) -> bool {
        false
    }

    /// Whether the steps come from a clock: the rows are then known to be in time order, and a
    /// step means the same moment in every table.
    fn has_clock(&self) -> bool {
        false
    }
}

/// Rows in memory, one after another.
#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    values: &'a [f64],
    columns: usize,
}

impl<'a> Table<'a> {
    /// Takes `values` as rows of `columns` cells.
    ///
    /// # Errors
    /// If there is no column, or the last row is cut short.
    pub fn new(values: &'a [f64], columns: usize) -> Result<Self> {
        if columns == 0 || !values.len().is_multiple_of(columns) {
            return Err(Error::Shape { values: values.len(), columns });
        }
        Ok(Self { values, columns })
    }
}

impl Rows for Table<'_> {
    fn rows(&self) -> usize {
        self.values.len() / self.columns
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn read(&self, first: usize, values: &mut [f64]) -> Result<()> {
        let stored =
            self.values.get(first * self.columns..).and_then(|rest| rest.get(..values.len()));
        let stored = stored.ok_or_else(|| Error::Read(format!("too few rows from {first} on")))?;
        values.copy_from_slice(stored);
        Ok(())
    }
}

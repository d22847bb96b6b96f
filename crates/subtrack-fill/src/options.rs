use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Whether the order of the rows means anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Order {
    /// Time order is used if it lowers the error on hidden values.
    #[default]
    Auto,
    /// The rows are in time order.
    Time,
    /// The rows are in no order, and each is filled from itself.
    None,
}

/// What a fit need not find out for itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Whether the rows are in time order.
    pub order: Order,
    /// The length of a cycle in rows, or 0 for no cycle. `None` looks for one.
    pub period: Option<usize>,
    /// Decides which values are hidden for the trial.
    pub seed: u64,
}

impl Options {
    /// Checks the period against the order, and against the rows that a fit can see.
    pub(crate) fn check(&self, rows: usize) -> Result<()> {
        match self.period.filter(|&period| period > 0) {
            Some(period) if self.order == Order::None => Err(Error::PeriodWithoutOrder(period)),
            Some(period) if period < 2 || period > rows / 2 => {
                Err(Error::Period { period, longest: rows / 2 })
            }
            _ => Ok(()),
        }
    }
}

/// What a fill is to give.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// Whether a fill gets the decimals of its column.
    pub round: bool,
    /// Runs of more gaps than this in a column are left wholly unfilled.
    pub max_gap: Option<usize>,
    /// Asks for intervals that hold this share of the true values.
    pub level: Option<f64>,
    /// Asks for this many plausible tables, for multiple imputation.
    pub draws: usize,
    /// Decides the draws.
    pub seed: u64,
}

//! All that a fit has learned, in the form in which it is stored.

use serde::{Deserialize, Serialize};

use crate::blend::{Gate, Panel, Width};
use crate::columns::{Limits, Partners, Screen};
use crate::error::{Result, require};
use crate::fit::ExpectedError;
use crate::table::{Census, Frame, Place};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Model {
    pub limits: Vec<Limits>,
    pub screen: Screen,
    pub partners: Partners,
    pub panel: Panel,
    pub gate: Gate,
    pub width: Width,
    pub expected: Option<ExpectedError>,
    pub origin: Origin,
}

/// What is remembered of the table that was fitted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub rows: usize,
    /// The number of values in each column.
    pub counts: Vec<usize>,
    pub fingerprint: u64,
    pub has_clock: bool,
    /// The sample's places and gaps, which tell how sure the parameters are.
    series: Vec<u64>,
    steps: Vec<i64>,
    is_gap: Vec<bool>,
}

impl Origin {
    pub fn of(census: &Census, sample: &Frame, has_clock: bool) -> Self {
        Self {
            rows: census.rows,
            counts: census.counts.clone(),
            fingerprint: census.fingerprint,
            has_clock,
            series: sample.places.iter().map(|place| place.series).collect(),
            steps: sample.places.iter().map(|place| place.step).collect(),
            is_gap: sample.values.iter().map(|value| value.is_nan()).collect(),
        }
    }

    /// The sample, with zeros for its values.
    pub fn outline(&self) -> Frame {
        Frame {
            columns: self.counts.len(),
            values: self.is_gap.iter().map(|&is_gap| if is_gap { f64::NAN } else { 0.0 }).collect(),
            places: self
                .series
                .iter()
                .zip(&self.steps)
                .map(|(&series, &step)| Place { series, step })
                .collect(),
        }
    }
}

impl Model {
    pub fn columns(&self) -> usize {
        self.limits.len()
    }

    /// Whether the parts fit together, so that no later step can go out of bounds.
    pub fn check(&self) -> Result<()> {
        let (columns, origin) = (self.columns(), &self.origin);
        require(columns > 0 && self.screen.columns() == columns, "columns")?;
        require(self.partners.is_sound(columns), "partners")?;
        self.panel.check(columns)?;
        require(self.gate.is_sound(columns) && self.width.is_sound(columns), "networks")?;
        let is_sound = |expected: &ExpectedError| {
            expected.by_column.len() == columns
                && expected.unpredictable.iter().all(|&column| column < columns)
        };
        require(self.expected.iter().all(is_sound), "expected errors")?;
        let rows = origin.steps.len();
        let sizes = [origin.counts.len(), origin.series.len(), origin.is_gap.len()];
        require(
            (1..=origin.rows).contains(&rows) && sizes == [columns, rows, rows * columns],
            "sample's sizes",
        )
    }
}

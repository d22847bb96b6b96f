//! Signs that the rows are in time order.

use crate::cycle::likely_periods;
use crate::stats::{centre_and_spread, mean, quantile, sorted};
use crate::table::Frame;

/// How alike the values are that follow one another in a column.
pub(super) struct Likeness {
    /// For each column, that correlation, and how large chance makes it.
    columns: Vec<(f64, f64)>,
}

impl Likeness {
    pub fn of(frame: &Frame) -> Self {
        let likeness = |column: usize| {
            let values = Some(sorted(frame.column(column))).filter(|values| values.len() >= 3)?;
            let [low, high] = [0.1, 0.9].map(|share| quantile(&values, share));
            let clipped: Vec<f64> =
                frame.entries(column).map(|(_, value)| value.clamp(low, high)).collect();
            let (centre, spread) =
                Some(centre_and_spread(&clipped)).filter(|found| found.1 > 0.0)?;
            let products = clipped
                .windows(2)
                .map(|pair| (pair[0] - centre) / spread * (pair[1] - centre) / spread);
            Some((mean(products), (clipped.len() as f64).sqrt().recip()))
        };

        Self { columns: (0..frame.columns).filter_map(likeness).collect() }
    }

    /// Whether time order is worth a trial. Values a period apart may be alike too.
    pub fn suggests_order(&self, frame: &Frame) -> bool {
        mean(self.columns.iter().map(|(likeness, chance)| likeness - f64::max(0.05, *chance))) > 0.0
            || self.columns.iter().any(|(likeness, chance)| *likeness > 0.3 + 4.0 * chance)
            || !likely_periods(frame).is_empty()
    }

    /// Whether the rows are plainly a series, even if each is full enough to be filled from itself.
    pub fn shows_order(&self) -> bool {
        mean(self.columns.iter().map(|(likeness, chance)| likeness - 2.0 * chance)) > 0.4
    }
}

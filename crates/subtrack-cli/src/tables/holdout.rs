//! Hides some cells from a fit, and measures how well it fills them.

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use subtrack_algorithms::{Sample, StreamingPca};

use super::Data;
use super::learn::learn;

/// Errors are summed over this many groups of rows, whose spread gives a standard error.
const GROUPS: usize = 128;

/// Which cells are hidden: a function of the position, so that every pass hides the same ones.
#[derive(Clone, Copy)]
pub(super) struct Mask {
    share: f64,
    seed: u64,
}

impl Mask {
    pub fn new(share: f64, seed: u64) -> Self {
        Self { share, seed: mix(seed) }
    }
}

/// The output function of SplitMix64.
fn mix(state: u64) -> u64 {
    let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let state = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let state = (state ^ (state >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ (state >> 31)
}

/// The shown and the hidden entries of one row.
#[derive(Default)]
pub(super) struct Split {
    shown: (Vec<usize>, Vec<f64>),
    hidden: (Vec<usize>, Vec<f64>),
}

impl Split {
    pub fn divide(&mut self, mask: Mask, row: u64, sample: Sample<'_>) -> &Self {
        for (indices, values) in [&mut self.shown, &mut self.hidden] {
            indices.clear();
            values.clear();
        }
        let (key, threshold) = (mix(mask.seed ^ row), (mask.share * u64::MAX as f64) as u64);
        for (column, value) in sample.entries() {
            let is_hidden = mix(key ^ column as u64) < threshold;
            let (indices, values) = if is_hidden { &mut self.hidden } else { &mut self.shown };
            indices.push(column);
            values.push(value);
        }
        self
    }

    pub fn shown(&self) -> Sample<'_> {
        Sample::sparse(&self.shown.0, &self.shown.1)
    }
}

/// Root mean square errors on the hidden cells, in standard deviations if standardising.
#[derive(Clone, Serialize)]
pub struct Score {
    pub share: f64,
    pub cells: u64,
    pub error: f64,
    pub column_means_error: f64,
    /// The first error over the second: below 1 is better than the column means.
    pub ratio: f64,
}

/// Sums of squared errors.
pub(super) struct Errors {
    groups: Vec<f64>,
    pub column_means: f64,
    cells: u64,
}

impl Errors {
    pub fn total(&self) -> f64 {
        self.groups.iter().sum()
    }

    /// The standard error of the difference between the two totals.
    pub fn uncertainty(&self, other: &Self) -> f64 {
        let mean = (self.total() - other.total()) / GROUPS as f64;
        let deviations = self.groups.iter().zip(&other.groups).map(|(a, b)| a - b - mean);
        deviations.fold(0.0, f64::hypot)
    }
}

/// The running mean and squared deviations of a column's shown cells.
#[derive(Clone, Default)]
struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
}

pub(super) struct Holdout {
    mask: Mask,
    columns: Vec<Moments>,
    standardized: bool,
    /// How many rows keep a value.
    pub rows: u64,
}

impl Holdout {
    pub fn new(data: &mut Data, mask: Mask, standardized: bool) -> Result<Self> {
        let (mut columns, mut rows) = (vec![Moments::default(); data.dimension()], 0);
        let mut split = Split::default();
        data.each("column means", &mut |row, sample| {
            for (column, value) in split.divide(mask, row, sample).shown().entries() {
                let Moments { count, mean, squares } = &mut columns[column];
                let deviation = value - *mean;
                *count += 1.0;
                *mean += deviation / *count;
                *squares += deviation * (value - *mean);
            }
            rows += u64::from(!split.shown.0.is_empty());
            Ok(())
        })?;
        Ok(Self { mask, columns, standardized, rows })
    }

    /// How many columns keep a value.
    pub fn columns(&self) -> usize {
        self.columns.iter().filter(|column| column.count > 0.0).count()
    }

    /// Fits `pca` to the shown cells, and tests it on the hidden ones.
    pub fn errors(&self, data: &mut Data, pca: StreamingPca, passes: u32) -> Result<Errors> {
        let share = self.mask.share;
        let mut filler = learn(data, pca, passes, Some(self.mask))
            .with_context(|| format!("with a share of {share} of the cells held out"))?;
        let mut errors = Errors { groups: vec![0.0; GROUPS], column_means: 0.0, cells: 0 };
        let (mut split, mut predicted) = (Split::default(), Vec::new());
        data.each("testing on held-out cells", &mut |row, sample| {
            let split = split.divide(self.mask, row, sample);
            let (columns, values) = &split.hidden;
            filler.predict(split.shown(), columns, &mut predicted)?;
            for ((&column, value), guess) in columns.iter().zip(values).zip(&predicted) {
                let Moments { count, mean, squares } = self.columns[column];
                if count > 0.0 && !guess.is_nan() {
                    let unit =
                        if self.standardized && squares > 0.0 { squares / count } else { 1.0 };
                    errors.groups[row as usize % GROUPS] += (value - guess).powi(2) / unit;
                    errors.column_means += (value - mean).powi(2) / unit;
                    errors.cells += 1;
                }
            }
            Ok(())
        })?;
        ensure!(
            errors.cells > 0,
            "{}: the table is too small to hold out a share of {share} of its cells",
            data.name()
        );
        Ok(errors)
    }

    pub fn score(&self, errors: &Errors) -> Score {
        let [error, column_means_error] =
            [errors.total(), errors.column_means].map(|sum| (sum / errors.cells as f64).sqrt());
        // Constant columns leave nothing to improve on.
        let ratio = if column_means_error > 0.0 { error / column_means_error } else { 1.0 };
        Score { share: self.mask.share, cells: errors.cells, error, column_means_error, ratio }
    }
}

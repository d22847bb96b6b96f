//! Hides some cells from a fit, and measures how well it fills them.

use super::learn::learn;
use super::mask::{Mask, Split};
use super::warm;
use crate::observer::Watch;
use crate::{Data, Error, Result, StreamingPca, Task};

/// Errors are summed over this many groups of rows, whose spread gives a standard error.
const GROUPS: usize = 128;

/// Root mean square errors on the hidden cells, in standard deviations if standardising.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct HoldoutScore {
    /// The share of the cells that was to be hidden.
    pub share: f64,
    /// How many were.
    pub cells: u64,
    /// The model's error.
    pub error: f64,
    /// The error of filling with each column's mean.
    pub column_means_error: f64,
    /// The first error over the second: below 1 is better than the column means.
    pub ratio: f64,
}

/// Sums of squared errors.
pub(super) struct Errors {
    groups: Vec<f64>,
    pub column_means: f64,
    cells: u64,
    /// Along each component of the model that made them.
    pub variances: Vec<f64>,
    /// That model, if others may start from it.
    pub model: Option<StreamingPca>,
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
    pub fn new(data: &mut Data, mask: Mask, standardized: bool, watch: &Watch) -> Result<Self> {
        let (mut columns, mut rows) = (vec![Moments::default(); data.dimension()], 0);
        let mut split = Split::default();
        data.each(Task::ColumnMeans, watch, |row, sample| {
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

    /// Fits `pca` to the shown cells, and tests it on the hidden ones. It may start from an `origin`
    /// of a lower rank.
    pub fn errors(
        &self,
        data: &mut Data,
        (pca, origin): (StreamingPca, Option<&StreamingPca>),
        passes: u32,
        watch: &Watch,
    ) -> Result<Errors> {
        let share = self.mask.share;
        let learned = match origin.filter(|_| warm::pays(pca.rank(), data)) {
            Some(origin) => warm::learn_from(data, (origin, pca.rank()), Some(self.mask), watch),
            None => learn(data, pca, passes, Some(self.mask), watch),
        };
        let learned =
            learned.map_err(|error| error.within(|source| Error::HeldOut { share, source }))?;
        let mut imputer = learned.imputer();
        let variances = learned.pca.explained_variance()?.to_vec();
        let mut errors = Errors {
            groups: vec![0.0; GROUPS],
            column_means: 0.0,
            cells: 0,
            variances,
            model: None,
        };
        let (mut split, mut predicted) = (Split::default(), Vec::new());
        data.each(Task::Testing, watch, |row, sample| {
            let split = split.divide(self.mask, row, sample);
            let (columns, values) = &split.hidden;
            imputer.predict(split.shown(), columns, &mut predicted)?;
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
        if errors.cells == 0 {
            return Err(Error::TooSmallToHoldOut { input: data.name().map(String::from), share });
        }
        errors.model = warm::may_follow(&learned.pca, data, passes).then_some(learned.pca);
        Ok(errors)
    }

    pub fn score(&self, errors: &Errors) -> HoldoutScore {
        let [error, column_means_error] =
            [errors.total(), errors.column_means].map(|sum| (sum / errors.cells as f64).sqrt());
        // Constant columns leave nothing to improve on.
        let ratio = if column_means_error > 0.0 { error / column_means_error } else { 1.0 };
        HoldoutScore {
            share: self.mask.share,
            cells: errors.cells,
            error,
            column_means_error,
            ratio,
        }
    }
}

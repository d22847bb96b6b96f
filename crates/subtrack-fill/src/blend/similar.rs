//! Guesses from the rows most like a gap's own, for data that are not near one subspace.

use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::case::{Case, Clue, Guess, rough_log};
use crate::error::are_finite;
use crate::gauss::small::{times, view};
use crate::gauss::{Factors, Prediction};
use crate::random::{Purpose, stream};
use crate::table::Frame;

const POOL_CELLS: usize = 250_000;
const POOL_ROWS: (usize, usize) = (128, 6144);
/// So many rows are found for a row, and of those the first that have a value give the guess.
const SHORTLIST: usize = 24;
const DONORS: usize = 8;
/// A filled cell counts for this much of a value in the distance between two rows.
const FILLED: f32 = 0.2;

/// A bounded number of standardized rows, with their gaps filled.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pool {
    /// The rows' places in the frame that they came from, while that is at hand.
    #[serde(skip)]
    rows: Vec<usize>,
    values: Vec<f32>,
    /// What the model would have missed of each value.
    residuals: Vec<f32>,
    is_seen: Vec<bool>,
}

/// Rows of the pool with their mean squared distances, the nearest first.
pub(super) type Shortlist = Vec<(f32, usize)>;

/// A pool, ready to be searched.
pub(super) struct Search<'a> {
    pool: &'a Pool,
    columns: usize,
    /// For each row, its values and then their squares.
    terms: Vec<f32>,
}

impl Pool {
    pub fn of(standard: &Frame, prediction: &Prediction, model: &Factors, seed: u64) -> Self {
        let columns = standard.columns;
        let mut rows: Vec<usize> =
            (0..standard.rows()).filter(|&row| !standard.is_empty_row(row)).collect();
        rows.shuffle(&mut stream(seed, Purpose::Pool, 0));
        rows.truncate((POOL_CELLS / columns).clamp(POOL_ROWS.0, POOL_ROWS.1));
        let cells = || rows.iter().flat_map(|row| row * columns..(row + 1) * columns);
        let residual = |cell: usize| {
            // A value has drawn the common part towards itself, by its leverage.
            let leverage = prediction.variance[cell] / model.noise[cell % columns];
            let left = if model.memory.is_none() && !standard.values[cell].is_nan() {
                (1.0 - leverage).max(0.05)
            } else {
                1.0
            };
            ((prediction.mean[cell] - prediction.common[cell]) / left) as f32
        };
        Self {
            values: cells().map(|cell| prediction.mean[cell] as f32).collect(),
            residuals: cells().map(residual).collect(),
            is_seen: cells().map(|cell| !standard.values[cell].is_nan()).collect(),
            rows,
        }
    }

    /// The same rows, with the values that `standard` has and the first frame lacked.
    pub fn completed(mut self, standard: &Frame) -> Self {
        let values = self.rows.iter().flat_map(|&row| standard.row(row));
        for (cell, &value) in values.enumerate().filter(|(_, value)| !value.is_nan()) {
            self.residuals[cell] += value as f32 - self.values[cell];
            (self.values[cell], self.is_seen[cell]) = (value as f32, true);
        }
        self
    }

    pub(super) fn search(&self, columns: usize) -> Search<'_> {
        let rows = self.values.chunks_exact(columns);
        let terms =
            rows.flat_map(|row| row.iter().copied().chain(row.iter().map(|value| value * value)));
        Search { pool: self, columns, terms: terms.collect() }
    }

    pub fn is_sound(&self, columns: usize) -> bool {
        let cells = self.is_seen.len();
        cells.is_multiple_of(columns)
            && are_finite(&self.values, cells)
            && are_finite(&self.residuals, cells)
    }
}

impl Search<'_> {
    /// `whole` holds the standardized rows with their gaps filled.
    pub fn shortlists(&self, standard: &Frame, whole: &[f64], rows: &[usize]) -> Vec<Shortlist> {
        let (columns, size) = (self.columns, self.pool.values.len() / self.columns);
        if size == 0 {
            return vec![Vec::new(); rows.len()];
        }
        let (mut queries, mut values) = (Vec::new(), Vec::new());
        for &row in rows {
            let trust =
                || standard.row(row).iter().map(|value| if value.is_nan() { FILLED } else { 1.0 });
            let own = || whole[row * columns..][..columns].iter().map(|&value| value as f32);
            queries.extend(
                trust().zip(own()).map(|(trust, value)| -2.0 * trust * value).chain(trust()),
            );
            values.extend(own());
        }
        let scores = times(view(&queries, 2 * columns), view(&self.terms, 2 * columns).transpose());
        let each = scores
            .chunks_exact(size)
            .zip(queries.chunks_exact(2 * columns).zip(values.chunks_exact(columns)));
        each.map(|(scores, (query, values))| {
            let mut found = least(scores);
            found.iter_mut().for_each(|(distance, row)| {
                *distance = self.distance(&query[columns..], values, *row)
            });
            found.sort_by(|a, b| a.0.total_cmp(&b.0));
            found
        })
        .collect()
    }

    /// Unlike the search, this also discounts the cells that were filled in the pool's row.
    fn distance(&self, trust: &[f32], values: &[f32], row: usize) -> f32 {
        let cells = row * self.columns..(row + 1) * self.columns;
        let theirs = self.pool.values[cells.clone()].iter().zip(&self.pool.is_seen[cells]);
        let (mut sum, mut total) = (0.0, 0.0);
        for ((trust, value), (other, &is_seen)) in trust.iter().zip(values).zip(theirs) {
            let weight = trust * trust * if is_seen { 1.0 } else { FILLED * FILLED };
            sum += weight * (value - other) * (value - other);
            total += weight;
        }
        sum / total + 1e-9
    }

    /// `own` is the share of the column's own part that its neighbours in time leave open.
    pub fn advise(&self, case: &mut Case, shortlist: &Shortlist, own: f64) {
        let cells =
            shortlist.iter().map(|&(distance, row)| (distance, row * self.columns + case.column));
        let (mut donors, mut count) = ([(0f32, 0f32, 0f32); DONORS], 0);
        for (distance, cell) in cells.filter(|&(_, cell)| self.pool.is_seen[cell]).take(DONORS) {
            donors[count] = (distance.recip(), self.pool.values[cell], self.pool.residuals[cell]);
            count += 1;
        }
        let donors = &mut donors[..count];
        let Some(&(nearest_weight, nearest, _)) = donors.first() else { return };
        let total: f32 = donors.iter().map(|donor| donor.0).sum();
        let mean = |of: &dyn Fn(&(f32, f32, f32)) -> f32| {
            donors.iter().map(|d| d.0 * of(d)).sum::<f32>() / total
        };
        let (centre, residual) = (mean(&|donor| donor.1), mean(&|donor| donor.2));
        case.tell_size(Clue::SimilarSpread, mean(&|donor| (donor.1 - centre).abs()).into());
        case.tell(Clue::NearestDistance, rough_log(1e-4 + f64::from(nearest_weight.recip())));
        case.tell(Clue::MeanDistance, rough_log(1e-4 + f64::from(donors[count - 1].0.recip())));
        case.guess(Guess::SimilarMean, centre.into());
        case.guess(Guess::SimilarNearest, nearest.into());
        case.guess(Guess::SimilarResidual, case.centre + own * f64::from(residual));
        donors.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        let mut below = 0.0;
        let passes_half = |donor: &&(f32, f32, f32)| {
            below += donor.0;
            below >= total / 2.0
        };
        case.guess(
            Guess::SimilarMedian,
            donors.iter().find(passes_half).map_or(centre, |d| d.1).into(),
        );
    }
}

/// The [`SHORTLIST`] least scores with their places.
fn least(scores: &[f32]) -> Shortlist {
    // The least of each of several classes bounds them cheaply, so few scores need sorting.
    const CLASSES: usize = 64;
    let mut lowest = [f32::INFINITY; CLASSES];
    for chunk in scores.chunks(CLASSES) {
        lowest
            .iter_mut()
            .zip(chunk)
            .for_each(|(low, &score)| *low = if score < *low { score } else { *low });
    }
    let bound = *lowest.select_nth_unstable_by(SHORTLIST - 1, f32::total_cmp).1;
    let mut found = Vec::with_capacity(2 * SHORTLIST);
    for (index, chunk) in scores.chunks(16).enumerate() {
        if chunk.iter().fold(false, |any, &score| any | (score <= bound)) {
            found.extend(
                chunk.iter().copied().zip(16 * index..).filter(|&(score, _)| score <= bound),
            );
        }
    }
    if found.len() > SHORTLIST {
        found.select_nth_unstable_by(SHORTLIST, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        found.truncate(SHORTLIST);
    }
    found
}

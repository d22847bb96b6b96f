//! What EM and the trackers share: a model that stays fixed through an epoch, and sums that grow.
//!
//! At an epoch's end the moments fade and the model is solved afresh. Epochs grow with the weight
//! of the moments, so solving is a vanishing share of the work.

use std::sync::Arc;

use subtrack_linalg::Sample;
use subtrack_linalg::internal::{Entries, Totals};

use crate::pca::ppca::model::{Model, Parameters};
use crate::pca::ppca::moments::Moments;
use crate::pca::ppca::posterior::Posterior;
use crate::pca::settings::{Settings, is_vast};
use crate::pca::tally::Tally;

/// A sample is pulled in until it has at most this many times the energy of all that are
/// remembered. Otherwise one wild value would round the others away.
const MOST_ENERGY: f64 = 100.0;

/// An epoch adds at least the first share to the weight of the moments, and is due at the second.
pub(super) const GROWTH: (f64, f64) = (0.0, 0.125);

/// Solving costs a sweep over the columns. An epoch must hold this many values per column to pay
/// for it.
const FEWEST_SWEEPS: f64 = 0.25;
const FEWEST_VAST_SWEEPS: f64 = 1.0;

/// With this many values per column, and as many per direction, an epoch has paid for it many
/// times over, and a longer one would only leave the model stale.
const MOST_SWEEPS: f64 = 256.0;
const MOST_SWEEPS_PER_DIRECTION: f64 = 16.0;

/// In that sweep, this many columns that were never observed cost as much as one that was.
const IDLE_COLUMNS_PER_ACTIVE: usize = 16;

/// The k-th term of a sum weighs (k + this)², so that the very first ones are not lost at once.
const HEAD_START: f64 = 20.0;

#[derive(Clone, Debug)]
pub(crate) struct Epoch {
    /// Other threads may be inferring the coming samples with it.
    pub model: Arc<Model>,
    /// Of rank 0 under a tracker, which needs only each column's mean and scale.
    pub moments: Moments,
    /// The weight of each row of the moments when this epoch began.
    pub settled: Vec<f64>,
    /// The sum of the squares of the samples' weights when this epoch began.
    pub squared_weight: f64,
    /// Counts the changes of the model.
    pub number: u64,
    pub(super) posterior: Posterior,
    clipped: Vec<f64>,
}

/// A sample as the model sees it, and the moments that it is to join.
pub(super) struct Admitted<'a> {
    pub entries: Entries<'a>,
    pub posterior: &'a Posterior,
    pub model: &'a Model,
    pub moments: &'a mut Moments,
    /// It had to be pulled in, and so ends the epoch.
    pub is_wild: bool,
}

impl Epoch {
    pub fn new(model: Model, moments: Moments) -> Self {
        Self {
            settled: (0..=moments.dimension()).map(|i| moments.weight(i)).collect(),
            squared_weight: moments.total_weight(),
            posterior: Posterior::new(model.loadings.ncols()),
            model: Arc::new(model),
            moments,
            number: 0,
            clipped: Vec::new(),
        }
    }

    /// The weight of all samples when this epoch began.
    pub(super) fn settled_weight(&self) -> f64 {
        self.settled[self.moments.dimension()]
    }

    /// The values that this epoch has added to row `i` of the moments.
    #[inline]
    pub(super) fn added(&self, i: usize) -> f64 {
        // Without SSE4, `round` is a call.
        (self.moments.weight(i) - self.settled[i] + 0.5) as i64 as f64
    }

    pub(super) fn samples(&self) -> f64 {
        self.added(self.moments.dimension())
    }

    fn most_energy(&self, entries: f64, tally: &Tally) -> f64 {
        let remembered = self.settled_weight() * tally.entries_per_sample();
        MOST_ENERGY * self.model.variance * remembered.max(entries)
    }

    /// Infers an unchecked sample with NaN at its gaps.
    pub fn infer_dense(&mut self, row: &[f64]) -> Totals {
        self.posterior.infer_dense(&self.model, row)
    }

    /// False for a sample that is empty, wild or perhaps too large, and so must be checked and
    /// [admitted](Self::admit).
    pub fn is_tame(&self, Totals { count, squares, energy }: Totals, tally: &Tally) -> bool {
        count > 0.0
            && squares < Sample::MAX_MAGNITUDE.powi(2)
            && energy <= self.most_energy(count, tally)
    }

    pub(super) fn admit<'a>(&'a mut self, mut entries: Entries<'a>, tally: &Tally) -> Admitted<'a> {
        let limit = self.most_energy(entries.indices.len() as f64, tally);
        let Self { model, moments, posterior, clipped, .. } = self;
        posterior.infer(model, entries);
        let is_wild = posterior.energy() > limit;
        if is_wild {
            let residuals = posterior.residuals();
            let largest = residuals.iter().fold(0.0, |largest, r| r.abs().max(largest));
            let relative: f64 = residuals.iter().map(|r| (r / largest).powi(2)).sum();
            let factor = (limit / relative).sqrt() / largest;
            let pulled =
                |(&i, y): (&usize, &f64)| model.intercept[i] + factor * (y - model.intercept[i]);
            clipped.clear();
            clipped.extend(entries.indices.iter().zip(entries.values).map(pulled));
            entries = Entries { values: clipped, ..entries };
            posterior.infer(model, entries);
        }
        Admitted { entries, posterior, model, moments, is_wild }
    }

    /// Whether it is time to solve, for a `growth` such as [`GROWTH`].
    pub(super) fn is_due(&self, growth: (f64, f64), tally: &Tally, settings: &Settings) -> bool {
        let columns = tally.columns + settings.dimension / IDLE_COLUMNS_PER_ACTIVE;
        let samples = self.samples();
        if samples < growth.0 * self.settled_weight() {
            return false;
        }
        let sweeps = samples * tally.entries_per_sample() / columns as f64;
        let fewest = if is_vast(columns) { FEWEST_VAST_SWEEPS } else { FEWEST_SWEEPS };
        (samples >= growth.1 * self.settled_weight() && sweeps >= fewest)
            || sweeps >= MOST_SWEEPS.max(MOST_SWEEPS_PER_DIRECTION * settings.rank as f64)
    }

    /// The share of their weight that the moments keep after this epoch, by the user's memory.
    pub(super) fn kept_by_memory(&self, settings: &Settings) -> f64 {
        settings.memory.map_or(1.0, |memory| (-self.samples() / memory).exp())
    }

    /// Multiplies each row i of the moments by `kept(i, added)`, which is at most 1.
    pub(super) fn fade(&mut self, mut kept: impl FnMut(usize, f64) -> f64) {
        let all = self.moments.dimension();
        for i in self.moments.rows() {
            let added = self.added(i);
            let factor = kept(i, added);
            if factor < 1.0 {
                self.moments.scale(i, factor);
            }
            if i == all {
                self.squared_weight = (self.squared_weight + added) * factor * factor;
            }
        }
    }

    /// Moves each shift that has strayed to its column's mean, and lists those. In the same sweep
    /// it [marks the weights](Self::mark_weights).
    pub(super) fn recenter(&mut self, settings: &Settings) -> Vec<(usize, f64)> {
        let mut moved = Vec::new();
        self.settled[settings.dimension] = self.moments.total_weight();
        for i in 0..settings.dimension {
            self.settled[i] = self.moments.weight(i);
            if settings.center && self.moments.is_off_center(i) {
                let mean = self.moments.mean(i);
                self.moments.set_shift(i, mean);
                moved.push((i, mean));
            }
        }
        moved
    }

    /// Gives a column that has just appeared its first value as its mean.
    pub(super) fn introduce(&mut self, column: usize, value: f64) {
        Arc::make_mut(&mut self.model).introduce(column, value);
        self.moments.shift[column] = value;
    }

    /// The model's parameters, moved out if nothing shares them. A new model must follow.
    pub(super) fn take_parameters(&mut self) -> Parameters {
        match Arc::get_mut(&mut self.model) {
            Some(model) => model.take_parameters(),
            None => Parameters::clone(&self.model),
        }
    }

    /// After [`recenter`](Self::recenter), and no change of the weights since.
    pub(super) fn begin_next(&mut self, model: Model) {
        self.model = Arc::new(model);
        self.number += 1;
    }

    pub(super) fn mark_weights(&mut self) {
        let weights = self.settled.iter_mut().enumerate();
        weights.for_each(|(i, weight)| *weight = self.moments.weight(i));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.moments.total_weight() == self.settled_weight()
    }
}

/// The factor that makes the weight of a sum's k-th term grow as k², when `added` terms have
/// brought it to `count`. Early coefficients came from a poor model, and would hold it back.
pub(super) fn aging(count: f64, added: f64) -> f64 {
    (1.0 - added / (count.max(added) + HEAD_START)).powi(2)
}

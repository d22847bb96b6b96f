//! Online EM: each sample adds its expected sums, and each epoch solves for the loadings.

use std::borrow::Cow;

use subtrack_linalg::Error;
use subtrack_linalg::internal::Entries;

use super::epoch::{Admitted, Epoch, GROWTH, aging};
use super::stale::Stale;
use crate::pca::ppca::adder::Adder;
use crate::pca::ppca::maximize::{Maximum, maximize, maximize_over};
use crate::pca::ppca::model::{Model, Parameters};
use crate::pca::ppca::moments::Moments;
use crate::pca::ppca::overfit::Overfit;
use crate::pca::ppca::posterior::Expected;
use crate::pca::settings::{Settings, is_vast};
use crate::pca::tally::Tally;
use crate::pca::warm_up::batch_em::BatchFit;

/// Light, since the moments rest on many samples. See [`maximize`].
const RIDGE: f64 = 1.0;

/// A repeated pass starts with all the weight, so its epochs add half the usual share.
/// It brings no new column and no change, so it needs no more than 64 of them, however long it is.
const GROWTH_IN_REPEAT: (f64, f64) = (1.0 / 64.0, GROWTH.1 / 2.0);

/// The struggle is halved by a weakest direction of this strength, αλ²/σ², and again by this many
/// samples per column.
const CLEAR_STRENGTH: f64 = 1.5;
const PATIENCE: f64 = 40.0;

/// At the height of the struggle, old sums fade this much faster again.
const HASTE: f64 = 1.5;

/// At the height of the struggle, the first repeated pass drops this share of the old sums at once:
/// the earliest would hold back a direction that is still being found.
const DROPPED: f64 = 0.6;

#[derive(Clone, Debug)]
pub(crate) struct OnlineEm {
    pub epoch: Epoch,
    /// How often, on average, EM had been fitted to a sample before it added it to the moments.
    pub refits: f64,
    /// Only during a repeated pass.
    stale: Option<Stale>,
    /// The moments of a loaded state, whose samples no pass repeats.
    loaded: Option<Moments>,
    adder: Adder,
}

impl OnlineEm {
    pub fn new(epoch: Epoch, refits: f64) -> Self {
        Self { epoch, refits, stale: None, loaded: None, adder: Adder::default() }
    }

    /// The epoch's moments, with every sample so far.
    pub fn moments(&self) -> Cow<'_, Moments> {
        self.adder.flushed(&self.epoch.moments)
    }

    /// Brings the epoch's moments up to date, and gets ready for samples like those of `tally`.
    pub fn prepare(&mut self, tally: &Tally) {
        self.adder.prepare(&mut self.epoch.moments, tally.entries_per_sample());
        self.epoch.moments.part_if_gaps(tally);
    }

    pub fn of_batch(BatchFit { maximum, moments, rounds }: BatchFit) -> Self {
        Self::new(Epoch::new(Model::new(maximum.parameters), moments), rounds as f64)
    }

    /// Starts afresh from a batch fit.
    pub fn adopt(&mut self, fit: BatchFit) {
        let number = self.epoch.number + 1;
        *self = Self::of_batch(fit);
        self.epoch.number = number;
    }

    /// Sets aside what has been learned so far, as the part that no pass will repeat.
    pub fn set_aside(&mut self, tally: &Tally) {
        let mut loaded = self.moments().into_owned();
        loaded.part();
        loaded.settle();
        loaded.reweigh(tally);
        self.loaded = Some(loaded);
    }

    pub(super) fn introduce(&mut self, column: usize, value: f64) {
        self.epoch.introduce(column, value);
        self.for_copies_of(column, |sums, row| sums.shift[row] = value);
    }

    /// Visits the stale and the loaded sums that have the column, with its row in each.
    fn for_copies_of(&mut self, column: usize, mut visit: impl FnMut(&mut Moments, usize)) {
        if let Some(stale) = &mut self.stale
            && let Some(row) = stale.row_of(column)
        {
            visit(&mut stale.sums, row);
        }
        self.loaded.iter_mut().for_each(|loaded| visit(loaded, column));
    }

    /// Learns from a sample that is not empty, which `tally` has counted.
    pub fn learn(
        &mut self,
        entries: Entries<'_>,
        tally: &Tally,
        settings: &Settings,
    ) -> Result<(), Error> {
        let Admitted { entries, posterior, moments, is_wild, .. } =
            self.epoch.admit(entries, tally);
        self.adder.add(moments, entries, posterior);
        self.end_sample(is_wild, tally, settings)
    }

    /// As [`learn`](Self::learn), for a [tame](Epoch::is_tame) sample with NaN at its gaps. Without
    /// `expected`, it is the one that [`Epoch::infer_dense`] has just taken.
    pub fn learn_dense(
        &mut self,
        (row, expected): (&[f64], Option<Expected<'_>>),
        tally: &Tally,
        settings: &Settings,
    ) -> Result<(), Error> {
        let expected = expected.unwrap_or_else(|| self.epoch.posterior.expected());
        self.adder.add_dense(&mut self.epoch.moments, row, expected);
        self.end_sample(false, tally, settings)
    }

    /// Whether its epochs are those of a repeated pass, and its samples are added in dense form.
    pub fn repeats_in_blocks(&self) -> bool {
        self.stale.is_some() && self.adder.takes_blocks()
    }

    fn end_sample(
        &mut self,
        is_wild: bool,
        tally: &Tally,
        settings: &Settings,
    ) -> Result<(), Error> {
        let growth = if self.stale.is_some() { GROWTH_IN_REPEAT } else { GROWTH };
        if is_wild || self.epoch.is_due(growth, tally, settings) {
            self.end_epoch(tally, settings)?;
        }
        Ok(())
    }

    /// The best parameters for all samples so far, those of this epoch included.
    pub fn maximum(&self, settings: &Settings) -> Maximum {
        let model = &self.epoch.model;
        match self.held() {
            [] => maximize(&self.moments(), model.noise, RIDGE, settings),
            held => {
                maximize_over((Parameters::clone(model), held), &self.moments(), RIDGE, settings)
            }
        }
    }

    fn held(&self) -> &[bool] {
        self.stale.as_ref().map_or(&[], |stale| &stale.held)
    }

    /// What its variances rest on.
    pub fn overfit(&self) -> Overfit {
        let (weight, settled) = (self.epoch.moments.total_weight(), self.epoch.settled_weight());
        Overfit {
            samples: weight * weight / (self.epoch.squared_weight + weight - settled),
            refits: self.refits * (settled / weight).min(1.0),
        }
    }

    pub(super) fn end_epoch(&mut self, tally: &Tally, settings: &Settings) -> Result<(), Error> {
        self.prepare(tally);
        self.epoch.moments.settle();
        self.refits = self.overfit().refits;
        self.fade(tally, settings);
        for (column, mean) in self.epoch.recenter(settings) {
            self.for_copies_of(column, |sums, row| sums.set_shift(row, mean));
        }
        let before = self.epoch.take_parameters();
        let maximum = maximize_over((before, self.held()), &self.epoch.moments, RIDGE, settings);
        match self.next_model(maximum.parameters, tally, settings) {
            Ok(model) => self.epoch.begin_next(model),
            Err(error) => {
                let plain = maximize(&self.epoch.moments, self.epoch.model.noise, RIDGE, settings);
                self.epoch.begin_next(Model::new(plain.parameters));
                return Err(error);
            }
        }
        Ok(())
    }

    fn next_model(
        &mut self,
        parameters: Parameters,
        tally: &Tally,
        settings: &Settings,
    ) -> Result<Model, Error> {
        // Doubt would starve a direction that is only beginning to show.
        let mut model = Model::new(Parameters { doubt: 0.0, ..parameters });
        if model.is_skewed() {
            let kept = self.stale.iter_mut().map(|stale| &mut stale.sums).chain(&mut self.loaded);
            kept.chain([&mut self.epoch.moments])
                .try_for_each(|sums| sums.whiten(&model.latent))?;
            let mut parameters = model.into_parameters();
            parameters.whiten()?;
            model = Model::new(parameters);
        }
        let observed_share = tally.entries_per_sample() / tally.columns as f64;
        model.revived(observed_share, settings.seed)
    }

    /// From 0 to 1: how far EM may still be searching for a direction. That is while the weakest
    /// adds less to a sample than the noise does, and the samples are not many times the columns.
    /// A direction is found at a rate in proportion to the forgetting.
    pub fn struggle(&self, tally: &Tally) -> f64 {
        let (model, columns) = (&self.epoch.model, tally.columns as f64);
        let strength =
            model.weakest_variance() / model.noise * tally.entries_per_sample() / columns;
        let time = tally.filled as f64 / columns;
        ((1.0 + (strength / CLEAR_STRENGTH).powi(2)) * (1.0 + (time / PATIENCE).powi(2))).recip()
    }

    fn fade(&mut self, tally: &Tally, settings: &Settings) {
        let Some(stale) = &mut self.stale else {
            let haste = 1.0 + HASTE * self.struggle(tally);
            let by_memory = self.epoch.kept_by_memory(settings);
            // Many columns have the same counts, and a power is slow.
            let mut known = [([0.0; 2], 1.0); 64];
            return self.epoch.fade(|i, added| {
                let counts = [tally.of_row(i), added];
                let known = &mut known[(8.0 * counts[0] + added) as i64 as usize % 64];
                if added != 0.0 && counts != known.0 {
                    *known = (counts, aging(counts[0], added).powf(haste));
                }
                if added == 0.0 { by_memory } else { known.1.min(by_memory) }
            });
        };
        let Epoch { moments, settled, .. } = &mut self.epoch;
        stale.withdraw(moments, |i, weight, stale| {
            let added = (weight - settled[i]).round();
            if stale > 0.0 { (added / stale).min(1.0) } else { 0.0 }
        });
        self.epoch.squared_weight = self.epoch.moments.total_weight();
    }

    /// Prepares for the samples to come again. Each will take the place of its share of the old
    /// moments, so that at the end of the pass all count equally.
    pub fn begin_repeat(&mut self, tally: &Tally, is_first: bool) {
        self.prepare(tally);
        self.epoch.moments.reweigh(tally);
        let is_vast = is_vast(tally.counts.len());
        let mut stale = Stale::new(&mut self.epoch.moments, self.loaded.as_ref(), tally, is_vast);
        let dropped = if is_first { DROPPED * self.struggle(tally) } else { 0.0 };
        stale.withdraw(&mut self.epoch.moments, |_, _, _| dropped);
        self.epoch.mark_weights();
        self.epoch.squared_weight = self.epoch.moments.total_weight();
        self.stale = Some(stale);
    }

    pub fn end_repeat(&mut self, tally: &Tally, settings: &Settings) -> Result<(), Error> {
        if self.stale.as_mut().is_some_and(Stale::release) || !self.epoch.is_empty() {
            self.end_epoch(tally, settings)?;
        }
        self.stale = None;
        Ok(())
    }
}

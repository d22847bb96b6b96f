//! Learning one sample at a time, after the warm-up.
//!
//! The model stays fixed through an epoch, in which samples only add to the moments. At its end
//! the moments fade and the model is solved afresh. Epochs grow with the weight of the moments,
//! so solving is a vanishing share of the work.

use subtrack_linalg::Error;
use subtrack_linalg::internal::Entries;

use super::Algorithm;
use super::batch::{self, BatchFit, Effort};
use super::builder::Settings;
use super::maximize::{Maximum, maximize};
use super::model::{Model, Parameters};
use super::moments::Moments;
use super::overfit::Overfit;
use super::posterior::Posterior;
use super::reservoir::{Held, Reservoir};
use super::tally::Tally;
use super::tracked::Tracked;

/// A sample is pulled in until it has at most this many times the energy of all that are
/// remembered. Otherwise one wild value would round the others away.
const MOST_ENERGY: f64 = 100.0;

const RIDGE: f64 = 1.0;

/// Where batch EM needs more rounds than this, a few passes will not mend a rough start.
const SLOW_ROUNDS: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Online {
    pub model: Model,
    /// Of rank 0 under a tracker, which needs only each column's mean and scale.
    pub moments: Moments,
    /// The weight of each row of the moments when this epoch began.
    pub settled: Vec<f64>,
    /// The sum of the squares of the samples' weights when this epoch began.
    pub squared_weight: f64,
    /// How often, on average, EM had been fitted to a sample before it added it to the moments.
    pub refits: f64,
    pub tracked: Option<Tracked>,
    /// Counts the changes of the model.
    pub epochs: u64,
    /// During a repeated pass, what the moments still hold of the pass before.
    stale: Option<Moments>,
    /// The moments of a loaded state, whose samples no pass repeats.
    loaded: Option<Moments>,
    posterior: Posterior,
    clipped: Vec<f64>,
}

impl Online {
    pub fn new(model: Model, moments: Moments, tracked: Option<Tracked>) -> Self {
        Self {
            settled: (0..=moments.dimension()).map(|i| moments.weight(i)).collect(),
            squared_weight: moments.total_weight(),
            refits: 0.0,
            posterior: Posterior::new(model.loadings.ncols()),
            model,
            moments,
            tracked,
            epochs: 0,
            stale: None,
            loaded: None,
            clipped: Vec::new(),
        }
    }

    /// Ends the warm-up.
    pub fn start(rows: &[Held], tally: &Tally, settings: &Settings) -> Result<Self, Error> {
        let rows: Vec<_> = rows.iter().map(Held::entries).collect();
        let shift = vec![0.0; settings.dimension];
        let fit = batch::fit(&rows, shift, Effort::Start, settings)?;
        let mut online = if settings.algorithm == Algorithm::Em {
            Self::of_batch(fit)
        } else {
            let mut plain = Moments::new(fit.moments.shift, 0);
            rows.iter().for_each(|&row| plain.add_plain(row));
            let (tracked, model) = Tracked::start(fit.maximum.parameters, tally, settings)?;
            Self::new(model, plain, Some(tracked))
        };
        online.end_epoch(tally, settings)?;
        Ok(online)
    }

    /// Starts afresh from batch EM on `rows`, which are all the samples.
    pub fn solve(&mut self, rows: &[Held], settings: &Settings) -> Result<(), Error> {
        let rows: Vec<_> = rows.iter().map(Held::entries).collect();
        self.adopt(batch::fit(&rows, vec![0.0; settings.dimension], Effort::Final, settings)?);
        Ok(())
    }

    fn of_batch(BatchFit { maximum, moments, rounds }: BatchFit) -> Self {
        Self { refits: rounds as f64, ..Self::new(Model::new(maximum.parameters), moments, None) }
    }

    fn adopt(&mut self, fit: BatchFit) {
        *self = Self { epochs: self.epochs + 1, ..Self::of_batch(fit) };
    }

    /// Whether a repeated pass takes the place of the one before. Otherwise it is more data.
    pub fn replaces_passes(&self, settings: &Settings) -> bool {
        self.tracked.is_none() && settings.memory.is_none()
    }

    /// Sets aside what has been learned so far, as the part that no pass will repeat.
    pub fn set_aside(&mut self, tally: &Tally) {
        let mut loaded = self.moments.clone();
        loaded.settle();
        (0..=loaded.dimension()).for_each(|i| loaded.reweigh(i, tally.of_row(i)));
        self.loaded = Some(loaded);
    }

    /// Gives a column that has just appeared its first value as its mean.
    pub fn introduce(&mut self, column: usize, value: f64) {
        self.model.introduce(column, value);
        self.all_moments().for_each(|moments| moments.shift[column] = value);
    }

    fn all_moments(&mut self) -> impl Iterator<Item = &mut Moments> {
        [&mut self.moments].into_iter().chain(&mut self.stale).chain(&mut self.loaded)
    }

    /// Learns from a sample, which `tally` has counted.
    pub fn learn(
        &mut self,
        entries: Entries<'_>,
        tally: &Tally,
        settings: &Settings,
    ) -> Result<(), Error> {
        if entries.indices.is_empty() {
            self.tracked.iter_mut().for_each(Tracked::skip);
            return Ok(());
        }
        let Self { model, posterior, clipped, .. } = self;
        let mut entries = entries;
        posterior.infer(model, entries);
        let (settled, per_sample) = (self.settled[settings.dimension], tally.entries_per_sample());
        let remembered = (settled * per_sample).max(entries.indices.len() as f64);
        let limit = MOST_ENERGY * model.variance * remembered;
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
        if let Some(tracked) = &mut self.tracked {
            tracked.learn(entries.indices, posterior, model, settings)?;
            self.moments.add_plain(entries);
        } else {
            self.moments.add(entries, posterior);
        }

        // An epoch must pay for a sweep over the columns, and need not pay for it many times over.
        let samples = (self.moments.total_weight() - settled).round();
        let sweeps = samples * per_sample / (tally.columns + settings.dimension / 16) as f64;
        let share = if self.stale.is_some() { 0.0625 } else { 0.125 };
        let is_due = samples >= share * settled && sweeps >= 0.25;
        if is_wild || is_due || sweeps >= 256f64.max(16.0 * settings.rank as f64) {
            self.end_epoch(tally, settings)?;
        }
        Ok(())
    }

    /// The best parameters for all samples so far, those of this epoch included.
    pub fn maximum(&self, settings: &Settings) -> Result<Maximum, Error> {
        match &self.tracked {
            Some(tracked) => tracked.maximum(&self.model, &self.moments, settings),
            None => Ok(maximize(&self.moments, self.model.noise, RIDGE, settings)),
        }
    }

    /// What EM's variances rest on.
    pub fn overfit(&self) -> Overfit {
        let (weight, settled) =
            (self.moments.total_weight(), self.settled[self.moments.dimension()]);
        Overfit {
            samples: weight * weight / (self.squared_weight + weight - settled),
            refits: self.refits * (settled / weight).min(1.0),
        }
    }

    pub fn end_epoch(&mut self, tally: &Tally, settings: &Settings) -> Result<(), Error> {
        self.moments.settle();
        self.refits = self.overfit().refits;
        let samples = (self.moments.total_weight() - self.settled[settings.dimension]).round();
        let by_memory = settings.memory.map_or(1.0, |memory| (-samples / memory).exp());
        self.fade(by_memory, tally);
        for i in (0..settings.dimension).filter(|_| settings.center) {
            if self.moments.is_off_center(i) {
                let mean = self.moments.mean(i);
                self.all_moments().for_each(|moments| moments.set_shift(i, mean));
            }
        }
        let parameters = self.maximum(settings)?.parameters;
        self.model = if let Some(tracked) = &mut self.tracked {
            tracked.fade(samples, by_memory, &self.model);
            tracked.begin_epoch(parameters, tally, settings)?
        } else {
            // Doubt would starve a direction that is only beginning to show.
            let mut model = Model::new(Parameters { doubt: 0.0, ..parameters });
            if model.is_skewed() {
                self.all_moments().try_for_each(|moments| moments.whiten(&model.latent))?;
                let mut parameters = model.into_parameters();
                parameters.whiten()?;
                model = Model::new(parameters);
            }
            model.revived(tally.entries_per_sample() / tally.columns as f64, settings.seed)?
        };
        self.mark_weights();
        self.epochs += 1;
        Ok(())
    }

    /// From 0 to 1: how far EM may still be searching for a direction. That is while the weakest
    /// adds less to a sample than the noise does, and the samples are not many times the columns.
    /// A direction is found at a rate in proportion to the forgetting.
    pub fn struggle(&self, tally: &Tally) -> f64 {
        let columns = tally.columns as f64;
        let strength =
            self.model.weakest_variance() / self.model.noise * tally.entries_per_sample() / columns;
        let time = tally.filled as f64 / columns;
        ((1.0 + (strength / 1.5).powi(2)) * (1.0 + (time / 40.0).powi(2))).recip()
    }

    fn fade(&mut self, by_memory: f64, tally: &Tally) {
        let haste = 1.0 + 1.5 * self.struggle(tally);
        let (moments, all) = (&mut self.moments, tally.counts.len());
        for i in 0..=all {
            let added = (moments.weight(i) - self.settled[i]).round();
            if let Some(stale) = &mut self.stale {
                if added > 0.0 && stale.weight(i) > 0.0 {
                    let share = (added / stale.weight(i)).min(1.0);
                    moments.subtract(i, share, stale);
                    stale.scale(i, 1.0 - share);
                }
                self.squared_weight = moments.total_weight();
                continue;
            }
            let by_age = if self.tracked.is_some() {
                1.0
            } else {
                aging(tally.of_row(i), added).powf(haste)
            };
            let factor = by_age.min(by_memory);
            if factor < 1.0 {
                moments.scale(i, factor);
            }
            if i == all {
                self.squared_weight = (self.squared_weight + added) * factor * factor;
            }
        }
    }

    /// Prepares for the samples to come again. Each will take the place of its share of the old
    /// moments, so that at the end of the pass all count equally.
    pub fn begin_repeat(&mut self, tally: &Tally, is_first: bool) {
        let all = tally.counts.len();
        (0..=all).for_each(|i| self.moments.reweigh(i, tally.of_row(i)));
        let mut stale = self.moments.clone();
        if let Some(loaded) = &self.loaded {
            (0..=all).for_each(|i| stale.subtract(i, 1.0, loaded));
        }
        // The earliest sums would hold back a direction that is still being found.
        let dropped = if is_first { 0.6 * self.struggle(tally) } else { 0.0 };
        for i in 0..=all {
            self.moments.subtract(i, dropped, &stale);
            stale.scale(i, 1.0 - dropped);
        }
        self.mark_weights();
        self.squared_weight = self.moments.total_weight();
        self.stale = Some(stale);
    }

    fn mark_weights(&mut self) {
        self.settled
            .iter_mut()
            .enumerate()
            .for_each(|(i, weight)| *weight = self.moments.weight(i));
    }

    pub fn end_repeat(&mut self, tally: &Tally, settings: &Settings) -> Result<(), Error> {
        if self.moments.total_weight() != self.settled[settings.dimension] {
            self.end_epoch(tally, settings)?;
        }
        self.stale = None;
        Ok(())
    }

    /// Starts afresh from a random selection of the samples, if that explains others better.
    ///
    /// The first rows of a sorted table can lead online EM into a poor local maximum.
    pub fn reconsider(&mut self, reservoir: &Reservoir, settings: &Settings) -> Result<(), Error> {
        // Stepping by a large prime shuffles the rows, many of which still stand in their order.
        let held = reservoir.rows();
        let mut rows = (0..held.len() as u64)
            .map(|k| held[(k * 1_000_003 % held.len() as u64) as usize].entries());
        let trial: Vec<_> = rows.by_ref().take(held.len().div_ceil(8)).collect();
        let rest: Vec<_> = rows.collect();
        let training = &rest[..rest.len().min(128 * settings.rank.max(5))];
        // With so few values in a column, the fit would be slow and could not win.
        let entries: usize = training.iter().map(|row| row.indices.len()).sum();
        let columns = self.model.weight.iter().filter(|weight| **weight > 0.0).count();
        if entries < 2 * (settings.rank + 1) * columns {
            return Ok(());
        }
        let fit = |rows| batch::fit(rows, self.moments.shift.clone(), Effort::Final, settings);
        let mut fresh = fit(training)?;
        if fresh.rounds > SLOW_ROUNDS && training.len() < rest.len() {
            fresh = fit(&rest)?;
        }
        let mut rival = fresh.maximum.parameters.clone();
        // A column must not escape the trial because the selection saw no spread in it.
        for (weight, own) in rival.weight.iter_mut().zip(&self.model.weight) {
            *weight = if *weight > 0.0 { *weight } else { *own };
        }
        let (theirs, ours) =
            (batch::deviance(&trial, rival)?, batch::deviance(&trial, (*self.model).clone())?);
        if theirs < ours {
            self.adopt(fresh);
        }
        Ok(())
    }
}

/// The factor that makes the weight of a sum's k-th term grow as (k + 20)², when `added` terms
/// have brought it to `count`. Early coefficients came from a poor model, and would hold it back.
pub(super) fn aging(count: f64, added: f64) -> f64 {
    (1.0 - added / (count.max(added) + 20.0)).powi(2)
}

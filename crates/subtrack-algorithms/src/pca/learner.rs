//! The course of a fit: the warm-up, then online learning, over one pass or several.

use std::sync::Arc;

use subtrack_linalg::Sample;
use subtrack_linalg::internal::{CenteredTiles, Entries, Observed, Totals, for_each_column};

use super::answers::summary::Summary;
use super::error::PcaError;
use super::online::Online;
use super::ppca::maximize::Maximum;
use super::ppca::model::Model;
use super::ppca::moments::Moments;
use super::ppca::overfit::Overfit;
use super::ppca::posterior::Expected;
use super::ppca::sifter::Sifter;
use super::scatter::Scatter;
use super::settings::{Settings, usual_warm_up};
use super::tally::Tally;
use super::warm_up::batch_em::{self, BatchFit, Effort};
use super::warm_up::cleaning::clean;
use super::warm_up::extension;
use super::warm_up::reservoir::{Held, Reservoir};
use super::warm_up::second_start::better_fit;
use crate::Algorithm;
use crate::screen::Screen;

/// The samples that EM keeps for a second start. A table of no more is fitted whole.
const SELECTION: usize = 2048;
const SELECTION_PER_DIRECTION: usize = 20;

/// Above this struggle a direction is still sought, so the second pass goes on forgetting instead
/// of replacing the first.
const STILL_SEEKING: f64 = 0.5;

/// In the warm-up, a live stream gets a new model each time that the samples grow by this factor.
const EDITION_GROWTH: f64 = 1.2;

/// With so many columns, and such a share of them observed, a sample is not worth listing.
/// Complete samples have a faster way still.
const FEWEST_DENSE_COLUMNS: usize = 32;
const DENSE_SHARES: std::ops::Range<f64> = 0.3..0.999;

/// What the samples since the start, or since loading, have been and are.
#[derive(Clone, Debug, Default)]
struct Passes {
    /// The samples of a loaded state.
    loaded: u64,
    /// Those of them that were still held for the warm-up. They join every repeated pass.
    loaded_rows: Vec<Held>,
    /// The samples still to come in a repeated pass.
    repeats_left: u64,
    /// The repeated passes that have ended.
    repeats: u32,
    /// A repeated pass has taken the place of the one before.
    has_replaced: bool,
    /// The whole table has been fitted, in memory or by its scatter, so its repeats teach nothing.
    is_solved: bool,
    /// Of a pass that will solve the table in that way.
    scatter: Option<Scatter>,
    /// Such a pass has failed, so the others are EM's.
    shuns_scatter: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Learner {
    pub settings: Settings,
    pub tally: Tally,
    /// The samples of the warm-up. EM then keeps a selection until the first repeated pass.
    pub reservoir: Option<Reservoir>,
    /// `None` during the warm-up.
    pub online: Option<Online>,
    /// Of a robust estimator, after the warm-up.
    pub screen: Option<Screen>,
    sifter: Sifter,
    /// Room for a sample in dense form.
    row: Vec<f64>,
    passes: Passes,
}

fn selection_size(settings: &Settings) -> usize {
    SELECTION.max(SELECTION_PER_DIRECTION * settings.rank)
}

/// The entries that the screen, if there is one, lets through. It learns from them all.
fn screened<'a>(
    screen: &mut Option<Screen>,
    sifter: &'a mut Sifter,
    model: &Model,
    entries: Entries<'a>,
) -> Entries<'a> {
    let Some(screen) = screen.as_mut().filter(|_| !entries.indices.is_empty()) else {
        return entries;
    };
    sifter.sift(screen, model, entries);
    screen.learn(entries, &sifter.verdict);
    sifter.verdict.kept(entries)
}

fn entries_of(rows: &[Held]) -> Vec<Entries<'_>> {
    rows.iter().map(Held::entries).collect()
}

fn fit(rows: &[Held], effort: Effort, settings: &Settings) -> Result<BatchFit, PcaError> {
    Ok(batch_em::fit(
        &entries_of(rows),
        for_each_column(0.0, settings.dimension),
        effort,
        settings,
    )?)
}

impl Learner {
    pub fn new(settings: Settings) -> Self {
        let tally = Tally::new(settings.dimension);
        Self::resumed(settings, tally, Some(Reservoir::default()), None)
    }

    pub fn resumed(
        settings: Settings,
        tally: Tally,
        reservoir: Option<Reservoir>,
        mut online: Option<Online>,
    ) -> Self {
        if let Some(Online::Em(em)) = &mut online {
            em.prepare(&tally);
        }
        let loaded_rows = reservoir.as_ref().map_or(Vec::new(), |held| held.rows().to_vec());
        let passes = Passes { loaded: tally.samples, loaded_rows, ..Passes::default() };
        Self {
            sifter: Sifter::new(settings.rank),
            screen: None,
            row: Vec::new(),
            settings,
            tally,
            reservoir,
            online,
            passes,
        }
    }

    pub fn learn(&mut self, entries: Entries<'_>) -> Result<(), PcaError> {
        // Both forms of a sample take the same way, and so give the same bits.
        if self.prefers_dense() {
            let mut row = std::mem::take(&mut self.row);
            row.resize(self.settings.dimension, f64::NAN);
            entries.densify(&mut row);
            let learned = self.learn_dense(&row);
            self.row = row;
            if learned? {
                return Ok(());
            }
        }
        if self.passes.repeats_left > 0 {
            return self.relearn(entries);
        }
        self.begin_new_sample();
        let Self { settings, tally, reservoir, online, screen, sifter, .. } = self;
        tally.count(entries.indices, |position| {
            if let Some(online) = online.as_mut().filter(|_| settings.center) {
                online.introduce(entries.indices[position], entries.values[position]);
            }
        });
        let is_filled = !entries.indices.is_empty();
        let Some(online) = online else {
            return if is_filled { self.warm_up(entries) } else { Ok(()) };
        };
        if let Some(reservoir) = reservoir.as_mut().filter(|_| is_filled)
            && let Some(place) = reservoir.offer(selection_size(settings), settings.seed)
        {
            reservoir.put(place, entries);
        }
        let kept = screened(screen, sifter, &online.epoch().model, entries);
        Ok(online.learn(kept, tally, settings)?)
    }

    fn begin_new_sample(&mut self) {
        self.passes.is_solved = false;
        if let Some(online) = &mut self.online
            && self.tally.samples == self.passes.loaded
            && let Some(em) = online.replacing_passes(&self.settings)
        {
            em.set_aside(&self.tally);
        }
    }

    /// Whether it is faster to read every column of a sample than to list those observed.
    pub fn prefers_dense(&self) -> bool {
        let Settings { dimension, rank, robust, .. } = self.settings;
        matches!(self.online, Some(Online::Em(_)))
            && rank <= CenteredTiles::MAX_RANK
            && dimension >= FEWEST_DENSE_COLUMNS
            && self.tally.columns == dimension
            && DENSE_SHARES.contains(&(self.tally.entries_per_sample() / dimension as f64))
            && !(robust || (self.passes.is_solved && self.passes.repeats_left > 0))
    }

    /// Learns from an unchecked sample with NaN at its gaps, if it [`prefers_dense`](Self::prefers_dense).
    /// False, with nothing changed, if the sample is unusual and must go to [`learn`](Self::learn).
    pub fn learn_dense(&mut self, row: &[f64]) -> Result<bool, PcaError> {
        let Some(Online::Em(em)) = &mut self.online else { return Ok(false) };
        let totals = em.epoch.infer_dense(row);
        if !em.epoch.is_tame(totals, &self.tally) {
            return Ok(false);
        }
        let is_repeat = self.passes.repeats_left > 0;
        if !is_repeat {
            self.begin_new_sample();
            self.tally.count_dense(row, totals.count);
            if let Some(reservoir) = &mut self.reservoir
                && let Some(place) =
                    reservoir.offer(selection_size(&self.settings), self.settings.seed)
            {
                reservoir.put(place, Observed::new(row.len()).gather(Sample::dense(row))?);
            }
        }
        if let Some(Online::Em(em)) = &mut self.online {
            em.learn_dense((row, None), &self.tally, &self.settings)?;
        }
        if is_repeat {
            self.end_repeated_sample()?;
        }
        Ok(true)
    }

    /// The model of this epoch, if the coming samples can be inferred ahead of their turn.
    pub fn model_ahead(&self) -> Option<&Arc<Model>> {
        let Some(Online::Em(em)) = &self.online else { return None };
        let is_possible = self.passes.repeats_left > 0 && !self.settings.robust;
        (is_possible && em.repeats_in_blocks()).then_some(&em.epoch.model)
    }

    /// As [`learn_dense`](Self::learn_dense), for a sample that the [`model_ahead`](Self::model_ahead)
    /// has inferred.
    pub fn learn_inferred(
        &mut self,
        row: &[f64],
        (totals, expected): (Totals, Expected<'_>),
    ) -> Result<bool, PcaError> {
        let Some(Online::Em(em)) = &mut self.online else { return Ok(false) };
        if !em.epoch.is_tame(totals, &self.tally) {
            return Ok(false);
        }
        em.learn_dense((row, Some(expected)), &self.tally, &self.settings)?;
        self.end_repeated_sample().map(|()| true)
    }

    fn warm_up(&mut self, entries: Entries<'_>) -> Result<(), PcaError> {
        let reservoir = self.reservoir.get_or_insert_default();
        reservoir.keep(entries);
        let Settings { rank, memory, .. } = self.settings;
        let (fewest, usual) = (2 * rank + 2, usual_warm_up(rank));
        let most = memory.map_or(usual, |memory| (memory as usize).clamp(fewest, usual));
        let rows = reservoir.rows().len();
        if !reservoir.is_full(fewest, most) {
            Ok(())
        } else if !extension::is_possible(&self.settings) {
            self.go_online(Effort::Start, false)
        } else if reservoir.is_full(fewest, extension::longest(&self.tally, &self.settings)) {
            self.go_online(if rows > usual { Effort::Final } else { Effort::Start }, false)
        } else if extension::is_checkpoint(rows, &self.settings) {
            self.go_online(Effort::Start, true)
        } else {
            Ok(())
        }
    }

    fn held(&self) -> &[Held] {
        self.reservoir.as_ref().map_or(&[], Reservoir::rows)
    }

    /// Ends the warm-up, unless it `may_wait` and a direction is not yet clear.
    fn go_online(&mut self, effort: Effort, may_wait: bool) -> Result<(), PcaError> {
        let Self { settings, tally, .. } = &*self;
        let (rows, screen) = clean(self.held(), settings)?;
        let fit = fit(&rows, effort, settings)?;
        if may_wait && extension::is_wanted(&fit.maximum.parameters, tally, settings)? {
            return Ok(());
        }
        let mut online = Online::start(fit, &entries_of(&rows), tally, settings)?;
        if online.replacing_passes(settings).is_none() {
            self.reservoir = None;
        }
        (self.online, self.screen) = (Some(online), screen);
        Ok(())
    }

    fn relearn(&mut self, entries: Entries<'_>) -> Result<(), PcaError> {
        if self.passes.scatter.is_some() {
            return self.add_to_scatter(entries);
        }
        if let Some(online) = self.online.as_mut().filter(|_| !self.passes.is_solved) {
            let kept = screened(&mut self.screen, &mut self.sifter, &online.epoch().model, entries);
            online.learn(kept, &self.tally, &self.settings)?;
        }
        self.end_repeated_sample()
    }

    fn add_to_scatter(&mut self, entries: Entries<'_>) -> Result<(), PcaError> {
        let passes = &mut self.passes;
        match (&mut passes.scatter, entries.values) {
            (Some(scatter), values) if values.len() == self.settings.dimension => {
                scatter.add(values)
            }
            (_, []) => {}
            // The samples are not those of the first pass after all.
            _ => {
                let left = passes.repeats_left;
                passes.shuns_scatter = true;
                self.repeat_pass()?;
                self.passes.repeats_left = left;
                return self.relearn(entries);
            }
        }
        passes.repeats_left -= 1;
        if let Some(scatter) = passes.scatter.take_if(|_| passes.repeats_left == 0)
            && let Some(Online::Em(em)) = &mut self.online
        {
            let fit = scatter.solve(&self.settings);
            (passes.is_solved, passes.shuns_scatter) = (fit.is_some(), fit.is_none());
            fit.into_iter().for_each(|fit| em.adopt(fit));
        }
        Ok(())
    }

    fn end_repeated_sample(&mut self) -> Result<(), PcaError> {
        self.passes.repeats_left -= 1;
        if self.passes.repeats_left == 0
            && let Some(online) = self.online.as_mut().filter(|_| !self.passes.is_solved)
        {
            online.end_repeat(&self.tally, &self.settings)?;
            self.passes.repeats = self.passes.repeats.saturating_add(1);
            if let Some(em) = online.replacing_passes(&self.settings) {
                em.refits = self.passes.repeats.into();
            }
        }
        Ok(())
    }

    pub fn repeat_pass(&mut self) -> Result<(), PcaError> {
        self.check_enough()?;
        let is_extended = self.held().len() >= usual_warm_up(self.settings.rank);
        if self.online.is_none() && (self.settings.algorithm != Algorithm::Em || is_extended) {
            self.go_online(Effort::Start, false)?;
        }
        let Self { settings, tally, reservoir, online, passes, screen, sifter, .. } = self;
        (passes.repeats_left, passes.scatter) = (tally.samples - passes.loaded, None);
        let Some(em) = online.as_mut().and_then(|online| online.replacing_passes(settings)) else {
            return Ok(());
        };
        if passes.is_solved || passes.repeats_left == 0 {
            return Ok(());
        }
        match reservoir.take() {
            Some(reservoir) if reservoir.is_whole() => {
                let (rows, fresh_screen) = clean(reservoir.rows(), settings)?;
                em.adopt(fit(&rows, Effort::Final, settings)?);
                *screen = fresh_screen;
                passes.is_solved = true;
            }
            selection => {
                em.end_repeat(tally, settings)?;
                if passes.loaded == 0 && !passes.shuns_scatter {
                    passes.scatter = Scatter::new(&em.epoch, tally, settings);
                }
                if passes.scatter.is_some() {
                    return Ok(());
                }
                if let Some(selection) = &selection {
                    let (rows, fresh_screen) = clean(selection.rows(), settings)?;
                    if let Some(fit) =
                        better_fit(&rows, &em.epoch.model, &em.epoch.moments.shift, settings)?
                    {
                        em.adopt(fit);
                        *screen = fresh_screen;
                    }
                }
                if selection.is_none() || em.struggle(tally) < STILL_SEEKING {
                    em.begin_repeat(tally, !passes.has_replaced);
                    passes.has_replaced = true;
                }
                for row in &passes.loaded_rows {
                    let kept = screened(screen, sifter, &em.epoch.model, row.entries());
                    if !kept.indices.is_empty() {
                        em.learn(kept, tally, settings)?;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn is_solved(&self) -> bool {
        self.passes.is_solved
    }

    pub fn check_enough(&self) -> Result<(), PcaError> {
        let (rank, needed) = (self.settings.rank, self.settings.fewest_samples() as u64);
        if self.tally.filled < needed {
            Err(PcaError::TooFewSamples { rank, needed, found: self.tally.filled })
        } else if self.tally.columns < rank {
            Err(PcaError::TooFewColumns { rank, found: self.tally.columns })
        } else {
            Ok(())
        }
    }

    /// Changes whenever a live stream should get a new model: with each epoch, and in the warm-up
    /// each time that the samples have grown by a fifth or less.
    pub fn edition(&self) -> (u64, u64) {
        match &self.online {
            Some(online) => (u64::MAX, online.epoch().number),
            None => ((self.tally.filled as f64).log(EDITION_GROWTH) as u64, 0),
        }
    }

    pub fn summarize(&self, effort: Effort) -> Result<Summary, PcaError> {
        let (maximum, overfit, screen) = self.maximum(effort)?;
        Ok(Summary::new(maximum, overfit, screen, &self.tally, &self.settings)?)
    }

    /// The best parameters so far, what their variances rest on, and a robust warm-up's screen.
    pub fn maximum(
        &self,
        effort: Effort,
    ) -> Result<(Maximum, Option<Overfit>, Option<Screen>), PcaError> {
        self.check_enough()?;
        if let Some(online) = &self.online {
            let (maximum, overfit) = online.maximum(&self.settings)?;
            return Ok((maximum, overfit, None));
        }
        let (rows, screen) = clean(self.held(), &self.settings)?;
        let fit = fit(&rows, effort, &self.settings)?;
        let overfit = Overfit { samples: rows.len() as f64, refits: fit.rounds as f64 };
        Ok((fit.maximum, Some(overfit), screen))
    }

    /// The variance of each column's observed values, weighted as the model weighs them.
    pub fn column_variances(&self) -> Vec<f64> {
        let of = |moments: &Moments| {
            let variance =
                |i| if moments.weight(i) > 0.0 { moments.variance(i, true) } else { f64::NAN };
            (0..self.settings.dimension).map(variance).collect()
        };
        if let Some(online) = &self.online {
            return of(&online.moments());
        }
        let (rows, mut shift) = (entries_of(self.held()), vec![0.0; self.settings.dimension]);
        let entries = rows.iter().flat_map(|row| row.indices.iter().zip(row.values));
        entries.for_each(|(&i, &value)| shift[i] = value);
        let mut plain = Moments::new(shift, 0);
        rows.into_iter().for_each(|row| plain.add_plain(row));
        of(&plain)
    }
}

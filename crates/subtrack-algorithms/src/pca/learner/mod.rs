//! The course of a fit: the warm-up, then online learning, over one pass or several.

mod passes;

use subtrack_linalg::Sample;
use subtrack_linalg::internal::{CenteredTiles, Entries, Observed, for_each_column};

use self::passes::Passes;
use super::answers::summary::Summary;
use super::error::PcaError;
use super::online::Online;
use super::ppca::maximize::Maximum;
use super::ppca::model::Model;
use super::ppca::moments::Moments;
use super::ppca::overfit::Overfit;
use super::ppca::sifter::Sifter;
use super::settings::{Settings, usual_warm_up};
use super::tally::Tally;
use super::warm_up::batch_em::{self, BatchFit, Effort};
use super::warm_up::cleaning::clean;
use super::warm_up::extension;
use super::warm_up::reservoir::{Held, Reservoir};
use crate::screen::Screen;

/// The samples that EM keeps for a second start. A table of no more is fitted whole.
const SELECTION: usize = 2048;
const SELECTION_PER_DIRECTION: usize = 20;

/// In the warm-up, a live stream gets a new model each time that the samples grow by this factor.
const EDITION_GROWTH: f64 = 1.2;

/// With so many columns, and such a share of them observed, a sample is not worth listing.
/// Complete samples have a faster way still.
const FEWEST_DENSE_COLUMNS: usize = 32;
const DENSE_SHARES: std::ops::Range<f64> = 0.3..0.999;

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
        let passes = Passes::after(&tally, reservoir.as_ref());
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

//! Passes that repeat the samples.

use std::sync::Arc;

use subtrack_linalg::internal::{Entries, Totals};

use super::{Learner, fit, screened};
use crate::Algorithm;
use crate::pca::error::PcaError;
use crate::pca::online::Online;
use crate::pca::ppca::model::Model;
use crate::pca::ppca::posterior::Expected;
use crate::pca::scatter::Scatter;
use crate::pca::settings::usual_warm_up;
use crate::pca::tally::Tally;
use crate::pca::warm_up::batch_em::Effort;
use crate::pca::warm_up::cleaning::clean;
use crate::pca::warm_up::reservoir::{Held, Reservoir};
use crate::pca::warm_up::second_start::better_fit;

/// Above this struggle a direction is still sought, so the second pass goes on forgetting instead
/// of replacing the first.
const STILL_SEEKING: f64 = 0.5;

/// What the samples since the start, or since loading, have been and are.
#[derive(Clone, Debug, Default)]
pub(super) struct Passes {
    /// The samples of a loaded state.
    loaded: u64,
    /// Those of them that were still held for the warm-up. They join every repeated pass.
    loaded_rows: Vec<Held>,
    /// The samples still to come in a repeated pass.
    pub repeats_left: u64,
    /// The repeated passes that have ended.
    repeats: u32,
    /// A repeated pass has taken the place of the one before.
    has_replaced: bool,
    /// The whole table has been fitted, in memory or by its scatter, so its repeats teach nothing.
    pub is_solved: bool,
    /// Of a pass that will solve the table in that way.
    scatter: Option<Scatter>,
    /// Such a pass has solved it.
    is_exact: bool,
    /// Such a pass has failed, so the others are EM's.
    shuns_scatter: bool,
}

impl Passes {
    /// For a learner that begins with the samples of `tally`, of which `reservoir` still holds some.
    pub fn after(tally: &Tally, reservoir: Option<&Reservoir>) -> Self {
        let loaded_rows = reservoir.map_or(Vec::new(), |held| held.rows().to_vec());
        Self { loaded: tally.samples, loaded_rows, ..Self::default() }
    }
}

impl Learner {
    pub(super) fn begin_new_sample(&mut self) {
        self.passes.is_solved = false;
        if let Some(online) = &mut self.online
            && self.tally.samples == self.passes.loaded
            && let Some(em) = online.replacing_passes(&self.settings)
        {
            em.set_aside(&self.tally);
        }
    }

    pub(super) fn relearn(&mut self, entries: Entries<'_>) -> Result<(), PcaError> {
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
            (passes.is_solved, passes.is_exact) = (fit.is_some(), fit.is_some());
            passes.shuns_scatter = fit.is_none();
            fit.into_iter().for_each(|fit| em.adopt(fit));
        }
        Ok(())
    }

    pub(super) fn end_repeated_sample(&mut self) -> Result<(), PcaError> {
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

    pub fn is_exact(&self) -> bool {
        self.passes.is_solved && self.passes.is_exact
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
}

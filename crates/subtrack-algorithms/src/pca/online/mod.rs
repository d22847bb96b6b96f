//! Learning one sample at a time, after the warm-up: by EM, or by a tracker at a pace of ours.

pub(crate) mod em;
pub(crate) mod epoch;
pub(crate) mod pace;
pub(crate) mod paced;
mod stale;

use std::borrow::Cow;

use subtrack_linalg::Error;
use subtrack_linalg::internal::Entries;

use self::em::OnlineEm;
use self::epoch::Epoch;
use self::paced::PacedTracker;
use crate::pca::ppca::maximize::Maximum;
use crate::pca::ppca::moments::Moments;
use crate::pca::ppca::overfit::Overfit;
use crate::pca::settings::Settings;
use crate::pca::tally::Tally;
use crate::pca::warm_up::batch_em::BatchFit;

#[derive(Clone, Debug)]
pub(crate) enum Online {
    Em(Box<OnlineEm>),
    Tracker(Box<PacedTracker>),
}

impl Online {
    /// Ends the warm-up, with the `fit` of its `rows`.
    pub fn start(
        fit: BatchFit,
        rows: &[Entries<'_>],
        tally: &Tally,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let mut online = match settings.algorithm.listing() {
            None => Self::Em(Box::new(OnlineEm::of_batch(fit))),
            Some(listing) => {
                Self::Tracker(Box::new(PacedTracker::start(listing, fit, rows, tally, settings)?))
            }
        };
        match &mut online {
            Self::Em(em) => em.end_epoch(tally, settings)?,
            Self::Tracker(tracker) => tracker.end_epoch(tally, settings)?,
        }
        Ok(online)
    }

    pub fn epoch(&self) -> &Epoch {
        match self {
            Self::Em(em) => &em.epoch,
            Self::Tracker(tracker) => &tracker.epoch,
        }
    }

    /// The moments of every sample so far.
    pub fn moments(&self) -> Cow<'_, Moments> {
        match self {
            Self::Em(em) => em.moments(),
            Self::Tracker(tracker) => Cow::Borrowed(&tracker.epoch.moments),
        }
    }

    /// The learner, if a repeated pass takes the place of the one before. Otherwise it is more data.
    pub fn replacing_passes(&mut self, settings: &Settings) -> Option<&mut OnlineEm> {
        match self {
            Self::Em(em) => settings.memory.is_none().then_some(em),
            Self::Tracker(_) => None,
        }
    }

    /// Gives a column that has just appeared its first value as its mean.
    pub fn introduce(&mut self, column: usize, value: f64) {
        match self {
            Self::Em(em) => em.introduce(column, value),
            Self::Tracker(tracker) => tracker.epoch.introduce(column, value),
        }
    }

    /// Learns from a sample, which `tally` has counted.
    pub fn learn(
        &mut self,
        entries: Entries<'_>,
        tally: &Tally,
        settings: &Settings,
    ) -> Result<(), Error> {
        match (self, entries.indices.is_empty()) {
            (Self::Em(_), true) => {}
            (Self::Em(em), false) => em.learn(entries, tally, settings)?,
            (Self::Tracker(tracker), true) => tracker.pace.empties += 1,
            (Self::Tracker(tracker), false) => tracker.learn(entries, tally, settings)?,
        }
        Ok(())
    }

    pub fn end_repeat(&mut self, tally: &Tally, settings: &Settings) -> Result<(), Error> {
        match self {
            Self::Em(em) => em.end_repeat(tally, settings),
            Self::Tracker(tracker) if tracker.epoch.is_empty() => Ok(()),
            Self::Tracker(tracker) => tracker.end_epoch(tally, settings),
        }
    }

    /// The best parameters for all samples so far, and for EM what their variances rest on.
    pub fn maximum(&self, settings: &Settings) -> Result<(Maximum, Option<Overfit>), Error> {
        Ok(match self {
            Self::Em(em) => (em.maximum(settings), Some(em.overfit())),
            Self::Tracker(tracker) => (tracker.maximum(settings)?, None),
        })
    }
}

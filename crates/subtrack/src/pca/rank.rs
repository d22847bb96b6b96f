//! The smallest rank that fills held-out cells as well as any.

use std::collections::BTreeMap;

use super::Settings;
use super::holdout::{Errors, Holdout};
use super::mask::Mask;
use crate::observer::Watch;
use crate::{Data, Error, Result, Warning};

const HIDDEN_SHARE: f64 = 0.1;
const LADDER: [usize; 12] = [1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64];
/// The climb ends after this many rungs in a row that bring nothing.
const PATIENCE: usize = 2;
/// A gain below this share of the columns' variance is nothing, however steady it is.
const NEGLIGIBLE: f64 = 1e-6;
/// So is one below this share of both the error that is left and the error that was removed.
const SLIGHT: f64 = 0.01;
/// A gain of this share of the error that is left keeps the climb going.
const PROMISING: f64 = 0.05;
/// From this ratio of errors on, a model is no better than the column means.
const USELESS: f64 = 0.98;

/// How well one rank filled held-out cells.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct RankTrial {
    /// The rank.
    pub rank: usize,
    /// The error on held-out cells over that of the column means.
    pub ratio: f64,
}

/// The rank to use, and all that were tried.
pub(super) fn search(
    data: &mut Data,
    settings: &Settings,
    passes: u32,
    watch: &Watch,
) -> Result<(usize, Vec<RankTrial>)> {
    let dimension = data.dimension();
    let standardized = settings.build(dimension, 1)?.is_standardized();
    let holdout = Holdout::new(data, Mask::new(HIDDEN_SHARE, settings.seed), standardized, watch)?;
    let highest = (holdout.columns() as u64).min(holdout.rows).saturating_sub(1).max(1) as usize;

    let (mut trials, mut idle) = (BTreeMap::new(), 0);
    for rank in LADDER.map(|rank| rank.min(highest)) {
        if idle == PATIENCE || trials.contains_key(&rank) {
            break;
        }
        let pca = match settings.build(dimension, rank) {
            Ok(pca) => pca,
            Err(error) => {
                watch.warn(Warning::RankRefused { rank, reason: error.to_string() });
                break;
            }
        };
        let errors = holdout.errors(data, pca, passes, watch);
        let errors = errors.map_err(|error| error.within(|source| Error::RankSearch { source }))?;
        // A gain that chance could explain may still be the start of a larger one.
        let is_promising = trials.values().all(|lower: &Errors| {
            errors.total() < (1.0 - PROMISING) * lower.total() - NEGLIGIBLE * lower.column_means
        });
        trials.insert(rank, errors);
        idle = if is_promising || choose(&trials) == rank { 0 } else { idle + 1 };
    }
    // Close the gap under the choice, and then the one above it.
    loop {
        let rank = choose(&trials);
        let below = trials.range(..rank).next_back().map_or(rank, |trial| *trial.0);
        let above = trials.range(rank + 1..).next().map_or(rank, |trial| *trial.0);
        let middles = [below.midpoint(rank), above.midpoint(rank)];
        let Some(middle) = middles.into_iter().find(|middle| !trials.contains_key(middle)) else {
            if Some(&rank) == LADDER.last() {
                watch.warn(Warning::RankAtLimit { rank });
            }
            if holdout.score(&trials[&rank]).ratio >= USELESS {
                watch.warn(Warning::NoUsefulRank);
            }
            let trial = |(&rank, errors)| RankTrial { rank, ratio: holdout.score(errors).ratio };
            return Ok((rank, trials.iter().map(trial).collect()));
        };
        trials.insert(
            middle,
            holdout.errors(data, settings.build(dimension, middle)?, passes, watch)?,
        );
    }
}

/// The smallest rank whose error exceeds the lowest by no more than chance and a slight margin.
fn choose(trials: &BTreeMap<usize, Errors>) -> usize {
    let best = trials.values().min_by(|a, b| a.total().total_cmp(&b.total()));
    let is_as_good = |errors: &Errors| {
        best.is_none_or(|best| {
            let (left, removed) = (best.total(), (best.column_means - best.total()).max(0.0));
            let margin = NEGLIGIBLE * best.column_means + SLIGHT * left.min(removed);
            errors.total() - left <= errors.uncertainty(best) + margin
        })
    };
    trials.iter().find(|(_, errors)| is_as_good(errors)).map_or(1, |(rank, _)| *rank)
}

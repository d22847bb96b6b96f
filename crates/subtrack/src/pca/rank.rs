//! The smallest rank that fills held-out cells as well as any.

use std::collections::BTreeMap;

use super::Settings;
use super::holdout::{Errors, Holdout};
use super::mask::Mask;
use super::trier::Trier;
use super::warm;
use crate::observer::Watch;
use crate::{Data, Error, Result, StreamingPca, Warning};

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
/// With this gain at the last rung, the error is still falling, and no rank just below is as good.
const STEEP: f64 = 0.15;
/// Ranks that differ by less than one part in this many are not told apart.
const RESOLUTION: usize = 12;
/// But a rank is tried if its last component has this many times the variance of the next.
const EDGE: f64 = 1.5;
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

/// The rank to use, all that were tried, and that rank's model if the fit is to start from it.
pub(super) fn search(
    data: &mut Data,
    settings: &Settings,
    passes: u32,
    watch: &Watch,
) -> Result<(usize, Vec<RankTrial>, Option<StreamingPca>)> {
    let dimension = data.dimension();
    let standardized = settings.build(dimension, 1)?.is_standardized();
    let holdout = Holdout::new(data, Mask::new(HIDDEN_SHARE, settings.seed), standardized, watch)?;
    let highest = (holdout.columns() as u64).min(holdout.rows).saturating_sub(1).max(1) as usize;

    let mut rungs = LADDER.map(|rank| rank.min(highest)).to_vec();
    rungs.dedup();
    let trier = Trier::new(data, &holdout, passes, watch)?;
    let (mut trials, mut idle, mut rungs) = (BTreeMap::new(), 0, rungs.into_iter());
    while idle < PATIENCE && rungs.len() > 0 {
        // So many are needed whatever they show, and so can be tried side by side.
        let mut models = Vec::new();
        for rank in rungs.by_ref().take(PATIENCE - idle) {
            match settings.build(dimension, rank) {
                Ok(pca) => models.push(pca),
                Err(error) => {
                    watch.warn(Warning::RankRefused { rank, reason: error.to_string() });
                    rungs = Vec::new().into_iter();
                    break;
                }
            }
        }
        let found = trier.try_all(data, models, origin_below(&trials, usize::MAX), watch);
        for errors in found.map_err(|error| error.within(|source| Error::RankSearch { source }))? {
            // A gain that chance could explain may still be the start of a larger one.
            let is_promising = trials.values().all(|lower| gains(&errors, lower, PROMISING));
            let rank = errors.variances.len();
            trials.insert(rank, errors);
            idle = if is_promising || choose(&trials) == rank { 0 } else { idle + 1 };
        }
    }
    while let Some(rank) = next_between(&trials) {
        let start = (settings.build(dimension, rank)?, origin_below(&trials, rank));
        trials.insert(rank, holdout.errors(data, start, passes, watch)?);
    }
    let rank = choose(&trials);
    if Some(&rank) == LADDER.last() {
        watch.warn(Warning::RankAtLimit { rank });
    }
    if holdout.score(&trials[&rank]).ratio >= USELESS {
        watch.warn(Warning::NoUsefulRank);
    }
    let trial = |(&rank, errors)| RankTrial { rank, ratio: holdout.score(errors).ratio };
    let tried = trials.iter().map(trial).collect();
    let model = trials.remove(&rank).and_then(|errors| errors.model);
    Ok((rank, tried, model.filter(|_| warm::pays(rank, data))))
}

fn origin_below(trials: &BTreeMap<usize, Errors>, rank: usize) -> Option<&StreamingPca> {
    trials.range(..rank).next_back()?.1.model.as_ref()
}

/// Whether `errors` are smaller than `other` by this share.
fn gains(errors: &Errors, other: &Errors, share: f64) -> bool {
    errors.total() < (1.0 - share) * other.total() - NEGLIGIBLE * other.column_means
}

/// The rank to try next: in the gap under the choice, and then in the one above it.
fn next_between(trials: &BTreeMap<usize, Errors>) -> Option<usize> {
    let rank = choose(trials);
    let below = trials.range(..rank).next_back().map_or(rank, |trial| *trial.0);
    let above = trials.range(rank + 1..).next().map_or(rank, |trial| *trial.0);
    let within = |(low, high): (usize, usize)| {
        let variances = &trials[&high].variances;
        let drop = |&rank: &usize| variances[rank - 1] / variances[rank];
        let edges = (low + 1..high).filter(|rank| drop(rank) >= EDGE);
        let is_cut_short = high == rank
            && Some(&rank) == LADDER.last()
            && gains(&trials[&high], &trials[&low], STEEP);
        let is_wide = high - low > (rank / RESOLUTION).max(1) && !is_cut_short;
        // Small ranks are cheap, and are all told apart by halving.
        let edge = edges.max_by(|a, b| drop(a).total_cmp(&drop(b))).filter(|_| high > RESOLUTION);
        edge.or(is_wide.then(|| low.midpoint(high)))
    };
    [(below, rank), (rank, above)].into_iter().find_map(within)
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

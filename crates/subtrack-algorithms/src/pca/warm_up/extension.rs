//! A longer warm-up for a weak direction in many columns.
//!
//! Online EM is slow to escape from a start that has not seen a direction, and a batch fit sees it
//! as soon as any method can. So while the weakest direction is not clear of the noise, EM goes on
//! holding samples, within the reservoir's bound on memory.

use subtrack_linalg::Error;
use subtrack_linalg::internal::symmetric_eigen;

use super::reservoir::Reservoir;
use crate::Algorithm;
use crate::pca::ppca::model::Parameters;
use crate::pca::ppca::overfit::unspiked;
use crate::pca::settings::{Settings, usual_warm_up};
use crate::pca::tally::Tally;

/// With t samples per column, batch PCA begins to see a direction of strength s at t s² = 1. From
/// this value on it has over half of it, and online EM does the rest.
const CLEAR: f64 = 6.0;

/// If the usual warm-up has this many samples per column, online EM loses little on any direction.
const AMPLE_SAMPLES_PER_COLUMN: f64 = 2.5;

/// With this many, a batch fit has seen every direction down to a third of the noise.
const MOST_SAMPLES_PER_COLUMN: usize = 8;

/// With fewer values for each unknown in the longest warm-up, a batch fit would gain nothing.
const VALUES_PER_UNKNOWN: f64 = 2.0;

/// The warm-up is looked at again each time that it has grown by this factor.
const GROWTH: usize = 3;

/// Whether to ask [`is_wanted`] after so many rows.
pub(crate) fn is_checkpoint(rows: usize, settings: &Settings) -> bool {
    let usual = usual_warm_up(settings.rank);
    rows >= usual && usual * GROWTH.pow((rows / usual).ilog(GROWTH)) == rows
}

/// The rows of the longest warm-up.
pub(crate) fn longest(tally: &Tally, settings: &Settings) -> usize {
    usual_warm_up(settings.rank).max(MOST_SAMPLES_PER_COLUMN * tally.columns)
}

pub(crate) fn is_possible(settings: &Settings) -> bool {
    settings.algorithm == Algorithm::Em && settings.memory.is_none()
}

/// Whether to go on holding rows, given a whitened fit of those so far.
pub(crate) fn is_wanted(
    fit: &Parameters,
    tally: &Tally,
    settings: &Settings,
) -> Result<bool, Error> {
    let (columns, rank) = (tally.columns as f64, fit.loadings.ncols());
    let (time, share) = (tally.filled as f64 / columns, tally.entries_per_sample() / columns);
    let room = Reservoir::MOST_ENTRIES as f64 / settings.dimension as f64;
    let values_per_column = room.min(longest(tally, settings) as f64 * share);
    if usual_warm_up(rank) as f64 >= AMPLE_SAMPLES_PER_COLUMN * columns
        || values_per_column < VALUES_PER_UNKNOWN * (rank + 1) as f64
    {
        return Ok(false);
    }
    let weakest = symmetric_eigen(fit.loadings.gram_matrix().as_ref())?.0[rank - 1].max(0.0);
    let strength = unspiked(share * weakest / fit.noise, time.recip());
    Ok(time * strength * strength < CLEAR)
}

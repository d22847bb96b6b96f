//! A second start. The first rows of a sorted table can lead online EM into a poor local maximum.

use subtrack_linalg::Error;

use super::batch_em::{self, BatchFit, Effort};
use super::reservoir::Held;
use crate::pca::ppca::model::Model;
use crate::pca::settings::Settings;

/// Stepping by a large prime shuffles the rows, many of which still stand in their order.
const SHUFFLING_PRIME: u64 = 1_000_003;

/// One row in this many is kept out of the fit, to judge it.
const ROWS_PER_TRIAL_ROW: usize = 8;

/// So many rows are enough to find the right maximum, and the passes do the rest.
const FEWEST_TRAINING_ROWS: usize = 640;
const TRAINING_ROWS_PER_DIRECTION: usize = 128;

/// With fewer values in a column, the fit would be slow and could not win.
const VALUES_PER_UNKNOWN: usize = 2;

/// Where batch EM needs more rounds than this, a few passes will not mend a rough start.
const SLOW_ROUNDS: usize = 16;

/// A fit to a random selection of the samples, if it explains others better than `model` does.
pub(crate) fn better_fit(
    held: &[Held],
    model: &Model,
    shift: &[f64],
    settings: &Settings,
) -> Result<Option<BatchFit>, Error> {
    let mut rows = (0..held.len() as u64)
        .map(|k| held[(k * SHUFFLING_PRIME % held.len() as u64) as usize].entries());
    let trial: Vec<_> = rows.by_ref().take(held.len().div_ceil(ROWS_PER_TRIAL_ROW)).collect();
    let rest: Vec<_> = rows.collect();
    let training = &rest
        [..rest.len().min(FEWEST_TRAINING_ROWS.max(TRAINING_ROWS_PER_DIRECTION * settings.rank))];
    let entries: usize = training.iter().map(|row| row.indices.len()).sum();
    let columns = model.weight.iter().filter(|weight| **weight > 0.0).count();
    if entries < VALUES_PER_UNKNOWN * (settings.rank + 1) * columns {
        return Ok(None);
    }
    let fit = |rows| batch_em::fit(rows, shift.to_vec(), Effort::Final, settings);
    let mut fresh = fit(training)?;
    if fresh.rounds > SLOW_ROUNDS && training.len() < rest.len() {
        fresh = fit(&rest)?;
    }
    let mut rival = fresh.maximum.parameters.clone();
    // A column must not escape the trial because the selection saw no spread in it.
    for (weight, own) in rival.weight.iter_mut().zip(&model.weight) {
        *weight = if *weight > 0.0 { *weight } else { *own };
    }
    let (theirs, ours) =
        (batch_em::deviance(&trial, rival)?, batch_em::deviance(&trial, (**model).clone())?);
    Ok((theirs < ours).then_some(fresh))
}

//! A fit that goes on from a model of the same table, at that model's rank or a higher one.
//!
//! A short table is fitted by rounds of batch EM in any case. At a high rank those are many and
//! dear, and most of them only find again what a lower rank has found.

use subtrack_algorithms::internal::{PartSums, PooledFit};

use super::learn::Learned;
use super::mask::{Mask, Split};
use crate::observer::Watch;
use crate::{Algorithm, Data, Result, StreamingPca, Task};

/// Up to this rank, or so many products a round, a fresh fit is cheap and converges further.
const MOST_FRESH: (usize, u64) = (16, 80_000_000);
/// A longer table is fitted in a few passes.
const MOST_ROWS: u64 = 2048;
/// Each trial's model is kept, which takes up to 17 kB a column.
const MOST_COLUMNS: usize = 2048;
/// The rounds of a trial, and of the fit that is the answer.
const ROUNDS: (u32, u32) = (10, 20);

/// Whether another model can start from `pca`.
pub(super) fn may_follow(pca: &StreamingPca, data: &Data, passes: u32) -> bool {
    let is_plain = pca.algorithm() == Algorithm::Em && pca.memory().is_none() && !pca.is_robust();
    let is_short = data.reading().is_some_and(|reading| reading.rows <= MOST_ROWS);
    is_plain && is_short && passes > 1 && pca.dimension() <= MOST_COLUMNS
}

/// Whether a fit at this rank is so dear that it should start from another.
pub(super) fn pays(rank: usize, data: &Data) -> bool {
    let rows = data.reading().map_or(0, |reading| reading.rows);
    let products = rows.saturating_mul((rank * rank * (data.dimension() + rank)) as u64);
    rank > MOST_FRESH.0 && products > MOST_FRESH.1
}

pub(super) fn learn_from(
    data: &mut Data,
    (origin, rank): (&StreamingPca, usize),
    mask: Option<Mask>,
    watch: &Watch,
) -> Result<Learned> {
    let passes = if mask.is_some() { ROUNDS.0 } else { ROUNDS.1 };
    let (mut fit, mut split) =
        (PooledFit::widening(origin, rank, passes as usize)?, Split::default());
    let mut pass = 0;
    loop {
        pass += 1;
        let mut sums = PartSums::new(&fit.model(), origin.dimension(), rank)?;
        let task = Task::Learning { rank, pass, passes, is_trial: mask.is_some() };
        data.each(task, watch, |row, sample| {
            Ok(sums.add(mask.map_or(sample, |mask| split.divide(mask, row, sample).shown()))?)
        })?;
        if let Some(pca) = fit.absorb(&sums.finish())? {
            return Ok(Learned { pca, follower: None });
        }
    }
}

//! How hard the main model is fitted, and with how many directions.

use crate::error::Result;
use crate::gauss::small::MAX_RANK;
use crate::member::{Effort, Member};
use crate::stats::mean;
use crate::table::Frame;
use crate::work::Work;

const MAIN: Effort = Effort { rank: MAX_RANK, rounds: (16, 8), rows: 2048, spared: 0.0 };
/// Rounds over this many cells times directions take no time to speak of.
const CHEAP: usize = 200_000;
/// On few rows, EM is quick to drop the directions that hold only noise.
const PROBE: Effort = Effort { rank: MAX_RANK, rounds: (32, 0), rows: 512, spared: 0.1 };
/// A rank is evident if no direction's strength, over the noise, lies between these.
const DIVIDE: (f64, f64) = (0.5, 2.5);

pub(super) fn full_effort(frame: &Frame) -> Effort {
    // A small table can afford to let EM converge further, which an extreme row may need.
    let times = (CHEAP / (frame.values.len() * frame.columns.min(MAX_RANK))).clamp(1, 4);
    Effort { rounds: (times * MAIN.rounds.0, times.div_ceil(2) * MAIN.rounds.1), ..MAIN }
}

/// The number of directions, if a few stand out and the rest is noise. From the full rank EM would
/// take hundreds of rounds to get there.
pub(super) fn evident_rank(
    pattern: &Member,
    frame: &Frame,
    work: &Work<'_>,
) -> Result<Option<usize>> {
    let options = (pattern.transforms.clone(), pattern.cycle.clone());
    let probe = Member::fit(frame, options, false, PROBE, work)?.factors;
    let noise = mean(probe.noise.iter().copied()) / frame.columns as f64;
    let above = |times: f64| probe.prior.iter().filter(|&&prior| prior > times * noise).count();
    let rank = above(DIVIDE.0);
    Ok((rank == above(DIVIDE.1) && 2 * rank <= frame.columns.min(MAX_RANK)).then_some(rank.max(1)))
}

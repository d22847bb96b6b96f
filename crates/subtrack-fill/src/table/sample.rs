//! The bounded part of a table that the model learns from.

use rand::RngExt;

use super::{Census, Frame, Rows};
use crate::error::Result;
use crate::random::{Purpose, stream};

const SAMPLE_CELLS: usize = 1 << 21;
const SAMPLE_ROWS: (usize, usize) = (256, 12_288);
/// Half of the sample is in stretches this many blocks long, to show cycles and long gaps. The
/// other half is in single blocks, to show the whole table.
const STRETCH_BLOCKS: usize = 12;
/// A column with fewer values in the sample gets more blocks, if the table has them.
const ENOUGH_VALUES: usize = 256;

/// A longer pause is left out of the sample, where it would only slow the learning.
const LONGEST_PAUSE: usize = 384;

/// The rows, and for each whether it [is absent](Rows::is_absent).
pub(crate) fn sample(source: &dyn Rows, census: &Census, seed: u64) -> Result<(Frame, Vec<bool>)> {
    let rows = (SAMPLE_CELLS / census.columns).clamp(SAMPLE_ROWS.0, SAMPLE_ROWS.1);
    let (wanted, blocks) = (rows.div_ceil(census.block_rows), census.blocks());
    let mut is_taken = vec![blocks <= wanted; blocks];
    if blocks > wanted {
        let mut random = stream(seed, Purpose::Sample, 0);
        for length in [STRETCH_BLOCKS, 1] {
            let strata = (wanted / 2 / length).max(1);
            for stratum in 0..strata {
                let (start, end) = (stratum * blocks / strata, (stratum + 1) * blocks / strata);
                let first = random.random_range(start..=end.saturating_sub(length).max(start));
                is_taken[first..end.min(first + length)].fill(true);
            }
        }
        add_rare_columns(census, &mut is_taken, wanted);
    }
    let (mut frame, mut is_absent) = (Frame::empty(census.columns), Vec::new());
    for rows in (0..blocks).filter(|&block| is_taken[block]).map(|b| census.span(b..b + 1)) {
        frame.load(source, rows.clone())?;
        is_absent.extend(rows.map(|row| source.is_absent(row)));
    }
    let rows: Vec<usize> = (0..frame.rows()).collect();
    let runs = rows.chunk_by(|&a, &b| is_absent[a] && is_absent[b]);
    let kept: Vec<usize> =
        runs.filter(|run| run.len() <= LONGEST_PAUSE).flatten().copied().collect();
    if (1..frame.rows()).contains(&kept.len()) {
        is_absent = kept.iter().map(|&row| is_absent[row]).collect();
        frame = frame.select(kept);
    }
    Ok((frame, is_absent))
}

/// Every column gets a block with a value of its own. Beyond that, `spare` blocks are shared out.
fn add_rare_columns(census: &Census, is_taken: &mut [bool], mut spare: usize) {
    for enough in [1, ENOUGH_VALUES / 8, ENOUGH_VALUES] {
        for column in 0..census.columns {
            let count = |block: &usize| census.count(*block, column);
            let mut held: usize =
                (0..is_taken.len()).filter(|&b| is_taken[b]).map(|b| count(&b)).sum();
            while held < enough.min(census.counts[column]) && (spare > 0 || held == 0) {
                let free = (0..is_taken.len()).filter(|&block| !is_taken[block]);
                let Some(richest) = free.max_by_key(count) else { break };
                is_taken[richest] = true;
                held += count(&richest);
                spare = spare.saturating_sub(1);
            }
        }
    }
}

//! How many threads a job may use.

use std::num::NonZeroUsize;

/// `threads`, or for 0 one for each core unless `RAYON_NUM_THREADS` says otherwise.
pub(crate) fn count(threads: usize) -> usize {
    let set = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok();
    let count = NonZeroUsize::new(threads).or_else(set);
    count.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
}

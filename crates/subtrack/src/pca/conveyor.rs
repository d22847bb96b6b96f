//! A repeated pass in which other threads infer the coming rows, while this one adds them in order.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};
use subtrack_algorithms::internal::Block;

use crate::{Data, Result, StreamingPca};

/// A smaller table is over before threads would pay.
const FEWEST_CELLS: u64 = 1 << 20;
/// A block stays in the processor's cache. The blocks on their way when the model changes were
/// inferred in vain, so they are few and short.
const BLOCK_CELLS: usize = 1 << 14;
const MOST_BLOCK_ROWS: usize = 256;
const BLOCKS_PER_THREAD: usize = 2;
/// More would only wait for the thread that adds.
const MOST_THREADS: usize = 4;

type Shared = Arc<Mutex<Block>>;

fn lock(block: &Shared) -> MutexGuard<'_, Block> {
    block.lock().unwrap_or_else(PoisonError::into_inner)
}

fn infer_if_free(block: &Shared) {
    if let Ok(mut block) = block.try_lock() {
        block.infer();
    }
}

pub(super) struct Conveyor {
    pool: ThreadPool,
    /// The oldest first. The last is being filled, and has `rows` so far.
    blocks: VecDeque<Shared>,
    rows: usize,
    block_rows: usize,
}

impl Conveyor {
    /// `None` if the pass that is about to begin would be no faster for it.
    pub fn new(pca: &StreamingPca, data: &Data<'_>) -> Option<Self> {
        let threads = crate::threads::count(data.threads).min(MOST_THREADS);
        if threads == 1 || data.reading()?.observed_cells < FEWEST_CELLS || data.parses_again() {
            return None;
        }
        let blocks = (0..=BLOCKS_PER_THREAD * threads)
            .map(|_| Block::new(pca).map(Mutex::new).map(Arc::new));
        Some(Self {
            blocks: blocks.collect::<Option<_>>()?,
            pool: ThreadPoolBuilder::new().num_threads(threads - 1).build().ok()?,
            rows: 0,
            block_rows: (BLOCK_CELLS / pca.dimension()).clamp(1, MOST_BLOCK_ROWS),
        })
    }

    /// As [`StreamingPca::update`], but the row may be learned as late as [`finish`](Self::finish).
    pub fn update(&mut self, pca: &mut StreamingPca, row: &[f64]) -> Result<()> {
        lock(&self.blocks[self.blocks.len() - 1]).push(row);
        self.rows += 1;
        if self.rows == self.block_rows { self.advance(pca) } else { Ok(()) }
    }

    pub fn finish(mut self, pca: &mut StreamingPca) -> Result<()> {
        (0..self.blocks.len()).try_for_each(|_| self.advance(pca))
    }

    /// Sends the last block on its way, and empties the first, which is the next to be filled.
    fn advance(&mut self, pca: &mut StreamingPca) -> Result<()> {
        for block in &self.blocks {
            if block.try_lock().is_ok_and(|mut block| block.aim(pca)) {
                let block = block.clone();
                self.pool.spawn_fifo(move || infer_if_free(&block));
            }
        }
        // This thread infers too, where it would otherwise wait.
        let is_busy = |_: &&Shared| self.blocks[0].try_lock().is_err();
        self.blocks.iter().skip(1).take_while(is_busy).for_each(infer_if_free);
        lock(&self.blocks[0]).teach(pca)?;
        self.blocks.rotate_left(1);
        self.rows = 0;
        Ok(())
    }
}

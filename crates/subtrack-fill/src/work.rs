//! Threads, progress and cancellation.

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

/// A part of the work, in the order in which they come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Looking through the table for its gaps, limits and wild cells.
    Surveying,
    /// Trying the order, scales and cycle.
    Choosing,
    /// Learning the model.
    Learning,
    /// Filling the rows.
    Filling,
}

/// How far the work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub stage: Stage,
    /// The steps of this stage that are done: rows, or models that were fitted.
    pub done: usize,
    /// The steps that this stage has.
    pub total: usize,
}

type Watcher<'a> = Box<dyn FnMut(Progress) -> bool + 'a>;

/// How a fit or a fill is run. The results do not depend on it.
///
/// The threads belong to this value and end with it, so a process may fork afterwards.
#[derive(Default)]
pub struct Work<'a> {
    threads: usize,
    /// Whether it is one of several jobs that share the pool in which they run.
    is_inner: bool,
    pool: OnceCell<Option<ThreadPool>>,
    watcher: RefCell<Option<Watcher<'a>>>,
    progress: Cell<Option<Progress>>,
}

impl<'a> Work<'a> {
    /// Uses this many threads. With 0, the default, there is one for each core, unless
    /// `RAYON_NUM_THREADS` says otherwise.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, pool: OnceCell::new(), ..self }
    }

    /// Calls `watcher` several times a second, on the caller's thread. When it returns `false`
    /// the work ends with [`Error::Cancelled`].
    #[must_use]
    pub fn watch(self, watcher: impl FnMut(Progress) -> bool + 'a) -> Self {
        Self { watcher: RefCell::new(Some(Box::new(watcher))), ..self }
    }

    pub(crate) fn report(&self, stage: Stage, done: usize, total: usize) -> Result<()> {
        self.progress.set(Some(Progress { stage, done, total }));
        self.proceed()
    }

    /// Gives the watcher a chance to cancel.
    pub(crate) fn proceed(&self) -> Result<()> {
        match (self.watcher.borrow_mut().as_mut(), self.progress.get()) {
            (Some(watcher), Some(progress)) => watcher(progress).then_some(()),
            _ => Some(()),
        }
        .ok_or(Error::Cancelled)
    }

    /// Runs `job` on each of the [`pieces`]. They do not depend on the threads, so neither do the
    /// results.
    pub(crate) fn split<T: Send>(
        &self,
        count: usize,
        size: usize,
        job: impl Fn(Range<usize>) -> T + Sync,
    ) -> Vec<T> {
        let pieces: Vec<_> = pieces(count, size).collect();
        if self.is_inner {
            return pieces.into_par_iter().map(&job).collect();
        }
        match (pieces.len() > 1).then(|| self.pool()).flatten() {
            Some(pool) => pool.install(|| pieces.into_par_iter().map(&job).collect()),
            None => pieces.into_iter().map(job).collect(),
        }
    }

    /// Runs `job` on each of `items`, side by side. The watcher may not be asked until all are done.
    pub(crate) fn each<I: Send, T: Send>(
        &self,
        items: Vec<I>,
        job: impl Fn(I, &Work<'_>) -> T + Sync,
    ) -> Vec<T> {
        let inner = |item| job(item, &Work { is_inner: true, ..Work::default() });
        match (items.len() > 1 && !self.is_inner).then(|| self.pool()).flatten() {
            Some(pool) => pool.install(|| items.into_par_iter().map(inner).collect()),
            None => items.into_iter().map(|item| job(item, self)).collect(),
        }
    }

    /// How many threads there are to work.
    pub(crate) fn width(&self) -> usize {
        self.pool().map_or(1, ThreadPool::current_num_threads)
    }

    /// Where threads cannot be started, the caller's thread does the same work.
    fn pool(&self) -> Option<&ThreadPool> {
        let start = || ThreadPoolBuilder::new().num_threads(self.threads).build().ok();
        let pool = self.pool.get_or_init(|| (self.threads != 1).then(start).flatten());
        pool.as_ref().filter(|pool| pool.current_num_threads() > 1)
    }
}

/// Each round of EM frees some megabytes, and takes them again. The GNU allocator would return them
/// to the system each time, at a sixth of all the work, unless it has once seen a larger block freed.
pub(crate) fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
}

/// Cuts `0..count` into nearly equal pieces of at most `size`.
pub(crate) fn pieces(count: usize, size: usize) -> impl Iterator<Item = Range<usize>> {
    let pieces = count.div_ceil(size);
    (0..pieces).map(move |index| index * count / pieces..(index + 1) * count / pieces)
}

//! From a manifest to its files: trials across threads, kept on disk as they finish.

mod machine;
mod report;
mod shard;
mod store;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;
use std::{fmt, thread};

use rayon::prelude::*;
use subtrack_model::{Rng, trial_rng};

pub use self::report::Report;
use self::report::Timing;
pub use self::shard::Shard;
use self::store::{Contents, Kept, Log, Store, Trial};
use crate::kinds::experiment::Job;
use crate::{Error, Manifest};

/// A job and the number of one of its trials.
type Key = (usize, u32);

/// Runs a manifest into a folder.
///
/// The folder gets `data.csv`, `figure.svg`, `figure.png` and `run.toml`. Each trial is kept under
/// `trials/` when it finishes, so a run that was stopped goes on where it was, and a finished one
/// is only drawn again. The results do not depend on threads, shards or interruptions.
pub struct Run<'a> {
    manifest: &'a Manifest,
    jobs: Vec<Job>,
    folder: PathBuf,
    threads: usize,
    fresh: bool,
    progress: Box<dyn Fn(f64) + Sync + 'a>,
    is_cancelled: Box<dyn Fn() -> bool + Sync + 'a>,
}

impl<'a> Run<'a> {
    /// A run on all the processor's threads.
    pub fn new(manifest: &'a Manifest, folder: impl Into<PathBuf>) -> Self {
        Self {
            manifest,
            jobs: manifest.experiment().jobs(),
            folder: folder.into(),
            threads: thread::available_parallelism().map_or(1, usize::from),
            fresh: false,
            progress: Box::new(|_| ()),
            is_cancelled: Box::new(|| false),
        }
    }

    /// Sets how many trials run at once.
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { threads: threads.get(), ..self }
    }

    /// Runs every trial, even those that are kept.
    pub fn fresh(self) -> Self {
        Self { fresh: true, ..self }
    }

    /// After each trial, calls `progress` with the share of the outstanding work that is done.
    pub fn on_progress(self, progress: impl Fn(f64) + Sync + 'a) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// Before each trial, asks `is_cancelled` whether to stop with [`Error::Cancelled`].
    pub fn cancel_when(self, is_cancelled: impl Fn() -> bool + Sync + 'a) -> Self {
        Self { is_cancelled: Box::new(is_cancelled), ..self }
    }

    /// Runs the trials that are not yet kept, and writes the results.
    ///
    /// # Errors
    /// If the run would not fit in memory, another process is running it in this folder, a file
    /// cannot be written, or a simulation or a limit fails.
    pub fn execute(&self) -> Result<Report, Error> {
        let began = Instant::now();
        let store = self.store(self.threads)?;
        let (log, mut kept) = store.open(Shard::WHOLE, self.fresh)?;
        if !self.fresh {
            for (key, trial) in store.read_others(Shard::WHOLE)? {
                kept.entry(key).or_insert(trial);
            }
        }
        let new = self.simulate(Shard::WHOLE, &log, &mut kept)?;
        self.finish(&store, kept, new, began)
    }

    /// Runs and keeps one shard's trials, for [`Run::merge`]. Returns how many the shard has.
    ///
    /// # Errors
    /// As [`Run::execute`].
    pub fn execute_shard(&self, shard: Shard) -> Result<usize, Error> {
        let (log, mut kept) = self.store(self.threads)?.open(shard, self.fresh)?;
        self.simulate(shard, &log, &mut kept)?;
        Ok(self.keys(shard).count())
    }

    /// Writes the results from the kept trials of `shards` shards, and runs no trial.
    ///
    /// # Errors
    /// [`Error::Merge`], naming each shard that is missing, unfinished, or from another manifest
    /// or build. Otherwise as [`Run::execute`].
    pub fn merge(&self, shards: u32) -> Result<Report, Error> {
        let began = Instant::now();
        Shard::new(1, shards)?;
        let store = self.store(0)?;
        let (mut kept, mut problems) = (Kept::new(), Vec::new());
        for index in 1..=shards {
            let shard = Shard::new(index, shards)?;
            let problem = match store.read(shard)? {
                Contents::Missing => "is missing".to_owned(),
                Contents::OtherManifest => "is from another manifest, size or seed".to_owned(),
                Contents::OtherBuild => "is from a build that simulates differently".to_owned(),
                Contents::Trials(trials) => {
                    kept.extend(trials);
                    match self.outstanding(shard, &kept).len() {
                        0 => continue,
                        lacking => format!("is unfinished, by {lacking} trial(s)"),
                    }
                }
            };
            problems.push(format!("shard {shard} {problem}"));
        }
        if !problems.is_empty() {
            let folder = self.folder.display();
            return Err(Error::Merge(format!("in {folder}, {}", problems.join("; "))));
        }
        self.finish(&store, kept, 0, began)
    }

    /// Each trial of each job has its own ChaCha stream.
    fn rng(&self, (job, trial): Key) -> Rng {
        trial_rng(self.manifest.seed(), (job as u64) << 32 | u64::from(trial))
    }

    fn store(&self, threads: usize) -> Result<Store, Error> {
        self.check_memory(threads)?;
        let probe = |job| self.manifest.experiment().probe(job, self.rng((job, 0)));
        let probe = (0..self.jobs.len()).map(probe).sum::<Result<f64, Error>>()?;
        Ok(Store::new(self.folder.join("trials"), &self.manifest.identity(), probe))
    }

    fn check_memory(&self, threads: usize) -> Result<(), Error> {
        let trials: f64 = self.jobs.iter().map(|job| f64::from(job.trials)).sum();
        let threads = threads.min(trials as usize);
        // Each value is held for every trial, and then as a summary and as text.
        let results = |job: &Job| {
            let (trials, values) = (f64::from(job.trials), job.values as f64);
            trials * (8.0 * values + 200.0) + 600.0 * values
        };
        let working = self.jobs.iter().map(|job| job.bytes).fold(0.0, f64::max);
        let needed = threads as f64 * working + self.jobs.iter().map(results).sum::<f64>();
        let available = machine::memory();
        if needed > available { Err(Error::Memory { needed, available, threads }) } else { Ok(()) }
    }

    /// A shard's trials, all the jobs' first trials first, so that progress is even.
    fn keys(&self, shard: Shard) -> impl Iterator<Item = Key> {
        let most = self.jobs.iter().map(|job| job.trials).max().unwrap_or(0);
        let keys = (0..most).flat_map(|trial| (0..self.jobs.len()).map(move |job| (job, trial)));
        keys.filter(move |&(job, trial)| trial < self.jobs[job].trials && shard.holds(job, trial))
    }

    fn outstanding(&self, shard: Shard, kept: &Kept) -> Vec<Key> {
        let length = |key: &Key| kept.get(key).map(|trial| trial.values.len());
        self.keys(shard).filter(|key| length(key) != Some(self.jobs[key.0].values)).collect()
    }

    /// Runs the shard's trials that `kept` lacks, and returns how many those were.
    fn simulate(&self, shard: Shard, log: &Log, kept: &mut Kept) -> Result<usize, Error> {
        let keys = self.outstanding(shard, kept);
        let total: f64 = keys.iter().map(|&(job, _)| self.jobs[job].cost).sum();
        let state = Mutex::new((kept, 0.0));
        let run = |&key: &Key| {
            if (self.is_cancelled)() {
                return Err(Error::Cancelled);
            }
            let began = Instant::now();
            let values = self.manifest.experiment().trial(key.0, self.rng(key))?;
            // Whole microseconds, as on disk.
            let trial = Trial { seconds: began.elapsed().as_micros() as f64 / 1e6, values };
            log.add(key, &trial)?;
            let (kept, done) = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
            kept.insert(key, trial);
            *done += self.jobs[key.0].cost;
            (self.progress)((*done / total).min(1.0));
            Ok::<(), Error>(())
        };
        let threads = self.threads.min(keys.len()).max(1);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool =
            pool.map_err(|e| Error::Argument(format!("cannot start {threads} threads: {e}")))?;
        pool.install(|| keys.iter().par_bridge().try_for_each(run))?;
        Ok(keys.len())
    }

    fn finish(
        &self,
        store: &Store,
        mut kept: Kept,
        new: usize,
        began: Instant,
    ) -> Result<Report, Error> {
        let (mut trials, mut trial_seconds) = (vec![Vec::new(); self.jobs.len()], 0.0);
        for key in self.keys(Shard::WHOLE) {
            let trial = kept.remove(&key).expect("no trial is outstanding");
            trial_seconds += trial.seconds;
            trials[key.0].push(trial.values);
        }
        let analysis = self.manifest.experiment().analyse(&trials)?;
        let count = trials.iter().map(Vec::len).sum();
        let seconds = [began.elapsed().as_secs_f64(), trial_seconds];
        let timing = Timing::new(self.threads, seconds, count, count - new);
        report::write(&self.folder, self.manifest, &store.fingerprint, analysis, timing)
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { manifest, folder, .. } = self;
        f.debug_struct("Run")
            .field("manifest", manifest)
            .field("folder", folder)
            .finish_non_exhaustive()
    }
}

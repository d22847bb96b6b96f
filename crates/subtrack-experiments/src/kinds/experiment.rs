//! What the runner needs from each kind of manifest.

use subtrack_model::Rng;
use subtrack_plot::Figure;

use crate::{Check, Error};

/// A kind of manifest: jobs whose trials each give a list of numbers, and what to make of them.
pub(crate) trait Experiment: Send + Sync {
    fn jobs(&self) -> Vec<Job>;

    /// The engines that make the results.
    fn engine(&self) -> String;

    fn trial(&self, job: usize, rng: Rng) -> Result<Vec<f64>, Error>;

    /// The outcome of a job's first few steps at a small size. Code that would give other trials
    /// gives another probe, which is how trials kept by an older build are known to be stale.
    fn probe(&self, job: usize, rng: Rng) -> Result<f64, Error>;

    /// `trials[job][trial]` is what `trial` returned.
    fn analyse(&self, trials: &[Trials]) -> Result<Analysis, Error>;
}

/// The trials of one job, in order.
pub(crate) type Trials = Vec<Vec<f64>>;

/// Simulations that share their random draws.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Job {
    pub trials: u32,
    /// How many numbers a trial gives.
    pub values: usize,
    /// A trial's rough time in nanoseconds, to weigh progress by.
    pub cost: f64,
    /// A trial's peak memory.
    pub bytes: f64,
}

pub(crate) struct Analysis {
    /// The rows of `data.csv`, the header first.
    pub table: Vec<Vec<String>>,
    pub figure: Figure,
    pub checks: Vec<Check>,
}

//! The flags that set up the estimator.

use anyhow::{Result, anyhow, bail};
use subtrack_algorithms::{Algorithm, PcaError, Step, StreamingPca};

use crate::usage;

#[derive(clap::Args)]
#[command(next_help_heading = "The model")]
pub struct SettingsArgs {
    /// How to learn: em, oja, grouse, petrels or full-petrels [default: em]
    #[arg(long, value_name = "NAME")]
    algorithm: Option<Algorithm>,

    /// Follow a subspace that drifts, by remembering about this many rows
    #[arg(long, value_name = "SAMPLES", allow_negative_numbers = true)]
    memory: Option<f64>,

    /// Give each column unit variance: for columns in different units
    #[arg(long, alias = "standardise")]
    standardize: bool,

    /// Fit no mean, so that the subspace passes through the origin
    #[arg(long, alias = "no-centre")]
    no_center: bool,

    /// The step of oja and grouse: 0.5, "0.5/(1+t/2)" or "0:2,1.5:1.2" [default: from the data]
    #[arg(long, value_name = "STEP", allow_negative_numbers = true)]
    tau: Option<Step>,

    /// PETRELS discounts the past by 1 − MU/n per row [default: from the data]
    #[arg(long, allow_negative_numbers = true)]
    mu: Option<f64>,

    /// PETRELS' first gain is DELTA/n [default: from the data]
    #[arg(long, allow_negative_numbers = true)]
    delta: Option<f64>,

    /// Fixes the start, and which cells are held out [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl SettingsArgs {
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or(0)
    }

    pub fn build(&self, dimension: usize, rank: usize) -> Result<StreamingPca> {
        if rank > dimension {
            bail!(
                "rank {rank} needs at least {rank} columns of numbers; the table has {dimension}"
            );
        }
        let mut builder = StreamingPca::builder(dimension, rank)
            .algorithm(self.algorithm.unwrap_or_default())
            .center(!self.no_center)
            .standardize(self.standardize)
            .seed(self.seed());
        if let Some(memory) = self.memory {
            builder = builder.memory(memory);
        }
        if let Some(step) = &self.tau {
            builder = builder.step(step.clone());
        }
        if let Some(mu) = self.mu {
            builder = builder.mu(mu);
        }
        if let Some(delta) = self.delta {
            builder = builder.delta(delta);
        }
        builder.build().map_err(|error| match error {
            PcaError::OutOfMemory { .. } => anyhow!(error),
            _ => usage(error),
        })
    }

    /// Refuses flags that a saved model, which brings its own settings, would have to ignore.
    pub fn check_against(&self, pca: &StreamingPca, rank: Option<usize>) -> Result<()> {
        let conflicts = [
            ("--rank", rank.is_some_and(|rank| rank != pca.rank())),
            ("--algorithm", self.algorithm.is_some_and(|given| given != pca.algorithm())),
            ("--memory", self.memory.is_some() && self.memory != pca.memory()),
            ("--standardize", self.standardize && !pca.is_standardized()),
            ("--no-center", self.no_center && pca.is_centered()),
            ("--tau", self.tau.is_some()),
            ("--mu", self.mu.is_some()),
            ("--delta", self.delta.is_some()),
        ];
        match conflicts.iter().find(|(_, conflicts)| *conflicts) {
            Some((flag, _)) => Err(usage(format!(
                "a saved model keeps its settings (rank {}, {}), so {flag} cannot change them: \
                 leave it out, or fit a new model",
                pca.rank(),
                pca.algorithm()
            ))),
            None => Ok(()),
        }
    }
}

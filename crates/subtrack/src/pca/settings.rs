//! The estimator's settings, before the table and the rank are known.

use subtrack_algorithms::{ComplexPca, PcaBuilder};

use crate::{Algorithm, Error, PcaError, Result, Step, StreamingPca};

/// How a new model learns: the settings of [`PcaBuilder`](crate::algorithms::PcaBuilder), for a
/// table and a rank that are yet to be seen.
///
/// ```
/// let mut settings = subtrack::Settings::default();
/// settings.standardize = true;
/// settings.memory = Some(500.0);
/// assert_eq!(settings.build(12, 3)?.memory(), Some(500.0));
/// # Ok::<(), subtrack::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// How to learn; by default online EM.
    pub algorithm: Option<Algorithm>,
    /// Follow a subspace that drifts, by remembering about this many rows.
    pub memory: Option<f64>,
    /// Give each column unit variance. Off by default.
    pub standardize: bool,
    /// Treat outliers as gaps, in learning and in answers. Off by default. It is the one setting
    /// that a fitted model can still take on.
    pub robust: bool,
    /// Fit a mean. On by default.
    pub center: bool,
    /// The step of Oja and GROUSE; by default from the data.
    pub tau: Option<Step>,
    /// PETRELS discounts the past by 1 − μ/n per row; by default from the data.
    pub mu: Option<f64>,
    /// PETRELS' first gain is δ/n; by default from the data.
    pub delta: Option<f64>,
    /// Fixes the start, and which cells are held out.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            algorithm: None,
            memory: None,
            standardize: false,
            robust: false,
            center: true,
            tau: None,
            mu: None,
            delta: None,
            seed: 0,
        }
    }
}

impl Settings {
    /// Those with which `pca` was made.
    pub fn of(pca: &StreamingPca) -> Self {
        let (tau, mu, delta, seed) = pca.given_settings();
        Self {
            algorithm: Some(pca.algorithm()),
            memory: pca.memory(),
            standardize: pca.is_standardized(),
            robust: pca.is_robust(),
            center: pca.is_centered(),
            tau,
            mu,
            delta,
            seed,
        }
    }

    /// An estimator that has seen no row.
    ///
    /// # Errors
    /// Those of [`PcaBuilder::build`](crate::algorithms::PcaBuilder::build).
    pub fn build(&self, dimension: usize, rank: usize) -> Result<StreamingPca> {
        self.builder(dimension, rank)?.build().map_err(refusal)
    }

    /// An estimator of complex samples that has seen no row. Its default algorithm is PETRELS, and
    /// it fits no mean.
    ///
    /// # Errors
    /// Those of [`PcaBuilder::build_complex`](crate::algorithms::PcaBuilder::build_complex).
    pub fn build_complex(&self, dimension: usize, rank: usize) -> Result<ComplexPca> {
        let algorithm = self.algorithm.unwrap_or(Algorithm::Petrels);
        self.builder(dimension, rank)?.algorithm(algorithm).build_complex().map_err(refusal)
    }

    fn builder(&self, dimension: usize, rank: usize) -> Result<PcaBuilder> {
        if rank > dimension {
            return Err(Error::RankAboveColumns { rank, columns: dimension });
        }
        let mut builder = StreamingPca::builder(dimension, rank)
            .algorithm(self.algorithm.unwrap_or_default())
            .center(self.center)
            .standardize(self.standardize)
            .robust(self.robust)
            .seed(self.seed);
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
        Ok(builder)
    }

    /// Passes settings, and a `rank`, that a fitted model can go on with.
    ///
    /// # Errors
    /// If the model, which brings its own settings, would have to ignore one.
    #[doc(hidden)]
    pub fn check_against(&self, pca: &StreamingPca, rank: Option<usize>) -> Result<()> {
        let fixed = (pca.rank(), pca.algorithm(), pca.memory());
        self.check_fixed(
            fixed,
            rank,
            [
                ("standardize", Some(true), self.standardize && !pca.is_standardized()),
                ("center", Some(false), !self.center && pca.is_centered()),
            ],
        )
    }

    /// As [`check_against`](Self::check_against), for a model of complex samples.
    ///
    /// # Errors
    /// If the model would have to ignore a setting.
    #[doc(hidden)]
    pub fn check_against_complex(&self, pca: &ComplexPca, rank: Option<usize>) -> Result<()> {
        let switches =
            [("standardize", Some(true), self.standardize), ("robust", Some(true), self.robust)];
        self.check_fixed((pca.rank(), pca.algorithm(), pca.memory()), rank, switches)
    }

    fn check_fixed(
        &self,
        (rank, algorithm, memory): (usize, Algorithm, Option<f64>),
        given_rank: Option<usize>,
        switches: [(&'static str, Option<bool>, bool); 2],
    ) -> Result<()> {
        let conflicts = [
            ("rank", None, given_rank.is_some_and(|given| given != rank)),
            ("algorithm", None, self.algorithm.is_some_and(|given| given != algorithm)),
            ("memory", None, self.memory.is_some() && self.memory != memory),
            switches[0],
            switches[1],
            ("tau", None, self.tau.is_some()),
            ("mu", None, self.mu.is_some()),
            ("delta", None, self.delta.is_some()),
        ];
        match conflicts.into_iter().find(|(.., conflicts)| *conflicts) {
            Some((option, switch, _)) => {
                Err(Error::SettingIsFixed { option, switch, rank, algorithm })
            }
            None => Ok(()),
        }
    }
}

fn refusal(error: PcaError) -> Error {
    match error {
        PcaError::OutOfMemory { .. } => error.into(),
        _ => Error::Settings(error),
    }
}

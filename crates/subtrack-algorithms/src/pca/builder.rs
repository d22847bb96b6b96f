//! The settings of a [`StreamingPca`], and their checks.

use std::fmt;
use std::str::FromStr;

use subtrack_linalg::internal::{check_non_negative, check_positive, check_rank};
use subtrack_linalg::{Error, Step};

use super::grid::{packed_len, padded};
use super::learner::Learner;
use super::{PcaError, StreamingPca};

/// How a [`StreamingPca`] learns. Times are for a sample with m observed entries, at rank d.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Online EM for probabilistic PCA: the most accurate. O(m d²) time and O(n d²) memory.
    #[default]
    Em,
    /// Oja's method with imputation. O(m d²) time and O(n d) memory.
    Oja,
    /// GROUSE. O(m d²) time and O(n d) memory.
    Grouse,
    /// Simplified PETRELS. O(m d²) time and O(n d) memory.
    Petrels,
    /// PETRELS with a gain for each column. O(n d²) memory.
    FullPetrels,
}

impl Algorithm {
    /// Every algorithm, the default first.
    pub const ALL: &[Self] = &[Self::Em, Self::Oja, Self::Grouse, Self::Petrels, Self::FullPetrels];

    /// The name that [`FromStr`] reads and [`Display`](fmt::Display) writes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Em => "em",
            Self::Oja => "oja",
            Self::Grouse => "grouse",
            Self::Petrels => "petrels",
            Self::FullPetrels => "full-petrels",
        }
    }
}

impl FromStr for Algorithm {
    type Err = PcaError;

    fn from_str(name: &str) -> Result<Self, PcaError> {
        let known = Self::ALL.iter().find(|known| known.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| PcaError::UnknownAlgorithm { name: name.to_owned() })
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub dimension: usize,
    pub rank: usize,
    pub algorithm: Algorithm,
    pub center: bool,
    pub standardize: bool,
    pub memory: Option<f64>,
    pub seed: u64,
    pub step: Option<Step>,
    pub mu: Option<f64>,
    pub delta: Option<f64>,
}

impl Settings {
    pub fn check(&self) -> Result<(), PcaError> {
        let out_of_range = |name, value, range| Err(Error::parameter(name, value, range).into());
        check_rank(self.dimension, self.rank)?;
        if self.dimension > StreamingPca::MAX_DIMENSION {
            return out_of_range("the dimension", self.dimension as f64, "at most 100000000");
        }
        if self.rank > StreamingPca::MAX_RANK {
            return out_of_range("rank", self.rank as f64, "at most 1000");
        }
        if let Some(memory) = self.memory
            && !(memory.is_finite() && memory > self.rank as f64)
        {
            return out_of_range("memory", memory, "a finite number of samples above the rank");
        }
        if let Some(mu) = self.mu
            && check_non_negative("mu", mu)? >= self.dimension as f64
        {
            return out_of_range("mu", mu, "below the dimension");
        }
        self.delta.map(|delta| check_positive("delta", delta)).transpose()?;

        let algorithm = self.algorithm;
        let has_step = matches!(algorithm, Algorithm::Oja | Algorithm::Grouse);
        let has_gain = matches!(algorithm, Algorithm::Petrels | Algorithm::FullPetrels);
        for (setting, misplaced, owners) in [
            ("tau", self.step.is_some() && !has_step, "oja and grouse"),
            ("mu", self.mu.is_some() && !has_gain, "petrels and full-petrels"),
            ("delta", self.delta.is_some() && !has_gain, "petrels and full-petrels"),
        ] {
            if misplaced {
                return Err(PcaError::Inapplicable { setting, owners, algorithm });
            }
        }
        if self.mu.is_some() && self.memory.is_some() {
            return Err(PcaError::Conflict { first: "mu", second: "memory" });
        }
        Ok(())
    }

    fn bytes(&self) -> u64 {
        let Settings { dimension, rank, algorithm, .. } = *self;
        let rank = rank.min(1 << 20);
        let moments = padded(packed_len(rank + 1)) + padded(rank + 1);
        let copies = match algorithm {
            Algorithm::Em | Algorithm::FullPetrels => 2,
            Algorithm::Oja | Algorithm::Grouse | Algorithm::Petrels => 0,
        };
        let per_column = copies * moments + 6 * padded(rank) + 32;
        (8 * per_column as u64).saturating_mul(dimension as u64)
    }

    /// Asking now turns an abort at the end of the warm-up into an error.
    pub fn check_memory(&self) -> Result<(), PcaError> {
        let (dimension, rank, bytes) = (self.dimension, self.rank, self.bytes());
        let mut probe = Vec::<u8>::new();
        let reserved = probe.try_reserve_exact(usize::try_from(bytes).unwrap_or(usize::MAX));
        drop(std::hint::black_box(probe));
        reserved.map_err(|_| PcaError::OutOfMemory { dimension, rank, bytes })
    }

    /// The fewest non-empty samples that determine a model.
    pub fn fewest_samples(&self) -> usize {
        self.rank + usize::from(self.center)
    }
}

/// The settings of a [`StreamingPca`]. Start from [`StreamingPca::builder`].
///
/// | setting | default | meaning |
/// |---|---|---|
/// | [`algorithm`](Self::algorithm) | [`Algorithm::Em`] | how to learn |
/// | [`center`](Self::center) | `true` | fit a mean |
/// | [`standardize`](Self::standardize) | `false` | give each column unit variance |
/// | [`memory`](Self::memory) | none | samples to remember, above the rank |
/// | [`seed`](Self::seed) | 0 | fixes the start |
/// | [`step`](Self::step) | from the data | τ of Oja and GROUSE |
/// | [`mu`](Self::mu), [`delta`](Self::delta) | from the data | μ in [0, n) and δ > 0 of PETRELS |
#[derive(Clone, Debug)]
#[must_use]
pub struct PcaBuilder(Settings);

impl PcaBuilder {
    pub(super) fn new(dimension: usize, rank: usize) -> Self {
        Self(Settings {
            dimension,
            rank,
            algorithm: Algorithm::default(),
            center: true,
            standardize: false,
            memory: None,
            seed: 0,
            step: None,
            mu: None,
            delta: None,
        })
    }

    /// Chooses how to learn.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self(Settings { algorithm, ..self.0 })
    }

    /// Whether to fit a mean. Without one, the subspace passes through the origin.
    pub fn center(self, center: bool) -> Self {
        Self(Settings { center, ..self.0 })
    }

    /// Whether to divide each column by its standard deviation, or without centring by its root
    /// mean square. Components, variances and scores are then in those units.
    pub fn standardize(self, standardize: bool) -> Self {
        Self(Settings { standardize, ..self.0 })
    }

    /// Follows a drifting subspace: a sample's weight falls by a factor e every `samples`
    /// non-empty samples.
    pub fn memory(self, samples: f64) -> Self {
        Self(Settings { memory: Some(samples), ..self.0 })
    }

    /// Seeds the random numbers of the start. The same seed and samples give the same model.
    pub fn seed(self, seed: u64) -> Self {
        Self(Settings { seed, ..self.0 })
    }

    /// Fixes τ(t) for Oja or GROUSE, as it applies to the centred (and standardised) samples.
    /// Time starts when the warm-up ends, and runs on over repeated passes.
    pub fn step(self, step: Step) -> Self {
        Self(Settings { step: Some(step), ..self.0 })
    }

    /// Fixes PETRELS' discount at 1 − `mu`/n.
    pub fn mu(self, mu: f64) -> Self {
        Self(Settings { mu: Some(mu), ..self.0 })
    }

    /// Fixes PETRELS' first gain at `delta`/n.
    pub fn delta(self, delta: f64) -> Self {
        Self(Settings { delta: Some(delta), ..self.0 })
    }

    /// An estimator that has seen no sample.
    ///
    /// # Errors
    /// If the rank is 0, above the dimension or above [`StreamingPca::MAX_RANK`]; the dimension
    /// is above [`StreamingPca::MAX_DIMENSION`]; the state cannot be allocated; or a setting is
    /// out of range, is not the algorithm's, or conflicts with another.
    pub fn build(self) -> Result<StreamingPca, PcaError> {
        self.0.check()?;
        self.0.check_memory()?;
        Ok(StreamingPca::new(Learner::new(self.0)))
    }
}

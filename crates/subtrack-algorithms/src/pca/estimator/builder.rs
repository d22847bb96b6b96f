//! The way to set up a [`StreamingPca`].

use subtrack_linalg::Step;

use super::StreamingPca;
use crate::Algorithm;
use crate::pca::complex::ComplexPca;
use crate::pca::error::PcaError;
use crate::pca::learner::Learner;
use crate::pca::settings::Settings;

/// The settings of a [`StreamingPca`]. Start from [`StreamingPca::builder`].
///
/// | setting | default | meaning |
/// |---|---|---|
/// | [`algorithm`](Self::algorithm) | [`Algorithm::Em`] | how to learn |
/// | [`center`](Self::center) | `true` | fit a mean |
/// | [`standardize`](Self::standardize) | `false` | give each column unit variance |
/// | [`robust`](Self::robust) | `false` | treat wild entries as gaps |
/// | [`memory`](Self::memory) | none | samples to remember, above the rank |
/// | [`seed`](Self::seed) | 0 | fixes the start |
/// | [`step`](Self::step) | from the data | τ of Oja and GROUSE |
/// | [`mu`](Self::mu), [`delta`](Self::delta) | from the data | μ in [0, n) and δ > 0 of PETRELS |
#[derive(Clone, Debug)]
#[must_use]
pub struct PcaBuilder(Settings);

impl PcaBuilder {
    pub(crate) fn new(dimension: usize, rank: usize) -> Self {
        Self(Settings {
            dimension,
            rank,
            algorithm: Algorithm::default(),
            center: true,
            standardize: false,
            robust: false,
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

    /// Whether to treat an entry as a gap if it is far from what the rest of its sample predicts.
    /// This holds for learning and for answers; [`Projection::outliers`](crate::Projection::outliers)
    /// lists such entries.
    pub fn robust(self, robust: bool) -> Self {
        Self(Settings { robust, ..self.0 })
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
        Ok(StreamingPca::new(Learner::new(self.0), None))
    }

    /// An estimator for complex samples. It fits no mean, whatever [`center`](Self::center) says.
    ///
    /// # Errors
    /// As [`build`](Self::build); or if the algorithm has no complex form, which the default has
    /// not; or if it is to standardise or be robust.
    pub fn build_complex(self) -> Result<ComplexPca, PcaError> {
        ComplexPca::new(self.0)
    }
}

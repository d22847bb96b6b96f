//! Trackers whose settings change with every sample, and which can be taken apart and put together.

use std::fmt::Debug;

use subtrack_linalg::{Error, Mat};

use super::interface::Track;

/// The settings for the next sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Steering {
    /// τ, if the user fixed it.
    pub tau: Option<f64>,
    /// Otherwise the 1/η that the data call for.
    pub information: f64,
    pub mu: f64,
    /// σ².
    pub noise: f64,
    pub observed_share: f64,
    pub epsilon: f64,
}

/// How many d × d matrices a tracker keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gains {
    /// The basis is all that it has.
    None,
    /// One for all coordinates.
    One,
    /// One that sums the samples' coefficients, where a gain is the inverse of such a sum.
    Scatter,
    /// One gain, and the triangular W for which its loadings are the basis times W.
    GainAndRoot,
    /// One for each coordinate.
    PerColumn,
}

impl Gains {
    /// Their number in this dimension.
    pub fn count(self, dimension: usize) -> usize {
        match self {
            Self::None => 0,
            Self::One | Self::Scatter => 1,
            Self::GainAndRoot => 2,
            Self::PerColumn => dimension,
        }
    }
}

/// All that a tracker knows.
pub(crate) struct Parts {
    /// Orthonormal.
    pub basis: Mat<f64>,
    /// As many d × d matrices as its [`Gains`] say.
    pub gains: Vec<f64>,
    /// For each gain, the samples by which its forgetting is behind.
    pub absences: Vec<u64>,
}

pub(crate) trait Steered: Track + Debug + Send + Sync {
    fn steer(&mut self, steering: &Steering) -> Result<(), Error>;

    fn parts(&self) -> Parts;

    fn boxed_clone(&self) -> Box<dyn Steered>;
}

impl Clone for Box<dyn Steered> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}

type Assemble = fn(Parts, &Steering) -> Result<Box<dyn Steered>, Error>;

/// Undoes [`Steered::parts`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Steer(pub Assemble);

/// A rule that makes its [`Tracker`](crate::Tracker) a [`Steered`] one.
pub(crate) trait SteeredRule: Clone + Debug + Send + Sync + 'static {
    /// The gains, 0 or 1, with which its state begins.
    const GAINS: usize;

    fn steer(&mut self, steering: &Steering);
}

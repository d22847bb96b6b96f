//! The error type.

use crate::InputError;

/// Why there is no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is out of range, or a matrix has the wrong shape.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The equations are too stiff, or their numbers too large, for 64-bit floats.
    #[error(
        "the equations could not be solved past t = {time:.3e}: bring lambda, sigma and the \
         algorithm's settings closer in size, or use a diagonal q0"
    )]
    #[non_exhaustive]
    Solver {
        /// How far the solver got.
        time: f64,
    },
    /// The start is orthogonal to a direction, so the limit never finds it.
    #[error(
        "the start has no overlap with direction {}, so the limit never finds it: raise q0",
        direction + 1
    )]
    #[non_exhaustive]
    SingularStart {
        /// The direction's place in λ, from 0.
        direction: usize,
    },
    /// No number of samples reaches the target.
    #[error("a cosine of {target} is out of reach: even 1e15 samples leave it at {reached:.4}")]
    #[non_exhaustive]
    Unreachable {
        /// The cosine asked for.
        target: f64,
        /// The cosine after [`Tuner::MAX_SAMPLES`](crate::Tuner::MAX_SAMPLES).
        reached: f64,
    },
}

impl Error {
    pub(crate) fn parameter(name: &'static str, value: f64, range: &'static str) -> Self {
        InputError::parameter(name, value, range).into()
    }
}

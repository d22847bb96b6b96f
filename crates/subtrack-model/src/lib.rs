#![doc = include_str!("../README.md")]

mod chain_draws;
mod complex;
mod keystream;
mod law;
mod mask;
mod rng;
mod signal;
mod start;
mod stream;
mod toy;
mod wishart;

#[cfg(test)]
mod tests;

pub use complex::{ComplexStream, draw_snapshot, random_complex_basis};
pub use law::Law;
pub use rng::{Rng, trial_rng};
pub use signal::Signal;
pub use start::{random_basis, random_overlap, start_with_overlap};
pub use stream::{SampleBuffer, Stream};
pub use subtrack_linalg::{Error, Mat, MatRef, Sample, c64, faer};
pub use toy::Toy;

/// Shared with subtrack's other crates, which pin this crate's exact version. Not a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::chain_draws::{ChainDraw, ChainDraws};
}

#![doc = include_str!("../README.md")]

mod chain_draws;
mod keystream;
mod law;
mod mask;
mod signal;
mod start;
mod stream;
mod toy;
mod wishart;

#[cfg(test)]
mod tests;

pub use law::Law;
pub use signal::Signal;
pub use start::{random_basis, random_overlap, start_with_overlap};
pub use stream::{SampleBuffer, Stream};
pub use subtrack_linalg::{Error, Mat, MatRef, Sample};
pub use toy::Toy;

/// Shared with subtrack's other crates, which pin this crate's exact version. Not a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::chain_draws::{ChainDraw, ChainDraws};
    pub use crate::start::check_overlap;
}

use rand::SeedableRng;

/// The generator behind every draw: ChaCha8.
pub type Rng = rand_chacha::ChaCha8Rng;

/// The generator of one trial of a run. Each trial has a ChaCha stream of its own.
pub fn trial_rng(seed: u64, trial: u64) -> Rng {
    let mut rng = Rng::seed_from_u64(seed);
    rng.set_stream(trial);
    rng
}

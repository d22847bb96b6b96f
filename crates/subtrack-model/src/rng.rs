//! The generator behind every draw.

use std::convert::Infallible;

use rand::{SeedableRng, TryRng};
use rand_chacha::ChaCha8Rng;

/// A seeded ChaCha8 generator, made by [`trial_rng`].
#[derive(Clone, Debug)]
pub struct Rng(ChaCha8Rng);

/// The generator of one trial of a run. Each trial has a ChaCha stream of its own.
pub fn trial_rng(seed: u64, trial: u64) -> Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(trial);
    Rng(rng)
}

// Hidden, so that the version of rand is no part of the API.
#[doc(hidden)]
impl TryRng for Rng {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

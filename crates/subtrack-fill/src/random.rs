//! One independent stream of random numbers for each use.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use subtrack_linalg::internal::random_bits;

#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Sample,
    Trial,
    Network,
    Pool,
    Bootstrap,
    Draw,
}

pub(crate) fn stream(seed: u64, purpose: Purpose, index: usize) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(random_bits(seed, purpose as u64, index as u64))
}

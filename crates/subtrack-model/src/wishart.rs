//! Gram matrices of many Gaussian vectors, without the vectors.

use rand::RngExt;
use rand_distr::{ChiSquared, StandardNormal};

use crate::Rng;

/// The sum of the squares of `count` standard normals.
#[inline]
pub(crate) fn chi_squared(count: u64, rng: &mut Rng) -> f64 {
    // The only count refused is 0, whose sum is empty.
    ChiSquared::new(count as f64).map_or(0.0, |law| rng.sample(law))
}

/// Writes the lower triangle of a row-major B, such that B Bᵀ is distributed as the sum of `count`
/// outer products of standard normal vectors. Columns from `count` on are zero.
#[inline(always)]
pub(crate) fn bartlett(factor: &mut [f64], size: usize, count: u64, rng: &mut Rng) {
    for j in 0..size {
        let left = count.saturating_sub(j as u64);
        factor[j * size + j] = chi_squared(left, rng).sqrt();
        for i in j + 1..size {
            factor[i * size + j] = if left > 0 { rng.sample(StandardNormal) } else { 0.0 };
        }
    }
}

//! The laws of noise and coefficients, drawn in bulk.

use rand::Rng as _;
use subtrack_linalg::internal::InstructionSet;
use subtrack_linalg::kernel;

use crate::{Rng, keystream};

/// A law with mean 0 and variance 1, which the model then scales.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Law {
    /// The standard normal law.
    #[default]
    Gaussian,
    /// −1 or 1.
    Rademacher,
    /// Uniform on (−√3, √3).
    Uniform,
    /// The double exponential law, whose tails are heavier than the normal's.
    Laplace,
}

/// How many values are drawn at a time, and the most that one request may take.
pub(crate) const BATCH: usize = 16 * keystream::BLOCKS;

/// Values of one law, drawn ahead in batches.
#[derive(Clone, Debug)]
pub(crate) struct Pool {
    law: Law,
    isa: InstructionSet,
    values: Vec<f64>,
    unused: std::ops::Range<usize>,
    /// The key of the pool's own keystream, which comes from the trial's generator at first use.
    key: Option<[u32; 8]>,
    batches: u64,
}

impl Pool {
    pub(crate) fn new(law: Law, isa: InstructionSet) -> Self {
        Self { law, isa, values: vec![0.0; 2 * BATCH + 8], unused: 0..0, key: None, batches: 0 }
    }

    /// Uses up `count` values, at most [`BATCH`]. Eight more follow them, for whole-vector loads.
    #[inline]
    pub(crate) fn take(&mut self, count: usize, rng: &mut Rng) -> &[f64] {
        if self.unused.len() < count {
            self.refill(rng);
        }
        self.unused.start += count;
        &self.values[self.unused.start - count..self.unused.start + 8]
    }

    #[inline]
    pub(crate) fn next(&mut self, rng: &mut Rng) -> f64 {
        self.take(1, rng)[0]
    }

    fn refill(&mut self, rng: &mut Rng) {
        let left = self.unused.len();
        self.values.copy_within(self.unused.clone(), 0);
        self.unused = 0..left + BATCH;
        let fresh = &mut self.values[left..left + BATCH];
        let key = *self.key.get_or_insert_with(|| std::array::from_fn(|_| rng.next_u32()));
        let mut words = [[0; keystream::BLOCKS]; 16];
        keystream::fill(self.isa, key, self.batches, &mut words);
        self.batches += 1;
        transform(self.isa, self.law, words.as_flattened(), fresh);
    }
}

kernel! {
    /// Turns 32 random bits into each value. Nothing is fused, so every instruction set agrees.
    fn transform<S>(_simd, law: Law, bits: &'a [u32], values: &'a mut [f64]) {
        let (bits, values) = (&bits[..BATCH], &mut values[..BATCH]);
        let words = bits.iter().copied();
        match law {
            Law::Gaussian => {
                // Widening afterwards keeps the vectors full of single-precision numbers.
                let mut narrow = [0.0; BATCH];
                for i in 0..BATCH / 2 {
                    let (radial, angular) = (bits[i], bits[i + BATCH / 2]);
                    (narrow[i], narrow[i + BATCH / 2]) = box_muller(radial, angular);
                }
                for i in 0..BATCH {
                    values[i] = narrow[i].into();
                }
            }
            Law::Rademacher => {
                for (x, word) in values.iter_mut().zip(words) {
                    *x = signed(1.0, word).into();
                }
            }
            Law::Uniform => {
                let scale = 3.0_f64.sqrt() / f64::from(1_u32 << 31);
                for (x, word) in values.iter_mut().zip(words) {
                    *x = (f64::from(word.cast_signed()) + 0.5) * scale;
                }
            }
            Law::Laplace => {
                for (x, word) in values.iter_mut().zip(words) {
                    let size = exponential(word, 0.5) * std::f32::consts::FRAC_1_SQRT_2;
                    *x = signed(size, word).into();
                }
            }
        }
    }
}

/// `value`, negated if the lowest bit of `word` is set.
#[inline(always)]
fn signed(value: f32, word: u32) -> f32 {
    f32::from_bits(value.to_bits() ^ (word << 31))
}

/// −ln u, for the u in (0, 1] made of the upper 31 bits of `word` and a `fraction` in (0, 1).
#[inline(always)]
fn exponential(word: u32, fraction: f32) -> f32 {
    let scaled = (word >> 1).cast_signed() as f32 + fraction;
    // scaled = mantissa · 2^exponent with the mantissa in [1/√2, √2), where the series is short.
    let exponent = (scaled.to_bits().cast_signed() - 0x3f35_04f3) >> 23;
    let mantissa =
        f32::from_bits((scaled.to_bits().cast_signed() - (exponent << 23)).cast_unsigned());
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let t2 = t * t;
    let series = 2.0 + t2 * (2.0 / 3.0 + t2 * (2.0 / 5.0 + t2 * (2.0 / 7.0 + t2 * (2.0 / 9.0))));
    (31 - exponent) as f32 * std::f32::consts::LN_2 - t * series
}

/// Two independent normals: 39 bits give the radius, 23 an angle within a quadrant, 2 the signs.
#[inline(always)]
fn box_muller(radial: u32, angular: u32) -> (f32, f32) {
    let fraction = (((angular >> 1) & 0xff).cast_signed() as f32 + 0.5) / 256.0;
    let radius = exponential(radial, fraction).sqrt();
    let angle =
        ((angular.cast_signed() >> 9) as f32 + 0.5) * (std::f32::consts::FRAC_PI_4 / 4_194_304.0);
    let a2 = angle * angle;
    let sin = angle
        * (1.0
            + a2 * (-1.0 / 6.0
                + a2 * (1.0 / 120.0 + a2 * (-1.0 / 5040.0 + a2 * (1.0 / 362_880.0)))));
    let cos = 1.0 + a2 * (-0.5 + a2 * (1.0 / 24.0 + a2 * (-1.0 / 720.0 + a2 * (1.0 / 40_320.0))));
    // Turning by π/4 into the first quadrant supplies the radius's missing factor √2.
    (signed(radius * (cos - sin), radial), signed(radius * (cos + sin), angular))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trial_rng;

    #[test]
    fn the_series_match_the_library_out_to_the_last_tail() {
        let mut rng = trial_rng(1, 0);
        for shift in (0..=32).cycle().take(100_000) {
            let (radial, angular) = ((u64::from(rng.next_u32()) >> shift) as u32, rng.next_u32());
            let fraction = (f64::from((angular >> 1) & 0xff) + 0.5) / 256.0;
            let u = (f64::from(radial >> 1) + fraction) / 2.0_f64.powi(31);
            let steps = f64::from(angular.cast_signed() >> 9) + 0.5;
            let angle = std::f64::consts::FRAC_PI_4 * (1.0 + steps / 2.0_f64.powi(22));
            let (x, y) = box_muller(radial, angular);
            let (x, y) = (f64::from(x.abs()), f64::from(y.abs()));
            assert!(((x * x + y * y) / 2.0 + u.ln()).abs() < 1e-6 * (1.0 - u.ln()));
            assert!(x + y == 0.0 || (y.atan2(x) - angle).abs() < 1e-6);
        }
        let (x, y) = box_muller(0, 0);
        assert!(x.hypot(y) > 7.4);
        assert_eq!(box_muller(u32::MAX, u32::MAX), (0.0, 0.0));
    }
}

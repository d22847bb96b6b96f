//! Adds multiples of one vector to listed rows.

use pulp::{Simd, WithSimd};

use super::LINE;
use super::memory::prefetch;

/// A matrix of more numbers is unlikely to be in a near cache, so its rows are fetched ahead.
const NEAR: usize = 1 << 16;

/// How many cache lines are on their way at a time.
const LINES_AHEAD: usize = 48;

pub(crate) struct Spread<'a, Weights> {
    pub data: &'a mut [f64],
    pub rows: &'a [usize],
    pub weights: Weights,
    pub vector: &'a [f64],
}

impl<Weights: Iterator<Item = f64>> Spread<'_, Weights> {
    /// `len` is a constant at most call sites, which unrolls the inner loop.
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, len: usize) {
        let vector = S::as_simd_f64s(&self.vector[..len]).0;
        let ahead = if self.data.len() > NEAR { LINES_AHEAD * LINE / len } else { 0 };
        for (k, (&i, weight)) in self.rows.iter().zip(self.weights).enumerate() {
            if let Some(later) = self.rows.get(k + ahead).filter(|_| ahead > 0) {
                for offset in (0..len).step_by(LINE) {
                    prefetch(self.data, later * len + offset);
                }
            }
            let row = S::as_mut_simd_f64s(&mut self.data[i * len..][..len]).0;
            for (cell, &entry) in row.iter_mut().zip(vector) {
                *cell = simd.mul_add_e_f64s(simd.splat_f64s(weight), entry, *cell);
            }
        }
    }
}

impl<Weights: Iterator<Item = f64>> WithSimd for Spread<'_, Weights> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.vector.len() {
            8 => self.run(simd, 8),
            16 => self.run(simd, 16),
            24 => self.run(simd, 24),
            32 => self.run(simd, 32),
            len => self.run(simd, len),
        }
    }
}

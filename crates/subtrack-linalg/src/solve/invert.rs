//! The inverse and a solution in one sweep.

use faer::{Mat, MatRef};
use pulp::{Simd, WithSimd};

use crate::rows::{Rows, padded};

/// A pivot below this share of its diagonal entry is rounding error.
const LOST_SHARE: f64 = 1e-15;

/// Keeps the reciprocal of a pivot finite.
const LEAST_PIVOT: f64 = 1e-290;

/// In a longer row it pays to mask only the vector that holds the pivot's column.
const NARROW: usize = 16;

/// Gauss–Jordan elimination of small positive definite systems.
#[derive(Clone, Debug)]
pub struct Eliminator {
    /// Zeros around a single 1: every unit vector is a window on it.
    unit: Vec<f64>,
    pivots: Vec<f64>,
}

impl Eliminator {
    /// Room for a `size` × `size` matrix.
    pub fn new(size: usize) -> Self {
        let stride = padded(size + 1);
        let mut unit = vec![0.0; 2 * stride];
        unit[stride] = 1.0;
        Self { unit, pivots: vec![0.0; size] }
    }

    /// Turns `[A | b]` into `[A⁻¹ | A⁻¹b]`; the column b may be absent. A pivot that is lost in
    /// rounding is raised, so a singular A gives a large inverse and no NaN.
    pub fn invert(&mut self, system: &mut Rows) {
        system.isa().dispatch(Eliminate { scratch: self, system });
    }

    /// ln det A of the last system.
    pub fn log_determinant(&self) -> f64 {
        let product: f64 = self.pivots.iter().product();
        if product.is_normal() { product.ln() } else { self.pivots.iter().map(|p| p.ln()).sum() }
    }
}

/// The inverse of a small positive definite matrix.
pub fn inverse(matrix: MatRef<'_, f64>) -> Mat<f64> {
    let mut grid = Rows::from_mat(matrix);
    Eliminator::new(matrix.nrows()).invert(&mut grid);
    Mat::from_fn(matrix.nrows(), matrix.nrows(), |a, b| 0.5 * (grid[a][b] + grid[b][a]))
}

struct Eliminate<'a> {
    scratch: &'a mut Eliminator,
    system: &'a mut Rows,
}

impl Eliminate<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, stride: usize) {
        let Eliminator { unit, pivots } = self.scratch;
        let data = self.system.as_mut_slice();
        for (k, pivot) in pivots.iter_mut().enumerate() {
            *pivot = LOST_SHARE * data[k * stride + k].abs() + LEAST_PIVOT;
        }
        let one = simd.splat_f64s(1.0);
        for (k, pivot) in pivots.iter_mut().enumerate() {
            // Column k is replaced through a mask: a scalar store would stall the next load.
            let unit = S::as_simd_f64s(&unit[unit.len() / 2 - k..][..stride]).0;
            let (above, rest) = data.split_at_mut(k * stride);
            let (row, below) = rest.split_at_mut(stride);
            *pivot = pivot.max(row[k]);
            let reciprocal = simd.splat_f64s(1.0 / *pivot);
            let row = S::as_mut_simd_f64s(row).0;
            for (cell, &unit) in row.iter_mut().zip(unit) {
                let masked = simd.mul_add_e_f64s(*cell, simd.sub_f64s(one, unit), unit);
                *cell = simd.mul_f64s(masked, reciprocal);
            }
            for others in [below, above] {
                for other in others.chunks_exact_mut(stride) {
                    let factor = simd.splat_f64s(-other[k]);
                    let other = S::as_mut_simd_f64s(other).0;
                    if stride > NARROW {
                        let own = k / S::F64_LANES;
                        other[own] = simd.mul_f64s(other[own], simd.sub_f64s(one, unit[own]));
                        for (cell, &entry) in other.iter_mut().zip(&*row) {
                            *cell = simd.mul_add_e_f64s(factor, entry, *cell);
                        }
                        continue;
                    }
                    for ((cell, &entry), &unit) in other.iter_mut().zip(&*row).zip(unit) {
                        let masked = simd.mul_f64s(*cell, simd.sub_f64s(one, unit));
                        *cell = simd.mul_add_e_f64s(factor, entry, masked);
                    }
                }
            }
        }
    }
}

impl WithSimd for Eliminate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.system.stride() {
            8 => self.run(simd, 8),
            16 => self.run(simd, 16),
            stride => self.run(simd, stride),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::internal::{InstructionSet, product, signed_unit};

    #[test]
    fn kernels_match_plain_sums_on_every_instruction_set() {
        for isa in InstructionSet::available() {
            for width in [1, 2, 3, 5, 7, 8, 9, 16, 19, 33] {
                let x = Mat::from_fn(100, width, |i, a| signed_unit(1, i, a));
                let gram = product(x.transpose(), x.as_ref());
                let mut system = Rows::zeros_on(isa, width, width + 1);
                for a in 0..width {
                    (0..width).for_each(|b| system[a][b] = gram[(a, b)]);
                    system[a][width] = x[(0, a)];
                }
                Eliminator::new(width).invert(&mut system);
                let undone = product(gram.as_ref(), system.as_mat());

                let mut grid = Rows::zeros_on(isa, 3, width);
                let vector = Rows::from_mat(x.as_ref());
                grid.spread(&[2, 0, 2], [1.0, -0.5, 3.0].into_iter(), vector.padded_row(0));

                for a in 0..width {
                    assert!((undone[(a, width)] - x[(0, a)]).abs() < 1e-12, "{}", isa.name());
                    assert!((0..width).all(|b| (undone[(a, b)] - f64::from(a == b)).abs() < 1e-12));
                    for (i, factor) in [-0.5, 0.0, 4.0].into_iter().enumerate() {
                        assert!((grid[i][a] - factor * x[(0, a)]).abs() < 1e-15);
                    }
                }
            }
        }
    }
}

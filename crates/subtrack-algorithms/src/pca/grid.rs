//! The vector kernels that EM adds to those of the trackers.

use std::ops::{Deref, DerefMut, Index, IndexMut};

use pulp::{Simd, WithSimd};
use subtrack_linalg::internal::Rows;
use subtrack_linalg::{Mat, MatRef};

/// The lanes of the widest vector.
const LANES: usize = 8;

pub(super) fn padded(width: usize) -> usize {
    width.next_multiple_of(LANES)
}

/// The entries in the lower triangle of a symmetric matrix.
pub(super) fn packed_len(size: usize) -> usize {
    size * (size + 1) / 2
}

/// Where a lower triangle, stored row by row, holds entry (a, b).
pub(super) fn packed_at(a: usize, b: usize) -> usize {
    packed_len(a.max(b)) + a.min(b)
}

/// [`Rows`] that can be indexed, and added to in bulk.
#[derive(Clone, Debug)]
pub(super) struct Grid(Rows);

impl Grid {
    pub fn zeros(nrows: usize, ncols: usize) -> Self {
        Self(Rows::zeros(nrows, ncols))
    }

    pub fn from_mat(matrix: MatRef<'_, f64>) -> Self {
        let mut grid = Self::zeros(matrix.nrows(), matrix.ncols());
        grid.copy_from(matrix);
        grid
    }

    pub fn as_mat(&self) -> MatRef<'_, f64> {
        let (nrows, ncols) = (self.nrows(), self.ncols());
        MatRef::from_row_major_slice_with_stride(self.as_slice(), nrows, ncols, self.stride())
    }

    pub fn clear(&mut self) {
        self.as_mut_slice().fill(0.0);
    }

    /// XᵀX.
    pub fn gram_matrix(&self) -> Mat<f64> {
        let size = self.ncols();
        let mut sums = Self::zeros(size + 1, size);
        self.gram(&mut sums);
        Mat::from_fn(size, size, |a, b| sums[a.max(b)][a.min(b)])
    }

    /// Adds weightᵢ · `vector`, a padded row, to each listed row.
    #[inline]
    pub fn spread(&mut self, rows: &[usize], weights: impl Iterator<Item = f64>, vector: &[f64]) {
        self.isa().dispatch(Spread { data: self.as_mut_slice(), rows, weights, vector });
    }
}

impl Deref for Grid {
    type Target = Rows;

    #[inline(always)]
    fn deref(&self) -> &Rows {
        &self.0
    }
}

impl DerefMut for Grid {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Rows {
        &mut self.0
    }
}

impl Index<usize> for Grid {
    type Output = [f64];

    #[inline(always)]
    fn index(&self, i: usize) -> &[f64] {
        self.row(i)
    }
}

impl IndexMut<usize> for Grid {
    #[inline(always)]
    fn index_mut(&mut self, i: usize) -> &mut [f64] {
        self.row_mut(i)
    }
}

struct Spread<'a, Weights> {
    data: &'a mut [f64],
    rows: &'a [usize],
    weights: Weights,
    vector: &'a [f64],
}

impl<Weights: Iterator<Item = f64>> Spread<'_, Weights> {
    /// `len` is a constant at most call sites, which unrolls the inner loop.
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, len: usize) {
        let vector = S::as_simd_f64s(&self.vector[..len]).0;
        for (&i, weight) in self.rows.iter().zip(self.weights) {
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

/// Gauss–Jordan elimination of small positive definite systems.
#[derive(Clone, Debug)]
pub(super) struct Eliminator {
    /// Zeros around a single 1: every unit vector is a window on it.
    unit: Vec<f64>,
    pivots: Vec<f64>,
}

impl Eliminator {
    pub fn new(size: usize) -> Self {
        let stride = padded(size + 1);
        let mut unit = vec![0.0; 2 * stride];
        unit[stride] = 1.0;
        Self { unit, pivots: vec![0.0; size] }
    }

    /// Turns `[A | b]` into `[A⁻¹ | A⁻¹b]`; the column b may be absent. A pivot that is lost in
    /// rounding is raised, so a singular A gives a large inverse and no NaN.
    pub fn invert(&mut self, system: &mut Grid) {
        system.isa().dispatch(Eliminate { scratch: self, system });
    }

    /// ln det A of the last system.
    pub fn log_determinant(&self) -> f64 {
        let product: f64 = self.pivots.iter().product();
        if product.is_normal() { product.ln() } else { self.pivots.iter().map(|p| p.ln()).sum() }
    }
}

/// The inverse of a small positive definite matrix.
pub(super) fn inverse(matrix: MatRef<'_, f64>) -> Mat<f64> {
    let mut grid = Grid::from_mat(matrix);
    Eliminator::new(matrix.nrows()).invert(&mut grid);
    Mat::from_fn(matrix.nrows(), matrix.nrows(), |a, b| 0.5 * (grid[a][b] + grid[b][a]))
}

struct Eliminate<'a> {
    scratch: &'a mut Eliminator,
    system: &'a mut Grid,
}

impl Eliminate<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, stride: usize) {
        let Eliminator { unit, pivots } = self.scratch;
        let data = self.system.as_mut_slice();
        for (k, pivot) in pivots.iter_mut().enumerate() {
            *pivot = 1e-15 * data[k * stride + k].abs() + 1e-290;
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
    use subtrack_linalg::internal::{InstructionSet, product};

    use super::super::random::signed_unit;
    use super::*;

    #[test]
    fn kernels_match_plain_sums_on_every_instruction_set() {
        for isa in InstructionSet::available() {
            for width in [1, 2, 3, 5, 7, 8, 9, 16, 19, 33] {
                let x = Mat::from_fn(100, width, |i, a| signed_unit(1, i, a));
                let gram = product(x.transpose(), x.as_ref());
                let mut system = Grid(Rows::zeros_on(isa, width, width + 1));
                for a in 0..width {
                    (0..width).for_each(|b| system[a][b] = gram[(a, b)]);
                    system[a][width] = x[(0, a)];
                }
                Eliminator::new(width).invert(&mut system);
                let undone = product(gram.as_ref(), system.as_mat());

                let mut grid = Grid(Rows::zeros_on(isa, 3, width));
                let vector = Grid::from_mat(x.as_ref());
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

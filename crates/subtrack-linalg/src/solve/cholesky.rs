//! Factors a matrix once, and solves with it in place.

use crate::isa::InstructionSet;
use crate::kernel;
use crate::rows::Rows;

/// The factors of A = Lᵀ D⁻¹ L, with L lower triangular and D its diagonal.
///
/// Eliminating the last unknown first makes each step read one contiguous row of the lower
/// triangle.
#[derive(Clone, Debug)]
pub struct Cholesky {
    /// L, with the diagonal inverted.
    factors: Rows,
}

impl Cholesky {
    /// Room for a `size` × `size` matrix.
    pub fn new(size: usize) -> Self {
        Self::on(InstructionSet::best(), size)
    }

    /// Room for a `size` × `size` matrix, with kernels that use `isa`.
    pub fn on(isa: InstructionSet, size: usize) -> Self {
        Self { factors: Rows::zeros_on(isa, size, size) }
    }

    /// Factors the lower triangle of the first rows of `matrix`. False unless positive definite.
    #[must_use]
    pub fn factor(&mut self, matrix: &Rows) -> bool {
        self.factor_sum(matrix, 0.0, matrix)
    }

    /// As [`Cholesky::factor`], for `matrix` + `weight` · `other`.
    #[must_use]
    pub fn factor_sum(&mut self, matrix: &Rows, weight: f64, other: &Rows) -> bool {
        eliminate(self.factors.isa(), &mut self.factors, matrix, weight, other)
    }

    /// Overwrites the first entries of `vector`, b, with A⁻¹b.
    pub fn solve(&self, vector: &mut [f64]) {
        substitute(self.factors.isa(), &self.factors, vector);
    }

    /// Overwrites b with W⁻ᵀb, for the lower triangular W with A = WᵀW.
    pub fn divide_by_root(&self, vector: &mut [f64]) {
        for k in (0..self.factors.ncols()).rev() {
            let (row, last) = (self.factors.row(k), vector[k]);
            (0..k).for_each(|j| vector[j] -= row[j] * (last * row[k]));
            vector[k] *= row[k].sqrt();
        }
    }

    /// Overwrites b with Wb, for the same W.
    pub fn multiply_by_root(&self, vector: &mut [f64]) {
        for k in (0..self.factors.ncols()).rev() {
            let row = self.factors.row(k);
            let sum: f64 = (0..k).map(|j| row[j] * vector[j]).sum();
            vector[k] = (sum + vector[k] / row[k]) * row[k].sqrt();
        }
    }

    /// A lower bound on A's least eigenvalue, given its trace: the determinant over the largest
    /// product that the other eigenvalues can have.
    pub(crate) fn least_eigenvalue_bound(&self, trace: f64) -> f64 {
        let size = self.factors.ncols();
        let other = trace / (size - 1).max(1) as f64;
        other / (0..size).map(|k| other * self.factors.row(k)[k]).product::<f64>()
    }

    /// The entries of D, which lie between A's extreme eigenvalues.
    pub fn pivots(&self) -> impl Iterator<Item = f64> {
        (0..self.factors.ncols()).map(|k| self.factors.row(k)[k].recip())
    }
}

kernel! {
    fn eliminate<S>(
        simd, factors: &'a mut Rows, matrix: &'a Rows, weight: f64, other: &'a Rows
    ) -> bool {
        let (size, stride) = (factors.ncols(), factors.stride());
        let data = factors.as_mut_slice();
        let others = S::as_simd_f64s(other.as_slice()).0;
        let terms = S::as_simd_f64s(matrix.as_slice()).0.iter().zip(others);
        for (entry, (&a, &b)) in S::as_mut_simd_f64s(data).0.iter_mut().zip(terms) {
            *entry = simd.mul_add_e_f64s(simd.splat_f64s(weight), b, a);
        }
        for k in (0..size).rev() {
            let (above, rest) = data.split_at_mut(k * stride);
            let pivot_row = &mut rest[..stride];
            if pivot_row[k].is_nan() || pivot_row[k] <= 0.0 {
                return false;
            }
            let inverse = pivot_row[k].recip();
            let pivots = S::as_simd_f64s(pivot_row).0;
            // The next pivot's row first, since the next division waits for it.
            for i in (0..k).rev() {
                let factor = simd.splat_f64s(-pivot_row[i] * inverse);
                let width = i / S::F64_LANES + 1;
                let row = &mut S::as_mut_simd_f64s(&mut above[i * stride..]).0[..width];
                for (entry, &pivot) in row.iter_mut().zip(&pivots[..width]) {
                    *entry = simd.mul_add_e_f64s(factor, pivot, *entry);
                }
            }
            pivot_row[k] = inverse;
        }
        true
    }
}

kernel! {
    fn substitute<S>(_simd, factors: &'a Rows, vector: &'a mut [f64]) {
        let vector = &mut vector[..factors.ncols()];
        for k in (0..vector.len()).rev() {
            let row = factors.row(k);
            let scaled = vector[k] * row[k];
            for (entry, factor) in vector[..k].iter_mut().zip(row) {
                *entry -= factor * scaled;
            }
        }
        for k in 0..vector.len() {
            let row = factors.row(k);
            let rest = vector[..k].iter().zip(row).fold(vector[k], |rest, (x, l)| rest - x * l);
            vector[k] = rest * row[k];
        }
    }
}

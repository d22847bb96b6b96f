//! The small factor of a basis X = Y N⁻¹, and the folding of it into Y.

use crate::isa::InstructionSet;
use crate::kernel;
use crate::rows::Rows;
use crate::solve::cholesky::Cholesky;
use crate::storage::Storage;

/// The d × d matrix N with Y = X N, so that X's coefficients are N times Y's.
///
/// A turn makes X ← X T with T = I + (cos θ − 1) u uᵀ, hence N ← T⁻¹N. That never shrinks a
/// vector, so the trace of NᵀN bounds the square of N's condition number.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    /// Nᵀ. Both products that an update needs, N z and Nᵀu, are cheap from its rows.
    transposed: Rows,
    /// NᵀN, which is YᵀY.
    gram: Rows,
    trace: f64,
    work: [Rows; 3],
    scratch: Rows,
}

impl Factor {
    pub(crate) fn identity(isa: InstructionSet, rank: usize) -> Self {
        let square = Rows::zeros_on(isa, rank, rank);
        let mut factor = Self {
            transposed: square.clone(),
            gram: square.clone(),
            trace: 0.0,
            work: std::array::from_fn(|_| square.clone()),
            scratch: Rows::zeros_on(isa, 8, rank),
        };
        factor.reset();
        factor
    }

    fn reset(&mut self) {
        self.transposed.set_identity();
        self.gram.set_identity();
        self.trace = self.gram.ncols() as f64;
    }

    pub(crate) fn gram(&self) -> &Rows {
        &self.gram
    }

    /// An upper bound on the eigenvalues of YᵀY, none of which is below 1.
    pub(crate) fn largest_eigenvalue_bound(&self) -> f64 {
        self.trace - (self.gram.ncols() - 1) as f64
    }

    /// w = N z.
    pub(crate) fn multiply(&self, z: &[f64], w: &mut [f64]) {
        combine_rows(self.gram.isa(), &self.transposed, z, w);
    }

    /// Absorbs a turn of direction `u` and leaves Nᵀu, for the old N, in `p`. Returns false, and
    /// changes nothing, if N would become so ill-conditioned as to cost more than three digits.
    pub(crate) fn absorb(&mut self, cos: f64, sin: f64, u: &[f64], p: &mut [f64]) -> bool {
        let isa = self.gram.isa();
        let squares = dot_rows(isa, &self.transposed, u, p);
        let tan_squared = (sin / cos).powi(2);
        let trace = self.trace + tan_squared * squares;
        if trace > 256.0 + 8.0 * self.gram.ncols() as f64 {
            return false;
        }
        self.trace = trace;
        add_outer(isa, &mut self.transposed, cos.recip() - 1.0, p, u);
        add_outer(isa, &mut self.gram, tan_squared, p, p);
        true
    }

    /// Makes Y the orthonormal basis nearest to X, turned by T if one is given as (cos θ, u), and
    /// N the identity. Overwrites `sums` and `cholesky`.
    pub(crate) fn fold(
        &mut self,
        storage: &mut Storage,
        turn: Option<(f64, &[f64])>,
        sums: &mut Rows,
        cholesky: &mut Cholesky,
    ) {
        let (isa, rank) = (self.gram.isa(), self.gram.ncols());
        let [inverse, product, error] = &mut self.work;
        storage.gram(sums);
        for i in 0..rank {
            (0..rank).for_each(|j| self.gram.row_mut(i)[j] = sums.row(i.max(j))[i.min(j)]);
        }
        let definite = cholesky.factor(&self.gram);
        debug_assert!(definite, "Y is an orthonormal basis times a well-conditioned N");
        // N⁻¹ = (YᵀY)⁻¹Nᵀ.
        let column = self.scratch.row_mut(0);
        for j in 0..rank {
            (0..rank).for_each(|i| column[i] = self.transposed.row(i)[j]);
            cholesky.solve(column);
            (0..rank).for_each(|i| inverse.row_mut(i)[j] = column[i]);
        }
        // Newton–Schulz, C ← C (3I − CᵀYᵀY C) / 2, squares the error that rounding has left.
        for _ in 0..8 {
            product.as_mut_slice().copy_from_slice(self.gram.as_slice());
            product.transform(inverse, &mut self.scratch);
            for i in 0..rank {
                (0..rank).for_each(|j| error.row_mut(i)[j] = inverse.row(j)[i]);
            }
            error.transform(product, &mut self.scratch);
            let mut largest = 0.0_f64;
            for i in 0..rank {
                for (j, entry) in error.row_mut(i).iter_mut().enumerate() {
                    let identity = f64::from(i == j);
                    largest = largest.max((*entry - identity).abs());
                    *entry = 1.5 * identity - 0.5 * *entry;
                }
            }
            inverse.transform(error, &mut self.scratch);
            if largest < 1e-9 {
                break;
            }
        }
        if let Some((cos, u)) = turn {
            let image = self.scratch.padded_row_mut(0);
            dot_rows(isa, inverse, u, image);
            add_outer(isa, inverse, cos - 1.0, image, u);
        }
        storage.transform(inverse, &mut self.scratch);
        self.reset();
    }
}

kernel! {
    /// Writes Σ weightᵢ · rowᵢ to the padded `sum`.
    fn combine_rows<S>(simd, rows: &'a Rows, weights: &'a [f64], sum: &'a mut [f64]) {
        for (j, target) in S::as_mut_simd_f64s(sum).0.iter_mut().enumerate() {
            let mut total = simd.splat_f64s(0.0);
            for (row, &weight) in rows.as_slice().chunks_exact(rows.stride()).zip(weights) {
                total = simd.mul_add_e_f64s(simd.splat_f64s(weight), S::as_simd_f64s(row).0[j], total);
            }
            *target = total;
        }
    }
}

kernel! {
    /// Writes each row's dot product with the padded `vector`, and returns their squares' sum.
    fn dot_rows<S>(simd, rows: &'a Rows, vector: &'a [f64], products: &'a mut [f64]) -> f64 {
        let mut squares = 0.0;
        for (row, product) in rows.as_slice().chunks_exact(rows.stride()).zip(products) {
            let mut sum = simd.splat_f64s(0.0);
            for (&a, &b) in S::as_simd_f64s(row).0.iter().zip(S::as_simd_f64s(vector).0) {
                sum = simd.mul_add_e_f64s(a, b, sum);
            }
            *product = simd.reduce_sum_f64s(sum);
            squares += *product * *product;
        }
        squares
    }
}

kernel! {
    /// Adds scale · left rightᵀ, for a padded `right`.
    fn add_outer<S>(simd, rows: &'a mut Rows, scale: f64, left: &'a [f64], right: &'a [f64]) {
        let stride = rows.stride();
        for (row, &weight) in rows.as_mut_slice().chunks_exact_mut(stride).zip(left) {
            let weight = simd.splat_f64s(scale * weight);
            for (entry, &x) in S::as_mut_simd_f64s(row).0.iter_mut().zip(S::as_simd_f64s(right).0) {
                *entry = simd.mul_add_e_f64s(weight, x, *entry);
            }
        }
    }
}

//! A basis that is not kept orthonormal, as full PETRELS and PAST need.

use subtrack_linalg::internal::{Cholesky, Entries, InstructionSet, Rows, reason_to_skip, thin_q};
use subtrack_linalg::{Error, Mat, MatRef, Skip, orthonormalize};

use super::interface::{DEFAULT_EPSILON, Fit, Outcome};

/// The longest step that one sample may make, where a column has length near 1. A far longer one
/// would leave the columns dependent to rounding.
pub(crate) const MAX_STEP: f64 = 1e3;

/// Loadings X with their Gram matrix XᵀX = WᵀW. The orthonormal basis is X W⁻¹.
#[derive(Clone, Debug)]
pub(crate) struct Loadings {
    pub rows: Rows,
    /// XᵀX, lower triangle, which the owner keeps up to date.
    pub gram: Rows,
    /// The factors of `gram` as of the last [`Loadings::refactor`].
    pub root: Cholesky,
    /// XᵀΩX and, in row d, XᵀΩy, for the last sample fitted.
    pub sums: Rows,
    pub epsilon: f64,
    solver: Cholesky,
    /// The last coefficients: of X, and of the orthonormal basis.
    coefficients: Rows,
    samples: u64,
}

impl Loadings {
    pub(crate) fn new(isa: InstructionSet, start: MatRef<'_, f64>) -> Result<Self, Error> {
        let start = orthonormalize(start)?;
        let (dimension, rank) = start.shape();
        let mut loadings = Self {
            rows: Rows::zeros_on(isa, dimension, rank),
            gram: Rows::zeros_on(isa, rank + 1, rank),
            root: Cholesky::on(isa, rank),
            sums: Rows::zeros_on(isa, rank + 1, rank),
            epsilon: DEFAULT_EPSILON,
            solver: Cholesky::on(isa, rank),
            coefficients: Rows::zeros_on(isa, 2, rank),
            samples: 0,
        };
        loadings.rows.copy_from(start.as_ref());
        loadings.measure();
        Ok(loadings)
    }

    /// Fits a sample by least squares, and returns the residual's norm.
    pub(crate) fn fit(&mut self, entries: Entries<'_>) -> Result<f64, Skip> {
        let Entries { indices, values, squares } = entries;
        let rank = self.rows.ncols();
        self.samples += 1;
        if let Some(reason) = reason_to_skip(indices.len(), squares, rank) {
            return Err(reason);
        }
        if indices.len() == self.rows.nrows() {
            self.sums.as_mut_slice().copy_from_slice(self.gram.as_slice());
            self.rows.cross(indices, values, &mut self.sums);
        } else {
            self.rows.sums(indices, values, &mut self.sums);
        }
        let passes = self.solver.factor_sum(&self.sums, -self.epsilon, &self.gram);
        if !(passes && self.solver.factor(&self.sums)) {
            return Err(Skip::IllConditioned);
        }
        self.coefficients.row_mut(0).copy_from_slice(self.sums.row(rank));
        self.solver.solve(self.coefficients.row_mut(0));
        let (own, orthonormal) = self.coefficients.as_mut_slice().split_at_mut(self.rows.stride());
        orthonormal.copy_from_slice(own);
        self.root.multiply_by_root(orthonormal);
        Ok(self.rows.residual_squares(indices, values, own).sqrt())
    }

    /// Overwrites b with (XᵀΩX)⁻¹b, for the last sample fitted.
    pub(crate) fn solve(&self, vector: &mut [f64]) {
        self.solver.solve(vector);
    }

    /// X, and the last fit's coefficients of it.
    pub(crate) fn rows_and_coefficients(&mut self) -> (&mut Rows, &[f64]) {
        (&mut self.rows, self.coefficients.row(0))
    }

    pub(crate) fn outcome(&self, residual_norm: f64) -> Outcome<'_> {
        let dimension = self.rows.nrows();
        let time = (self.samples - 1) as f64 / dimension as f64;
        Outcome::Used(Fit::new(self.coefficients.row(1), residual_norm, time, dimension))
    }

    /// Factors `gram` anew. False once a column's squared length has drifted by a factor `slack`.
    pub(crate) fn refactor(&mut self, slack: f64) -> bool {
        let longest = (0..self.rows.ncols()).map(|j| self.gram.row(j)[j]).fold(0.0, f64::max);
        self.root.factor(&self.gram)
            && longest < slack
            && self.root.pivots().all(|pivot| pivot * slack > 1.0)
    }

    /// Takes `gram` and `root` from X itself, free of the rounding errors of their updates.
    pub(crate) fn measure(&mut self) {
        self.rows.gram(&mut self.gram);
        if !self.root.factor(&self.gram) {
            // Columns dependent to rounding are completed to a basis; only this path allocates.
            self.rows.copy_from(thin_q(self.rows.to_mat().as_ref()).as_ref());
            self.gram.set_identity();
            self.refactor(2.0);
        }
    }

    /// X ← X W⁻¹, for the W of the last [`Loadings::measure`].
    pub(crate) fn orthonormalize(&mut self) {
        (0..self.rows.nrows()).for_each(|i| self.root.divide_by_root(self.rows.row_mut(i)));
        self.measure();
    }

    pub(crate) fn basis(&self) -> Mat<f64> {
        let mut rows = self.rows.clone();
        (0..rows.nrows()).for_each(|i| self.root.divide_by_root(rows.row_mut(i)));
        thin_q(rows.to_mat().as_ref())
    }
}

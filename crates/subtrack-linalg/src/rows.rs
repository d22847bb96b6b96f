//! A row-major matrix whose rows start on cache lines.

use std::ops::{Index, IndexMut};

use faer::{Mat, MatRef};

use crate::isa::InstructionSet;
use crate::kernels::memory::{Aligned, aligned_zeros};
use crate::kernels::spread::Spread;
use crate::kernels::{LINE, dense, gathered, gram};

/// The length of a row of `width` numbers with its padding.
#[inline(always)]
pub fn padded(width: usize) -> usize {
    width.next_multiple_of(LINE)
}

/// A row-major matrix. Rows are padded with zeros to whole cache lines, so kernels need no tails.
#[derive(Clone, Debug)]
pub struct Rows {
    isa: InstructionSet,
    data: Aligned,
    nrows: usize,
    ncols: usize,
}

impl Rows {
    /// A matrix of zeros, with at least one column.
    pub fn zeros(nrows: usize, ncols: usize) -> Self {
        Self::zeros_on(InstructionSet::best(), nrows, ncols)
    }

    /// A matrix of zeros whose kernels use `isa`.
    pub fn zeros_on(isa: InstructionSet, nrows: usize, ncols: usize) -> Self {
        Self { isa, data: aligned_zeros(nrows * ncols.next_multiple_of(LINE)), nrows, ncols }
    }

    /// Takes padded rows, end to end.
    pub(crate) fn from_data(
        isa: InstructionSet,
        data: Aligned,
        (nrows, ncols): (usize, usize),
    ) -> Self {
        Self { isa, data, nrows, ncols }
    }

    /// Gives up the padded rows, after which the matrix must not be used.
    pub(crate) fn take_data(&mut self) -> Aligned {
        std::mem::replace(&mut self.data, Aligned::new(64))
    }

    /// A copy of `matrix`.
    pub fn from_mat(matrix: MatRef<'_, f64>) -> Self {
        let mut rows = Self::zeros(matrix.nrows(), matrix.ncols());
        rows.copy_from(matrix);
        rows
    }

    /// A copy of the transpose.
    pub fn transposed(&self) -> Self {
        let mut result = Self::zeros_on(self.isa, self.ncols, self.nrows);
        let (stride, data) = (result.stride(), &mut result.data[..]);
        for i in 0..self.nrows {
            self.row(i).iter().enumerate().for_each(|(j, &entry)| data[j * stride + i] = entry);
        }
        result
    }

    /// Transposes a square matrix in place.
    pub fn transpose_square(&mut self) {
        let stride = self.stride();
        for i in 0..self.nrows {
            (0..i).for_each(|j| self.data.swap(i * stride + j, j * stride + i));
        }
    }

    /// A view for faer.
    pub fn as_mat(&self) -> MatRef<'_, f64> {
        let (nrows, ncols) = (self.nrows(), self.ncols());
        MatRef::from_row_major_slice_with_stride(self.as_slice(), nrows, ncols, self.stride())
    }

    /// Sets every entry to 0.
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

    /// Overwrites the matrix with one of the same shape.
    pub fn copy_from(&mut self, matrix: MatRef<'_, f64>) {
        for i in 0..self.nrows {
            self.row_mut(i).iter_mut().enumerate().for_each(|(j, entry)| *entry = matrix[(i, j)]);
        }
    }

    /// A copy in faer's layout.
    pub fn to_mat(&self) -> Mat<f64> {
        Mat::from_fn(self.nrows, self.ncols, |i, j| self.row(i)[j])
    }

    /// The instruction set of the kernels.
    #[inline(always)]
    pub fn isa(&self) -> InstructionSet {
        self.isa
    }

    /// The number of rows.
    #[inline(always)]
    pub fn nrows(&self) -> usize {
        self.nrows
    }

    /// The number of columns.
    #[inline(always)]
    pub fn ncols(&self) -> usize {
        self.ncols
    }

    /// The length of a padded row.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.ncols.next_multiple_of(LINE)
    }

    /// One row.
    #[inline(always)]
    pub fn row(&self, index: usize) -> &[f64] {
        &self.data[index * self.stride()..][..self.ncols]
    }

    /// One row.
    #[inline(always)]
    pub fn row_mut(&mut self, index: usize) -> &mut [f64] {
        let start = index * self.stride();
        &mut self.data[start..][..self.ncols]
    }

    /// One row with its padding.
    #[inline(always)]
    pub fn padded_row(&self, index: usize) -> &[f64] {
        &self.data[index * self.stride()..][..self.stride()]
    }

    /// One row with its padding, which must stay zero.
    #[inline(always)]
    pub fn padded_row_mut(&mut self, index: usize) -> &mut [f64] {
        let stride = self.stride();
        &mut self.data[index * stride..][..stride]
    }

    /// All padded rows, end to end.
    #[inline(always)]
    pub fn as_slice(&self) -> &[f64] {
        &self.data
    }

    /// All padded rows, end to end.
    #[inline(always)]
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self.data
    }

    /// Writes ones on the diagonal and zeros elsewhere.
    pub fn set_identity(&mut self) {
        self.data.fill(0.0);
        (0..self.ncols.min(self.nrows)).for_each(|i| self.row_mut(i)[i] = 1.0);
    }

    /// Over the listed rows Y with values y, writes YᵀY to the lower triangle of the first d rows
    /// of `sums` and Yᵀy to its row d. Entries above the diagonal mean nothing.
    pub fn sums(&self, indices: &[usize], values: &[f64], sums: &mut Rows) {
        sums.data.fill(0.0);
        gram::add_sums(self.isa, self, indices, values, sums);
    }

    /// Writes Yᵀy alone to row d of `sums`.
    pub fn cross(&self, indices: &[usize], values: &[f64], sums: &mut Rows) {
        sums.padded_row_mut(self.ncols).fill(0.0);
        gram::add_cross(self.isa, self, indices, values, sums);
    }

    /// Writes the product of each row with `vector`.
    pub fn multiply(&self, vector: &[f64], products: &mut [f64]) {
        dense::multiply(self.isa, self, &vector[..self.ncols], products);
    }

    /// As [`Rows::sums`] over all rows, with y = 0.
    pub fn gram(&self, sums: &mut Rows) {
        const RUN: usize = 128;
        sums.data.fill(0.0);
        for first in (0..self.nrows).step_by(RUN) {
            let indices: [usize; RUN] = std::array::from_fn(|offset| first + offset);
            let length = RUN.min(self.nrows - first);
            gram::add_sums(self.isa, self, &indices[..length], &[0.0; RUN][..length], sums);
        }
    }

    /// ‖y − Y z‖² over the listed rows, for a padded z.
    pub fn residual_squares(&self, indices: &[usize], values: &[f64], z: &[f64]) -> f64 {
        gathered::residual_squares(self.isa, self, indices, values, z)
    }

    /// Writes Y z to `fitted`, which has a place for each listed row, for a padded z.
    pub fn predict(&self, indices: &[usize], z: &[f64], fitted: &mut [f64]) {
        gathered::predict(self.isa, self, indices, z, &mut fitted[..indices.len()]);
    }

    /// Adds y − Y z to the listed entries of `totals`, for a padded z.
    pub fn add_residuals(&self, indices: &[usize], values: &[f64], z: &[f64], totals: &mut [f64]) {
        gathered::add_residuals(self.isa, self, indices, values, z, totals);
    }

    /// Y ← Y + (y − Y z) vᵀ on the listed rows, which are distinct, for padded z and v.
    pub fn update(&mut self, indices: &[usize], values: &[f64], z: &[f64], v: &[f64]) {
        gathered::update(self.isa, self, indices, values, z, v);
    }

    /// As [`Rows::transform`], with room of its own.
    pub fn multiply_right(&mut self, c: MatRef<'_, f64>) {
        self.transform(&Self::from_mat(c), &mut Self::zeros(8, self.ncols));
    }

    /// Y ← Y C for a square C. `scratch` has 8 rows as wide as Y's.
    pub fn transform(&mut self, c: &Rows, scratch: &mut Rows) {
        gathered::transform(self.isa, self, c, scratch);
    }
}

impl Index<usize> for Rows {
    type Output = [f64];

    #[inline(always)]
    fn index(&self, i: usize) -> &[f64] {
        self.row(i)
    }
}

impl IndexMut<usize> for Rows {
    #[inline(always)]
    fn index_mut(&mut self, i: usize) -> &mut [f64] {
        self.row_mut(i)
    }
}

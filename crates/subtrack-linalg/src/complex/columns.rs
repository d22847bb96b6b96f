//! A tall complex matrix, with the sample that it is working on.

use faer::{Mat, MatRef, c64};

use super::kernels;
use super::sample::ComplexSample;
use super::square::Square;
use crate::isa::InstructionSet;
use crate::observed::Observed;
use crate::rows::{Rows, padded};
use crate::{Error, Sample};

/// With at most one entry in this many observed, their rows are first copied side by side.
/// Otherwise the kernels mask the gaps.
const PACK_BELOW_ONE_IN: usize = 6;

/// An n × d matrix Y. [`ComplexColumns::load`] takes a sample, and the other methods work on it.
#[derive(Clone, Debug)]
pub struct ComplexColumns {
    planes: Rows,
    sample: Rows,
    /// The observed rows of Y and the sample's entries, if `is_packed`.
    packed_planes: Rows,
    packed_sample: Rows,
    indices: Vec<usize>,
    is_packed: bool,
    checker: Observed,
    row: Vec<c64>,
}

impl ComplexColumns {
    /// A copy of `matrix`, which has a row and a column at least.
    pub fn new(isa: InstructionSet, matrix: MatRef<'_, c64>) -> Self {
        let (dimension, rank) = matrix.shape();
        let room = dimension / PACK_BELOW_ONE_IN + 1;
        let mut planes = Rows::zeros_on(isa, 2 * rank, dimension);
        for (i, j) in (0..rank).flat_map(|j| (0..dimension).map(move |i| (i, j))) {
            (planes[2 * j][i], planes[2 * j + 1][i]) = (matrix[(i, j)].re, matrix[(i, j)].im);
        }
        Self {
            planes,
            sample: Rows::zeros_on(isa, 3, dimension),
            packed_planes: Rows::zeros_on(isa, 2 * rank, room),
            packed_sample: Rows::zeros_on(isa, 3, room),
            indices: Vec::with_capacity(room),
            is_packed: false,
            checker: Observed::on(isa, dimension),
            row: vec![c64::ZERO; rank],
        }
    }

    /// n and d.
    pub fn shape(&self) -> (usize, usize) {
        (self.planes.ncols(), self.row.len())
    }

    /// One entry of Y.
    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> c64 {
        c64::new(self.planes[2 * column][row], self.planes[2 * column + 1][row])
    }

    /// A copy of Y.
    pub fn to_mat(&self) -> Mat<c64> {
        Mat::from_fn(self.shape().0, self.shape().1, |i, j| self.entry(i, j))
    }

    /// Checks `sample` and takes it. Returns the number of its entries, and Σ |y|².
    /// [`ComplexColumns::fill`] needs `may_pack` to be false.
    ///
    /// # Errors
    /// If its length, an index or the size of a value is wrong.
    pub fn load(
        &mut self,
        sample: ComplexSample<'_>,
        may_pack: bool,
    ) -> Result<(usize, f64), Error> {
        let (expected, found) = (self.shape().0, sample.values.len());
        let (count, squares) = match sample.indices {
            None if found != expected => return Err(Error::Length { expected, found }),
            None => kernels::split(self.planes.isa(), sample.values, &mut self.sample),
            Some(indices) => {
                self.checker.check_indices(indices, found)?;
                sample
                    .entries()
                    .fold((0, 0.0), |(count, sum), (_, y)| (count + 1, sum + y.norm_sqr()))
            }
        };
        if squares >= Sample::MAX_MAGNITUDE * Sample::MAX_MAGNITUDE {
            let mut parts = sample.entries().flat_map(|(index, y)| [(index, y.re), (index, y.im)]);
            if let Some((index, value)) = parts.find(|(_, x)| x.abs() > Sample::MAX_MAGNITUDE) {
                return Err(Error::Magnitude { index, value });
            }
        }
        self.is_packed = may_pack && count * PACK_BELOW_ONE_IN <= expected;
        if self.is_packed {
            self.pack(sample, count);
        } else if sample.indices.is_some() {
            self.sample.clear();
            sample.entries().for_each(|(index, value)| put(&mut self.sample, index, value));
        }
        Ok((count, squares))
    }

    fn pack(&mut self, sample: ComplexSample<'_>, count: usize) {
        self.indices.clear();
        for (place, (index, value)) in sample.entries().enumerate() {
            self.indices.push(index);
            put(&mut self.packed_sample, place, value);
        }
        (0..3).for_each(|k| self.packed_sample.padded_row_mut(k)[count..padded(count)].fill(0.0));
        for k in 0..self.planes.nrows() {
            let (all, packed) = (&self.planes[k], self.packed_planes.padded_row_mut(k));
            packed.iter_mut().zip(&self.indices).for_each(|(entry, &i)| *entry = all[i]);
            packed[count..padded(count)].fill(0.0);
        }
    }

    fn unpack(&mut self) {
        for k in (0..self.planes.nrows()).filter(|_| self.is_packed) {
            let (all, packed) = (&mut self.planes[k], &self.packed_planes[k]);
            packed.iter().zip(&self.indices).for_each(|(entry, &i)| all[i] = *entry);
        }
    }

    /// The planes, the sample and the length that the kernels take.
    fn working(&mut self) -> (&mut Rows, &Rows, usize) {
        match self.is_packed {
            true => (&mut self.packed_planes, &self.packed_sample, padded(self.indices.len())),
            false => (&mut self.planes, &self.sample, self.sample.stride()),
        }
    }

    /// YᴴY.
    pub fn whole_gram(&self, gram: &mut Square) {
        kernels::gram(self.planes.isa(), &self.planes, None, self.planes.stride(), gram);
    }

    /// YᴴΩY.
    pub fn observed_gram(&mut self, gram: &mut Square) {
        let is_masked = !self.is_packed;
        let (planes, sample, length) = self.working();
        kernels::gram(planes.isa(), planes, is_masked.then_some(sample), length, gram);
    }

    /// YᴴΩy.
    pub fn cross(&mut self, cross: &mut [c64]) {
        let (planes, sample, length) = self.working();
        kernels::cross(planes.isa(), planes, sample, length, cross);
    }

    /// ‖y − Y z‖² over the observed rows.
    pub fn residual_squares(&mut self, z: &[c64]) -> f64 {
        let (planes, sample, length) = self.working();
        kernels::residual_squares(planes.isa(), planes, sample, length, z)
    }

    /// Completes the sample with Y z.
    pub fn fill(&mut self, z: &[c64]) {
        kernels::fill(self.planes.isa(), &self.planes, &mut self.sample, z);
    }

    /// Y ← Y + (y − Y z) vᴴ on the observed rows.
    pub fn update(&mut self, z: &[c64], v: &[c64]) {
        let (planes, sample, length) = self.working();
        kernels::update(planes.isa(), planes, sample, length, z, v);
        self.unpack();
    }

    /// Lets `change` alter each observed row of Y, given its index and its entry of the sample.
    #[inline]
    pub fn change_observed(&mut self, mut change: impl FnMut(usize, c64, &mut [c64])) {
        let (planes, sample, count) = match self.is_packed {
            true => (&mut self.packed_planes, &self.packed_sample, self.indices.len()),
            false => (&mut self.planes, &self.sample, self.sample.ncols()),
        };
        for place in (0..count).filter(|&place| sample[2][place] > 0.0) {
            let index = if self.is_packed { self.indices[place] } else { place };
            let value = c64::new(sample[0][place], sample[1][place]);
            change_row(planes, place, &mut self.row, |row| change(index, value, row));
        }
        self.unpack();
    }

    /// Lets `change` alter each row of Y. The sample must be loaded again after it.
    pub fn change_rows(&mut self, mut change: impl FnMut(&mut [c64])) {
        (0..self.shape().0)
            .for_each(|i| change_row(&mut self.planes, i, &mut self.row, &mut change));
    }
}

fn put(sample: &mut Rows, place: usize, value: c64) {
    (sample[0][place], sample[1][place], sample[2][place]) = (value.re, value.im, 1.0);
}

#[inline(always)]
fn change_row(planes: &mut Rows, place: usize, row: &mut [c64], change: impl FnOnce(&mut [c64])) {
    let (stride, data) = (planes.stride(), &mut planes.as_mut_slice()[place..]);
    for (j, entry) in row.iter_mut().enumerate() {
        *entry = c64::new(data[2 * j * stride], data[(2 * j + 1) * stride]);
    }
    change(row);
    for (j, entry) in row.iter().enumerate() {
        (data[2 * j * stride], data[(2 * j + 1) * stride]) = (entry.re, entry.im);
    }
}

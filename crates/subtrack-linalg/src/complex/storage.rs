//! A tall complex matrix, with the sample that it is working on.
//!
//! | rank | layout | kernels |
//! |---|---|---|
//! | up to [`MAX_COLUMNS`] | column by column | Mask the gaps of a dense sample; pick single rows for a sparse one |
//! | higher | row by row | Those of real rows of twice the length, gathered in place |

use faer::{Mat, MatRef, c64};
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use super::sample::ComplexSample;
use super::square::Square;
use super::{gathered, masked};
use crate::isa::InstructionSet;
use crate::kernels::scan::sum_of_squares;
use crate::observed::Observed;
use crate::rows::Rows;
use crate::{Error, Sample};

const MAX_COLUMNS: usize = 2;

/// Columns are masked when more than one entry in this many is observed.
const MASK_ABOVE_ONE_IN: usize = 8;

/// Evaluates `$body` with the constant `D` set to `$rank`.
macro_rules! at_rank {
    ($rank:expr, $body:expr) => {
        crate::with_rank!($rank, [1 2], $body)
    };
}

/// The sums over a sample's observed entries that least squares needs.
#[derive(Clone, Debug)]
pub struct SampleSums {
    /// YᴴΩY.
    pub gram: Square,
    /// YᴴΩy.
    pub cross: Vec<c64>,
}

/// An n × d matrix Y. [`ComplexStorage::load`] takes a sample, and the other methods work on it.
#[derive(Clone, Debug)]
pub struct ComplexStorage {
    /// Y's columns or its rows, with real and imaginary parts in turn.
    data: Rows,
    dimension: usize,
    rank: usize,
    /// The sample if `is_masked`, padded with NaN.
    dense: Rows,
    is_masked: bool,
    /// Otherwise the first `count` of these.
    indices: Vec<usize>,
    parts: [Vec<f64>; 2],
    count: usize,
    checker: Observed,
    /// Room for the real kernels: their sums, the twins of z and of v, and Y z.
    real_sums: Rows,
    twins: Rows,
    fitted: [Vec<f64>; 2],
    every_index: Vec<usize>,
}

/// Row `i` of a matrix that is stored by columns, given their padded length.
#[inline(always)]
fn pick<const D: usize>(columns: &[c64], length: usize, i: usize) -> [c64; D] {
    std::array::from_fn(|j| columns[j * length + i])
}

/// Lets `change` alter that row.
#[inline(always)]
fn alter<const D: usize>(
    columns: &mut [c64],
    length: usize,
    i: usize,
    change: impl FnOnce(&mut [c64]),
) {
    let mut row = pick::<D>(columns, length, i);
    change(&mut row);
    (0..D).for_each(|j| columns[j * length + i] = row[j]);
}

#[inline(always)]
fn times(row: &[c64], z: &[c64]) -> c64 {
    row.iter().zip(z).map(|(x, z)| x * z).sum()
}

fn listed<'a>(
    indices: &'a [usize],
    [re, im]: &'a [Vec<f64>; 2],
) -> impl Iterator<Item = (usize, c64)> + 'a {
    indices.iter().zip(re.iter().zip(im)).map(|(&i, (&re, &im))| (i, c64::new(re, im)))
}

impl ComplexStorage {
    /// A copy of `matrix`, which has a row and a column at least.
    pub fn new(isa: InstructionSet, matrix: MatRef<'_, c64>) -> Self {
        let (dimension, rank) = matrix.shape();
        let has_columns = rank <= MAX_COLUMNS;
        let lines = if has_columns { matrix.transpose() } else { matrix };
        let mut data = Rows::zeros_on(isa, lines.nrows(), 2 * lines.ncols());
        for (k, line) in lines.row_iter().enumerate() {
            cast_slice_mut(&mut data[k]).iter_mut().zip(line.iter()).for_each(|(to, x)| *to = *x);
        }
        let mut dense = Rows::zeros_on(isa, usize::from(has_columns), 2 * dimension);
        dense.as_mut_slice().fill(f64::NAN);
        let by_rows = if has_columns { 0 } else { dimension };
        Self {
            data,
            dimension,
            rank,
            dense,
            is_masked: false,
            indices: vec![0; dimension],
            parts: [(); 2].map(|()| vec![0.0; dimension]),
            count: 0,
            checker: Observed::on(isa, dimension),
            real_sums: Rows::zeros_on(isa, 2 * rank + 1, 2 * rank),
            twins: Rows::zeros_on(isa, 4, 2 * rank),
            fitted: [(); 2].map(|()| vec![0.0; by_rows]),
            every_index: (0..dimension).collect(),
        }
    }

    /// n and d.
    pub fn shape(&self) -> (usize, usize) {
        (self.dimension, self.rank)
    }

    fn has_columns(&self) -> bool {
        self.rank <= MAX_COLUMNS
    }

    fn can_mask(&self) -> bool {
        self.has_columns() && self.data.isa().lanes() > 1
    }

    /// One entry of Y.
    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> c64 {
        let (line, place) = if self.has_columns() { (column, row) } else { (row, column) };
        cast_slice(&self.data[line])[place]
    }

    /// A copy of Y.
    pub fn to_mat(&self) -> Mat<c64> {
        Mat::from_fn(self.dimension, self.rank, |i, j| self.entry(i, j))
    }

    /// Checks `sample`, takes it, and fills `sums`, given YᴴY as `whole`. Returns the number of its
    /// entries, and Σ |y|². Some methods need the sample to be loaded `as_list`.
    ///
    /// # Errors
    /// If its length, an index or the size of a value is wrong.
    pub fn load(
        &mut self,
        sample: ComplexSample<'_>,
        as_list: bool,
        whole: &Square,
        sums: &mut SampleSums,
    ) -> Result<(usize, f64), Error> {
        let (expected, found, isa) = (self.dimension, sample.values.len(), self.data.isa());
        match sample.indices {
            None if found != expected => return Err(Error::Length { expected, found }),
            None => {}
            Some(indices) => self.checker.check_indices(indices, found)?,
        }
        // A dense sample's entries are counted on the way, so the last count stands in.
        let is_crowded = sample.indices.is_none() && self.count * MASK_ABOVE_ONE_IN > expected;
        self.is_masked = is_crowded && !as_list && self.can_mask();
        let squares;
        if self.is_masked {
            let (data, dense, values) = (&self.data, &mut self.dense, cast_slice(sample.values));
            (self.count, squares) =
                at_rank!(self.rank, masked::sums::<D>(isa, data, values, dense, sums));
        } else {
            self.count = gathered::compress(sample.values, &mut self.indices, &mut self.parts);
            if let Some(indices) = sample.indices {
                self.indices[..self.count].iter_mut().for_each(|place| *place = indices[*place]);
            }
            squares = self.parts.iter().map(|part| sum_of_squares(isa, &part[..self.count])).sum();
            self.sum_list(whole, sums);
        }
        if squares >= Sample::MAX_MAGNITUDE * Sample::MAX_MAGNITUDE {
            let mut parts = sample.entries().flat_map(|(index, y)| [(index, y.re), (index, y.im)]);
            if let Some((index, value)) = parts.find(|(_, x)| x.abs() > Sample::MAX_MAGNITUDE) {
                return Err(Error::Magnitude { index, value });
            }
        }
        Ok((self.count, squares))
    }

    fn sum_list(&mut self, whole: &Square, SampleSums { gram, cross }: &mut SampleSums) {
        let (indices, [re, im]) = (&self.indices[..self.count], &self.parts);
        if self.has_columns() {
            let entries = listed(indices, &self.parts);
            return at_rank!(self.rank, {
                cross.copy_from_slice(&sum_picked::<D>(&self.data, entries, gram));
            });
        }
        let (rows, real, last) = (&self.data, &mut self.real_sums, 2 * self.rank);
        if 3 * indices.len() > 2 * self.dimension {
            // YᴴΩY = YᴴY − Yᴴ(I − Ω)Y, so a complete sample costs O(n d). The values only pad.
            let missing = self.checker.complement(indices);
            rows.sums(missing, &re[..missing.len()], real);
            gathered::read_gram(real, gram);
            let terms = gram.as_mut_slice().iter_mut().zip(whole.as_slice());
            terms.for_each(|(sum, whole)| *sum = whole - *sum);
            rows.cross(indices, &re[..indices.len()], real);
        } else {
            rows.sums(indices, &re[..indices.len()], real);
            gathered::read_gram(real, gram);
        }
        cross.iter_mut().zip(cast_slice(&real[last])).for_each(|(sum, x)| *sum = c64::conj(x));
        rows.cross(indices, &im[..indices.len()], real);
        let terms = cross.iter_mut().zip(cast_slice::<_, c64>(&real[last]));
        terms.for_each(|(sum, x)| *sum += c64::new(x.im, x.re));
    }

    /// YᴴY.
    pub fn whole_gram(&mut self, gram: &mut Square) {
        self.sum_gram(false, gram);
    }

    /// YᴴΩY anew, for a sample loaded as a list.
    pub fn observed_gram(&mut self, gram: &mut Square) {
        self.sum_gram(true, gram);
    }

    fn sum_gram(&mut self, only_observed: bool, gram: &mut Square) {
        let indices = if only_observed { &self.indices[..self.count] } else { &self.every_index };
        if self.has_columns() {
            let entries = indices.iter().map(|&i| (i, c64::ZERO));
            at_rank!(self.rank, _ = sum_picked::<D>(&self.data, entries, gram));
        } else {
            self.data.sums(indices, &self.parts[0][..indices.len()], &mut self.real_sums);
            gathered::read_gram(&self.real_sums, gram);
        }
    }

    /// ‖y − Y z‖² over the observed rows.
    pub fn residual_squares(&mut self, z: &[c64]) -> f64 {
        if self.is_masked {
            let dense = cast_slice(&self.dense[0]);
            (self.count, self.is_masked) =
                (gathered::compress(dense, &mut self.indices, &mut self.parts), false);
        }
        let indices = &self.indices[..self.count];
        if self.has_columns() {
            let (columns, length) = (cast_slice(self.data.as_slice()), self.data.stride() / 2);
            return at_rank!(self.rank, {
                let residual = |(i, y): (usize, c64)| y - times(&pick::<D>(columns, length, i), z);
                listed(indices, &self.parts).map(|entry| residual(entry).norm_sqr()).sum()
            });
        }
        gathered::write_twins(&mut self.twins, 0, z);
        let part = |k: usize| {
            self.data.residual_squares(indices, &self.parts[k], self.twins.padded_row(k))
        };
        part(0) + part(1)
    }

    /// Completes a sample that was loaded as a list with Y z.
    pub fn fill(&mut self, z: &[c64]) {
        let indices = &self.indices[..self.count];
        if self.has_columns() {
            let (columns, length) = (cast_slice(self.data.as_slice()), self.data.stride() / 2);
            let dense: &mut [c64] = cast_slice_mut(&mut self.dense[0]);
            at_rank!(self.rank, {
                let places = dense.iter_mut().enumerate();
                places.for_each(|(i, y)| *y = times(&pick::<D>(columns, length, i), z));
            });
            listed(indices, &self.parts).for_each(|(i, y)| dense[i] = y);
            self.is_masked = self.data.isa().lanes() > 1;
            if !self.is_masked {
                self.count = gathered::compress(dense, &mut self.indices, &mut self.parts);
            }
            return;
        }
        gathered::write_twins(&mut self.twins, 0, z);
        for (k, (fitted, part)) in self.fitted.iter_mut().zip(&mut self.parts).enumerate() {
            self.data.predict(&self.every_index, self.twins.padded_row(k), fitted);
            indices.iter().zip(&*part).for_each(|(&i, &y)| fitted[i] = y);
            std::mem::swap(fitted, part);
        }
        self.indices.copy_from_slice(&self.every_index);
        self.count = self.dimension;
    }

    /// Y ← Y + (y − Y z) vᴴ on the observed rows.
    pub fn update(&mut self, z: &[c64], v: &[c64]) {
        let isa = self.data.isa();
        if self.is_masked {
            at_rank!(self.rank, masked::update::<D>(isa, &mut self.data, &self.dense, z, v));
        } else if self.has_columns() {
            self.change_observed(|_, value, row| {
                let residual = value - times(row, &z[..row.len()]);
                let v = &v[..row.len()];
                row.iter_mut().zip(v).for_each(|(x, v)| *x += residual * v.conj());
            });
        } else {
            gathered::write_twins(&mut self.twins, 0, z);
            gathered::write_twins(&mut self.twins, 2, v);
            let indices = &self.indices[..self.count];
            gathered::update(isa, &mut self.data, indices, &self.parts, &self.twins);
        }
    }

    /// Lets `change` alter each observed row of Y, given its index and its entry of a sample that
    /// was loaded as a list. At a low rank, an inlined `change` sees rows of a constant length.
    #[inline(always)]
    pub fn change_observed(&mut self, mut change: impl FnMut(usize, c64, &mut [c64])) {
        let (entries, length) =
            (listed(&self.indices[..self.count], &self.parts), self.data.stride() / 2);
        if self.has_columns() {
            let columns = cast_slice_mut(self.data.as_mut_slice());
            at_rank!(self.rank, {
                for (i, value) in entries {
                    alter::<D>(
                        columns,
                        length,
                        i,
                        #[inline(always)]
                        |row| change(i, value, row),
                    );
                }
            });
        } else {
            for (i, value) in entries {
                let row = cast_slice_mut(&mut self.data[i]);
                match row.len() {
                    3 => change(i, value, &mut row[..3]),
                    4 => change(i, value, &mut row[..4]),
                    _ => change(i, value, row),
                }
            }
        }
    }

    /// Lets `change` alter each row of Y.
    pub fn change_rows(&mut self, mut change: impl FnMut(&mut [c64])) {
        let length = self.data.stride() / 2;
        for i in 0..self.dimension {
            if self.has_columns() {
                let columns = cast_slice_mut(self.data.as_mut_slice());
                at_rank!(self.rank, alter::<D>(columns, length, i, &mut change));
            } else {
                change(cast_slice_mut(&mut self.data[i]));
            }
        }
    }
}

/// Writes YᴴY over the rows of `entries`, picked from `columns`, and returns Yᴴy.
fn sum_picked<const D: usize>(
    columns: &Rows,
    entries: impl Iterator<Item = (usize, c64)>,
    gram: &mut Square,
) -> [c64; D] {
    let (length, columns) = (columns.stride() / 2, cast_slice(columns.as_slice()));
    let (mut lower, mut cross) = ([[c64::ZERO; D]; D], [c64::ZERO; D]);
    for (i, value) in entries {
        let row = pick::<D>(columns, length, i);
        for a in 0..D {
            cross[a] += row[a].conj() * value;
            lower[a][a].re += row[a].norm_sqr();
            (0..a).for_each(|b| lower[a][b] += row[a].conj() * row[b]);
        }
    }
    (0..D).for_each(|a| (0..=a).for_each(|b| gram.set_pair(a, b, lower[a][b])));
    cross
}

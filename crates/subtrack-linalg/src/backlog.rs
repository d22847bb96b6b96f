//! Samples that wait to be added to the sums of their columns.
//!
//! Adding one sample reads and writes the sums of every column that it has. Adding a block of them
//! keeps each column's sums in registers meanwhile. The terms are added in the same order either
//! way, so the sums are the same to the last bit, wherever the blocks end.

use crate::isa::InstructionSet;
use crate::kernels::LINE;
use crate::kernels::blocked::{self, Block, PANEL};
use crate::rows::{Rows, padded};

/// A column's samples are the bits of one word.
const MOST_SAMPLES: usize = u64::BITS as usize;

/// The samples may always take so many numbers.
const FREE_ROOM: usize = 1 << 20;

/// The sums of each column. With y an entry less the column's `shift`, a sample adds its matrix to
/// `second`, y times its vector to `cross`, and y² to `squares`.
pub struct ColumnSums<'a> {
    /// One for each column.
    pub shift: &'a [f64],
    /// A row for each column, and any number after them; or any rows at all, if no matrix is added.
    pub second: &'a mut Rows,
    /// A row for each column.
    pub cross: &'a mut Rows,
    /// One for each column.
    pub squares: &'a mut [f64],
}

/// A block of samples, each with a vector and a packed matrix.
#[derive(Clone, Debug)]
pub struct Backlog {
    /// NaN at the gaps, and in the padding.
    samples: Rows,
    vectors: Rows,
    /// Cut into panels, each of which has a row for every sample.
    matrices: Rows,
    /// The samples whose matrix goes to the columns that they lack.
    by_gaps: u64,
    dimension: usize,
    len: usize,
}

impl Backlog {
    /// Room for samples of `dimension` columns, with vectors and matrices of these lengths.
    pub fn new(isa: InstructionSet, dimension: usize, (vector, matrix): (usize, usize)) -> Self {
        // Beyond its free room, it takes about as much memory as the sums do.
        let capacity = (FREE_ROOM / dimension.max(1)).max(padded(vector) + padded(matrix));
        let capacity = capacity.min(MOST_SAMPLES);
        // An odd number of lines spreads a column's values over the sets of the cache.
        let mut samples = Rows::zeros_on(isa, capacity, (dimension.div_ceil(LINE) | 1) * LINE);
        samples.as_mut_slice().fill(f64::NAN);
        Self {
            samples,
            vectors: Rows::zeros_on(isa, capacity, vector),
            matrices: Rows::zeros_on(isa, capacity * matrix.div_ceil(PANEL), PANEL),
            by_gaps: 0,
            dimension,
            len: 0,
        }
    }

    /// Whether no sample waits.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether it must be emptied before the next sample.
    pub fn is_full(&self) -> bool {
        self.len == self.samples.nrows()
    }

    /// Forgets its samples.
    pub fn clear(&mut self) {
        (self.len, self.by_gaps) = (0, 0);
    }

    /// The place for the next sample, to be written with NaN at its gaps before [`push`](Self::push).
    pub fn next_sample(&mut self) -> &mut [f64] {
        &mut self.samples[self.len][..self.dimension]
    }

    /// Keeps the next sample, with its padded vector and matrix. With `by_gaps` the matrix will be
    /// taken from the columns that the sample lacks, and not added to the others. If it lacks none,
    /// the matrix may then be empty.
    pub fn push(&mut self, [vector, matrix]: [&[f64]; 2], by_gaps: bool) {
        self.vectors.padded_row_mut(self.len).copy_from_slice(vector);
        let sign = if by_gaps { -1.0 } else { 1.0 };
        for (panel, part) in matrix.chunks(PANEL).enumerate() {
            let row = &mut self.matrices[panel * self.samples.nrows() + self.len];
            row.iter_mut().zip(part).for_each(|(cell, entry)| *cell = sign * entry);
        }
        self.by_gaps |= u64::from(by_gaps) << self.len;
        self.len += 1;
    }

    /// Adds the samples to `sums`, and keeps them.
    pub fn add_to(&self, sums: ColumnSums<'_>) {
        let Self { samples, vectors, matrices, by_gaps, len, .. } = self;
        if *len > 0 {
            let block = Block { samples, vectors, matrices, by_gaps: *by_gaps, len: *len };
            blocked::add_block(samples.isa(), block, sums);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::iter::repeat;

    use super::*;
    use crate::observed::Entries;
    use crate::scramble::signed_unit;

    #[test]
    fn a_block_gives_the_same_bits_as_its_samples_one_by_one() {
        let shapes = [(1, 2, 3), (7, 5, 15), (300, 11, 66), (523, 19, 190), (40, 33, 561)];
        for isa in InstructionSet::available() {
            for (n, vector, matrix) in shapes {
                let shift: Vec<f64> = (0..n).map(|i| signed_unit(0, i, 0)).collect();
                let zeros = |width| Rows::zeros_on(isa, n, width);
                let mut direct = (zeros(matrix), zeros(vector), vec![0.0; n]);
                let (mut second, mut cross, mut squares) = direct.clone();
                let mut backlog = Backlog::new(isa, n, (vector, matrix));
                for k in 0..150 {
                    let random = |seed, width| {
                        let mut row = Rows::zeros_on(isa, 1, width);
                        (0..width).for_each(|j| row[0][j] = signed_unit(seed, k, j));
                        row
                    };
                    let (z, m) = (random(1, vector), random(2, matrix));
                    let least = [-1.0, -0.6, 0.0, 0.8][k % 4];
                    let (indices, gaps): (Vec<_>, Vec<_>) =
                        (0..n).partition(|&i| signed_unit(3, k, i) >= least);
                    let values: Vec<f64> = indices.iter().map(|&i| signed_unit(4, k, i)).collect();

                    let by_gaps = k % 4 < 2;
                    let (rows, sign) = if by_gaps { (&gaps, -1.0) } else { (&indices, 1.0) };
                    let deviations = indices.iter().zip(&values).map(|(&i, y)| y - shift[i]);
                    direct.0.spread(rows, repeat(sign), m.padded_row(0));
                    direct.1.spread(&indices, deviations.clone(), z.padded_row(0));
                    indices.iter().zip(deviations).for_each(|(&i, y)| direct.2[i] += y * y);

                    let entries = Entries { indices: &indices, values: &values, squares: 0.0 };
                    entries.densify(backlog.next_sample());
                    backlog.push([z.padded_row(0), m.padded_row(0)], by_gaps);
                    if backlog.is_full() || [0, 5, 149].contains(&k) {
                        let (second, cross, squares) = (&mut second, &mut cross, &mut squares[..]);
                        backlog.add_to(ColumnSums { shift: &shift, second, cross, squares });
                        backlog.clear();
                    }
                }
                assert_eq!(second.as_slice(), direct.0.as_slice(), "{}", isa.name());
                assert_eq!(cross.as_slice(), direct.1.as_slice(), "{}", isa.name());
                assert_eq!(squares, direct.2, "{}", isa.name());
            }
        }
    }
}

//! The weighted sums from which each column's parameters follow.

use std::iter::repeat;
use std::ops::{Range, RangeInclusive};

use subtrack_linalg::internal::{
    ColumnSums, Entries, Rows, for_each_column, packed_at, packed_len,
};
use subtrack_linalg::{Error, Mat};

use super::model::{FLAT, Latent};
use super::posterior::{Expected, Posterior, Reach};
use crate::pca::tally::Tally;

/// A column whose weight has faded below this is forgotten.
const FORGOTTEN: f64 = 1e-6;

/// The relative error that a long sum may have gathered.
const ROUNDING: f64 = 1e-13;

/// The share of the squares that an offset of ten deviations explains. It costs two digits.
const OFF_CENTER: f64 = 0.99;

/// For each column, over the samples in which it was observed: Σ E zzᵀ, Σ y z and Σ y², where
/// z = (w, 1) and y is the entry less the column's shift. At rank 0 these are just the weight,
/// the sum and the sum of squares.
#[derive(Clone, Debug)]
pub(crate) struct Moments {
    /// Lower triangles. Row n, past the columns, sums over all samples. [Joint](Self::joint) moments
    /// have that row alone.
    pub second: Rows,
    /// What every row of `second` has yet to receive. A sample with few gaps is added here, and
    /// taken from the columns that it lacks.
    pub shared: Rows,
    pub cross: Rows,
    pub squares: Vec<f64>,
    /// Near each column's mean, so that a large mean does not cancel the variance.
    pub shift: Vec<f64>,
}

impl Moments {
    pub fn new(shift: Vec<f64>, rank: usize) -> Self {
        Self::with_rows(shift.len() + 1, shift, rank)
    }

    /// For samples without a gap, which give every column the same Σ E zzᵀ. It is kept once,
    /// until the columns are [parted](Self::part). The results are the same to the last bit.
    pub fn joint(shift: Vec<f64>, rank: usize) -> Self {
        Self::with_rows(1, shift, rank)
    }

    fn with_rows(rows: usize, shift: Vec<f64>, rank: usize) -> Self {
        let (dimension, triangle) = (shift.len(), packed_len(rank + 1));
        Self {
            second: Rows::zeros(rows, triangle),
            shared: Rows::zeros(1, triangle),
            cross: Rows::zeros(dimension, rank + 1),
            squares: for_each_column(0.0, dimension),
            shift,
        }
    }

    #[inline(always)]
    pub fn is_joint(&self) -> bool {
        self.second.nrows() <= self.dimension()
    }

    /// Gives each column its own Σ E zzᵀ.
    pub fn part(&mut self) {
        if self.is_joint() {
            let mut second = Rows::zeros(self.dimension() + 1, self.second.ncols());
            (0..second.nrows()).for_each(|i| second[i].copy_from_slice(&self.second[0]));
            self.second = second;
        }
    }

    /// Row `i` of Σ E zzᵀ, without what is [`shared`](Self::shared).
    #[inline(always)]
    pub fn second_of(&self, i: usize) -> &[f64] {
        &self.second[i.min(self.second.nrows() - 1)]
    }

    pub fn dimension(&self) -> usize {
        self.shift.len()
    }

    pub fn rank(&self) -> usize {
        self.cross.ncols() - 1
    }

    pub fn clear(&mut self) {
        self.second.clear();
        self.shared.clear();
        self.cross.clear();
        self.squares.fill(0.0);
    }

    /// Adds a sample, as a model sees it.
    pub fn add(&mut self, entries: Entries<'_>, posterior: &Posterior) {
        let Expected { first, second, .. } = posterior.expected();
        self.add_sums(entries, posterior.missing(), first, second);
    }

    /// Adds a sample to moments of rank 0.
    pub fn add_plain(&mut self, entries: Entries<'_>) {
        let one = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        let complete = entries.indices.len() == self.dimension();
        self.add_sums(entries, complete.then_some(&[]), &one, &one);
    }

    /// Adds a sample's coefficients alone, to moments of dimension 0.
    pub fn add_latent(&mut self, posterior: &Posterior) {
        self.shared.spread(&[0], repeat(1.0), posterior.expected().second);
    }

    fn add_sums(
        &mut self,
        Entries { indices, values, .. }: Entries<'_>,
        missing: Option<&[usize]>,
        first: &[f64],
        second: &[f64],
    ) {
        self.add_to_total(Reach::of(missing.is_some(), indices.len() == self.dimension()), second);
        match missing {
            Some(missing) => self.second.spread(missing, repeat(-1.0), second),
            None => self.second.spread(indices, repeat(1.0), second),
        }
        let (shift, squares) = (&self.shift[..], &mut self.squares[..self.shift.len()]);
        let deviations = indices.iter().zip(values).map(|(&i, value)| {
            let deviation = value - shift[i];
            squares[i] += deviation * deviation;
            deviation
        });
        self.cross.spread(indices, deviations, first);
    }

    /// The part of a sample that is not added column by column.
    pub fn add_to_total(&mut self, reach: Reach, second: &[f64]) {
        if reach != Reach::All {
            self.part();
        }
        match reach {
            Reach::All | Reach::AllButGaps => self.shared.spread(&[0], repeat(1.0), second),
            Reach::Observed => self.second.spread(&[self.shift.len()], repeat(1.0), second),
        }
    }

    pub fn columns(&mut self) -> ColumnSums<'_> {
        let Self { second, cross, squares, shift, .. } = self;
        ColumnSums { shift, second, cross, squares }
    }

    /// Hands out `shared`. Every method below that changes the sums needs this done first.
    pub fn settle(&mut self) {
        if self.shared[0][self.shared.ncols() - 1] == 0.0 {
            return;
        }
        let rows: Vec<usize> = (0..self.second.nrows()).collect();
        self.second.spread(&rows, repeat(1.0), self.shared.padded_row(0));
        self.shared.clear();
        // A column that had no value in these samples holds only rounding error.
        for i in rows {
            if self.weight(i) == 0.0 {
                self.second[i].fill(0.0);
            }
        }
    }

    /// The weight of column `i`, or for i = n that of all samples.
    #[inline(always)]
    pub fn weight(&self, i: usize) -> f64 {
        let last = self.second.ncols() - 1;
        let weight = self.second_of(i)[last] + self.shared[0][last];
        if weight < FORGOTTEN { 0.0 } else { weight }
    }

    pub fn total_weight(&self) -> f64 {
        self.weight(self.dimension())
    }

    /// The mean of the column's observed values.
    #[inline]
    pub fn mean(&self, i: usize) -> f64 {
        let weight = self.weight(i);
        self.shift[i] + if weight > 0.0 { self.cross[i][self.rank()] / weight } else { 0.0 }
    }

    /// The variance of the column's observed values, about their mean or about 0. It is exactly 0
    /// where rounding could explain it.
    #[inline]
    pub fn variance(&self, i: usize, center: bool) -> f64 {
        let weight = self.weight(i);
        if weight == 0.0 {
            return 0.0;
        }
        let (square, offset) = (self.squares[i] / weight, self.cross[i][self.rank()] / weight);
        let variance = if center { square - offset * offset } else { square };
        let rounding = ROUNDING * square + (2e-16 * self.shift[i]).powi(2) + FLAT;
        if variance > rounding { variance } else { 0.0 }
    }

    /// The mean and covariance of the coefficients over all samples.
    pub fn latent(&self, center: bool) -> Latent {
        let (rank, weight) = (self.rank(), self.total_weight());
        let (own, shared) = (self.second_of(self.dimension()), &self.shared[0]);
        let moment = |a, b| (own[packed_at(a, b)] + shared[packed_at(a, b)]) / weight;
        let mean: Vec<f64> =
            (0..rank).map(|a| if center { moment(rank, a) } else { 0.0 }).collect();
        // The diagonal is raised by its rounding error, to stay positive definite.
        let raised = |a, b| if a == b { 1.0 + ROUNDING } else { 1.0 };
        let covariance =
            Mat::from_fn(rank, rank, |a, b| moment(a, b) * raised(a, b) - mean[a] * mean[b]);
        Latent { mean, covariance }
    }

    /// The rows that can be scaled apart. In joint moments, row n stands for all.
    pub fn rows(&self) -> RangeInclusive<usize> {
        self.dimension() + 1 - self.second.nrows()..=self.dimension()
    }

    /// The columns that one of the [`rows`](Self::rows) stands for, and its place in `second`.
    #[inline(always)]
    fn span(&self, i: usize) -> (Range<usize>, usize) {
        match self.is_joint() {
            true => (0..self.dimension(), 0),
            false => (i..self.dimension().min(i + 1), i),
        }
    }

    /// Multiplies the sums of one of the [`rows`](Self::rows) by `factor`.
    #[inline]
    pub fn scale(&mut self, i: usize, factor: f64) {
        let factor = if self.weight(i) * factor < FORGOTTEN { 0.0 } else { factor };
        let (columns, row) = self.span(i);
        self.second[row].iter_mut().for_each(|sum| *sum *= factor);
        for i in columns {
            self.cross[i].iter_mut().for_each(|sum| *sum *= factor);
            self.squares[i] *= factor;
        }
    }

    /// Scales each row to its count in `tally`, unless it has no weight.
    pub fn reweigh(&mut self, tally: &Tally) {
        self.part_if_gaps(tally);
        for i in self.rows() {
            if self.weight(i) > 0.0 && self.weight(i) != tally.of_row(i) {
                self.scale(i, tally.of_row(i) / self.weight(i));
            }
        }
    }

    /// Needed before the columns are scaled by their counts.
    pub fn part_if_gaps(&mut self, tally: &Tally) {
        if self.is_joint() && !tally.is_complete() {
            self.part();
        }
    }

    /// Takes `share` of `other`'s row `j` from this one's row `i`. Both are joint, or neither.
    pub fn subtract(&mut self, i: usize, share: f64, (other, j): (&Self, usize)) {
        let take = |sums: &mut [f64], parts: &[f64]| {
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum -= share * part);
        };
        let ((columns, row), (theirs, _)) = (self.span(i), other.span(j));
        take(&mut self.second[row], other.second_of(j));
        for (i, j) in columns.zip(theirs) {
            take(&mut self.cross[i], &other.cross[j]);
            self.squares[i] -= share * other.squares[j];
        }
    }

    /// A copy of the listed columns alone, which rise.
    pub fn of_columns(&self, columns: &[usize]) -> Self {
        if columns.len() == self.dimension() {
            return self.clone();
        }
        let mut part = Self::new(vec![0.0; columns.len()], self.rank());
        part.copy_columns(self, columns.iter().copied().enumerate());
        part
    }

    /// Copies the totals of `other`, and for each pair (i, j) its column j to column i.
    pub fn copy_columns(&mut self, other: &Self, pairs: impl Iterator<Item = (usize, usize)>) {
        for (i, j) in pairs {
            self.second[i].copy_from_slice(other.second_of(j));
            self.cross[i].copy_from_slice(&other.cross[j]);
            (self.squares[i], self.shift[i]) = (other.squares[j], other.shift[j]);
        }
        let all = self.dimension();
        self.second[all].copy_from_slice(other.second_of(other.dimension()));
        self.shared.clone_from(&other.shared);
    }

    /// Whether the column's mean lies several deviations from its shift.
    #[inline]
    pub fn is_off_center(&self, i: usize) -> bool {
        let sum = self.cross[i][self.rank()];
        sum * sum > OFF_CENTER * self.squares[i] * self.weight(i)
    }

    /// Expresses the column's sums about another shift.
    pub fn set_shift(&mut self, i: usize, shift: f64) {
        let (rank, change) = (self.rank(), shift - self.shift[i]);
        let sums_of_z = &self.second[i.min(self.second.nrows() - 1)][packed_len(rank)..];
        self.squares[i] += change * (change * sums_of_z[rank] - 2.0 * self.cross[i][rank]);
        self.squares[i] = self.squares[i].max(0.0);
        self.cross[i].iter_mut().zip(sums_of_z).for_each(|(sum, z)| *sum -= change * z);
        self.shift[i] = shift;
    }

    /// Expresses the sums in the coefficients Σ^(−1/2) (w − μ).
    pub fn whiten(&mut self, latent: &Latent) -> Result<(), Error> {
        let (rank, inverse_root) = (self.rank(), latent.power(-0.5)?);
        let map = Mat::from_fn(rank + 1, rank + 1, |a, b| match (a < rank, b < rank) {
            (true, true) => inverse_root[(a, b)],
            (true, false) => -(0..rank).map(|c| inverse_root[(a, c)] * latent.mean[c]).sum::<f64>(),
            (false, _) => f64::from(b == rank),
        });
        self.cross.multiply_right(map.transpose());
        let map = Rows::from_mat(map.transpose());
        let (mut full, mut scratch) = (Rows::zeros(rank + 1, rank + 1), Rows::zeros(8, rank + 1));
        // Columns without a gap have the same sums, which are mapped once.
        let mut before = vec![f64::NAN; self.second.ncols()];
        for i in 0..self.second.nrows() {
            if self.weight(i) == 0.0 {
                continue;
            }
            let packed = &mut self.second[i];
            if *packed != *before {
                before.copy_from_slice(packed);
                for a in 0..=rank {
                    full[a]
                        .iter_mut()
                        .enumerate()
                        .for_each(|(b, cell)| *cell = packed[packed_at(a, b)]);
                }
                full.transform(&map, &mut scratch);
                full.transpose_square();
                full.transform(&map, &mut scratch);
            }
            (0..=rank).for_each(|a| packed[packed_len(a)..][..=a].copy_from_slice(&full[a][..=a]));
        }
        Ok(())
    }
}

//! A repeated pass over a narrow table without gaps, which sums its covariance and so ends in
//! exact PCA. That costs about as much as one pass of EM, and needs no further one.

use subtrack_linalg::Mat;
use subtrack_linalg::faer::linalg::matmul::triangular::{BlockStructure, matmul};
use subtrack_linalg::faer::{Accum, Par};
use subtrack_linalg::internal::{Rows, packed_at, symmetric_eigen};

use super::online::epoch::Epoch;
use super::ppca::maximize::{Scales, maximize};
use super::ppca::moments::Moments;
use super::settings::Settings;
use super::tally::Tally;
use super::warm_up::batch_em::{BatchFit, FINAL_ROUNDS};

/// The samples that are multiplied together.
const BLOCK: usize = 128;

/// With more columns than this many, and these for each direction, two passes of EM are cheaper.
const MOST_COLUMNS: (usize, usize) = (128, 16);

/// With fewer samples for each column, the eigenvectors would cost more than the pass.
const SAMPLES_PER_COLUMN: u64 = 20;

#[derive(Clone, Debug)]
pub(crate) struct Scatter {
    /// Near each column's mean.
    shift: Vec<f64>,
    /// Samples less the shift, each with a 1 after it. The first `waiting` are yet to be added.
    block: Rows,
    waiting: usize,
    /// The lower triangle of the sum of their outer products.
    sums: Mat<f64>,
}

impl Scatter {
    /// `None` unless all samples so far were complete, and it is the cheaper way.
    pub fn new(epoch: &Epoch, tally: &Tally, settings: &Settings) -> Option<Self> {
        let Settings { dimension, rank, center, robust, .. } = *settings;
        let pays = dimension <= MOST_COLUMNS.0 + MOST_COLUMNS.1 * rank
            && tally.filled >= SAMPLES_PER_COLUMN * dimension as u64;
        let suits = center && !robust;
        (pays && suits && tally.is_complete()).then(|| Self {
            shift: (0..dimension).map(|i| epoch.moments.mean(i)).collect(),
            block: Rows::zeros(BLOCK, dimension + 1),
            waiting: 0,
            sums: Mat::zeros(dimension + 1, dimension + 1),
        })
    }

    /// Adds a sample that has every entry, in order.
    pub fn add(&mut self, values: &[f64]) {
        let (row, one) = self.block[self.waiting].split_at_mut(self.shift.len());
        row.iter_mut().zip(values).zip(&self.shift).for_each(|((cell, y), m)| *cell = y - m);
        one[0] = 1.0;
        self.waiting += 1;
        if self.waiting == BLOCK {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let block = self.block.as_mat().subrows(0, std::mem::take(&mut self.waiting));
        let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        matmul(
            &mut self.sums,
            lower,
            Accum::Add,
            block.transpose(),
            whole,
            block,
            whole,
            1.0,
            Par::Seq,
        );
    }

    /// EM's fixed point, unless every column is constant.
    pub fn solve(mut self, settings: &Settings) -> Option<BatchFit> {
        self.flush();
        let (Settings { dimension, rank, .. }, sums) = (settings.clone(), &self.sums);
        let samples = sums[(dimension, dimension)];
        let offset = |i| sums[(dimension, i)] / samples;
        let centred =
            |i: usize, j: usize| sums[(i.max(j), i.min(j))] - samples * offset(i) * offset(j);

        // At that point the coefficients are white, and a column's products with them its loadings.
        let mean = (0..dimension).map(|i| self.shift[i] + offset(i)).collect();
        let mut moments = Moments::joint(mean, rank);
        (0..=rank).for_each(|a| moments.second[0][packed_at(a, a)] = samples);
        (0..dimension).for_each(|i| moments.squares[i] = centred(i, i).max(0.0));
        let Scales { weight, variance, least_noise } = Scales::new(&moments, settings);
        let unit = samples * variance;
        let relative = |i, j| centred(i, j) * weight[i] * weight[j] / unit;
        let (sizes, axes) =
            symmetric_eigen(Mat::from_fn(dimension, dimension, relative).as_ref()).ok()?;
        let rest = sizes[rank..].iter().sum::<f64>() / (dimension - rank).max(1) as f64;
        let noise = rest.max(least_noise / variance);
        for j in 0..rank {
            let deviation = (variance * (sizes[j] - noise).max(0.0)).sqrt();
            for i in (0..dimension).filter(|&i| weight[i] > 0.0) {
                moments.cross[i][j] = samples * deviation * axes[(i, j)] / weight[i];
            }
        }
        let maximum = maximize(&moments, variance * noise, 0.0, settings);
        Some(BatchFit { maximum, moments, rounds: FINAL_ROUNDS })
    }
}

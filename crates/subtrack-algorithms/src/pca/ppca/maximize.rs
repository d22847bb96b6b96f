//! The maximisation step of EM: a regression of each column on the coefficients.

use pulp::{Simd, WithSimd};
use subtrack_linalg::internal::{InstructionSet, Rows, packed_len, solve_lanes};

use super::model::{FLAT, Latent, Parameters};
use super::moments::Moments;
use crate::pca::settings::Settings;

/// The share of the total variance below which the noise would be lost in rounding.
const LEAST_NOISE: f64 = 1e-13;

/// So many imaginary entries of the common noise steady each column's own.
const NOISE_PRIOR: f64 = 5.0;

/// Only sums that rounding has left indefinite explain a larger share of a column than this.
const MOST_EXPLAINED: f64 = 1.001;

/// The scale of each column, which needs no coefficients.
pub(crate) struct Scales {
    /// As [`Parameters::weight`].
    pub weight: Vec<f64>,
    /// As [`Parameters::variance`].
    pub variance: f64,
    pub least_noise: f64,
}

impl Scales {
    pub fn new(moments: &Moments, settings: &Settings) -> Self {
        let (mut squares, mut entries, mut total) = (0.0, 0.0, 0.0);
        let weigh = |i| {
            let (count, variance) = (moments.weight(i), moments.variance(i, settings.center));
            let weight = match (variance > 0.0, settings.standardize) {
                (false, _) => 0.0,
                (true, true) => variance.sqrt().recip(),
                (true, false) => 1.0,
            };
            let weighted = variance * weight * weight;
            (squares, entries, total) =
                (squares + count * weighted, entries + count, total + weighted);
            weight
        };
        let weight = (0..moments.dimension()).map(weigh).collect();
        let variance = if entries > 0.0 { squares / entries } else { 0.0 };
        Self { weight, variance, least_noise: LEAST_NOISE * total + FLAT }
    }
}

/// The parameters that best explain some moments.
pub(crate) struct Maximum {
    pub parameters: Parameters,
    /// Each column's own noise variance over the common one.
    pub relative_noise: Vec<f64>,
}

/// `noise` is the present estimate of σ². The `ridge` is worth that many imaginary zeros in a
/// column of pure noise.
///
/// The ridge and the allowance for lost degrees of freedom both grow with a column's share of
/// gaps. So a column seen a few times cannot be fitted exactly, and complete data give PCA.
pub(crate) fn maximize(moments: &Moments, noise: f64, ridge: f64, settings: &Settings) -> Maximum {
    let (dimension, rank) = (moments.dimension(), moments.rank());
    let Scales { weight, variance, least_noise } = Scales::new(moments, settings);
    let latent = moments.latent(settings.center);
    let total = moments.total_weight();
    // A weight lies among the column's sums, so each look at it is likely to miss the cache.
    let mut counts: Vec<f64> = (0..dimension).map(|i| moments.weight(i)).collect();
    let gaps = |count: f64| (1.0 - count / total).max(0.0);
    let ridge = ridge * (noise / variance).min(1.0);

    let active: Vec<usize> = (0..dimension).filter(|&i| weight[i] > 0.0).collect();
    let mean = |i| if settings.center { moments.mean(i) } else { 0.0 };
    let mut intercept: Vec<f64> = (0..dimension).map(mean).collect();
    let mut loadings = Rows::zeros(dimension, rank);
    let mut unexplained = vec![0.0; dimension];
    InstructionSet::best().dispatch(Regress {
        moments,
        latent: &latent,
        size: rank + usize::from(settings.center),
        columns: &active,
        ridge: |i| ridge * gaps(counts[i]),
        accept: |i: usize, solution: &[f64], explained: f64| {
            let sound = (0.0..=MOST_EXPLAINED * moments.squares[i]).contains(&explained);
            let left = if sound { moments.squares[i] - explained } else { moments.squares[i] };
            unexplained[i] = left.max(0.0) * weight[i] * weight[i];
            if sound {
                loadings[i].iter_mut().zip(solution).for_each(|(x, raw)| *x = raw * weight[i]);
                intercept[i] = moments.shift[i] + solution.get(rank).unwrap_or(&0.0);
            }
        },
    });

    let (mut entries, mut doubted) = (0.0, 0.0);
    for freedom in &mut counts {
        let (count, gaps, rank) = (*freedom, gaps(*freedom), rank as f64);
        let for_mean = count.min(f64::from(settings.center));
        let rest = count - for_mean;
        *freedom = count - gaps * (for_mean + rank * rest / (rest + rank));
        (entries, doubted) = (entries + count, doubted + gaps * count / (count + rank + 1.0));
    }
    let freedoms = counts;
    let noise = (unexplained.iter().sum::<f64>() / freedoms.iter().sum::<f64>()).max(least_noise);
    let doubt = doubted / f64::max(entries, 1.0);
    let relative =
        |(left, freedom): (f64, f64)| (left / noise + NOISE_PRIOR) / (freedom + NOISE_PRIOR);
    Maximum {
        relative_noise: unexplained.into_iter().zip(freedoms).map(relative).collect(),
        parameters: Parameters { loadings, intercept, weight, latent, noise, variance, doubt },
    }
}

#[inline(always)]
fn put_lane(cells: &mut [f64], (lane, lanes): (usize, usize), values: &[f64]) {
    cells.chunks_exact_mut(lanes).zip(values).for_each(|(vector, value)| vector[lane] = *value);
}

/// Solves the columns' normal equations by LDLᵀ, one column in each lane of a vector.
struct Regress<'a, Ridge, Accept> {
    moments: &'a Moments,
    latent: &'a Latent,
    /// The unknowns: the loadings, and the intercept if there is one.
    size: usize,
    columns: &'a [usize],
    /// The multiple of Σ to add to a column's matrix.
    ridge: Ridge,
    /// Takes a column, its solution, and the sum of squares that this explains.
    accept: Accept,
}

impl<Ridge, Accept> WithSimd for Regress<'_, Ridge, Accept>
where
    Ridge: Fn(usize) -> f64,
    Accept: FnMut(usize, &[f64], f64),
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (size, lanes, moments) = (self.size, S::F64_LANES, self.moments);
        let (rank, triangle) = (moments.rank(), packed_len(size));
        // The right side is one more row of the triangle. Its last cell, and two further rows,
        // hold the ridge, the reciprocals of the pivots, and a row of L D.
        let mut scratch = Rows::zeros(1, (triangle + 3 * size + 1) * lanes);
        let (cells, mut solution) = (&mut scratch[0], vec![0.0; size]);
        let lower = (0..rank).flat_map(|a| (0..=a).map(move |b| (a, b)));
        let covariance: Vec<f64> = lower.map(|place| self.latent.covariance[place]).collect();
        // Columns without a gap have the same matrix, so one batch's factors serve the next.
        let (total, mut was_whole) = (&moments.second[moments.dimension()], false);
        let is_whole = |&i: &usize| {
            let own = &moments.second[i];
            own.last() == total.last()
                && own.iter().zip(total).fold(true, |all, (a, b)| all & (a == b))
        };
        for batch in self.columns.chunks(lanes) {
            let are_whole = batch.iter().all(is_whole);
            let is_factored = std::mem::replace(&mut was_whole, are_whole) && are_whole;
            let (matrix, side) = cells.split_at_mut(triangle * lanes);
            for lane in 0..lanes {
                let i = batch[lane.min(batch.len() - 1)];
                if !is_factored {
                    put_lane(matrix, (lane, lanes), &moments.second[i][..triangle]);
                }
                put_lane(side, (lane, lanes), &moments.cross[i][..size]);
                side[size * lanes + lane] = (self.ridge)(i);
            }
            let (system, rest) = S::as_mut_simd_f64s(cells).0.split_at_mut(triangle + size + 1);
            let ridge = std::mem::replace(&mut system[triangle + size], simd.splat_f64s(0.0));
            if !is_factored {
                for (cell, &shared) in system[..triangle].iter_mut().zip(&moments.shared[0]) {
                    *cell = simd.add_f64s(*cell, simd.splat_f64s(shared));
                }
                for (cell, &prior) in system.iter_mut().zip(&covariance) {
                    *cell = simd.mul_add_e_f64s(ridge, simd.splat_f64s(prior), *cell);
                }
            }
            solve_lanes(simd, (system, rest), size, is_factored);
            for (lane, &i) in batch.iter().enumerate() {
                (0..size).for_each(|a| solution[a] = cells[(triangle + a) * lanes + lane]);
                (self.accept)(i, &solution, -cells[(triangle + size) * lanes + lane]);
            }
        }
    }
}

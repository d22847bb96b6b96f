//! Solves the columns' normal equations by LDLᵀ, one column in each lane of a vector.

use pulp::{Simd, WithSimd};
use subtrack_linalg::internal::{Rows, packed_len, solve_lanes};

use super::model::Latent;
use super::moments::Moments;

/// Up to this many unknowns, the loops are too short to be worth running for one vector.
const MOST_UNKNOWNS_TO_WIDEN: usize = 12;
const WIDENED: usize = 4;

pub(super) struct Regress<'a, Ridge, Accept> {
    pub moments: &'a Moments,
    pub latent: &'a Latent,
    /// The unknowns: the loadings, and the intercept if there is one.
    pub size: usize,
    /// The columns of weight 0 are left out.
    pub weight: &'a [f64],
    /// The multiple of Σ to add to a column's matrix.
    pub ridge: Ridge,
    /// Takes a column, its solution, and the sum of squares that this explains.
    pub accept: Accept,
}

#[inline(always)]
fn put_lane(cells: &mut [f64], (lane, lanes): (usize, usize), values: &[f64]) {
    for (cell, value) in cells.chunks_exact_mut(lanes).zip(values) {
        cell[lane] = *value;
    }
}

impl<Ridge, Accept> Regress<'_, Ridge, Accept>
where
    Ridge: Fn(usize) -> f64,
    Accept: FnMut(usize, &[f64], f64),
{
    /// With `K` vectors of columns at a time.
    #[inline(always)]
    fn run<S: Simd, const K: usize>(mut self, simd: S) {
        let (size, lanes, moments) = (self.size, K * S::F64_LANES, self.moments);
        let (rank, triangle) = (moments.rank(), packed_len(size));
        // The right side is one more row of the triangle. Its last cell, and two further rows,
        // hold the ridge, the reciprocals of the pivots, and a row of L D.
        let mut scratch = Rows::zeros(1, (triangle + 3 * size + 1) * lanes);
        let (cells, mut solution) = (&mut scratch[0], vec![0.0; size]);
        let lower = (0..rank).flat_map(|a| (0..=a).map(move |b| (a, b)));
        let covariance: Vec<f64> = lower.map(|place| self.latent.covariance[place]).collect();
        // Columns without a gap have the same matrix, so one batch's factors serve the next.
        let (total, mut was_whole) = (moments.second_of(moments.dimension()), false);
        let is_whole = |&i: &usize| {
            let own = moments.second_of(i);
            own.last() == total.last()
                && own.iter().zip(total).fold(true, |all, (a, b)| all & (a == b))
        };
        let mut columns = (0..self.weight.len()).filter(|&i| self.weight[i] > 0.0);
        let mut batch = Vec::with_capacity(lanes);
        loop {
            batch.clear();
            batch.extend(columns.by_ref().take(lanes));
            let Some(&last) = batch.last() else { return };
            let are_whole = moments.is_joint() || batch.iter().all(is_whole);
            let is_factored = std::mem::replace(&mut was_whole, are_whole) && are_whole;
            let (matrix, side) = cells.split_at_mut(triangle * lanes);
            for lane in 0..lanes {
                let i = *batch.get(lane).unwrap_or(&last);
                if !is_factored {
                    put_lane(matrix, (lane, lanes), &moments.second_of(i)[..triangle]);
                    side[size * lanes + lane] = (self.ridge)(i);
                }
                put_lane(side, (lane, lanes), &moments.cross[i][..size]);
            }
            let vectors = S::as_mut_simd_f64s(cells).0.as_chunks_mut::<K>().0;
            let (system, rest) = vectors.split_at_mut(triangle + size + 1);
            let ridge = std::mem::replace(&mut system[triangle + size], [simd.splat_f64s(0.0); K]);
            if !is_factored {
                for (cell, &shared) in system[..triangle].iter_mut().zip(&moments.shared[0]) {
                    for part in cell {
                        *part = simd.add_f64s(*part, simd.splat_f64s(shared));
                    }
                }
                for (cell, &prior) in system.iter_mut().zip(&covariance) {
                    for k in 0..K {
                        cell[k] = simd.mul_add_e_f64s(ridge[k], simd.splat_f64s(prior), cell[k]);
                    }
                }
            }
            solve_lanes(simd, (system, rest), size, is_factored);
            let solved = &cells[triangle * lanes..];
            for (lane, &i) in batch.iter().enumerate().take(lanes) {
                for (unknown, cell) in solution.iter_mut().zip(solved.chunks_exact(lanes)) {
                    *unknown = cell[lane];
                }
                (self.accept)(i, &solution, -solved[size * lanes + lane]);
            }
        }
    }
}

impl<Ridge, Accept> WithSimd for Regress<'_, Ridge, Accept>
where
    Ridge: Fn(usize) -> f64,
    Accept: FnMut(usize, &[f64], f64),
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if self.size <= MOST_UNKNOWNS_TO_WIDEN && self.weight.len() >= WIDENED * S::F64_LANES {
            self.run::<S, WIDENED>(simd);
        } else {
            self.run::<S, 1>(simd);
        }
    }
}

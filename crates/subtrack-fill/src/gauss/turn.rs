//! The M-step for the coefficients, and the change of basis that follows it.
//!
//! Making w white and the loadings orthogonal after every round leaves the model as it is, but
//! lets EM converge in tens of rounds instead of thousands, and shows which directions are unused.

use subtrack_linalg::internal::{product, symmetric_eigen, symmetric_function, thin_svd};
use subtrack_linalg::{Mat, MatRef};

use super::Factors;
use super::factors::Memory;
use super::infer::{Aim, Posterior};
use super::small::{self, add_scaled, dot, packed_len, times, view, width_for};
use crate::error::Result;
use crate::stats::mean;
use crate::table::Frame;

/// A direction is dropped when its loadings hold less than this share of their own uncertainty.
const LEAST_SIGNAL: f64 = 0.005;
/// No coefficient is taken to be steadier than this from one row to the next.
const LEAST_INNOVATION: f64 = 1e-7;

/// The moments of w, about its mean.
pub(super) struct Moments {
    centre: Vec<f64>,
    covariance: Mat<f64>,
    /// A and Q.
    dynamics: Option<(Mat<f64>, Mat<f64>)>,
}

impl Moments {
    pub fn of(model: &Factors, frame: &Frame, posterior: &Posterior, aim: Aim) -> Result<Self> {
        let (rank, width) = (model.rank, model.width());
        let w = |row: usize| &posterior.coefficients[row * width..][..width];
        // On its own, an empty row only repeats the prior.
        let counts = |row: usize| model.memory.is_some() || !frame.is_empty_row(row);
        let used: Vec<usize> = (0..frame.rows()).filter(|&row| counts(row)).collect();
        let centre: Vec<f64> =
            (0..width).map(|k| mean(used.iter().map(|&row| w(row)[k]))).collect();
        let centred = |rows: &[usize]| -> Vec<f64> {
            rows.iter().flat_map(|&row| w(row).iter().zip(&centre).map(|(w, c)| w - c)).collect()
        };
        let moment = |left: &[usize], right: &[usize], mut sum: Vec<f64>| {
            let (a, b) = (centred(left), centred(right));
            small::accumulate(&mut sum, view(&a, width).transpose(), view(&b, width));
            Mat::from_fn(rank, rank, |i, j| sum[i * width + j] / left.len().max(1) as f64)
        };
        if aim == Aim::Moments {
            let (sum, count) = (own_sum(posterior, width, &used), used.len().max(1) as f64);
            let entry = |i, j| sum[i * width + j] / count - centre[i] * centre[j];
            return Ok(Self {
                covariance: Mat::from_fn(rank, rank, entry),
                centre,
                dynamics: None,
            });
        }
        let second = |rows: &[usize]| moment(rows, rows, own_sum(posterior, width, rows));
        let covariance = second(&used);
        let is_pair = |&row: &usize| frame.follows(row) && counts(row - 1);
        let later: Vec<usize> = used.iter().copied().filter(is_pair).collect();
        let earlier: Vec<usize> = later.iter().map(|row| row - 1).collect();
        let mut across = vec![0.0; width * width];
        posterior.parts.iter().for_each(|part| add_scaled(&mut across, 1.0, &part.across));
        let dynamics = if later.len() > 2 {
            let across = moment(&later, &earlier, across);
            dynamics(&second(&earlier), &across, &second(&later), later.len())?
        } else {
            (Mat::zeros(rank, rank), covariance.clone())
        };
        Ok(Self { centre, covariance, dynamics: Some(dynamics) })
    }
}

/// The sum of the packed matrices of some rows, which are in order.
fn own_sum(posterior: &Posterior, width: usize, rows: &[usize]) -> Vec<f64> {
    let length = packed_len(width);
    let (mut packed, mut sum) = (vec![0.0; length], vec![0.0; width * width]);
    for part in &posterior.parts {
        let [start, end] =
            [part.rows.start, part.rows.end].map(|at| rows.partition_point(|&r| r < at));
        for row in &rows[start..end] {
            add_scaled(&mut packed, 1.0, &part.own[(row - part.rows.start) * length..][..length]);
        }
    }
    small::unpack(width, &mut sum, &packed);
    sum
}

fn sandwich(left: MatRef<'_, f64>, middle: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    product(product(left, middle).as_ref(), right)
}

/// The square root of a covariance, and its inverse.
fn roots(covariance: &Mat<f64>) -> Result<[Mat<f64>; 2]> {
    let power = |power| symmetric_function(covariance.as_ref(), |x| x.max(1e-10).powf(power));
    Ok([power(0.5)?, power(-0.5)?])
}

/// Regresses w on the w before it. A is kept from growing, so a long gap returns to the mean.
fn dynamics(
    old: &Mat<f64>,
    across: &Mat<f64>,
    new: &Mat<f64>,
    pairs: usize,
) -> Result<(Mat<f64>, Mat<f64>)> {
    let (rank, [root, inverse]) = (old.nrows(), roots(old)?);
    let (u, sizes, v) =
        thin_svd(sandwich(inverse.as_ref(), across.as_ref(), inverse.as_ref()).as_ref())?;
    // Sizes up to about this arise between series that have nothing to do with each other.
    let chance = rank as f64 / pairs as f64;
    let shrunk =
        |size: f64| (size - chance * (1.0 - size * size).max(0.0) / size.max(1e-9)).clamp(0.0, 1.0);
    let kept = Mat::from_fn(rank, rank, |i, j| u[(i, j)] * shrunk(sizes[j]));
    let white = product(kept.as_ref(), v.transpose());
    let transition = sandwich(root.as_ref(), white.as_ref(), inverse.as_ref());
    let explained = product(transition.as_ref(), across.transpose());
    let carried = sandwich(transition.as_ref(), old.as_ref(), transition.transpose());
    let entry = |i, j| new[(i, j)] - explained[(i, j)] - explained[(j, i)] + carried[(i, j)];
    Ok((transition, Mat::from_fn(rank, rank, entry)))
}

/// A matrix stored by rows, with `pad` on the rest of its diagonal.
fn padded(matrix: &Mat<f64>, width: usize, pad: f64) -> Vec<f64> {
    let entry = |i, j| match (i < matrix.nrows() && j < matrix.ncols(), i == j) {
        (true, _) => matrix[(i, j)],
        (false, is_diagonal) => pad * f64::from(is_diagonal),
    };
    (0..width * width).map(|at| entry(at / width, at % width)).collect()
}

impl Factors {
    /// Changes the basis, and drops unused directions. Returns `coefficients` in the new basis.
    pub(super) fn turn(
        &mut self,
        moments: Moments,
        persistence: Vec<f64>,
        coefficients: &[f64],
    ) -> Result<Vec<f64>> {
        let (rank, width, columns) = (self.rank, self.width(), self.columns());
        for column in 0..columns {
            self.mean[column] += dot(self.loading(column), &moments.centre);
        }
        let [root, inverse] = roots(&moments.covariance)?;
        let x = view(&self.loadings, width).subcols(0, rank);
        let spread = view(&self.spread, width).subcols(0, rank);
        let doubt: Vec<f64> = spread.col_iter().map(|entries| entries.iter().sum()).collect();
        let mut energy = product(x.transpose(), x);
        (0..rank).for_each(|k| energy[(k, k)] += doubt[k]);
        let (sizes, axes) =
            symmetric_eigen(sandwich(root.as_ref(), energy.as_ref(), root.as_ref()).as_ref())?;
        let (onto, back) =
            (product(root.as_ref(), axes.as_ref()), product(inverse.as_ref(), axes.as_ref()));

        let least = 1e-4 * self.noise.iter().sum::<f64>();
        let is_used = |&k: &usize| {
            let doubt: f64 = (0..rank).map(|i| doubt[i] * onto[(i, k)].powi(2)).sum();
            k == 0 || sizes[k] > least.max((1.0 + LEAST_SIGNAL) * doubt)
        };
        let kept: Vec<usize> = (0..rank).filter(is_used).collect();
        let new_width = width_for(kept.len());
        let chosen = |matrix: &Mat<f64>, power: i32| {
            let entry = |i, j| kept.get(j).map_or(0.0, |&k| matrix[(i, k)].powi(power));
            Mat::from_fn(rank, new_width, entry)
        };
        let (squares, onto, back) = (chosen(&onto, 2), chosen(&onto, 1), chosen(&back, 1));
        (self.loadings, self.spread) = (times(x, onto.as_ref()), times(spread, squares.as_ref()));
        self.prior = kept.iter().map(|&k| sizes[k].max(0.0) / columns as f64 + 1e-12).collect();
        self.rank = kept.len();

        let Some((transition, innovation)) = moments.dynamics else { return Ok(Vec::new()) };
        let (into, out_of) = (back.subcols(0, self.rank), onto.subcols(0, self.rank));
        let transition = sandwich(into.transpose(), transition.as_ref(), out_of);
        let innovation = sandwich(into.transpose(), innovation.as_ref(), into);
        let innovation = symmetric_function(innovation.as_ref(), |x| x.max(LEAST_INNOVATION))?;
        let (transition, innovation) =
            (padded(&transition, new_width, 0.0), padded(&innovation, new_width, 1.0));
        self.memory = Some(Memory { persistence, transition, innovation });
        let mut centred = coefficients.to_vec();
        centred.chunks_exact_mut(width).for_each(|w| add_scaled(w, -1.0, &moments.centre));
        Ok(times(view(&centred, width).subcols(0, rank), back.as_ref()))
    }
}

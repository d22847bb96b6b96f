//! The spiked model with complex entries.

use std::f64::consts::FRAC_1_SQRT_2;

use rand::RngExt;
use rand_distr::StandardNormal;
use subtrack_linalg::internal::{
    check_overlap, check_rank, inner, product, squared_norm, symmetric_function,
};
use subtrack_linalg::{Error, Mat, MatRef, c64};

use crate::start::check_room;
use crate::{Rng, Signal};

/// A circular normal number with E|z|² = 1.
fn circular(rng: &mut Rng) -> c64 {
    c64::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * FRAC_1_SQRT_2
}

/// A uniformly random orthonormal complex basis.
///
/// # Errors
/// If `rank` is 0 or above `dimension`.
pub fn random_complex_basis(
    dimension: usize,
    rank: usize,
    rng: &mut Rng,
) -> Result<Mat<c64>, Error> {
    check_rank(dimension, rank)?;
    let mut columns: Vec<Vec<c64>> = Vec::new();
    for _ in 0..rank {
        let mut column: Vec<c64> = (0..dimension).map(|_| circular(rng)).collect();
        // Twice, so that rounding leaves nothing along the earlier ones.
        for earlier in columns.iter().chain(&columns) {
            let along = inner(earlier, &column);
            column.iter_mut().zip(earlier).for_each(|(entry, axis)| *entry -= along * axis);
        }
        let length = squared_norm(&column).sqrt();
        columns.push(column.iter().map(|entry| entry / length).collect());
    }
    Ok(Mat::from_fn(dimension, rank, |i, j| columns[j][i]))
}

/// An endless, seeded stream of complex samples U c + a with missing entries. The coefficients and
/// the noise are circular normal, with E|c|² = λ² and E|a|² = σ².
#[derive(Clone, Debug)]
pub struct ComplexStream {
    /// U, and then as many columns outside it.
    frame: Mat<c64>,
    signal: Signal,
    rng: Rng,
}

impl ComplexStream {
    /// A stream with a uniformly random U.
    ///
    /// # Errors
    /// If `dimension` is below twice the rank.
    pub fn new(dimension: usize, signal: &Signal, mut rng: Rng) -> Result<Self, Error> {
        check_room(dimension, signal.rank())?;
        let frame = random_complex_basis(dimension, 2 * signal.rank(), &mut rng)?;
        Ok(Self { frame, signal: signal.clone(), rng })
    }

    /// The orthonormal basis U.
    pub fn truth(&self) -> MatRef<'_, c64> {
        self.frame.subcols(0, self.signal.rank())
    }

    /// An orthonormal X with UᴴX = `overlap`, and otherwise random.
    ///
    /// # Errors
    /// If `overlap` is not d × d, or has a singular value above 1.
    pub fn start_with_overlap(&self, overlap: MatRef<'_, f64>) -> Result<Mat<c64>, Error> {
        let rank = self.signal.rank();
        check_overlap(overlap, rank)?;
        let inside = product(overlap.transpose(), overlap);
        let outside = symmetric_function(inside.as_ref(), |cos2| (1.0 - cos2).max(0.0).sqrt())?;
        let term = |i, j, k| {
            self.frame[(i, k)] * overlap[(k, j)] + self.frame[(i, rank + k)] * outside[(k, j)]
        };
        Ok(Mat::from_fn(self.frame.nrows(), rank, |i, j| (0..rank).map(|k| term(i, j, k)).sum()))
    }

    /// Draws the next sample into `row`, with NaN in its gaps.
    pub fn draw(&mut self, row: &mut Vec<c64>) {
        let Self { frame, signal, rng } = self;
        let (alpha, sigma, gap) = (signal.alpha(), signal.sigma(), c64::new(f64::NAN, f64::NAN));
        row.clear();
        row.extend(
            (0..frame.nrows())
                .map(|_| if rng.random_bool(alpha) { circular(rng) * sigma } else { gap }),
        );
        for (j, lambda) in signal.lambda().iter().enumerate() {
            let weight = circular(rng) * lambda;
            row.iter_mut().zip(frame.col_as_slice(j)).for_each(|(y, u)| *y += u * weight);
        }
    }
}

/// One snapshot of a line of evenly spaced sensors, each of which is heard with the chance `alpha`.
///
/// Each source is a frequency in cycles per sensor, and the deviation of its circular normal
/// amplitude. The noise has the deviation `sigma`.
pub fn draw_snapshot(
    row: &mut [c64],
    sources: &[(f64, f64)],
    alpha: f64,
    sigma: f64,
    rng: &mut Rng,
) {
    let amplitudes: Vec<c64> =
        sources.iter().map(|(_, strength)| circular(rng) * strength).collect();
    for (i, entry) in row.iter_mut().enumerate() {
        let wave = |((frequency, _), amplitude): (&(f64, f64), &c64)| {
            amplitude * c64::cis(std::f64::consts::TAU * frequency * i as f64)
        };
        *entry = match rng.random::<f64>() < alpha {
            true => sources.iter().zip(&amplitudes).map(wave).sum::<c64>() + circular(rng) * sigma,
            false => c64::new(f64::NAN, f64::NAN),
        };
    }
}

//! A complex tracker behind the real interface, so that the same tests hold both.

use subtrack_algorithms::internal::{Listing, Parameters};
use subtrack_algorithms::{
    ComplexOutcome, ComplexSample, ComplexTracker, Error, Fit, Mat, MatRef, Outcome, Sample, Track,
    c64,
};

/// Turns each coordinate and each sample by quarter turns of its own, which round nothing, and
/// turns the answers back. A missing conjugate would give other answers than the real tracker's.
pub struct Phased {
    tracker: ComplexTracker,
    samples: usize,
    coefficients: Vec<f64>,
}

/// `value` · i to the power `turns`.
fn turned(value: f64, turns: usize) -> c64 {
    // A value that is refused stays real, so that the error names it as it was.
    match if value.abs() > Sample::MAX_MAGNITUDE { 0 } else { turns % 4 } {
        0 => c64::new(value, 0.0),
        1 => c64::new(0.0, value),
        2 => c64::new(-value, 0.0),
        _ => c64::new(0.0, -value),
    }
}

impl Phased {
    /// The complex form of `listing`.
    ///
    /// # Errors
    /// As [`ComplexTracker::of`].
    pub fn new(
        listing: &Listing,
        start: MatRef<'_, f64>,
        given: &Parameters,
    ) -> Result<Self, Error> {
        let start = Mat::from_fn(start.nrows(), start.ncols(), |i, j| turned(start[(i, j)], i + j));
        let tracker = ComplexTracker::of(listing, start.as_ref(), given)?;
        Ok(Self { tracker, samples: 0, coefficients: Vec::new() })
    }
}

impl Track for Phased {
    fn update(&mut self, sample: Sample<'_>) -> Result<Outcome<'_>, Error> {
        let (k, dimension) = (self.samples, self.dimension());
        let (indices, values): (Vec<_>, Vec<_>) = match sample.as_dense() {
            Some(dense) => dense.iter().enumerate().map(|(i, &y)| (i, turned(y, i + k))).unzip(),
            None => sample.entries().map(|(i, y)| (i, turned(y, i + k))).unzip(),
        };
        let outcome = self.tracker.update(match sample.as_dense() {
            Some(_) => ComplexSample::dense(&values),
            None => ComplexSample::sparse(&indices, &values),
        })?;
        self.samples += 1;
        Ok(match outcome {
            ComplexOutcome::Skipped(reason) => Outcome::Skipped(reason),
            ComplexOutcome::Used { coefficients, residual_norm, .. } => {
                let real = |(j, w): (usize, &c64)| (w * turned(1.0, j + 3 * k)).re;
                self.coefficients = coefficients.iter().enumerate().map(real).collect();
                let time = k as f64 / dimension as f64;
                Outcome::Used(Fit::new(&self.coefficients, residual_norm, time, dimension))
            }
        })
    }

    fn basis(&self) -> Mat<f64> {
        let basis = self.tracker.basis();
        let real = |i, j| (basis[(i, j)] * turned(1.0, 3 * (i + j))).re;
        Mat::from_fn(self.dimension(), self.rank(), real)
    }

    fn dimension(&self) -> usize {
        self.tracker.dimension()
    }

    fn rank(&self) -> usize {
        self.tracker.rank()
    }
}

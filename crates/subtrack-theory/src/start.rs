//! Starts, and the overlap that each is planned with.

use subtrack_linalg::internal::check_rank;

use crate::direction::Direction;
use crate::overlap::check_overlap;
use crate::{Error, Mat, MatRef, Signal};

/// Where a run begins.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Start {
    /// A known overlap UᵀX₀.
    Overlap(Mat<f64>),
    /// A random subspace.
    Random,
    /// Batch PCA of this many samples, which are not counted in the run's.
    Batch(u64),
}

impl From<MatRef<'_, f64>> for Start {
    fn from(q0: MatRef<'_, f64>) -> Self {
        Self::Overlap(q0.to_owned())
    }
}

impl Start {
    /// The overlap to plan with at dimension n = `dimension`.
    ///
    /// A direction that begins at chance gets 0.1/√n, a tenth of the typical overlap, so that
    /// plans leave time for an unlucky run. Batch PCA of m samples finds the squared cosine
    /// (1 − γ/ρ²) / (1 + γ/ρ), with γ = n/m and ρ = αλ²/σ², where that is above chance.
    ///
    /// # Errors
    /// If the rank is above `dimension`, or `signal` or a known overlap is refused as by
    /// [`first_order`](crate::first_order).
    pub fn overlap(&self, signal: &Signal, dimension: usize) -> Result<Mat<f64>, Error> {
        check_rank(dimension, signal.rank())?;
        if let Self::Overlap(q0) = self {
            check_overlap(signal, q0.as_ref())?;
            return Ok(q0.clone());
        }
        let (rank, unlucky) = (signal.rank(), 0.1 / (dimension as f64).sqrt());
        let mut q0 = Mat::zeros(rank, rank);
        for (i, direction) in Direction::all(signal)?.into_iter().enumerate() {
            q0[(i, i)] = self.found(direction, signal, dimension).sqrt().max(unlucky);
        }
        Ok(q0)
    }

    /// The directions, as places in λ, that begin no better than chance.
    pub fn by_chance(&self, signal: &Signal, dimension: usize) -> Vec<usize> {
        if matches!(self, Self::Overlap(_)) {
            return Vec::new();
        }
        let found = Direction::unchecked(signal).map(|one| self.found(one, signal, dimension));
        found.enumerate().filter(|&(_, found)| found == 0.0).map(|(i, _)| i).collect()
    }

    /// The squared cosine that a batch finds.
    fn found(&self, direction: Direction, signal: &Signal, dimension: usize) -> f64 {
        let Self::Batch(samples @ 1..) = *self else { return 0.0 };
        // With the gaps filled by the mean, each gap also errs by its share of the signal.
        let power: f64 = signal.lambda().iter().map(|lambda| lambda * lambda).sum();
        let noise = direction.noise + (1.0 - signal.alpha()) * power / dimension as f64;
        let (aspect, blur) = (dimension as f64 / samples as f64, noise / direction.strength);
        ((1.0 - aspect * blur * blur) / (1.0 + aspect * blur)).max(0.0)
    }
}

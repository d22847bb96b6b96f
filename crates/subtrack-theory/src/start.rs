//! Starts, and the overlap that each is planned with.

use subtrack_linalg::internal::check_overlap;
use subtrack_linalg::internal::check_rank;

use crate::direction::Direction;
use crate::{Error, Mat, MatRef, Signal};

/// How the overlap by chance is spread, as multiples of 1/√n with their probabilities: five bins of
/// a half-normal law of variance 2, half of it from the start and half from the noise on the way.
const LUCK: [(f64, f64); 5] =
    [(0.01, 0.012), (0.05, 0.050), (0.25, 0.214), (0.9, 0.435), (2.1, 0.289)];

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
    /// The typical overlap at dimension n = `dimension`.
    ///
    /// A direction that begins at chance gets the typical 1/√n. Batch PCA of m samples finds the
    /// squared cosine (1 − γ/ρ²) / (1 + γ/ρ), with γ = n/m and ρ = αλ²/σ², where that is above chance.
    /// Where γ/ρ² is above 1/4, a real batch often finds much less, so half that cosine is taken.
    ///
    /// # Errors
    /// If the rank is above `dimension`, or `signal` or a known overlap is refused as by
    /// [`first_order`](crate::first_order).
    pub fn overlap(&self, signal: &Signal, dimension: usize) -> Result<Mat<f64>, Error> {
        check_rank(dimension, signal.rank())?;
        if let Self::Overlap(q0) = self {
            check_overlap(q0.as_ref(), signal.rank())?;
            return Ok(q0.clone());
        }
        let (rank, chance) = (signal.rank(), 1.0 / (dimension as f64).sqrt());
        let mut q0 = Mat::zeros(rank, rank);
        for (i, direction) in Direction::all(signal)?.into_iter().enumerate() {
            q0[(i, i)] = self.found(direction, signal, dimension).sqrt().max(chance);
        }
        Ok(q0)
    }

    /// The overlaps that a run may begin with, each with its probability.
    pub(crate) fn outcomes(
        &self,
        signal: &Signal,
        dimension: usize,
    ) -> Result<Vec<(Mat<f64>, f64)>, Error> {
        let (typical, by_chance) =
            (self.overlap(signal, dimension)?, self.by_chance(signal, dimension));
        if by_chance.is_empty() {
            return Ok(vec![(typical, 1.0)]);
        }
        let outcome = |(luck, probability): (f64, f64)| {
            let mut q0 = typical.clone();
            by_chance.iter().for_each(|&i| q0[(i, i)] = (luck * q0[(i, i)]).min(1.0));
            (q0, probability)
        };
        Ok(LUCK.map(outcome).into())
    }

    /// The directions, as places in λ, that begin no better than chance.
    #[doc(hidden)]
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
        let nearness = aspect * blur * blur;
        let found = ((1.0 - nearness) / (1.0 + aspect * blur)).max(0.0);
        if nearness > 0.25 { 0.25 * found } else { found }
    }
}

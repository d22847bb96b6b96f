//! What every tracker can do, and what it says of a sample.

use subtrack_linalg::{Error, Mat, Sample, Skip};

/// The ε of the skip test λ_min(XᵀΩX) > ε, unless a tracker is given another.
///
/// It keeps the algorithms as published. Give PETRELS and PAST about 0.03 α instead if the data may
/// hold gross outliers, as [`StreamingPca`](crate::StreamingPca) does. One wild entry can turn a
/// direction into that coordinate. Samples that lack the coordinate then have huge coefficients,
/// which outweigh all others and hold the direction there, however fast the tracker forgets.
pub const DEFAULT_EPSILON: f64 = 1e-9;

/// Learns a subspace from one sample at a time.
pub trait Track {
    /// Learns from `sample`, or says why it teaches nothing. Either way, time moves on by 1/n.
    ///
    /// # Errors
    /// If the sample has the wrong length, a repeated or out-of-range index, or an entry
    /// beyond [`Sample::MAX_MAGNITUDE`]; or if a [`Rule`](crate::Rule) fails. The tracker is then
    /// as it was.
    fn update(&mut self, sample: Sample<'_>) -> Result<Outcome<'_>, Error>;

    /// The estimate, as an orthonormal n × d basis. It costs O(n d²).
    fn basis(&self) -> Mat<f64>;

    /// n, the number of coordinates.
    fn dimension(&self) -> usize;

    /// d, the number of directions.
    fn rank(&self) -> usize;
}

impl Track for Box<dyn Track + Send> {
    fn update(&mut self, sample: Sample<'_>) -> Result<Outcome<'_>, Error> {
        (**self).update(sample)
    }

    fn basis(&self) -> Mat<f64> {
        (**self).basis()
    }

    fn dimension(&self) -> usize {
        (**self).dimension()
    }

    fn rank(&self) -> usize {
        (**self).rank()
    }
}

/// What became of a valid sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome<'a> {
    /// The tracker learnt from it.
    Used(Fit<'a>),
    /// The estimate is unchanged.
    Skipped(Skip),
}

/// The least-squares fit of a sample's observed entries by the basis before its update.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fit<'a> {
    coefficients: &'a [f64],
    residual_norm: f64,
    time: f64,
    dimension: usize,
}

impl<'a> Fit<'a> {
    /// A fit made elsewhere, with which to drive or test a [`Rule`](crate::Rule).
    #[inline(always)]
    pub fn new(coefficients: &'a [f64], residual_norm: f64, time: f64, dimension: usize) -> Self {
        Self { coefficients, residual_norm, time, dimension }
    }

    /// w, one coefficient per column of the orthonormal basis.
    #[inline(always)]
    pub fn coefficients(&self) -> &'a [f64] {
        self.coefficients
    }

    /// ‖r‖, the norm of what the basis leaves unexplained in the observed entries.
    #[inline(always)]
    pub fn residual_norm(&self) -> f64 {
        self.residual_norm
    }

    /// t = k/n, where k samples came before this one.
    #[inline(always)]
    pub fn time(&self) -> f64 {
        self.time
    }

    /// n, the number of coordinates.
    #[inline(always)]
    pub fn dimension(&self) -> usize {
        self.dimension
    }
}

/// Below the lower end, the skip test could not tell a singular system from rounding error.
pub(crate) fn check_epsilon(epsilon: f64) -> Result<f64, Error> {
    let valid = (1e-12..1.0).contains(&epsilon);
    if valid { Ok(epsilon) } else { Err(Error::parameter("epsilon", epsilon, "in [1e-12, 1)")) }
}

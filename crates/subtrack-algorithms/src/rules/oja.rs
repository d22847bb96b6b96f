//! Oja's method.

use subtrack_linalg::{Error, Step, Turn};

use super::normalize;
use super::stepped::{Stepped, learning_rate, listing};
use crate::trackers::listing::{Limit, Listing};
use crate::trackers::{Fit, Rule};

/// Oja's method with imputation, the paper's Algorithm 1.
///
/// Its gradient step and polar normalisation amount to u = w/‖w‖ and
/// tan θ = η ‖r‖ ‖w‖ / (1 + η ‖w‖²), with η = τ/n.
///
/// ```
/// use subtrack_algorithms::{Mat, Oja, Sample, Step, Track, Tracker};
///
/// // With η = 1, the step takes (1, 0) to (1, 0) + 1 · (1, 1).
/// let mut tracker = Tracker::new(Mat::identity(2, 1).as_ref(), Oja::new(Step::constant(2.0)?))?;
/// tracker.update(Sample::dense(&[1.0, 1.0]))?;
/// assert!((tracker.basis()[(1, 0)] - 0.2_f64.sqrt()).abs() < 1e-15);
/// # Ok::<(), subtrack_algorithms::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Oja {
    step: Step,
}

impl Oja {
    pub(crate) const LISTING: Listing = listing::<Self>("oja", "Oja", Limit::FirstOrder);

    /// The rule with step τ(t).
    pub fn new(step: Step) -> Self {
        Self { step }
    }
}

impl Rule for Oja {
    fn turn(&self, fit: Fit<'_>, _: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error> {
        let rate = learning_rate(&self.step, fit)?;
        direction.copy_from_slice(fit.coefficients());
        let norm = normalize(direction);
        // Divided through by η, so that no product overflows.
        Ok(Turn::by_tangent(fit.residual_norm() * norm / (rate.recip() + norm * norm)))
    }
}

impl Stepped for Oja {
    fn with_step(step: Step) -> Self {
        Self::new(step)
    }
}

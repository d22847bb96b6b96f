//! GROUSE.

use subtrack_linalg::internal::dot;
use subtrack_linalg::{Error, Step, Turn};

use super::normalize;
use super::stepped::{Stepped, learning_rate, listing};
use crate::trackers::listing::{Limit, Listing};
use crate::trackers::{Fit, Rule};

/// GROUSE, the paper's Algorithm 2: u = w/‖w‖ and θ = η ‖r‖ ‖w‖, with η = τ/n.
///
/// ```
/// use subtrack_algorithms::{Grouse, Mat, Sample, Step, Track, Tracker};
///
/// // η = 0.1, ‖w‖ = 2 and ‖r‖ = 3 turn the axis by 0.6 radians.
/// let rule = Grouse::new(Step::constant(0.2)?);
/// let mut tracker = Tracker::new(Mat::identity(2, 1).as_ref(), rule)?;
/// tracker.update(Sample::dense(&[2.0, 3.0]))?;
/// assert!((tracker.basis()[(1, 0)] - 0.6_f64.sin()).abs() < 1e-15);
/// # Ok::<(), subtrack_algorithms::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Grouse {
    step: Step,
}

impl Grouse {
    pub(crate) const LISTING: Listing = listing::<Self>("grouse", "GROUSE", Limit::FirstOrder);

    /// The rule with step τ(t).
    pub fn new(step: Step) -> Self {
        Self { step }
    }
}

impl Rule for Grouse {
    fn turn(&self, fit: Fit<'_>, _: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error> {
        let rate = learning_rate(&self.step, fit)?;
        direction.copy_from_slice(fit.coefficients());
        let angle = rate * (fit.residual_norm() * normalize(direction));
        Ok(Turn::by_angle(angle.min(f64::MAX)))
    }
}

impl Stepped for Grouse {
    fn with_step(step: Step) -> Self {
        Self::new(step)
    }

    /// GROUSE, unlike Oja's method, can turn past the sample. This keeps it short of that.
    fn damping(information: f64, fit: Fit<'_>) -> f64 {
        let squares = dot(fit.coefficients(), fit.coefficients());
        information + squares + fit.residual_norm() * squares.sqrt()
    }
}

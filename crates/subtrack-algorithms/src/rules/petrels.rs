//! Simplified PETRELS.

use subtrack_linalg::internal::{check_non_negative, check_positive, check_share, dot};
use subtrack_linalg::{Error, Turn};

use super::normalize;
use crate::trackers::gain::{self, FLOOR, MAX_GAIN};
use crate::trackers::listing::{ComplexForm, Knob, Limit, Listing};
use crate::trackers::steering::{Gains, Steer, SteeredRule, Steering};
use crate::trackers::{Fit, Rule, Tracker};

/// Simplified PETRELS, the paper's Algorithm 3, in a form that cannot overflow.
///
/// With a d × d gain R, u = Rw/‖Rw‖ and tan θ = ‖r‖ ‖Rw‖. Then R ← T (γR⁻¹ + α w wᵀ)⁻¹ T, where
/// T = I + (cos θ − 1) u uᵀ. This spans the same subspaces as the printed algorithm, whose basis
/// grows without bound. The discount is γ = 1 − μ/n, and R starts at (δ/n) I.
///
/// The rule's state begins with R, row by row; nR is the effective step G of Theorem 2.
///
/// Three guards act only where the printed recursion fails. Forgetting pauses while a direction
/// that the data never excite has run its gain up to 10¹⁰/‖y‖². One outlier shrinks no gain by
/// more than 10¹⁴. And should R w overflow, R starts again at the scale of the sample.
///
/// ```
/// use subtrack_algorithms::{Mat, Petrels, Sample, Track, Tracker};
///
/// // R = 1/2 takes (1, 0) to (1, 0) + (0, 3) · 2 · 1/2.
/// let mut tracker = Tracker::new(Mat::identity(2, 1).as_ref(), Petrels::new(0.5, 1.0, 1.0)?)?;
/// tracker.update(Sample::dense(&[2.0, 3.0]))?;
/// assert!((tracker.basis()[(0, 0)] - 0.1_f64.sqrt()).abs() < 1e-15);
/// # Ok::<(), subtrack_algorithms::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Petrels {
    mu: f64,
    delta: f64,
    alpha: f64,
}

impl Petrels {
    pub(crate) const LISTING: Listing = Listing {
        name: "petrels",
        title: "PETRELS",
        knob: Knob::Gain,
        limit: Limit::Petrels,
        gains: Gains::One,
        rule: Some(|given| Ok(Box::new(Self::new(given.mu, given.delta, given.alpha)?))),
        tracker: |start, given| {
            let rule = Self::new(given.mu, given.delta, given.alpha)?;
            Ok(Box::new(Tracker::on(given.isa, start, rule)?.with_epsilon(given.epsilon)?))
        },
        steer: Steer(|parts, &steering| {
            let rule = AtDiscount { steering, first_gain: parts.gains };
            Ok(Box::new(Tracker::new(parts.basis.as_ref(), rule)?))
        }),
        complex: Some(ComplexForm::Petrels),
    };

    /// The rule that forgets at rate `mu`, from a first step `delta`, on data with a share `alpha`
    /// of observed entries. A tracker also needs `mu` < n.
    ///
    /// # Errors
    /// Unless `mu` ≥ 0, `delta` > 0, `alpha` is in (0, 1], and all are finite.
    pub fn new(mu: f64, delta: f64, alpha: f64) -> Result<Self, Error> {
        Ok(Self {
            mu: check_non_negative("mu", mu)?,
            delta: check_positive("delta", delta)?,
            alpha: check_share("alpha", alpha)?,
        })
    }

    /// The rule at rank 1, where u = 1: it updates `gain` and returns tan θ / ‖r‖ and 1/cos² θ.
    /// With no branch and no square root, a loop over many gains vectorises well.
    #[doc(hidden)]
    #[inline(always)]
    pub fn turn_line(
        gain: &mut f64,
        w: f64,
        residual_squares: f64,
        discount: f64,
        alpha: f64,
    ) -> (f64, f64) {
        let slope = *gain * w;
        let sec_squared = (residual_squares * slope).mul_add(slope, 1.0);
        let saturated = *gain * w.mul_add(w, residual_squares) > MAX_GAIN;
        let growth = (alpha * w).mul_add(slope, if saturated { 1.0 } else { discount });
        let change = (sec_squared * growth).recip();
        *gain *= if change > FLOOR { change } else { FLOOR };
        (slope, sec_squared)
    }
}

impl Rule for Petrels {
    fn initial_state(&self, dimension: usize, rank: usize) -> Result<Vec<f64>, Error> {
        gain::discount(self.mu, dimension)?;
        // The gain, then room for one vector.
        let mut state = vec![0.0; rank * rank + rank];
        gain::reset(&mut state[..rank * rank], rank, self.delta / dimension as f64);
        Ok(state)
    }

    fn turn(&self, fit: Fit<'_>, state: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error> {
        let (w, residual_norm) = (fit.coefficients(), fit.residual_norm());
        let discount = 1.0 - self.mu / fit.dimension() as f64;
        let (gain, image) = state.split_at_mut(w.len() * w.len());
        if let [w] = *w {
            let squares = residual_norm * residual_norm;
            let (slope, _) = Self::turn_line(&mut gain[0], w, squares, discount, self.alpha);
            direction[0] = 1.0;
            return Ok(Turn::by_tangent(residual_norm * slope.clamp(f64::MIN, f64::MAX)));
        }
        let energy = dot(w, w) + residual_norm * residual_norm;
        let step = gain::prepare(gain, w, energy, discount.recip(), direction);
        let norm = normalize(direction);
        let turn = Turn::by_tangent(residual_norm * norm);

        // By Woodbury's identity the new R is f T R T − c u uᵀ, for the fade f = 1/γ and a scalar
        // c. That is f R + u hᵀ + h uᵀ.
        let u = &*direction;
        gain::multiply(gain, u, image);
        let (shrink, cos_squared) = (turn.cos() - 1.0, turn.cos() * turn.cos());
        let divisor = 1.0 + self.alpha * step.fade * step.leverage;
        let learnt = self.alpha * step.fade * norm * (norm / divisor) * cos_squared;
        let along = 0.5 * (shrink * shrink * dot(u, image) - learnt);
        image.iter_mut().zip(u).for_each(|(h, u)| *h = step.fade * (shrink * *h + along * u));
        step.finish(gain, u, image, cos_squared / divisor);
        Ok(turn)
    }
}

/// PETRELS from a given gain, at whatever discount it is steered to.
#[derive(Clone, Debug)]
struct AtDiscount {
    steering: Steering,
    first_gain: Vec<f64>,
}

impl AtDiscount {
    fn rule(&self) -> Result<Petrels, Error> {
        Petrels::new(self.steering.mu, 1.0, self.steering.observed_share)
    }
}

impl Rule for AtDiscount {
    fn initial_state(&self, dimension: usize, rank: usize) -> Result<Vec<f64>, Error> {
        let mut state = self.rule()?.initial_state(dimension, rank)?;
        state[..rank * rank].copy_from_slice(&self.first_gain);
        Ok(state)
    }

    fn turn(&self, fit: Fit<'_>, state: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error> {
        self.rule()?.turn(fit, state, direction)
    }
}

impl SteeredRule for AtDiscount {
    const GAINS: usize = 1;

    fn steer(&mut self, steering: &Steering) {
        self.steering = *steering;
    }
}

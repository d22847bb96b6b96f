//! What the rules whose one setting is a step τ have in common.

use std::fmt::Debug;
use std::marker::PhantomData;

use subtrack_linalg::internal::check_non_negative;
use subtrack_linalg::{Error, Step, Turn};

use crate::trackers::listing::{ComplexForm, Knob, Limit, Listing};
use crate::trackers::steering::{Gains, Steer, SteeredRule, Steering};
use crate::trackers::{Fit, Rule, Tracker};

/// A rule that has a step and no state.
pub(crate) trait Stepped: Rule + Clone + Debug + Send + Sync + 'static {
    fn with_step(step: Step) -> Self;

    /// 1/η for this sample, when the data call for 1/η = `information` in the limit of small steps.
    fn damping(information: f64, _fit: Fit<'_>) -> f64 {
        information
    }
}

/// The listing of such a rule.
pub(super) const fn listing<R: Stepped>(
    name: &'static str,
    title: &'static str,
    limit: Limit,
) -> Listing {
    Listing {
        name,
        title,
        knob: Knob::Step,
        limit,
        gains: Gains::None,
        rule: Some(|given| Ok(Box::new(R::with_step(given.step.clone())))),
        tracker: |start, given| {
            let tracker = Tracker::on(given.isa, start, R::with_step(given.step.clone()))?;
            Ok(Box::new(tracker.with_epsilon(given.epsilon)?))
        },
        steer: Steer(|parts, &steering| {
            let rule = AtStep::<R> { steering, rule: PhantomData };
            Ok(Box::new(Tracker::new(parts.basis.as_ref(), rule)?))
        }),
        complex: Some(ComplexForm::Stepped(|steering, fit, direction| {
            AtStep::<R> { steering, rule: PhantomData }.turn(fit, &mut [], direction)
        })),
    }
}

/// η = τ(t)/n.
#[inline]
pub(super) fn learning_rate(step: &Step, fit: Fit<'_>) -> Result<f64, Error> {
    Ok(check_non_negative("tau", step.at(fit.time()))? / fit.dimension() as f64)
}

/// `R`, at whatever step it is steered to.
#[derive(Clone, Debug)]
struct AtStep<R> {
    steering: Steering,
    rule: PhantomData<R>,
}

impl<R: Stepped> Rule for AtStep<R> {
    fn turn(&self, fit: Fit<'_>, state: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error> {
        let Steering { tau, information, .. } = self.steering;
        let tau = tau.unwrap_or_else(|| fit.dimension() as f64 / R::damping(information, fit));
        if tau == 0.0 {
            direction.fill(0.0);
            return Ok(Turn::NONE);
        }
        R::with_step(Step::constant(tau)?).turn(fit, state, direction)
    }
}

impl<R: Stepped> SteeredRule for AtStep<R> {
    const GAINS: usize = 0;

    fn steer(&mut self, steering: &Steering) {
        self.steering = *steering;
    }
}

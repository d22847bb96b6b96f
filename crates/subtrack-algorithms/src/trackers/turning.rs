//! A rule driving a real basis.

use subtrack_linalg::internal::{FactoredBasis, InstructionSet};
use subtrack_linalg::{Error, Mat, MatRef, Sample};

use super::interface::{DEFAULT_EPSILON, Fit, Outcome, Track, check_epsilon};
use super::rule::Rule;
use super::steering::{Parts, Steered, SteeredRule, Steering};

/// Oja's method, GROUSE or simplified PETRELS: a [`Rule`] that turns an orthonormal basis.
///
/// A sample with m observed entries costs O(m d² + d³), whatever the dimension is, and a complete
/// one O(n d + d³). The data are taken as they are: nothing is centred or scaled.
#[derive(Clone, Debug)]
pub struct Tracker<R> {
    basis: FactoredBasis,
    rule: R,
    rule_state: Vec<f64>,
    epsilon: f64,
    samples: u64,
}

impl<R: Rule> Tracker<R> {
    /// A tracker that starts from the span of the n × d matrix `start`.
    ///
    /// # Errors
    /// If d is 0 or above n, if the columns of `start` are not finite and independent, or if the
    /// rule's parameters do not suit n.
    pub fn new(start: MatRef<'_, f64>, rule: R) -> Result<Self, Error> {
        Self::on(InstructionSet::best(), start, rule)
    }

    /// As [`Tracker::new`], with the kernels of one instruction set.
    #[doc(hidden)]
    pub fn on(isa: InstructionSet, start: MatRef<'_, f64>, rule: R) -> Result<Self, Error> {
        let basis = FactoredBasis::new(isa, start)?;
        let rule_state = rule.initial_state(basis.dimension(), basis.rank())?;
        Ok(Self { basis, rule, rule_state, epsilon: DEFAULT_EPSILON, samples: 0 })
    }

    /// Sets the ε of the skip test λ_min(XᵀΩX) > ε. The paper's limits need ε < α.
    ///
    /// # Errors
    /// If `epsilon` is outside [1e-12, 1).
    pub fn with_epsilon(self, epsilon: f64) -> Result<Self, Error> {
        Ok(Self { epsilon: check_epsilon(epsilon)?, ..self })
    }

    /// What the rule remembers between samples, as the rule's own docs describe it.
    pub fn rule_state(&self) -> &[f64] {
        &self.rule_state
    }
}

impl<R: Rule> Track for Tracker<R> {
    fn update(&mut self, sample: Sample<'_>) -> Result<Outcome<'_>, Error> {
        let dimension = self.basis.dimension();
        let time = self.samples as f64 / dimension as f64;
        let result = self.basis.update(
            sample,
            self.epsilon,
            &mut |coefficients, residual_norm, direction| {
                let fit = Fit::new(coefficients, residual_norm, time, dimension);
                self.rule.turn(fit, &mut self.rule_state, direction)
            },
        )?;
        self.samples += 1;
        Ok(result.map_or_else(Outcome::Skipped, |residual_norm| {
            Outcome::Used(Fit::new(self.basis.coefficients(), residual_norm, time, dimension))
        }))
    }

    fn basis(&self) -> Mat<f64> {
        self.basis.to_mat()
    }

    fn dimension(&self) -> usize {
        self.basis.dimension()
    }

    fn rank(&self) -> usize {
        self.basis.rank()
    }
}

impl<R: Rule + SteeredRule> Steered for Tracker<R> {
    fn steer(&mut self, steering: &Steering) -> Result<(), Error> {
        self.epsilon = steering.epsilon;
        self.rule.steer(steering);
        Ok(())
    }

    fn parts(&self) -> Parts {
        let gains = self.rule_state[..R::GAINS * self.rank() * self.rank()].to_vec();
        Parts { basis: self.basis(), gains, absences: vec![0; R::GAINS] }
    }

    fn boxed_clone(&self) -> Box<dyn Steered> {
        Box::new(self.clone())
    }
}

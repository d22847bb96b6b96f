//! The run that a question is about.

use subtrack_theory::Settings;

use super::{Refusal, Scenario};
use crate::terms::number;
use crate::{Algorithm, Result, Step};

/// An algorithm, its settings and the length of its run. What is left out is chosen.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Plan {
    /// Oja, GROUSE or PETRELS; by default the one that the settings imply.
    pub algorithm: Option<Algorithm>,
    /// The step of Oja and GROUSE at time t = samples/n.
    pub tau: Option<Step>,
    /// PETRELS' discount is 1 − μ/n.
    pub mu: Option<f64>,
    /// PETRELS' first gain is δ/n.
    pub delta: Option<f64>,
    /// The length of the run; by default a fitted model's rows after its start.
    pub samples: Option<u64>,
    /// Adds error bars at this n from so many runs of the reduced chain; by default 40 where the
    /// chain is needed, as from a random start.
    pub trials: Option<usize>,
    /// The seed of those runs.
    pub seed: u64,
}

impl Plan {
    /// The algorithm that was named, or that the settings imply.
    pub(super) fn chosen(&self) -> Result<Option<Algorithm>> {
        use Algorithm::{Grouse, Oja, Petrels};
        let discounted = self.mu.is_some() || self.delta.is_some();
        match self.algorithm.or(discounted.then_some(Petrels)) {
            Some(Petrels) if self.tau.is_some() => Err(Refusal::StepForPetrels.into()),
            Some(Oja | Grouse) if discounted => Err(Refusal::DiscountForStep.into()),
            Some(covered @ (Oja | Grouse | Petrels)) => Ok(Some(covered)),
            Some(other) => Err(Refusal::NotCovered(other).into()),
            None => Ok(self.tau.is_some().then_some(Grouse)),
        }
    }

    /// The settings, if `tau` or `mu` gave them.
    pub(super) fn given(&self, scenario: &Scenario) -> Result<Option<Settings>> {
        let Some(mu) = self.mu else {
            return Ok(self.tau.clone().map(|step| Settings::FirstOrder { step }));
        };
        if mu >= scenario.n as f64 {
            return Err(Refusal::MuTooLarge { mu, n: scenario.n }.into());
        }
        // About the gain that PETRELS has along the strongest direction after n samples.
        let strongest = scenario.signal.strengths().into_iter().fold(0.0, f64::max);
        let mild = 1.0 / (strongest + scenario.signal.sigma().powi(2));
        let mild = number(mild).parse().unwrap_or(mild);
        Ok(Some(Settings::Petrels { mu, delta: self.delta.unwrap_or(mild) }))
    }

    pub(super) fn is_oja(&self) -> bool {
        self.algorithm == Some(Algorithm::Oja)
    }

    /// The algorithm that runs with `settings`.
    pub(super) fn algorithm_for(&self, settings: &Settings) -> Algorithm {
        match settings {
            Settings::Petrels { .. } => Algorithm::Petrels,
            _ if self.is_oja() => Algorithm::Oja,
            _ => Algorithm::Grouse,
        }
    }
}

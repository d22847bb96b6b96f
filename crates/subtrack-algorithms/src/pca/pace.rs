//! Steps for the trackers, from the settings or from the data.
//!
//! By Theorem 1 the best learning rate η = τ/n obeys d(1/η)/dk ≈ v, where v is α times the
//! variance that the weakest direction has captured. So η tends to 1/(α λ_d² k). While that
//! direction is not found, v is near 0 and η would stall above the threshold. The further term
//! κ n σ⁴ η makes τ fall as 1/(σ² √t), which is the best step for the weakest signal that t n
//! samples could reveal.

use subtrack_linalg::internal::dot;
use subtrack_linalg::{Error, Step, Turn};

use super::Algorithm;
use super::builder::Settings;
use super::learner::WARM_UP;
use crate::{Fit, Grouse, Oja, Petrels, Rule};

const KAPPA: f64 = 0.15;

#[derive(Clone, Debug)]
pub(super) struct Pace {
    /// The samples since the warm-up, over all passes, that were not empty.
    pub updates: u64,
    /// Those that were. They count in the time of a given step, as in the paper.
    pub empties: u64,
    /// 1/η.
    pub information: f64,
    /// v.
    pub weakest: f64,
    pub noise: f64,
    /// α, among the columns that have appeared.
    pub observed_share: f64,
    pub columns: f64,
}

impl Pace {
    /// The samples learned from, with a warm-up of the usual length.
    pub fn age(&self) -> f64 {
        self.updates as f64 + WARM_UP as f64
    }

    /// Accounts for one more sample that is not empty.
    pub fn advance(&mut self, settings: &Settings) {
        let kept = settings.memory.map_or(1.0, |memory| 1.0 - 1.0 / memory);
        // Too long a step costs less than too short a one, so v counts for less than it is.
        let grown = kept * self.information + 0.7 * self.weakest;
        // The exact solution over one sample, which cannot overshoot when the noise jumps.
        self.information = grown.hypot(self.noise * (2.0 * KAPPA * self.columns).sqrt());
        // The best step from a poor start is αλ²/σ⁴, half the threshold.
        let least = self.columns * self.noise * (self.noise / self.weakest.max(self.noise));
        self.information = self.information.max(least);
        self.updates += 1;
    }

    /// PETRELS' μ. Its gain counts noise as information, so it must forget as much as the noise
    /// adds, and a little more to be rid of early coefficients.
    pub fn mu(&self, settings: &Settings) -> f64 {
        settings.mu.unwrap_or_else(|| {
            let noise = self.noise / self.information;
            let by_data = noise * (1.0 + self.columns * noise) + 1.0 / self.age();
            let by_memory = settings.memory.map_or(0.0, f64::recip);
            settings.dimension as f64 * by_data.max(by_memory).min(0.5)
        })
    }
}

/// One of the paper's rules, at the step that a [`Pace`] gives it.
#[derive(Clone, Debug)]
pub(super) struct PacedRule {
    pub settings: Settings,
    pub pace: Pace,
    /// PETRELS' first gain; empty for the others.
    pub first_gain: Vec<f64>,
}

impl PacedRule {
    fn petrels(&self) -> Result<Petrels, Error> {
        Petrels::new(self.pace.mu(&self.settings), 1.0, self.pace.observed_share)
    }
}

impl Rule for PacedRule {
    fn initial_state(&self, dimension: usize, rank: usize) -> Result<Vec<f64>, Error> {
        if self.settings.algorithm != Algorithm::Petrels {
            return Ok(Vec::new());
        }
        let mut state = self.petrels()?.initial_state(dimension, rank)?;
        state[..rank * rank].copy_from_slice(&self.first_gain);
        Ok(state)
    }

    fn turn(&self, fit: Fit<'_>, state: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error> {
        let Settings { algorithm, dimension, ref step, .. } = self.settings;
        if algorithm == Algorithm::Petrels {
            return self.petrels()?.turn(fit, state, direction);
        }
        let (w, residual, n) = (fit.coefficients(), fit.residual_norm(), dimension as f64);
        let tau = match step {
            Some(step) => step.at((self.pace.updates as f64 + self.pace.empties as f64) / n),
            None if algorithm == Algorithm::Oja => n / self.pace.information,
            // GROUSE, unlike Oja's method, can turn past the sample. This keeps it short of that.
            None => n / (self.pace.information + dot(w, w) + residual * dot(w, w).sqrt()),
        };
        if tau == 0.0 {
            direction.fill(0.0);
            return Ok(Turn::NONE);
        }
        let step = Step::constant(tau)?;
        match algorithm {
            Algorithm::Oja => Oja::new(step).turn(fit, state, direction),
            _ => Grouse::new(step).turn(fit, state, direction),
        }
    }
}

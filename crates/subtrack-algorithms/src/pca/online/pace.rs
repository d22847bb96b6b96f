//! Steps for the trackers, from the settings or from the data.
//!
//! By Theorem 1 the best learning rate η = τ/n obeys d(1/η)/dk ≈ v, where v is α times the
//! variance that the weakest direction has captured. So η tends to 1/(α λ_d² k). While that
//! direction is not found, v is near 0 and η would stall above the threshold. The further term
//! κ n σ⁴ η makes τ fall as 1/(σ² √t), which is the best step for the weakest signal that t n
//! samples could reveal.

use crate::DEFAULT_EPSILON;
use crate::pca::settings::{Settings, WARM_UP};
use crate::trackers::steering::{Gains, Steering};

/// The κ above.
const KAPPA: f64 = 0.15;

/// Too long a step costs less than too short a one, so v counts for this share of what it is.
const CAUTION: f64 = 0.7;

/// XᵀΩX is near αI for most samples. Below this share of that, the coefficients are amplified
/// noise, which can hold PETRELS in a wrong subspace for ever.
const LEAST_CONDITION: f64 = 0.03;

/// No sample makes PETRELS forget more than this share of what it knows.
const MOST_FORGOTTEN: f64 = 0.5;

#[derive(Clone, Debug)]
pub(crate) struct Pace {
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
        let grown = kept * self.information + CAUTION * self.weakest;
        // The exact solution over one sample, which cannot overshoot when the noise jumps.
        self.information = grown.hypot(self.noise * (2.0 * KAPPA * self.columns).sqrt());
        // The best step from a poor start is αλ²/σ⁴, half the threshold.
        let least = self.columns * self.noise * (self.noise / self.weakest.max(self.noise));
        self.information = self.information.max(least);
        self.updates += 1;
    }

    /// The tracker's settings for the next sample.
    pub fn steering(&self, settings: &Settings) -> Steering {
        let time = (self.updates as f64 + self.empties as f64) / settings.dimension as f64;
        Steering {
            tau: settings.step.as_ref().map(|step| step.at(time)),
            information: self.information,
            mu: self.mu(settings),
            noise: self.noise,
            observed_share: self.observed_share,
            epsilon: (LEAST_CONDITION * self.observed_share).max(DEFAULT_EPSILON),
        }
    }

    /// PETRELS' μ. Its gain counts noise as information, so it must forget as much as the noise
    /// adds, and a little more to be rid of early coefficients.
    fn mu(&self, settings: &Settings) -> f64 {
        settings.mu.unwrap_or_else(|| {
            let noise = self.noise / self.information;
            let by_data = noise * (1.0 + self.columns * noise) + 1.0 / self.age();
            // Filled gaps confirm the old basis, so a tracker that counts them as seen must forget
            // faster to take the same steps.
            let by_data = match settings.algorithm.listing().map(|listing| listing.gains) {
                Some(Gains::Scatter) => (2.0 / self.observed_share - 1.0) / self.age(),
                Some(Gains::GainAndRoot) => {
                    by_data + 2.0 * (self.observed_share.recip() - 1.0) / self.age()
                }
                Some(Gains::None | Gains::One | Gains::PerColumn) | None => by_data,
            };
            let by_memory = settings.memory.map_or(0.0, f64::recip);
            settings.dimension as f64 * by_data.max(by_memory).min(MOST_FORGOTTEN)
        })
    }
}

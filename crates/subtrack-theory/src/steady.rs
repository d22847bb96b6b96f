//! Steady states and thresholds (Propositions 1 and 2), direction by direction.

use subtrack_linalg::internal::{check_non_negative, check_positive};

use crate::direction::{Direction, largest_first};
use crate::{Error, Signal};

/// The cosines at which Oja's method and GROUSE settle under a constant step, largest first.
///
/// With s = αλ², each is the root of max(0, (2s − τσ⁴) / (s (2 + τσ²))).
///
/// # Errors
/// If `tau` is not finite and above 0, or λ or σ is beyond 10^±60.
pub fn first_order_steady_cosines(signal: &Signal, tau: f64) -> Result<Vec<f64>, Error> {
    check_positive("tau", tau)?;
    let directions = Direction::all(signal)?;
    Ok(largest_first(directions.iter().map(|one| one.steady_squared_cosine(tau).sqrt())))
}

/// The cosines at which PETRELS settles, largest first.
///
/// With ρ = αλ²/σ² and g the positive root of (2ρ + 2) g² + (2ρ + 2 − μ) g − 2μ, each is the root
/// of max(0, (2ρ − g) / (ρ (2 + g))).
///
/// # Errors
/// If `mu` is negative or not finite, or λ or σ is beyond 10^±60.
pub fn petrels_steady_cosines(signal: &Signal, mu: f64) -> Result<Vec<f64>, Error> {
    check_non_negative("mu", mu)?;
    let directions = Direction::all(signal)?;
    Ok(largest_first(directions.iter().map(|one| one.petrels_fixed_point(mu)[0].sqrt())))
}

/// For each λ in turn, the step 2αλ²/σ⁴ from which Oja's method and GROUSE lose that direction.
/// Infinite without noise.
pub fn tau_thresholds(signal: &Signal) -> Vec<f64> {
    Direction::unchecked(signal).map(Direction::tau_threshold).collect()
}

/// For each λ in turn, the μ = 2ρ(2ρ + 1), with ρ = αλ²/σ², from which PETRELS loses that
/// direction. Infinite without noise.
pub fn mu_thresholds(signal: &Signal) -> Vec<f64> {
    Direction::unchecked(signal).map(Direction::mu_threshold).collect()
}

/// A setting typed in decimals is at the threshold even if rounding puts it just below.
pub(crate) fn reaches(setting: f64, threshold: f64) -> bool {
    setting >= threshold * (1.0 - 8.0 * f64::EPSILON)
}

impl Direction {
    pub fn tau_threshold(self) -> f64 {
        2.0 * self.strength / self.noise / self.noise
    }

    pub fn mu_threshold(self) -> f64 {
        let ratio = self.strength / self.noise;
        2.0 * ratio * (2.0 * ratio + 1.0)
    }

    /// The squared cosine at which a step of `tau` holds this direction.
    pub fn balance(self, tau: f64) -> f64 {
        let shake = tau * self.noise;
        (2.0 - shake * self.noise / self.strength) / (2.0 + shake)
    }

    pub fn steady_squared_cosine(self, tau: f64) -> f64 {
        if reaches(tau, self.tau_threshold()) { 0.0 } else { self.balance(tau).max(0.0) }
    }

    /// The stable fixed point [Q², G] of PETRELS.
    pub fn petrels_fixed_point(self, mu: f64) -> [f64; 2] {
        if reaches(mu, self.mu_threshold()) {
            // The root of σ²G (σ²G + 1) = μ.
            return [0.0, mu / (0.5 + (0.25 + mu).sqrt()) / self.noise];
        }
        // g = σ²G solves g² + (1 − m) g = 2m. Each branch avoids a cancellation, the first also
        // a division by σ².
        let power = self.strength + self.noise;
        let m = 0.5 * mu * (self.noise / power);
        let root = (1.0 - m).hypot((8.0 * m).sqrt());
        let gain = if m < 1.0 {
            2.0 * mu / power / (1.0 - m + root)
        } else {
            0.5 * (m - 1.0 + root) / self.noise
        };
        [self.steady_squared_cosine(gain), gain]
    }
}

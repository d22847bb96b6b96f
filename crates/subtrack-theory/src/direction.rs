//! The scalar equations that one direction obeys when nothing couples it to the others.
//!
//! Under a step τ, the inverse squared cosine P obeys P′ = A − 2BP, with A = τs(2 + τσ²) and
//! 2B = τ(2s − τσ⁴). Everything here follows the loss ln P, which neither overflows for a lost
//! direction nor rounds away a tiny angle.

use crate::ode::Ode;
use crate::{Error, Signal};

/// A direction's strength s = αλ², and the noise variance σ².
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Direction {
    pub strength: f64,
    pub noise: f64,
}

/// The coefficients of P′ = A − 2BP.
pub(crate) struct Rates {
    /// A.
    pub inflow: f64,
    /// 2B, which is negative past the threshold.
    pub decay: f64,
    /// A − 2B, without the cancellation.
    pub jitter: f64,
}

impl Rates {
    /// The derivative of the loss ln P.
    pub fn loss_velocity(&self, loss: f64) -> f64 {
        self.jitter * (-loss).exp() + self.decay * (-loss).exp_m1()
    }

    /// A bound on how fast anything changes.
    pub fn fastest(&self) -> f64 {
        self.inflow + self.decay.abs()
    }
}

impl Direction {
    /// The directions of `signal`, if their powers fit in a float.
    pub fn all(signal: &Signal) -> Result<Vec<Self>, Error> {
        if let Some(&lambda) = signal.lambda().iter().find(|x| !(1e-60..=1e60).contains(*x)) {
            return Err(Error::parameter("lambda", lambda, "from 1e-60 to 1e60"));
        }
        if signal.sigma() > 1e60 {
            return Err(Error::parameter("sigma", signal.sigma(), "at most 1e60"));
        }
        Ok(Self::unchecked(signal).collect())
    }

    pub fn unchecked(signal: &Signal) -> impl Iterator<Item = Self> {
        let noise = signal.sigma().powi(2);
        signal.strengths().into_iter().map(move |strength| Self { strength, noise })
    }

    pub fn rates(self, tau: f64) -> Rates {
        let (pull, shake) = (tau * self.strength, tau * self.noise);
        Rates {
            inflow: pull * (2.0 + shake),
            decay: 2.0 * pull - shake * shake,
            jitter: shake * (shake + pull),
        }
    }

    /// What PETRELS takes from μ in the derivative of ln G.
    pub fn gain_drain(self, squared_cosine: f64, gain: f64) -> f64 {
        gain * (self.noise * gain + 1.0) * (squared_cosine * self.strength + self.noise)
    }

    /// PETRELS' cosine and gain at `times`, from `start`, which holds the same two.
    pub fn petrels_path(
        self,
        mu: f64,
        start: [f64; 2],
        times: &[f64],
        tolerance: f64,
    ) -> Result<Vec<[f64; 2]>, Error> {
        let [cosine, gain] = start;
        // A cosine of 0 stays 0, and has no logarithm.
        let alive = if cosine > 0.0 { 1.0 } else { 0.0 };
        let velocity = |_: f64, state: &[f64], slope: &mut [f64]| {
            let (loss, gain) = (state[0], gain * state[1].exp());
            slope[0] = alive * self.rates(gain).loss_velocity(loss);
            slope[1] = mu - self.gain_drain(alive * (-loss).exp(), gain);
        };
        if cosine == 0.0 && self.noise == 0.0 {
            // Nothing drains the gain, which may grow to infinity.
            return Ok(times.iter().map(|time| [0.0, gain * (mu * time).exp()]).collect());
        }
        let rate = mu + self.gain_drain(1.0, gain);
        let floors = &[1e-6, 1.0];
        let ode = Ode { velocity: &velocity, rate, tolerance, floors, kinks: &[], stop: None };
        let loss = if cosine > 0.0 { -2.0 * cosine.ln() } else { 0.0 };
        let unpack = |y: Vec<f64>| [alive * (-0.5 * y[0]).exp().min(1.0), gain * y[1].exp()];
        Ok(ode.solve(&[loss, 0.0], times)?.into_iter().map(unpack).collect())
    }
}

/// Sorts cosines, largest first.
pub(crate) fn largest_first(cosines: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sorted: Vec<f64> = cosines.into_iter().collect();
    sorted.sort_by(|a, b| b.total_cmp(a));
    sorted
}

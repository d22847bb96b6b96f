//! The paper's toy process, which shows what a scaling limit is.

use subtrack_linalg::Error;
use subtrack_linalg::internal::{InstructionSet, check_positive};

use crate::Rng;
use crate::law::{BATCH, Law, Pool};

/// The process q ← q − (τ/n) q + n^(−1/2 − δ) v of the paper's Example 1, with standard normal v.
///
/// After k = t n steps it is near q₀ e^(−τ t), and the nearer the larger n is.
#[derive(Clone, Debug)]
pub struct Toy {
    value: f64,
    decay: f64,
    deviation: f64,
    noise: Pool,
    rng: Rng,
}

impl Toy {
    /// The process at its start `q0`.
    ///
    /// # Errors
    /// Unless `delta` is above 0, `tau` is in (0, `n`], and every number is finite.
    pub fn new(n: usize, tau: f64, delta: f64, q0: f64, rng: Rng) -> Result<Self, Error> {
        let n = check_positive("n", n as f64)?;
        if check_positive("tau", tau)? > n {
            return Err(Error::parameter("tau", tau, "at most n"));
        }
        if !q0.is_finite() {
            return Err(Error::parameter("q0", q0, "finite"));
        }
        let deviation = n.powf(-0.5 - check_positive("delta", delta)?);
        let noise = Pool::new(Law::Gaussian, InstructionSet::best());
        Ok(Self { value: q0, decay: 1.0 - tau / n, deviation, noise, rng })
    }

    /// Takes `steps` steps.
    pub fn advance(&mut self, steps: u64) {
        for done in (0..steps).step_by(BATCH) {
            let count = (steps - done).min(BATCH as u64) as usize;
            let noise = &self.noise.take(count, &mut self.rng)[..count];
            self.value = noise.iter().fold(self.value, |q, v| self.decay * q + self.deviation * v);
        }
    }

    /// q.
    pub fn value(&self) -> f64 {
        self.value
    }
}

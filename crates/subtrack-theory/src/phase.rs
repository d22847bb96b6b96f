//! PETRELS at rank 1, as a flow in the plane.

use subtrack_linalg::internal::{check_non_negative, check_positive};

use crate::direction::Direction;
use crate::ode::{PRECISE, check_times};
use crate::{Error, Signal};

/// The limit of PETRELS at rank 1, as a flow of points `[Q², G]`. With s = αλ²:
///
/// ```text
/// (Q²)′ = G Q² (2s − σ⁴G − s Q² (2 + σ²G))
///    G′ = G (μ − G (σ²G + 1) (s Q² + σ²))
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct PhasePlane {
    direction: Direction,
    mu: f64,
}

impl PhasePlane {
    /// The flow for `signal` under the discount 1 − `mu`/n.
    ///
    /// # Errors
    /// If the rank is not 1, `mu` is not finite and above 0, or λ or σ is beyond 10^±60.
    pub fn new(signal: &Signal, mu: f64) -> Result<Self, Error> {
        let [direction] = Direction::all(signal)?[..] else {
            return Err(Error::parameter("the rank of a phase plane", signal.rank() as f64, "1"));
        };
        Ok(Self { direction, mu: check_positive("mu", mu)? })
    }

    /// The derivative of a point.
    pub fn velocity(&self, point: [f64; 2]) -> [f64; 2] {
        let [squared_cosine, gain] = point;
        let rates = self.direction.rates(gain);
        [
            squared_cosine * (rates.decay - rates.inflow * squared_cosine),
            gain * (self.mu - self.direction.gain_drain(squared_cosine, gain)),
        ]
    }

    /// The Q² at which Q² stands still, the paper's f(G). It may lie outside [0, 1].
    pub fn overlap_nullcline(&self, gain: f64) -> f64 {
        self.direction.balance(gain)
    }

    /// The Q² at which G stands still, the paper's h(G). It may lie outside [0, 1].
    pub fn gain_nullcline(&self, gain: f64) -> f64 {
        let Direction { strength, noise } = self.direction;
        (self.mu / (gain * (noise * gain + 1.0)) - noise) / strength
    }

    /// The stable fixed point. From the threshold on, its Q² is 0.
    pub fn fixed_point(&self) -> [f64; 2] {
        self.direction.petrels_fixed_point(self.mu)
    }

    /// Where the flow has taken `start` at each of `times`.
    ///
    /// # Errors
    /// If the start's Q² is outside [0, 1] or its G is negative or not finite, the times are
    /// negative, not finite or out of order, or the solver fails.
    pub fn trajectory(&self, start: [f64; 2], times: &[f64]) -> Result<Vec<[f64; 2]>, Error> {
        let [squared_cosine, gain] = start;
        if !(0.0..=1.0).contains(&squared_cosine) {
            return Err(Error::parameter("the squared cosine", squared_cosine, "from 0 to 1"));
        }
        check_times(times)?;
        if check_non_negative("the gain", gain)? == 0.0 {
            return Ok(vec![start; times.len()]);
        }
        let first = [squared_cosine.sqrt(), gain];
        let path = self.direction.petrels_path(self.mu, first, times, PRECISE)?;
        Ok(path.into_iter().map(|[cosine, gain]| [cosine * cosine, gain]).collect())
    }
}

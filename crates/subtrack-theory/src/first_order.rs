//! Theorem 1: the limit of Oja's method and GROUSE.
//!
//! The paper reaches the closed form through P = (QQᵀ)⁻¹, which obeys P′ = A − PB − BP for the diagonal matrices
//! A = τ(2 + τσ²)S and B = τS − τ²σ⁴/2. P does not exist for a singular start, and overflows along a
//! direction that is being lost. So the crate keeps two logarithms per direction, both 0 at first:
//!
//! ```text
//! h′ = A e^(−ℓ)          how much of the start has been forgotten
//! ℓ′ = A e^(−ℓ) − 2B     what the noise has cost
//! ```
//!
//! For a constant step,
//!
//! ```text
//! e^h = 1 + A (e^(2Bt) − 1) / 2B,     e^ℓ = 1 + (A − 2B) (1 − e^(−2Bt)) / 2B
//! ```
//!
//! where each fraction is t at B = 0. For a varying step the two are integrated numerically. Then,
//! with Y = e^(h/2) Q(0),
//!
//! ```text
//! Q Qᵀ = e^(−ℓ/2) Y (I + Yᵀ(1 − e^(−h)) Y)⁻¹ Yᵀ e^(−ℓ/2)
//! ```
//!
//! The columns of Y are rotated and scaled in logarithms first, so nothing overflows at any horizon.
//! From a diagonal start with cosine q, this is cos² = e^(−ℓ) q² / (q² + (1 − q²) e^(−h)).

use std::cell::Cell;

use subtrack_linalg::internal::check_overlap;
use subtrack_linalg::internal::{check_non_negative, product, symmetric_function};

use crate::direction::{Direction, largest_first};
use crate::ode::{Ode, PRECISE, check_times};
use crate::overlap::{Staircase, cosines, flatten};
use crate::{Error, Mat, MatRef, Signal, Step};

/// The limit of Oja's method and GROUSE (the paper's Theorem 1), from the overlap `q0` = UᵀX₀.
///
/// With S = αΛ², the overlap obeys Q′ = τ (SQ − τσ⁴Q/2 − (1 + τσ²/2) QQᵀSQ).
///
/// ```
/// use subtrack_theory::{Mat, Signal, Step, first_order};
///
/// let signal = Signal::new(&[2.0], 0.5, 0.6)?;
/// let start = Mat::full(1, 1, 0.5);
/// let cosines = first_order(&signal, &Step::constant(1.0)?, start.as_ref())?.cosines_at(&[50.0])?;
/// let steady = (4.0 - 0.6_f64.powi(4)) / (2.0 * (2.0 + 0.36));
/// assert!((cosines[0][0].powi(2) - steady).abs() < 1e-12);
/// # Ok::<(), subtrack_theory::Error>(())
/// ```
///
/// # Errors
/// If `q0` is not d × d and finite with singular values of at most 1 (it may be singular), or λ
/// or σ is beyond 10^±60.
pub fn first_order(
    signal: &Signal,
    step: &Step,
    q0: MatRef<'_, f64>,
) -> Result<FirstOrderLimit, Error> {
    check_overlap(q0, signal.rank())?;
    Ok(FirstOrderLimit {
        directions: Direction::all(signal)?,
        step: step.clone(),
        q0: q0.to_owned(),
        start: Staircase::by_strength(signal, q0),
    })
}

/// The solution of Theorem 1, made by [`first_order`].
#[derive(Clone, Debug)]
pub struct FirstOrderLimit {
    directions: Vec<Direction>,
    step: Step,
    q0: Mat<f64>,
    start: Staircase,
}

/// The two integrals of the closed form, for one direction.
///
/// From a cosine q, the squared cosine is e^(−loss) q² / (q² + (1 − q²) e^(−progress)).
#[derive(Clone, Copy)]
struct Integrals {
    /// How much of the start has been forgotten: ln(1 + ∫ A e^(2∫B)).
    progress: f64,
    /// What the noise has cost: −ln cos² from a perfect start.
    loss: f64,
}

impl FirstOrderLimit {
    /// The cosines of the principal angles at each of `times`, largest first, in closed form.
    ///
    /// # Errors
    /// If the times are negative, not finite or out of order, the step takes a value that is
    /// negative or not finite, or its integrals overflow.
    pub fn cosines_at(&self, times: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
        self.cosines_within(times, PRECISE)
    }

    pub(crate) fn cosines_within(
        &self,
        times: &[f64],
        tolerance: f64,
    ) -> Result<Vec<Vec<f64>>, Error> {
        check_times(times)?;
        let paths = self.directions.iter().map(|&one| self.integrals(one, times, tolerance));
        let paths = paths.collect::<Result<Vec<_>, _>>()?;
        let uncoupled = self.start.uncoupled();
        let at = |(index, &time): (usize, &f64)| {
            let integrals: Vec<Integrals> = paths.iter().map(|path| path[index]).collect();
            if integrals.iter().any(|one| !(one.progress + one.loss).is_finite()) {
                return Err(Error::Solver { time });
            }
            match &uncoupled {
                Some(start) => Ok(largest_first(start.iter().zip(integrals).map(lone_cosine))),
                None => coupled_cosines(self.q0.as_ref(), &integrals),
            }
        };
        times.iter().enumerate().map(at).collect()
    }

    /// The overlap Q at each of `times`, by solving the matrix ODE.
    ///
    /// [`cosines_at`](Self::cosines_at) is much faster where the singular values are enough.
    ///
    /// # Errors
    /// As [`cosines_at`](Self::cosines_at), and for stiff cases above rank 8.
    pub fn overlaps_at(&self, times: &[f64]) -> Result<Vec<Mat<f64>>, Error> {
        let (rank, columns) = self.start.lower.shape();
        let noise = self.directions[0].noise;
        let velocity = |tau: f64, state: &[f64], slope: &mut [f64]| {
            let q = MatRef::from_column_major_slice(state, rank, columns);
            let sq = Mat::from_fn(rank, columns, |i, j| self.directions[i].strength * q[(i, j)]);
            let cubic = product(q, product(q.transpose(), sq.as_ref()).as_ref());
            for (index, slope) in slope.iter_mut().enumerate() {
                let at = (index % rank, index / rank);
                let shake = 0.5 * tau * noise;
                *slope = tau * (sq[at] - shake * noise * q[at] - (1.0 + shake) * cubic[at]);
            }
        };
        let start = flatten(self.start.lower.as_ref());
        let floors = vec![1e-2 * self.start.faintest(); start.len()];
        let states = self.solve(&velocity, &start, &floors, times, PRECISE)?;
        let overlap = |state: Vec<f64>| {
            let lower = MatRef::from_column_major_slice(&state, rank, columns);
            product(lower, self.start.frame.as_ref())
        };
        Ok(states.into_iter().map(overlap).collect())
    }

    fn integrals(
        &self,
        direction: Direction,
        times: &[f64],
        tolerance: f64,
    ) -> Result<Vec<Integrals>, Error> {
        if let Some(tau) = self.step.as_constant() {
            let rates = direction.rates(tau);
            let at = |&time: &f64| Integrals {
                progress: log_growth(rates.inflow, rates.decay, time),
                loss: log_growth(rates.jitter, -rates.decay, time),
            };
            return Ok(times.iter().map(at).collect());
        }
        let velocity = |tau: f64, state: &[f64], slope: &mut [f64]| {
            let rates = direction.rates(tau);
            slope[0] = rates.inflow * (-state[1]).exp();
            slope[1] = rates.loss_velocity(state[1]);
        };
        let states = self.solve(&velocity, &[0.0, 0.0], &[1.0, 1e-6], times, tolerance)?;
        Ok(states.iter().map(|y| Integrals { progress: y[0], loss: y[1].max(0.0) }).collect())
    }

    /// Solves y′ = velocity(τ(t), y).
    fn solve(
        &self,
        velocity: &impl Fn(f64, &[f64], &mut [f64]),
        start: &[f64],
        floors: &[f64],
        times: &[f64],
        tolerance: f64,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let bad_step = Cell::new(None);
        let tau_at = |time: f64| {
            check_non_negative("tau", self.step.at(time)).unwrap_or_else(|error| {
                bad_step.set(Some(error));
                0.0
            })
        };
        let first = tau_at(0.0);
        let ode = Ode {
            velocity: &|time, state, slope| velocity(tau_at(time), state, slope),
            rate: self.directions.iter().map(|one| one.rates(first).fastest()).fold(0.0, f64::max),
            tolerance,
            floors,
            kinks: &self.step.kinks(),
            stop: None,
        };
        let states = ode.solve(start, times);
        bad_step.take().map_or(states, |error| Err(error.into()))
    }
}

/// ln(1 + `size` (e^(`rate` t) − 1) / `rate`), for any sign and size of the exponent.
fn log_growth(size: f64, rate: f64, time: f64) -> f64 {
    let exponent = rate * time;
    if exponent.abs() < f64::EPSILON {
        (size * time).ln_1p()
    } else if exponent < 100.0 {
        (size * (exponent.exp_m1() / rate)).ln_1p()
    } else {
        exponent + (size / rate + (-exponent).exp()).ln()
    }
}

fn lone_cosine((&start, integrals): (&f64, Integrals)) -> f64 {
    if start == 0.0 {
        return 0.0;
    }
    let rest = (1.0 - start * start).sqrt() * (-0.5 * integrals.progress).exp();
    (-0.5 * integrals.loss).exp() * start / start.hypot(rest)
}

/// The closed form without the inverse of Q(0), and without its exponentials' overflow.
///
/// With Y = e^(progress/2) Q(0), row by row, QQᵀ = NNᵀ for
/// N = e^(−loss/2) Y (I + Yᵀ(1 − e^(−progress))Y)^(−1/2). Rotating and scaling the columns of Y
/// and of that I alike leaves NNᵀ as it is, and brings every entry down to at most 1.
fn coupled_cosines(q0: MatRef<'_, f64>, integrals: &[Integrals]) -> Result<Vec<f64>, Error> {
    let boost = |row: usize| 0.5 * integrals[row].progress;
    let Staircase { lower, pivots, .. } = Staircase::new(q0, |row, norm| boost(row) + norm.ln());
    let (rank, columns) = lower.shape();
    let log_size: Vec<f64> =
        pivots.iter().enumerate().map(|(j, &i)| boost(i) + lower[(i, j)].ln()).collect();
    let scaled = Mat::from_fn(rank, columns, |i, j| {
        let ratio = lower[(i, j)] / lower[(pivots[j], j)];
        let log = boost(i) - boost(pivots[j]) + ratio.abs().ln() + log_size[j].min(0.0);
        log.exp().copysign(ratio)
    });
    let weighted =
        Mat::from_fn(rank, columns, |i, j| -(-integrals[i].progress).exp_m1() * scaled[(i, j)]);
    let mut gram = product(scaled.transpose(), weighted.as_ref());
    for (j, log_size) in log_size.iter().enumerate() {
        gram[(j, j)] += (-2.0 * log_size.max(0.0)).exp();
    }
    let whitener = symmetric_function(gram.as_ref(), |value| value.sqrt().recip())?;
    let faded =
        Mat::from_fn(rank, columns, |i, j| (-0.5 * integrals[i].loss).exp() * scaled[(i, j)]);
    cosines(product(faded.as_ref(), whitener.as_ref()).as_ref())
}

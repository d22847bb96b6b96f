//! Incremental SVD.

use subtrack_linalg::internal::{
    check_non_negative, check_positive, dot, lower_root, symmetric_eigen,
};
use subtrack_linalg::{Error, MatRef, Turn};

use super::normalize;
use crate::trackers::listing::{Knob, Limit, Listing, Parameters};
use crate::trackers::steering::{Gains, Steer, SteeredRule, Steering};
use crate::trackers::{Fit, Rule, Tracker, gain};

/// The share of the trace that is added to S where rounding or too few samples leave it singular.
const FLOOR: f64 = 1e-15;

/// Newton's method takes about four steps. Bisection, its fallback, takes one for each bit.
const MOST_STEPS: usize = 60;

/// The angle is exact for any direction, so an error in λ counts only by its square.
const TOLERANCE: f64 = 1e-13;

/// Brand's incremental SVD, with gaps filled from the present basis and a discount γ = 1 − μ/n.
///
/// It has no step to choose. It keeps the scatter S of the samples in the basis, whose eigenvalues
/// are the squared singular values. In the frame [X, r/‖r‖] a sample makes that
///
/// K = diag(γS, 0) + z zᵀ, with z = (w, ‖r‖),
///
/// and the update drops K's weakest eigenvector. Dropping one direction is a turn, so this is a
/// [`Rule`] and costs O(m d² + d³): u ∝ (γS − λ)⁻¹w for K's least eigenvalue λ. On complete samples
/// of rank d or less, with μ = 0, it is the batch SVD.
///
/// ```
/// use subtrack_algorithms::{IncrementalSvd, Mat, Sample, Track, Tracker};
///
/// let mut tracker = Tracker::new(Mat::identity(3, 2).as_ref(), IncrementalSvd::new(0.0)?)?;
/// tracker.update(Sample::dense(&[3.0, 0.0, 4.0]))?;
/// tracker.update(Sample::dense(&[0.0, 2.0, 0.0]))?;
/// let values = tracker.singular_values()?;
/// assert!((values[0] - 5.0).abs() < 1e-12 && (values[1] - 2.0).abs() < 1e-12);
/// # Ok::<(), subtrack_algorithms::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct IncrementalSvd {
    mu: f64,
    delta: f64,
}

impl IncrementalSvd {
    pub(crate) const LISTING: Listing = Listing {
        name: "isvd",
        title: "incremental SVD",
        knob: Knob::Discount,
        limit: Limit::Unknown,
        gains: Gains::Scatter,
        rule: Some(|given| Ok(Box::new(Self::of(given)?))),
        tracker: |start, given| {
            Ok(Box::new(
                Tracker::on(given.isa, start, Self::of(given)?)?.with_epsilon(given.epsilon)?,
            ))
        },
        steer: Steer(|parts, steering| {
            let rule = FromScatter { mu: steering.mu, first: parts.gains };
            Ok(Box::new(Tracker::new(parts.basis.as_ref(), rule)?))
        }),
        complex: None,
    };

    /// The rule that forgets at rate `mu`. The start has no weight, so the first d samples replace
    /// it. A tracker also needs `mu` < n.
    ///
    /// # Errors
    /// Unless `mu` is finite and at least 0.
    pub fn new(mu: f64) -> Result<Self, Error> {
        Ok(Self { mu: check_non_negative("mu", mu)?, delta: f64::INFINITY })
    }

    /// Gives the start the weight S = (n/`delta`) I, so that the first step is that of PETRELS.
    ///
    /// # Errors
    /// Unless `delta` is finite and above 0.
    pub fn with_first_step(self, delta: f64) -> Result<Self, Error> {
        Ok(Self { delta: check_positive("delta", delta)?, ..self })
    }

    fn of(given: &Parameters) -> Result<Self, Error> {
        let rule = Self::new(given.mu)?;
        if given.delta == f64::INFINITY { Ok(rule) } else { rule.with_first_step(given.delta) }
    }
}

impl Tracker<IncrementalSvd> {
    /// The singular values of the discounted and filled samples, largest first.
    ///
    /// # Errors
    /// If the eigenvalue iteration fails.
    pub fn singular_values(&self) -> Result<Vec<f64>, Error> {
        let rank = crate::trackers::Track::rank(self);
        let scatter = MatRef::from_row_major_slice(&self.rule_state()[..rank * rank], rank, rank);
        Ok(symmetric_eigen(scatter)?.0.iter().map(|square| square.max(0.0).sqrt()).collect())
    }
}

impl Rule for IncrementalSvd {
    fn initial_state(&self, dimension: usize, rank: usize) -> Result<Vec<f64>, Error> {
        gain::discount(self.mu, dimension)?;
        // S, then room for a root of it and a vector.
        let mut state = vec![0.0; 2 * rank * rank + rank];
        gain::reset(&mut state[..rank * rank], rank, dimension as f64 / self.delta);
        Ok(state)
    }

    fn turn(&self, fit: Fit<'_>, state: &mut [f64], u: &mut [f64]) -> Result<Turn, Error> {
        let (w, rho, rank) = (fit.coefficients(), fit.residual_norm(), u.len());
        let (scatter, rest) = state.split_at_mut(rank * rank);
        let (root, image) = rest.split_at_mut(rank * rank);
        let discount = 1.0 - self.mu / fit.dimension() as f64;
        scatter.iter_mut().for_each(|entry| *entry *= discount);
        let turns = rho > 0.0 && Secular { scatter: &mut *scatter, root, w, rho }.direction(u);
        for (row, a) in scatter.chunks_exact_mut(rank).zip(w) {
            row.iter_mut().zip(w).for_each(|(entry, b)| *entry += a * b);
        }
        if !turns {
            return Ok(Turn::NONE);
        }
        // The stronger axis of K in the plane of u and r.
        gain::multiply(scatter, u, image);
        let (along, coupling) = (dot(u, image), dot(u, w) * rho);
        let turn = Turn::by_angle(0.5 * (2.0 * coupling).atan2(along - rho * rho));
        // In the turned frame K is S + u hᵀ + h uᵀ.
        let (shrink, lift) = (turn.cos() - 1.0, turn.sin() * rho);
        let own = 0.5 * (shrink * shrink * along + lift * lift) + shrink * lift * dot(u, w);
        for ((h, w), u) in image.iter_mut().zip(w).zip(&*u) {
            *h = shrink * *h + lift * w + own * u;
        }
        for (i, row) in scatter.chunks_exact_mut(rank).enumerate() {
            (0..rank).for_each(|j| row[j] += u[i] * image[j] + image[i] * u[j]);
        }
        Ok(turn)
    }
}

/// False if `u` has no direction.
fn make_unit(u: &mut [f64]) -> bool {
    let largest = u.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
    u.iter_mut().for_each(|x| *x /= largest);
    normalize(u) > 0.0
}

/// The equation λ (1 + wᵀ(S − λ)⁻¹w) = ρ², whose one root below S's spectrum is K's least eigenvalue.
struct Secular<'a> {
    scatter: &'a mut [f64],
    root: &'a mut [f64],
    w: &'a [f64],
    rho: f64,
}

impl Secular<'_> {
    /// Factors (S − λ)/`unit`. False unless it is positive definite.
    fn factor(&mut self, unit: f64, lambda: f64) -> bool {
        let (rank, scatter, per_unit) = (self.w.len(), &*self.scatter, unit.recip());
        let entry = |i, j| scatter[i * rank + j] * per_unit - if i == j { lambda } else { 0.0 };
        lower_root(self.root, rank, entry, |pivot| if pivot > 0.0 { pivot.sqrt() } else { 0.0 });
        self.root.iter().step_by(rank + 1).all(|pivot| *pivot > FLOOR)
    }

    fn solve(&self, vector: &mut [f64]) {
        let rank = vector.len();
        for (i, row) in self.root.chunks_exact(rank).enumerate() {
            vector[i] = (vector[i] - dot(&row[..i], vector)) / row[i];
        }
        for (i, row) in self.root.chunks_exact(rank).enumerate().rev() {
            let known = vector[i] / row[i];
            vector[i] = known;
            vector[..i].iter_mut().zip(row).for_each(|(x, entry)| *x -= entry * known);
        }
    }

    /// Writes the unit direction of the subspace that gives way, if there is one.
    fn direction(mut self, u: &mut [f64]) -> bool {
        let (rank, w) = (u.len(), self.w);
        let trace: f64 = self.scatter.iter().step_by(rank + 1).map(|entry| entry.abs()).sum();
        // In this unit no product overflows.
        let unit = trace + dot(w, w) + self.rho * self.rho;
        let (target, per_root) = (self.rho * (self.rho / unit), unit.sqrt().recip());
        let mut floor = FLOOR;
        while !self.factor(unit, 0.0) {
            if !(floor <= rank as f64 && unit.is_finite()) {
                return false;
            }
            self.scatter.iter_mut().step_by(rank + 1).for_each(|entry| *entry += floor * unit);
            floor *= 10.0;
        }
        let least = self.scatter.iter().step_by(rank + 1).copied().fold(f64::INFINITY, f64::min);
        let (mut low, mut high, mut lambda) = (0.0, target.min(least / unit), 0.0);
        let mut is_definite = true;
        for _ in 0..MOST_STEPS {
            let mut next = f64::NAN;
            if is_definite {
                u.iter_mut().zip(w).for_each(|(u, w)| *u = w * per_root);
                self.solve(u);
                let gain = 1.0 + dot(u, w) * per_root;
                let excess = lambda * gain - target;
                next = lambda - excess / (gain + lambda * dot(u, u));
                if (next - lambda).abs() <= TOLERANCE * next {
                    return make_unit(u);
                }
                *(if excess < 0.0 { &mut low } else { &mut high }) = lambda;
            } else {
                high = lambda;
            }
            if high - low <= TOLERANCE * high {
                break;
            }
            lambda = if next > low && next <= high { next } else { 0.5 * (low + high) };
            is_definite = self.factor(unit, lambda);
        }
        // λ is S's own least eigenvalue: the sample has next to nothing along that eigenvector.
        if !self.factor(unit, low) {
            return false;
        }
        u.iter_mut()
            .enumerate()
            .for_each(|(j, u)| *u = w[j] * per_root + FLOOR * (1.0 + j as f64).sqrt());
        (0..2).all(|_| {
            self.solve(u);
            make_unit(u)
        })
    }
}

/// The rule from a given scatter, at whatever discount it is steered to.
#[derive(Clone, Debug)]
struct FromScatter {
    mu: f64,
    first: Vec<f64>,
}

impl Rule for FromScatter {
    fn initial_state(&self, dimension: usize, rank: usize) -> Result<Vec<f64>, Error> {
        let mut state = IncrementalSvd::new(self.mu)?.initial_state(dimension, rank)?;
        state[..rank * rank].copy_from_slice(&self.first);
        Ok(state)
    }

    fn turn(&self, fit: Fit<'_>, state: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error> {
        IncrementalSvd::new(self.mu)?.turn(fit, state, direction)
    }
}

impl SteeredRule for FromScatter {
    const GAINS: usize = 1;

    fn steer(&mut self, steering: &Steering) {
        self.mu = steering.mu;
    }
}

//! Theorem 2: the limit of simplified PETRELS.

mod parted;

use std::cell::OnceCell;

use subtrack_linalg::internal::check_overlap;
use subtrack_linalg::internal::{check_non_negative, check_positive, product, symmetric_eigen};

use self::parted::Parted;
use crate::direction::{Direction, largest_first};
use crate::ode::{Ode, PRECISE, check_times};
use crate::overlap::{Staircase, cosines, flatten};
use crate::{Error, InputError, Mat, MatRef, Signal};

/// The limit of simplified PETRELS (the paper's Theorem 2), from the overlap `q0` = UᵀX₀.
///
/// The discount is 1 − `mu`/n and the first gain `delta`/n. The paper's (A, K, W) system grows
/// without bound, so this solves an equivalent one that keeps the basis orthonormal. With
/// S = αΛ², C = QᵀSQ + σ²I, D = σ²GCG and G(0) = δI:
///
/// ```text
/// Q′ = (S + σ²I) Q G − Q C G − Q D / 2
/// G′ = μ G − G C G − (D G + G D) / 2
/// ```
///
/// ```
/// use subtrack_theory::{Mat, Signal, petrels};
///
/// let signal = Signal::new(&[2.0], 0.5, 0.6)?;
/// let start = Mat::full(1, 1, 0.5);
/// let cosines = petrels(&signal, 2.0, 1.0, start.as_ref())?.cosines_at(&[1000.0])?;
/// assert!((cosines[0][0].powi(2) - 0.8585).abs() < 1e-4);
/// # Ok::<(), subtrack_theory::Error>(())
/// ```
///
/// # Errors
/// If `mu` is negative, `delta` is not above 0, either is not finite, or `signal` and `q0` are
/// refused as by [`first_order`](crate::first_order).
pub fn petrels(
    signal: &Signal,
    mu: f64,
    delta: f64,
    q0: MatRef<'_, f64>,
) -> Result<PetrelsLimit, Error> {
    check_overlap(q0, signal.rank())?;
    Ok(PetrelsLimit {
        directions: Direction::all(signal)?,
        mu: check_non_negative("mu", mu)?,
        delta: check_positive("delta", delta)?,
        start: Staircase::by_strength(signal, q0),
        first_gain: None,
    })
}

/// The solution of Theorem 2, made by [`petrels`].
#[derive(Clone, Debug)]
pub struct PetrelsLimit {
    directions: Vec<Direction>,
    mu: f64,
    delta: f64,
    start: Staircase,
    /// G(0) in the staircase's frame, where it is not δI.
    first_gain: Option<Mat<f64>>,
}

/// The limit of PETRELS at one time.
#[derive(Clone, Debug, PartialEq)]
pub struct PetrelsState {
    overlap: Mat<f64>,
    gain: Mat<f64>,
}

impl PetrelsState {
    /// Q = UᵀX, for an orthonormal basis X of the estimate.
    pub fn overlap(&self) -> MatRef<'_, f64> {
        self.overlap.as_ref()
    }

    /// G = nR in the same basis, which plays the part of a step.
    pub fn gain(&self) -> MatRef<'_, f64> {
        self.gain.as_ref()
    }
}

impl PetrelsLimit {
    /// Goes on from the gain of an earlier [`PetrelsState`], in place of δI.
    ///
    /// # Errors
    /// If `gain` is not d × d and positive definite, or the start is singular.
    #[doc(hidden)]
    pub fn with_gain(self, gain: MatRef<'_, f64>) -> Result<Self, Error> {
        let (expected, found) = ((self.directions.len(), self.directions.len()), gain.shape());
        if found != expected {
            return Err(InputError::Shape { name: "the gain", expected, found }.into());
        }
        if let Some(&direction) = self.start.absent().first() {
            return Err(Error::SingularStart { direction });
        }
        let (values, _) = symmetric_eigen(gain)?;
        check_positive("the gain's smallest eigenvalue", values[values.len() - 1])?;
        let frame = self.start.frame.as_ref();
        let first_gain = Some(product(frame, product(gain, frame.transpose()).as_ref()));
        Ok(Self { delta: values[0], first_gain, ..self })
    }

    /// The cosines of the principal angles at each of `times`, largest first.
    ///
    /// # Errors
    /// If the times are negative, not finite or out of order, or the solver fails.
    pub fn cosines_at(&self, times: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
        self.cosines_within(times, PRECISE)
    }

    pub(crate) fn cosines_within(
        &self,
        times: &[f64],
        tolerance: f64,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let states = self.staircase_states(times, tolerance)?;
        if self.uncoupled().is_none() {
            return states.iter().map(|state| cosines(state.overlap())).collect();
        }
        let row_sums = |q: MatRef<'_, f64>| largest_first(q.row_iter().map(|row| row.iter().sum()));
        Ok(states.iter().map(|state| row_sums(state.overlap())).collect())
    }

    /// The overlap and the gain at each of `times`.
    ///
    /// # Errors
    /// As [`cosines_at`](Self::cosines_at), and if the gain overflows, as it does without noise
    /// along a direction that the start leaves out.
    pub fn states_at(&self, times: &[f64]) -> Result<Vec<PetrelsState>, Error> {
        let states = self.staircase_states(times, PRECISE)?;
        let frame = self.start.frame.as_ref();
        let (columns, rank) = frame.shape();
        // The gain along the estimate's directions that see only noise.
        let idle = if columns < rank {
            self.directions[0].petrels_path(self.mu, [0.0, self.delta], times, PRECISE)?
        } else {
            vec![[0.0; 2]; times.len()]
        };
        let used = product(frame.transpose(), frame);
        let rotate = |((state, [_, idle]), &time): ((PetrelsState, [f64; 2]), &f64)| {
            if !idle.is_finite() {
                return Err(Error::Solver { time });
            }
            let gain = product(frame.transpose(), product(state.gain(), frame).as_ref());
            let unused = |i, j| f64::from(i == j) - used[(i, j)];
            Ok(PetrelsState {
                overlap: product(state.overlap(), frame),
                gain: Mat::from_fn(rank, rank, |i, j| gain[(i, j)] + idle * unused(i, j)),
            })
        };
        states.into_iter().zip(idle).zip(times).map(rotate).collect()
    }

    fn uncoupled(&self) -> Option<Vec<f64>> {
        self.start.uncoupled().filter(|_| self.first_gain.is_none())
    }

    /// The states in the frame of the start's staircase.
    fn staircase_states(&self, times: &[f64], tolerance: f64) -> Result<Vec<PetrelsState>, Error> {
        check_times(times)?;
        let Some(start) = self.uncoupled() else { return self.coupled(times, tolerance) };
        let (rank, columns) = self.start.lower.shape();
        let blank =
            PetrelsState { overlap: Mat::zeros(rank, columns), gain: Mat::zeros(columns, columns) };
        let mut states = vec![blank; times.len()];
        for (j, &i) in self.start.pivots.iter().enumerate() {
            let first = [start[i], self.delta];
            let path = self.directions[i].petrels_path(self.mu, first, times, tolerance)?;
            for (state, [cosine, gain]) in states.iter_mut().zip(path) {
                (state.overlap[(i, j)], state.gain[(j, j)]) = (cosine, gain);
            }
        }
        Ok(states)
    }

    fn coupled(&self, times: &[f64], tolerance: f64) -> Result<Vec<PetrelsState>, Error> {
        let (rank, columns) = self.start.lower.shape();
        let mut start = flatten(self.start.lower.as_ref());
        // A large first gain shrinks the overlap by about this much before it recovers.
        let dip = (1.0 + self.delta * self.directions[0].noise).sqrt();
        let mut floors = vec![1e-2 * self.start.faintest() / dip; start.len()];
        let horizon = times.last().copied().unwrap_or(0.0);
        let least_gains: Vec<f64> = (self.start.pivots.iter().map(|&i| self.directions[i]))
            .map(|one| self.delta.min(1.0 / ((one.strength + one.noise) * (1.0 + horizon))))
            .collect();
        let scalar = Mat::from_fn(columns, columns, |i, j| self.delta * f64::from(i == j));
        start.extend(flatten(self.first_gain.as_ref().unwrap_or(&scalar).as_ref()));
        for j in 0..columns {
            floors.extend(least_gains.iter().map(|gain| gain.sqrt() * least_gains[j].sqrt()));
        }
        let drains = self.directions.iter().map(|one| one.gain_drain(1.0, self.delta));
        let parted = OnceCell::new();
        let ode = Ode {
            velocity: &|_, state, slope| self.velocity(state, slope),
            rate: self.mu + drains.fold(0.0, f64::max),
            tolerance,
            floors: &floors,
            kinks: &[],
            stop: Some(&|time, state| {
                let (q, g) = split(state, rank, columns);
                // Coupling fades as e^(−μt) at best, so looking sooner is wasted.
                self.mu * time > 10.0
                    && Parted::find(&self.directions, self.mu, time, q, g)
                        .is_some_and(|found| parted.set(found).is_ok())
            }),
        };
        let unpack = |state: Vec<f64>| {
            let (q, g) = split(&state, rank, columns);
            PetrelsState { overlap: q.to_owned(), gain: g.to_owned() }
        };
        let mut states: Vec<_> = ode.solve(&start, times)?.into_iter().map(unpack).collect();
        if let Some(parted) = parted.get() {
            parted.carry_on(self.mu, times, &mut states, tolerance)?;
        }
        Ok(states)
    }

    fn velocity(&self, state: &[f64], slope: &mut [f64]) {
        let (rank, columns) = self.start.lower.shape();
        let (q, g) = split(state, rank, columns);
        let noise = self.directions[0].noise;
        let sq = Mat::from_fn(rank, columns, |i, j| self.directions[i].strength * q[(i, j)]);
        let mut c = product(q.transpose(), sq.as_ref());
        (0..columns).for_each(|j| c[(j, j)] += noise);
        let cg = product(c.as_ref(), g);
        let gcg = product(g, cg.as_ref());
        let gcgg = product(gcg.as_ref(), g);
        let inward = Mat::from_fn(columns, columns, |i, j| {
            cg[(i, j)] + noise * (0.5 * gcg[(i, j)] - g[(i, j)])
        });
        let (push, pull) = (product(sq.as_ref(), g), product(q, inward.as_ref()));
        let (q_slope, g_slope) = slope.split_at_mut(rank * columns);
        let drain = |i, j| gcg[(i, j)] + noise * gcgg[(i, j)];
        for j in 0..columns {
            for i in 0..rank {
                q_slope[j * rank + i] = push[(i, j)] - pull[(i, j)];
            }
            for i in 0..columns {
                // Symmetric to the bit, or the skew part would grow as e^(μt).
                let both = self.mu * (g[(i, j)] + g[(j, i)]) - (drain(i, j) + drain(j, i));
                g_slope[j * columns + i] = 0.5 * both;
            }
        }
    }
}

fn split(state: &[f64], rank: usize, columns: usize) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
    let (q, g) = state.split_at(rank * columns);
    (
        MatRef::from_column_major_slice(q, rank, columns),
        MatRef::from_column_major_slice(g, columns, columns),
    )
}

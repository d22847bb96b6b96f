//! One question for all three algorithms: what will these settings achieve?

use subtrack_linalg::internal::check_non_negative;

use crate::direction::{Direction, largest_first};
use crate::ode::PRECISE;
use crate::overlap::Staircase;
use crate::steady::reaches;
use crate::{Error, MatRef, Signal, Step, first_order, mu_thresholds, petrels, tau_thresholds};

/// An algorithm with its settings, in the paper's units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Settings {
    /// Oja's method or GROUSE, which share one limit.
    FirstOrder {
        /// The step τ(t).
        step: Step,
    },
    /// Simplified PETRELS.
    Petrels {
        /// Sets the discount 1 − μ/n.
        mu: f64,
        /// Sets the first gain δ/n.
        delta: f64,
    },
}

impl Settings {
    /// How far the algorithm's largest step is from small, at dimension `dimension`.
    ///
    /// The limits drop terms of this relative size. The error of the estimate is about
    /// 1/(1 − load) times the limit's, and from a load of 1 GROUSE no longer converges. For a
    /// step made from a function, only τ(0) is looked at.
    pub fn load(&self, signal: &Signal, dimension: usize) -> f64 {
        match self {
            Self::FirstOrder { step } => {
                let largest = step.kinks().iter().map(|&t| step.at(t)).fold(step.at(0.0), f64::max);
                largest * load_per_tau(signal, dimension)
            }
            Self::Petrels { mu, .. } => mu * load_per_mu(signal, dimension),
        }
    }
}

/// Half the learning rate times the mean of ‖w‖², weighted by the strongest coefficient's square.
pub(crate) fn load_per_tau(signal: &Signal, dimension: usize) -> f64 {
    let powers = || signal.lambda().iter().map(|lambda| lambda * lambda);
    let noise = signal.rank() as f64 * signal.sigma().powi(2) / signal.alpha();
    (powers().sum::<f64>() + 2.0 * powers().fold(0.0, f64::max) + noise) / (2.0 * dimension as f64)
}

/// The same for PETRELS, whose gain settles near μ/(αλ²) along each direction.
pub(crate) fn load_per_mu(signal: &Signal, dimension: usize) -> f64 {
    (signal.rank() + 2) as f64 / (2.0 * signal.alpha() * dimension as f64)
}

/// The cosines at each of `times`, largest first, by [`first_order`] or [`petrels`].
///
/// # Errors
/// Those of the two functions and of their `cosines_at`.
pub fn limit(
    signal: &Signal,
    settings: &Settings,
    q0: MatRef<'_, f64>,
    times: &[f64],
) -> Result<Vec<Vec<f64>>, Error> {
    match settings {
        Settings::FirstOrder { step } => first_order(signal, step, q0)?.cosines_at(times),
        Settings::Petrels { mu, delta } => petrels(signal, *mu, *delta, q0)?.cosines_at(times),
    }
}

/// The cosines at one time, to a given tolerance.
pub(crate) fn cosines_within(
    signal: &Signal,
    settings: &Settings,
    q0: MatRef<'_, f64>,
    time: f64,
    tolerance: f64,
) -> Result<Vec<f64>, Error> {
    let path = match settings {
        Settings::FirstOrder { step } => {
            first_order(signal, step, q0)?.cosines_within(&[time], tolerance)
        }
        Settings::Petrels { mu, delta } => {
            petrels(signal, *mu, *delta, q0)?.cosines_within(&[time], tolerance)
        }
    };
    Ok(path?.swap_remove(0))
}

/// What the limit says of one run, made by [`predict`].
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    cosines: Vec<f64>,
    steady_cosines: Vec<f64>,
    thresholds: Vec<f64>,
    lost: Vec<usize>,
    absent: Vec<usize>,
}

impl Prediction {
    /// The cosines at the time asked for, largest first.
    pub fn cosines(&self) -> &[f64] {
        &self.cosines
    }

    /// The cosines that the run tends to, largest first.
    pub fn steady_cosines(&self) -> &[f64] {
        &self.steady_cosines
    }

    /// For each λ in turn, the τ or μ from which that direction is lost.
    pub fn thresholds(&self) -> &[f64] {
        &self.thresholds
    }

    /// The directions, as places in λ, whose threshold μ or the step's final value reaches.
    pub fn lost(&self) -> &[usize] {
        &self.lost
    }

    /// The directions, as places in λ, that a singular start leaves out. The limit never finds
    /// them, though a run at finite n may.
    pub fn absent(&self) -> &[usize] {
        &self.absent
    }
}

/// The cosines at `time` = samples/n from the overlap `q0`, the steady state and the thresholds.
///
/// A step made from a function is taken to tend to its value at t = 10³⁰⁰.
///
/// # Errors
/// Those of [`limit`].
pub fn predict(
    signal: &Signal,
    settings: &Settings,
    q0: MatRef<'_, f64>,
    time: f64,
) -> Result<Prediction, Error> {
    let cosines = cosines_within(signal, settings, q0, time, PRECISE)?;
    let directions = Direction::all(signal)?;
    let (setting, thresholds, mut steady): (f64, _, Vec<f64>) = match settings {
        Settings::FirstOrder { step } => {
            let tau = check_non_negative("tau", step.at(1e300))?;
            let steady = directions.iter().map(|one| one.steady_squared_cosine(tau).sqrt());
            (tau, tau_thresholds(signal), steady.collect())
        }
        Settings::Petrels { mu, .. } => {
            let steady = directions.iter().map(|one| one.petrels_fixed_point(*mu)[0].sqrt());
            (*mu, mu_thresholds(signal), steady.collect())
        }
    };
    let absent = Staircase::by_strength(signal, q0).absent();
    absent.iter().for_each(|&direction| steady[direction] = 0.0);
    if let Settings::FirstOrder { step } = settings
        && let Some(&last) = step.kinks().last()
        && setting == 0.0
    {
        // A schedule that ends at 0 leaves the estimate where it is.
        steady = cosines_within(signal, settings, q0, last, PRECISE)?;
    }
    let lost = (0..signal.rank()).filter(|&i| reaches(setting, thresholds[i])).collect();
    Ok(Prediction { cosines, steady_cosines: largest_first(steady), thresholds, lost, absent })
}

//! The best settings for a budget of samples.
//!
//! `Tuner` joins points of this curve with straight lines. Above rank 1 it searches over the s and the
//! first Q that shape the curve, so the result is the best of that family, and never worse than the
//! best constant. For a direction that begins at chance it maximises the mean cosine over five
//! representative overlaps, from 0.01/√n to 2.1/√n.
//!
//! The limits drop terms of the relative size
//!
//! | | load |
//! |---|---|
//! | Oja, GROUSE | τ (Σλ² + 2 max λ² + dσ²/α) / 2n |
//! | PETRELS | μ (d + 2) / 2αn |
//!
//! At a load of 1, GROUSE overshoots as much as it corrects. The limit cannot see that, and without
//! noise would ask for an infinite step, so `Tuner` keeps the load to 1/4, and δ to the bound on τ.
//! They also drop terms of size d/αn, from least squares on few entries. The commands warn below 50
//! observed entries per sample and direction.

mod schedule;
mod search;
mod target;

use subtrack_linalg::internal::{check_positive, check_share};

use self::search::{minimise, rounded};
use crate::direction::Direction;
use crate::ode::PRECISE;
use crate::overlap::{Staircase, cosines};
use crate::predict::{cosines_within, load_per_mu, load_per_tau};
use crate::{Error, Mat, Settings, Signal, Start, Step};

/// The solver's tolerance while comparing candidates.
const ROUGH: f64 = 1e-6;

/// What the tuner may choose.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Method {
    /// A constant step for Oja's method or GROUSE.
    ConstantStep,
    /// A falling step for the same two: the best one there is at rank 1, and otherwise the best
    /// of the same shape.
    Schedule,
    /// μ and δ for PETRELS.
    Petrels,
    /// Nothing: these settings stand, and only the samples or α are sought.
    Fixed(Settings),
}

/// The one cosine by which a run is judged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aim {
    /// The smallest cosine.
    #[default]
    Worst,
    /// The mean of the cosines.
    Mean,
}

impl Aim {
    /// The cosine that this aim takes from a run's `cosines`.
    #[doc(hidden)]
    pub fn of(self, cosines: &[f64]) -> f64 {
        match self {
            Self::Worst => cosines.iter().copied().fold(1.0, f64::min),
            Self::Mean => cosines.iter().sum::<f64>() / cosines.len() as f64,
        }
    }
}

/// Settings, and what the limit says they achieve.
#[derive(Clone, Debug)]
pub struct Advice {
    settings: Settings,
    samples: u64,
    cosines: Vec<f64>,
    capped: bool,
}

impl Advice {
    /// The settings. Those that were tuned have three significant digits.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The length of the run.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// The cosines at the end of the run, largest first. Where a direction begins at chance, they
    /// are means over the luck of the start, and approximate.
    pub fn cosines(&self) -> &[f64] {
        &self.cosines
    }

    /// Whether the limit alone would ask for a larger τ or μ than this dimension bears.
    pub fn is_capped(&self) -> bool {
        self.capped
    }
}

/// Finds the best settings for a model.
///
/// The limit sees no harm in a step that would overshoot at finite n, so advice keeps
/// [`Settings::load`] to a quarter.
///
/// ```
/// use subtrack_theory::{Mat, Method, Signal, Tuner};
///
/// let signal = Signal::new(&[2.0], 0.5, 1.0)?;
/// let tuner = Tuner::new(&signal, 1000, Mat::full(1, 1, 0.3).as_ref())?;
/// let constant = tuner.best(&Method::ConstantStep, 10_000)?;
/// let schedule = tuner.best(&Method::Schedule, 10_000)?;
/// assert!((constant.cosines()[0].powi(2) - 0.872).abs() < 1e-3);
/// assert!((schedule.cosines()[0].powi(2) - 0.922).abs() < 1e-3);
/// # Ok::<(), subtrack_theory::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Tuner {
    signal: Signal,
    dimension: usize,
    start: Start,
    /// The first overlaps with their probabilities, the least lucky first.
    outcomes: Vec<(Mat<f64>, f64)>,
    aim: Aim,
    delta: Option<f64>,
    max_load: f64,
}

impl Tuner {
    /// The most samples that [`fewest_samples`](Self::fewest_samples) considers.
    pub const MAX_SAMPLES: u64 = 1_000_000_000_000_000;

    /// The observed entries per sample and direction, αn/d, below which the limits promise too
    /// much: least squares on few entries adds noise of its own.
    #[doc(hidden)]
    pub const MIN_ENTRIES_PER_DIRECTION: f64 = 50.0;

    /// A tuner for the worst cosine, from a [`Start`] or an overlap UᵀX₀.
    ///
    /// # Errors
    /// Those of [`Start::overlap`], and if the overlap is singular.
    pub fn new(signal: &Signal, dimension: usize, start: impl Into<Start>) -> Result<Self, Error> {
        let start = start.into();
        let outcomes = start.outcomes(signal, dimension)?;
        Direction::all(signal)?;
        if let Some(&direction) =
            Staircase::by_strength(signal, outcomes[0].0.as_ref()).absent().first()
        {
            return Err(Error::SingularStart { direction });
        }
        Ok(Self {
            signal: signal.clone(),
            dimension,
            start,
            outcomes,
            aim: Aim::Worst,
            delta: None,
            max_load: 0.25,
        })
    }

    /// Judges runs by `aim`.
    #[must_use]
    pub fn with_aim(self, aim: Aim) -> Self {
        Self { aim, ..self }
    }

    /// Holds PETRELS' δ, which is otherwise tuned with μ.
    ///
    /// # Errors
    /// If `delta` is not finite and above 0.
    pub fn with_delta(self, delta: f64) -> Result<Self, Error> {
        Ok(Self { delta: Some(check_positive("delta", delta)?), ..self })
    }

    /// Bounds the advice's [`Settings::load`] by `max_load` in place of a quarter. Beyond that the
    /// promised cosines grow optimistic, and only a simulation can tell.
    ///
    /// # Errors
    /// If `max_load` is not in (0, 1].
    pub fn with_max_load(self, max_load: f64) -> Result<Self, Error> {
        Ok(Self { max_load: check_share("max_load", max_load)?, ..self })
    }

    /// The cosine by which runs are judged.
    #[doc(hidden)]
    pub fn aim(&self) -> Aim {
        self.aim
    }

    /// The settings that do best after `samples` samples.
    ///
    /// # Errors
    /// If `samples` is 0, or [`limit`](crate::limit) fails.
    pub fn best(&self, method: &Method, samples: u64) -> Result<Advice, Error> {
        if samples == 0 {
            return Err(Error::parameter("samples", 0.0, "at least 1"));
        }
        let end = samples as f64 / self.dimension as f64;
        let settings = match method {
            Method::ConstantStep => self.constant_step(end)?,
            Method::Schedule => self.schedule(end)?,
            Method::Petrels => self.petrels(end)?,
            Method::Fixed(settings) => settings.clone(),
        };
        let cosines = self.expected_cosines(&settings, end, PRECISE)?;
        let capped = !matches!(method, Method::Fixed(_))
            && settings.load(&self.signal, self.dimension) > 0.98 * self.max_load;
        Ok(Advice { settings, samples, cosines, capped })
    }

    fn expected_cosines(
        &self,
        settings: &Settings,
        end: f64,
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        let mut expected = vec![0.0; self.signal.rank()];
        for (q0, probability) in &self.outcomes {
            let cosines = cosines_within(&self.signal, settings, q0.as_ref(), end, tolerance)?;
            expected.iter_mut().zip(cosines).for_each(|(sum, one)| *sum += probability * one);
        }
        Ok(expected.into_iter().map(|cosine| cosine.min(1.0)).collect())
    }

    /// ln tan² of the aim, which has a slope even where the cosine is all but 0 or 1.
    fn cost(&self, settings: &Settings, end: f64) -> Result<f64, Error> {
        let cosines = self.expected_cosines(settings, end, ROUGH)?;
        let cosine = self.aim.of(&cosines).max(f64::MIN_POSITIVE);
        Ok((1.0 - cosine * cosine).max(1e-13).ln() - 2.0 * cosine.ln())
    }

    /// The weakest and the strongest direction.
    fn extremes(&self) -> [Direction; 2] {
        let mut directions: Vec<_> = Direction::unchecked(&self.signal).collect();
        directions.sort_by(|a, b| a.strength.total_cmp(&b.strength));
        [directions[0], directions[directions.len() - 1]]
    }

    fn tau_cap(&self) -> f64 {
        self.max_load / load_per_tau(&self.signal, self.dimension)
    }

    /// The logarithms of a step too small to matter by `end`, and of the largest worth trying.
    fn tau_range(&self, end: f64) -> (f64, f64) {
        let [_, strongest] = self.extremes();
        let high = self.tau_cap().min(strongest.tau_threshold());
        ((1e-3 * high.min(1.0 / (strongest.strength * end))).ln(), high.ln())
    }

    fn constant_step(&self, end: f64) -> Result<Settings, Error> {
        let settings = |tau: f64| Step::constant(tau).map(|step| Settings::FirstOrder { step });
        let cost = |[log_tau]: [f64; 1]| self.cost(&settings(log_tau.exp())?, end);
        let [log_tau] = minimise([self.tau_range(end)], [24], cost)?;
        Ok(settings(rounded(log_tau.exp()))?)
    }

    /// Tries the best schedules of single directions, over their strength and first odds.
    fn schedule(&self, end: f64) -> Result<Settings, Error> {
        let [weakest, strongest] = self.extremes();
        let settings = |[log_strength, log_odds]: [f64; 2]| {
            let direction = Direction { strength: log_strength.exp(), ..weakest };
            let step = schedule::greedy(direction, log_odds.exp(), end, self.tau_cap())?;
            Ok::<_, Error>(Settings::FirstOrder { step })
        };
        let log_odds =
            |cosine: f64| 2.0 * cosine.max(1e-100).ln() - (1.0 - cosine * cosine).max(1e-13).ln();
        let worst = Aim::Worst.of(&cosines(self.outcomes[0].0.as_ref())?);
        let best = cosines(self.outcomes[self.outcomes.len() - 1].0.as_ref())?[0];
        let (least_strength, least_odds) = (weakest.strength.ln(), log_odds(worst));
        let mut candidates =
            vec![self.constant_step(end)?, settings([least_strength, least_odds])?];
        if self.signal.rank() > 1 || self.outcomes.len() > 1 {
            let strengths = (least_strength - 1.0, strongest.strength.ln() + 1.0);
            let odds = (least_odds - 2.0, log_odds(best) + 2.0);
            let cost = |point| self.cost(&settings(point)?, end);
            candidates.push(settings(minimise([strengths, odds], [5, 3], cost)?)?);
        }
        let mut best = (f64::INFINITY, 0);
        for (index, candidate) in candidates.iter().enumerate() {
            let cost = self.cost(candidate, end)?;
            if cost < best.0 {
                best = (cost, index);
            }
        }
        Ok(candidates.swap_remove(best.1))
    }

    fn petrels(&self, end: f64) -> Result<Settings, Error> {
        let [_, strongest] = self.extremes();
        let cap = self.max_load / load_per_mu(&self.signal, self.dimension);
        let high = cap.min(2.0 * strongest.mu_threshold() + 10.0 / end);
        let mus = ((1e-3 * high.min(1.0 / end)).ln(), high.ln());
        let cost = |mu, delta| self.cost(&Settings::Petrels { mu, delta }, end);
        let (log_mu, delta) = match self.delta {
            Some(delta) => (minimise([mus], [12], |[x]| cost(x.exp(), delta))?[0], delta),
            None => {
                let bounds = [mus, self.tau_range(end)];
                let [x, y] = minimise(bounds, [8, 5], |[x, y]| cost(x.exp(), y.exp()))?;
                (x, rounded(y.exp()))
            }
        };
        Ok(Settings::Petrels { mu: rounded(log_mu.exp()), delta })
    }
}

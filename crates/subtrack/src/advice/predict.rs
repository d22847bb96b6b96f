//! The accuracy that given settings will reach.

use subtrack_plot::Figure;
use subtrack_theory::{Method, Prediction, Settings};

use super::plot::{Curve, figure};
use super::trials::Chain;
use super::{Plan, Scenario, Trials};
use crate::observer::Watch;
use crate::{Algorithm, Observer, Result, Warning};

/// What to expect of one run. [`predict`] makes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Forecast {
    /// The algorithm.
    pub algorithm: Algorithm,
    /// Its settings.
    pub settings: Settings,
    /// Whether they were chosen as the best for this run, since none were given.
    pub is_tuned: bool,
    /// The length of the run.
    pub samples: u64,
    /// The same in the theory's time: samples/n.
    pub time: f64,
    /// The cosines of the principal angles at its end, largest first.
    pub cosines: Vec<f64>,
    /// Those that batch PCA reaches from as many samples, with any that a batch start takes.
    pub batch_cosines: Vec<f64>,
    /// Whether they are the means of the trials, as from a random start, and not the limit's.
    pub is_from_trials: bool,
    /// What the limit says: also the steady state, the thresholds and the lost directions.
    pub limit: Prediction,
    /// The runs of the reduced chain, if there were any.
    pub trials: Option<Trials>,
    /// Reasons to doubt it.
    pub warnings: Vec<Warning>,
}

/// Says what accuracy to expect, without running the algorithm. If the plan has no `tau` or `mu`,
/// the answer is for the best constant step or the best μ. For EM, ask
/// [`batch_limit`](super::batch_limit).
///
/// # Errors
/// If the plan contradicts itself or lacks a length, a setting is out of range, the equations
/// cannot be solved, the trials would take hours, or the observer cancels.
pub fn predict(scenario: &Scenario, plan: &Plan, observer: &dyn Observer) -> Result<Forecast> {
    let (watch, algorithm) = (Watch::new(observer), plan.chosen()?);
    let samples = plan.samples.map_or_else(|| scenario.fitted_samples(), Ok)?;
    let given = plan.given(scenario)?;
    let is_tuned = given.is_none();
    let settings = match given {
        Some(settings) => settings,
        None => {
            let is_petrels = algorithm == Some(Algorithm::Petrels);
            let method = if is_petrels { Method::Petrels } else { Method::ConstantStep };
            scenario.tuner(plan.delta)?.best(&method, samples)?.settings().clone()
        }
    };
    let time = samples as f64 / scenario.n as f64;
    let limit = subtrack_theory::predict(&scenario.signal, &settings, scenario.overlap(), time)?;
    let trials = Chain { scenario, plan, watch: &watch }.run_if_wanted(&settings, samples)?;
    let from_trials = trials.as_ref().filter(|_| scenario.is_random());
    for caveat in scenario.caveats(Some(&settings)) {
        watch.warn(Warning::Advice(caveat));
    }
    Ok(Forecast {
        algorithm: plan.algorithm_for(&settings),
        settings,
        is_tuned,
        samples,
        time,
        cosines: from_trials.map_or(limit.cosines(), |finite| &finite.mean).to_vec(),
        batch_cosines: scenario.batch_cosines(samples.saturating_add(scenario.spent_on_start()))?,
        is_from_trials: from_trials.is_some(),
        limit,
        trials,
        warnings: watch.into_warnings(),
    })
}

impl Forecast {
    /// The cosines against the samples, for the `scenario` that was asked about.
    ///
    /// # Errors
    /// If the equations cannot be solved.
    pub fn figure(&self, scenario: &Scenario, title: &str) -> Result<Figure> {
        let (settings, samples, finite) = (&self.settings, self.samples, self.trials.as_ref());
        let steady = self.limit.steady_cosines();
        figure(scenario, &[Curve { title, settings, samples, finite, steady }])
    }
}

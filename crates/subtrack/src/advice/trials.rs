//! Error bars at the given n, from the reduced chain.

use subtrack_experiments::finite::{self, Spread};
use subtrack_theory::{Advice, Method, Settings, Tuner};

use super::{Plan, Refusal, Scenario};
use crate::observer::Watch;
use crate::{Result, Task};

const DEFAULT_TRIALS: usize = 40;
/// Trials × samples × rank² that take about a second, and so need not be asked for.
const LIGHT_WORK: f64 = 1e7;
/// Trials × samples × rank² that take some hours on one core.
const MAX_WORK: f64 = 1e11;

/// What runs of the reduced chain gave.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Trials {
    /// The number of runs.
    pub count: usize,
    /// Their seed.
    pub seed: u64,
    /// Each cosine's mean at the end, largest first.
    pub mean: Vec<f64>,
    /// Each cosine's standard deviation from run to run.
    pub sd: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) path: Vec<(u64, Spread)>,
}

pub(super) struct Chain<'a> {
    pub scenario: &'a Scenario,
    pub plan: &'a Plan,
    pub watch: &'a Watch<'a>,
}

impl Chain<'_> {
    /// The trials that were asked for, or that a random start needs.
    pub fn run_if_wanted(&self, settings: &Settings, samples: u64) -> Result<Option<Trials>> {
        let is_wanted = self.plan.trials.is_some() || self.scenario.is_random();
        is_wanted.then(|| self.record(settings, samples)).transpose()
    }

    /// Lets the chain correct advice for which the limit is a doubtful guide, if that is quick.
    pub fn refine(
        &self,
        tuner: &Tuner,
        method: &Method,
        advice: &Advice,
    ) -> Result<Option<(Settings, Trials)>> {
        let load = advice.settings().load(&self.scenario.signal, self.scenario.n);
        let shortfall = 1.0 - tuner.aim().of(advice.cosines());
        let is_doubtful = shortfall > 0.005
            && (advice.is_capped() || load * shortfall > 0.005 || self.scenario.has_few_entries());
        let samples = advice.samples();
        if !is_doubtful || (self.plan.trials.is_none() && self.work(samples) > LIGHT_WORK) {
            return Ok(None);
        }
        // Choosing and reporting on the same runs would flatter the choice.
        let judges = self.trials(samples)?.with_seed(!self.plan.seed);
        let settings = match advice.is_capped() {
            true => judges.refine(tuner, method, samples).map_err(Refusal::Trials)?.0,
            false => advice.settings().clone(),
        };
        let finite = self.record(&settings, samples)?;
        Ok(Some((settings, finite)))
    }

    /// Adds samples until the trials reach `target`, since a random start's delay is an estimate.
    pub fn extend(
        &self,
        tuner: &Tuner,
        method: &Method,
        mut advice: Advice,
        target: f64,
    ) -> Result<(Advice, Trials)> {
        const TRIES: usize = 8;
        let record = |advice: &Advice| self.record(advice.settings(), advice.samples());
        let mut finite = record(&advice)?;
        for _ in 0..TRIES {
            if tuner.aim().of(&finite.mean) >= target {
                break;
            }
            let samples = advice.samples();
            advice = tuner.best(method, samples + samples.div_ceil(20))?;
            finite = record(&advice)?;
        }
        Ok((advice, finite))
    }

    fn count(&self) -> usize {
        self.plan.trials.unwrap_or(DEFAULT_TRIALS)
    }

    fn work(&self, samples: u64) -> f64 {
        self.count() as f64 * samples as f64 * (self.scenario.signal.rank() as f64).powi(2)
    }

    fn trials(&self, samples: u64) -> Result<finite::Trials> {
        let trials = finite::Trials::new(
            &self.scenario.signal,
            self.scenario.n,
            self.scenario.start.clone(),
            self.count(),
        );
        let trials = trials.map_err(Refusal::Trials)?;
        if self.work(samples) > MAX_WORK {
            return Err(Refusal::TooMuchWork { trials: self.count(), samples }.into());
        }
        Ok(trials.with_seed(self.plan.seed).with_oja(self.plan.is_oja()))
    }

    /// Runs the trials, and records them at even steps up to `samples`.
    fn record(&self, settings: &Settings, samples: u64) -> Result<Trials> {
        const POINTS: u64 = 20;
        let (trials, count) = (self.trials(samples)?, self.count());
        let progress = self.watch.begin(Task::Trials, Some(count as u64 * samples));
        let points: Vec<u64> = (0..=POINTS).map(|point| samples * point / POINTS).collect();
        let spreads = trials.run_while(settings, &points, |steps| {
            self.watch.observer.advance(steps);
            !self.watch.observer.is_cancelled()
        });
        drop(progress);
        self.watch.check_cancelled()?;
        let path: Vec<_> = points.into_iter().zip(spreads.map_err(Refusal::Trials)?).collect();
        let (_, last) = &path[POINTS as usize];
        let (mean, sd) = (last.mean().to_vec(), last.sd().to_vec());
        Ok(Trials { count, seed: self.plan.seed, mean, sd, path })
    }
}

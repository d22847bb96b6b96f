//! Error bars at the given n, from the reduced chain.

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use subtrack_experiments::finite::{Spread, Trials};
use subtrack_theory::{Advice, Method, Settings, Tuner};

use super::{Scenario, number, refusal};

const DEFAULT_TRIALS: usize = 40;
/// Trials × samples × rank² that take about a second, and so need not be asked for.
const LIGHT_WORK: f64 = 1e7;
/// Trials × samples × rank² that take some hours on one core.
const MAX_WORK: f64 = 1e11;

#[derive(clap::Args)]
#[command(next_help_heading = "Finite n")]
pub struct TrialArgs {
    /// Add error bars at this n, from so many runs of the reduced chain [default: 40 where
    /// the chain is needed, as with --q0 random]
    #[arg(long, value_name = "N")]
    trials: Option<usize>,
    /// The seed of those runs
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

/// What the trials gave.
#[derive(Serialize)]
pub struct Finite {
    pub count: usize,
    seed: u64,
    /// At the last point.
    pub mean: Vec<f64>,
    pub sd: Vec<f64>,
    #[serde(skip)]
    pub path: Vec<(u64, Spread)>,
}

impl TrialArgs {
    /// The trials that were asked for, or that a random start needs.
    pub fn run(
        &self,
        scenario: &Scenario,
        settings: &Settings,
        oja: bool,
        samples: u64,
    ) -> anyhow::Result<Option<Finite>> {
        let is_wanted = self.trials.is_some() || scenario.is_random();
        is_wanted.then(|| self.record(scenario, settings, oja, samples)).transpose()
    }

    /// Lets the chain correct advice for which the limit is a doubtful guide, if that is quick.
    pub fn refine(
        &self,
        scenario: &Scenario,
        (tuner, method, advice): (&Tuner, &Method, &Advice),
        oja: bool,
    ) -> anyhow::Result<Option<(Settings, Finite)>> {
        let load = advice.settings().load(&scenario.signal, scenario.n);
        let shortfall = 1.0 - tuner.aim().of(advice.cosines());
        let is_doubtful = shortfall > 0.005
            && (advice.is_capped() || load * shortfall > 0.005 || scenario.has_few_entries());
        let samples = advice.samples();
        if !is_doubtful || (self.trials.is_none() && self.work(scenario, samples) > LIGHT_WORK) {
            return Ok(None);
        }
        // Choosing and reporting on the same runs would flatter the choice.
        let judges = self.trials(scenario, oja, samples)?.with_seed(!self.seed);
        let settings = match advice.is_capped() {
            true => judges.refine(tuner, method, samples)?.0,
            false => advice.settings().clone(),
        };
        let finite = self.record(scenario, &settings, oja, samples)?;
        Ok(Some((settings, finite)))
    }

    /// Adds samples until the trials reach `target`, since a random start's delay is an estimate.
    pub fn extend(
        &self,
        scenario: &Scenario,
        (tuner, method, mut advice): (&Tuner, &Method, Advice),
        oja: bool,
        target: f64,
    ) -> anyhow::Result<(Advice, Finite)> {
        const TRIES: usize = 8;
        let record =
            |advice: &Advice| self.record(scenario, advice.settings(), oja, advice.samples());
        let mut finite = record(&advice)?;
        for _ in 0..TRIES {
            if tuner.aim().of(&finite.mean) >= target {
                break;
            }
            let samples = advice.samples();
            advice = tuner.best(method, samples + samples.div_ceil(20)).map_err(refusal)?;
            finite = record(&advice)?;
        }
        Ok((advice, finite))
    }

    fn count(&self) -> usize {
        self.trials.unwrap_or(DEFAULT_TRIALS)
    }

    fn work(&self, scenario: &Scenario, samples: u64) -> f64 {
        self.count() as f64 * samples as f64 * (scenario.signal.rank() as f64).powi(2)
    }

    fn trials(&self, scenario: &Scenario, oja: bool, samples: u64) -> anyhow::Result<Trials> {
        let trials =
            Trials::new(&scenario.signal, scenario.n, scenario.start.clone(), self.count());
        let trials = trials.map_err(crate::usage)?;
        if self.work(scenario, samples) > MAX_WORK {
            return Err(crate::usage(format!(
                "{} trials of {} samples would take hours: lower --trials or --samples, or give \
                 --q0 a number and no --trials for the limit alone",
                self.count(),
                number(samples as f64)
            )));
        }
        Ok(trials.with_seed(self.seed).with_oja(oja))
    }

    /// Runs the trials, and records them at even steps up to `samples`.
    fn record(
        &self,
        scenario: &Scenario,
        settings: &Settings,
        oja: bool,
        samples: u64,
    ) -> anyhow::Result<Finite> {
        const POINTS: u64 = 20;
        let (trials, count) = (self.trials(scenario, oja, samples)?, self.count());
        let style = ProgressStyle::with_template("trials {wide_bar} {percent}%, {eta} left")?;
        let bar = ProgressBar::new(count as u64 * samples).with_style(style);
        let points: Vec<u64> = (0..=POINTS).map(|point| samples * point / POINTS).collect();
        let spreads = trials.run(settings, &points, |steps| bar.inc(steps));
        bar.finish_and_clear();
        let path: Vec<_> = points.into_iter().zip(spreads?).collect();
        let (_, last) = &path[POINTS as usize];
        let (mean, sd) = (last.mean().to_vec(), last.sd().to_vec());
        Ok(Finite { count, seed: self.seed, mean, sd, path })
    }
}

impl Finite {
    /// Each cosine as "mean ± sd".
    pub fn texts(&self) -> Vec<String> {
        let text = |(mean, sd): (String, &f64)| format!("{mean} ± {sd:.*}", mean.len() - 2);
        super::cosines(&self.mean).into_iter().zip(&self.sd).map(text).collect()
    }
}

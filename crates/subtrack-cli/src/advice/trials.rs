//! Error bars at the given n, from the reduced chain.

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use subtrack_experiments::finite::{Spread, Trials};
use subtrack_theory::Settings;

use super::{Scenario, number};

const TRIALS_FROM_RANDOM: usize = 20;
/// Trials × samples × rank² that take some hours on one core.
const MAX_WORK: f64 = 1e11;

#[derive(clap::Args)]
#[command(next_help_heading = "Finite n")]
pub struct TrialArgs {
    /// Add error bars at this n, from so many runs of the reduced chain [default: 20 with
    /// --q0 random, else none]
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
    /// Runs the trials that were asked for, or that a random start needs, and records them at
    /// even steps up to `samples`.
    pub fn run(
        &self,
        scenario: &Scenario,
        settings: &Settings,
        oja: bool,
        samples: u64,
    ) -> anyhow::Result<Option<Finite>> {
        const POINTS: u64 = 20;
        let Some(count) = self.trials.or(scenario.is_random().then_some(TRIALS_FROM_RANDOM)) else {
            return Ok(None);
        };
        let trials = Trials::new(&scenario.signal, scenario.n, scenario.start.clone(), count);
        let trials = trials.map_err(crate::usage)?.with_seed(self.seed).with_oja(oja);
        let steps = count as f64 * samples as f64;
        if steps * (scenario.signal.rank() as f64).powi(2) > MAX_WORK {
            return Err(crate::usage(format!(
                "{count} trials of {} samples would take hours: lower --trials or --samples, or \
                 give --q0 a number and no --trials for the limit alone",
                number(samples as f64)
            )));
        }
        let style = ProgressStyle::with_template("trials {wide_bar} {percent}%, {eta} left")?;
        let bar = ProgressBar::new(steps as u64).with_style(style);
        let points: Vec<u64> = (0..=POINTS).map(|point| samples * point / POINTS).collect();
        let spreads = trials.run(settings, &points, |steps| bar.inc(steps));
        bar.finish_and_clear();
        let path: Vec<_> = points.into_iter().zip(spreads?).collect();
        let (_, last) = &path[POINTS as usize];
        let (mean, sd) = (last.mean().to_vec(), last.sd().to_vec());
        Ok(Some(Finite { count, seed: self.seed, mean, sd, path }))
    }
}

impl Finite {
    /// Each cosine as "mean ± sd".
    pub fn texts(&self) -> Vec<String> {
        let text = |(mean, sd): (String, &f64)| format!("{mean} ± {sd:.*}", mean.len() - 2);
        super::cosines(&self.mean).into_iter().zip(&self.sd).map(text).collect()
    }
}

//! `subtrack predict`: the accuracy that given settings will reach.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use subtrack_theory::{Method, Prediction, Settings, predict};

use crate::advice::{
    Algorithm, AlgorithmArgs, Curve, Finite, PlotFile, Recipe, Scenario, ScenarioArgs, TrialArgs,
    cosines, count, list, number, refusal, tell,
};

const EXAMPLES: &str = "\
Without --tau or --mu, it predicts for the best constant step or the best mu.

Examples:
  subtrack predict --n 2000 --lambda 5,2 --alpha 0.5 --sigma 1 \\
      --algorithm grouse --tau 0.5 --q0 0.5 --samples 6000
  subtrack predict --model model.npz --alpha 0.2 --trials 20 --plot curves.svg";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// The length of the run [default with --model: its rows after the start]
    #[arg(long, value_name = "K", value_parser = count, required_unless_present = "model")]
    samples: Option<u64>,
    /// Draw the cosines against the samples, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    algorithm: AlgorithmArgs,
    #[command(flatten)]
    trials: TrialArgs,
}

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    scenario: &'a Scenario,
    #[serde(flatten)]
    recipe: &'a Recipe,
    samples: u64,
    t: f64,
    /// Which of the limit and the reduced chain gave `cosines`.
    engine: &'static str,
    cosines: &'a [f64],
    steady_cosines: &'a [f64],
    /// An infinite threshold is written as null.
    threshold: f64,
    thresholds: &'a [f64],
    /// Places in `lambda`, from 1.
    lost: Vec<usize>,
    absent: Vec<usize>,
    trials: Option<&'a Finite>,
    warnings: Vec<String>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let plot = args.plot.map(PlotFile::new).transpose()?;
    let algorithm = args.algorithm.chosen()?;
    let scenario = args.scenario.resolve()?;
    let samples = match args.samples {
        Some(samples) => samples,
        None => scenario.fitted_samples()?.unwrap_or_default(),
    };
    let given = args.algorithm.given(&scenario)?;
    let is_tuned = given.is_none();
    let settings = match given {
        Some(settings) => settings,
        None => {
            let is_petrels = algorithm == Some(Algorithm::Petrels);
            let method = if is_petrels { Method::Petrels } else { Method::ConstantStep };
            let advice = scenario.tuner(args.algorithm.delta)?.best(&method, samples);
            advice.map_err(refusal)?.settings().clone()
        }
    };

    let (t, oja) = (scenario.time(samples), algorithm == Some(Algorithm::Oja));
    let prediction = predict(&scenario.signal, &settings, scenario.overlap.as_ref(), t);
    let prediction = prediction.map_err(refusal)?;
    let finite = args.trials.run(&scenario, &settings, oja, samples)?;
    let recipe = Recipe::new(&settings, oja, &scenario);
    if let Some(plot) = plot {
        let title = Some(recipe.settings_flags.as_str()).filter(|flags| flags.len() < 50);
        let (title, steady) = (title.unwrap_or("a schedule"), prediction.steady_cosines());
        let curve = Curve { title, settings: &settings, samples, finite: finite.as_ref(), steady };
        plot.draw(&scenario, &[curve])?;
    }

    let from_chain = finite.as_ref().filter(|_| scenario.is_random());
    let from_one = |places: &[usize]| places.iter().map(|place| place + 1).collect();
    let report = Report {
        scenario: &scenario,
        recipe: &recipe,
        samples,
        t,
        engine: if from_chain.is_some() { "reduced" } else { "limit" },
        cosines: from_chain.map_or(prediction.cosines(), |finite| &finite.mean),
        steady_cosines: prediction.steady_cosines(),
        threshold: prediction.thresholds().iter().copied().fold(f64::INFINITY, f64::min),
        thresholds: prediction.thresholds(),
        lost: from_one(prediction.lost()),
        absent: from_one(prediction.absent()),
        trials: finite.as_ref(),
        warnings: scenario.warnings().into_iter().chain(scenario.overload(&settings)).collect(),
    };
    let text = |out: &mut dyn Write| {
        scenario.write(out)?;
        let remark = if is_tuned { " (the best for this run)" } else { "" };
        writeln!(out, "settings    {}{remark}", recipe.settings_flags)?;
        writeln!(out, "samples     {samples} (t = {})\n", number(t))?;
        report.write_cosines(out)?;
        report.write_fates(&settings, &prediction, out)
    };
    tell(args.json, &report, text, &report.warnings)
}

impl Report<'_> {
    fn write_cosines(&self, out: &mut dyn Write) -> io::Result<()> {
        let angles = (1..=self.cosines.len()).map(|angle| angle.to_string());
        let mut columns = vec![("angle".to_owned(), angles.collect())];
        if !self.scenario.is_random() {
            columns.push(("cosine".to_owned(), cosines(self.cosines)));
        }
        if let Some(finite) = self.trials {
            columns.push((format!("{} trials (reduced chain)", finite.count), finite.texts()));
        }
        columns.push(("steady state".to_owned(), cosines(self.steady_cosines)));
        for row in 0..=self.cosines.len() {
            let cells = columns.iter().map(|(title, cells): &(String, Vec<String>)| {
                let width = title.len().max(cells[0].chars().count());
                format!("{:>width$}", if row == 0 { title } else { &cells[row - 1] })
            });
            writeln!(out, "{}", cells.collect::<Vec<_>>().join("   "))?;
        }
        writeln!(out)
    }

    fn write_fates(
        &self,
        settings: &Settings,
        prediction: &Prediction,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let flag = if matches!(settings, Settings::Petrels { .. }) { "mu" } else { "tau" };
        if self.threshold.is_finite() {
            writeln!(out, "thresholds  {flag} = {}", list(self.thresholds))?;
        } else {
            writeln!(out, "thresholds  none, since there is no noise")?;
        }
        if !self.lost.is_empty() {
            let (names, threshold) =
                (self.scenario.name(prediction.lost()), number(self.threshold));
            writeln!(out, "lost        {names}: lower --{flag} to below {threshold}")?;
        }
        if !self.absent.is_empty() {
            let names = self.scenario.name(prediction.absent());
            writeln!(
                out,
                "lost        {names}, absent from the start: raise --q0, or use --q0 random"
            )?;
        }
        if self.lost.is_empty() && self.absent.is_empty() {
            writeln!(out, "lost        no direction")?;
        }
        Ok(())
    }
}

//! `subtrack predict`: the accuracy that given settings will reach.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use subtrack::Algorithm;
use subtrack::advice::{Direction, Forecast, Trials, predict};

use crate::advice::{
    PlanArgs, PlotFile, Question, Recipe, ScenarioArgs, batch, cosines, count, engine, number,
    numbers, spreads, tell,
};
use crate::terminal::{Flags, Terminal};

const EXAMPLES: &str = "\
Without --tau or --mu, it predicts for the best constant step or the best mu.

Examples:
  subtrack predict --n 2000 --lambda 5,2 --alpha 0.5 --sigma 1 \\
      --algorithm grouse --tau 0.5 --q0 0.5 --samples 6000
  subtrack predict --model model.npz --alpha 0.2 --trials 20 --plot curves.svg";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// The number of samples, such as 6000 or 2e4 [default with --model: its rows, less those
    /// of the start]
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
    plan: PlanArgs,
}

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    question: &'a Question,
    #[serde(flatten)]
    recipe: &'a Recipe,
    samples: u64,
    t: f64,
    /// Which of the limit and the reduced chain gave `cosines`.
    engine: &'static str,
    cosines: &'a [f64],
    batch_cosines: &'a [f64],
    steady_cosines: &'a [f64],
    /// An infinite threshold is written as null.
    threshold: f64,
    thresholds: &'a [f64],
    /// Places in `lambda`, from 1.
    lost: Vec<usize>,
    absent: Vec<usize>,
    trials: Option<&'a Trials>,
    warnings: Vec<String>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let plot = args.plot.map(PlotFile::new).transpose()?;
    let (question, plan) = (args.scenario.resolve()?, args.plan.plan(args.samples));
    if plan.algorithm == Some(Algorithm::Em) {
        return batch::run(&question, &plan, plot, args.json);
    }
    let forecast = predict(&question.scenario, &plan, &Terminal::without_warnings())?;
    let Forecast { samples, time, limit, .. } = &forecast;
    let recipe = Recipe::new(forecast.algorithm, &forecast.settings, &question);
    if let Some(plot) = plot {
        let title = Some(recipe.settings_flags.as_str()).filter(|flags| flags.len() < 50);
        plot.draw(&forecast.figure(&question.scenario, title.unwrap_or("a schedule"))?)?;
    }

    let from_one = |places: &[usize]| places.iter().map(|place| place + 1).collect();
    let report = Report {
        question: &question,
        recipe: &recipe,
        samples: *samples,
        t: *time,
        engine: engine(forecast.is_from_trials),
        cosines: &forecast.cosines,
        batch_cosines: &forecast.batch_cosines,
        steady_cosines: limit.steady_cosines(),
        threshold: limit.thresholds().iter().copied().fold(f64::INFINITY, f64::min),
        thresholds: limit.thresholds(),
        lost: from_one(limit.lost()),
        absent: from_one(limit.absent()),
        trials: forecast.trials.as_ref(),
        warnings: forecast.warnings.iter().map(|warning| warning.describe(&Flags)).collect(),
    };
    let text = |out: &mut dyn Write| {
        question.write(out)?;
        let remark = if forecast.is_tuned { " (the best for this run)" } else { "" };
        writeln!(out, "settings    {}{remark}", recipe.settings_flags)?;
        writeln!(out, "samples     {samples} (t = {})\n", number(*time))?;
        report.write_cosines(&forecast, out)?;
        report.write_fates(&forecast, out)
    };
    tell(args.json, &report, text, &report.warnings)
}

impl Report<'_> {
    fn write_cosines(&self, forecast: &Forecast, out: &mut dyn Write) -> io::Result<()> {
        let angles = (1..=self.cosines.len()).map(|angle| angle.to_string());
        let mut columns = vec![("angle".to_owned(), angles.collect())];
        if !forecast.is_from_trials {
            columns.push(("cosine".to_owned(), cosines(self.cosines)));
        }
        if let Some(finite) = self.trials {
            columns.push((format!("{} trials (reduced chain)", finite.count), spreads(finite)));
        }
        columns.push(("steady state".to_owned(), cosines(self.steady_cosines)));
        columns.push(("batch limit".to_owned(), cosines(self.batch_cosines)));
        for row in 0..=self.cosines.len() {
            let cells = columns.iter().map(|(title, cells): &(String, Vec<String>)| {
                let width = title.len().max(cells[0].chars().count());
                format!("{:>width$}", if row == 0 { title } else { &cells[row - 1] })
            });
            writeln!(out, "{}", cells.collect::<Vec<_>>().join("   "))?;
        }
        writeln!(out)
    }

    fn write_fates(&self, forecast: &Forecast, out: &mut dyn Write) -> io::Result<()> {
        let name = |places| Direction::list(&self.question.scenario.directions(places));
        let flag = if forecast.algorithm == Algorithm::Petrels { "mu" } else { "tau" };
        if self.threshold.is_finite() {
            writeln!(out, "thresholds  {flag} = {}", numbers(self.thresholds))?;
        } else {
            writeln!(out, "thresholds  none, since there is no noise")?;
        }
        if !self.lost.is_empty() {
            let (names, threshold) = (name(forecast.limit.lost()), number(self.threshold));
            writeln!(out, "lost        {names}: lower --{flag} to below {threshold}")?;
        }
        if !self.absent.is_empty() {
            let names = name(forecast.limit.absent());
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

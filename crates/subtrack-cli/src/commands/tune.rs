//! `subtrack tune`: the best settings for a budget, or the fewest samples for a target.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::anyhow;
use serde::Serialize;
use subtrack::advice::{Advice, Aim, Goal, Trials, tune};

use crate::advice::{
    PlanArgs, PlotFile, Question, Recipe, ScenarioArgs, cosines, count, engine, number, spreads,
    tell,
};
use crate::terminal::{Flags, Terminal};

const EXAMPLES: &str = "\
With --samples it finds the best settings, and with --target the fewest samples, to within 0.1%. \
With both, it also finds the smallest share of observed entries that would reach the target. To \
ask how many samples your own settings need, give --tau or --mu with a --target.

Examples:
  subtrack tune --n 2000 --lambda 5,2 --alpha 0.5 --sigma 1 --samples 6000
  subtrack tune --model model.npz --target 0.95 --samples 100000";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// How many samples there are, such as 6000 or 2e4 [default with --model and no --target: its
    /// rows, less those of the start]
    #[arg(long, value_name = "K", value_parser = count, required_unless_present_any = ["model", "target"])]
    samples: Option<u64>,
    /// The cosine to reach, above 0 and below 1
    #[arg(long, value_name = "COSINE")]
    target: Option<f64>,
    /// Whether to judge by the worst of the cosines or by their mean
    #[arg(long, default_value = "worst")]
    aim: AimArg,
    /// Draw each advised run, as .svg or .png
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

#[derive(Clone, Copy, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
enum AimArg {
    Worst,
    Mean,
}

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    question: &'a Question,
    aim: AimArg,
    samples: Option<u64>,
    target: Option<f64>,
    advice: Vec<Entry>,
    /// Why the target is out of reach.
    obstacle: Option<String>,
    warnings: Vec<String>,
}

/// The advice for one method.
#[derive(Serialize)]
struct Entry {
    method: &'static str,
    #[serde(flatten)]
    recipe: Recipe,
    samples: u64,
    /// Which of the limit and the reduced chain gave the cosines.
    engine: &'static str,
    cosine: f64,
    cosines: Vec<f64>,
    /// The least share of entries that reaches the target within the budget.
    least_alpha: Option<f64>,
    capped: bool,
    trials: Option<Trials>,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let plot = args.plot.map(PlotFile::new).transpose()?;
    let (question, plan) = (args.scenario.resolve()?, args.plan.plan(args.samples));
    let mut goal = Goal::default();
    goal.target = args.target;
    goal.aim = match args.aim {
        AimArg::Worst => Aim::Worst,
        AimArg::Mean => Aim::Mean,
    };
    let tuning = tune(&question.scenario, &plan, goal, &Terminal::without_warnings())?;
    if let Some(plot) = plot.filter(|_| !tuning.advice.is_empty()) {
        plot.draw(&tuning.figure(&question.scenario)?)?;
    }
    let report = Report {
        question: &question,
        aim: args.aim,
        samples: tuning.budget,
        target: args.target,
        advice: tuning.advice.into_iter().map(|advised| Entry::new(advised, &question)).collect(),
        obstacle: tuning.obstacle.map(|obstacle| obstacle.describe(&Flags)),
        warnings: tuning.warnings.iter().map(|warning| warning.describe(&Flags)).collect(),
    };
    tell(args.json, &report, |out| report.write(out), &report.warnings)?;
    report.obstacle.map_or(Ok(()), |obstacle| Err(anyhow!(obstacle)))
}

impl Report<'_> {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.question.write(out)?;
        let aim = match self.aim {
            AimArg::Worst => "worst",
            AimArg::Mean => "mean",
        };
        match self.target {
            Some(target) => writeln!(out, "aim         a {aim} cosine of {target}")?,
            None => writeln!(out, "aim         the highest {aim} cosine")?,
        }
        for entry in &self.advice {
            let cosine = cosines(&[entry.cosine]).concat();
            let (method, samples) = (entry.method, entry.samples);
            let plural = if samples == 1 { "" } else { "s" };
            writeln!(out, "\n{method:<12}{cosine} after {samples} sample{plural}")?;
            if entry.engine == "limit" && entry.cosines.len() > 1 {
                writeln!(out, "  cosines   {}", cosines(&entry.cosines).join(", "))?;
            }
            if let Some(finite) = &entry.trials {
                let (texts, count) = (spreads(finite).join(", "), finite.count);
                writeln!(out, "  trials    {texts} ({count} runs of the reduced chain)")?;
            }
            if let (Some(_), Some(budget)) = (self.target, self.samples) {
                let alpha = entry.least_alpha.map_or("no α would do".to_owned(), |alpha| {
                    format!("α = {} would do", number(alpha))
                });
                writeln!(out, "  entries   with {budget} samples, {alpha}")?;
            }
            if entry.capped {
                writeln!(out, "  note      limited by n, since larger steps overshoot")?;
            }
            writeln!(out, "  for fit   {}", entry.recipe.flags)?;
        }
        if !self.advice.is_empty() {
            if !self.question.starts_as_fit() {
                writeln!(
                    out,
                    "\nnote        fit makes its own start: drop --q0 for advice that holds there"
                )?;
            }
            writeln!(out, "\n# For a manifest with q0 = {}:", self.question.manifest_start())?;
            let tables: Vec<_> = self.advice.iter().map(|entry| &*entry.recipe.manifest).collect();
            write!(out, "{}", tables.join("\n"))?;
        }
        Ok(())
    }
}

impl Entry {
    fn new(advised: Advice, question: &Question) -> Self {
        let recipe = Recipe::new(advised.algorithm, &advised.settings, question);
        let has_twin = matches!(advised.method, "constant" | "schedule");
        Self {
            method: advised.method,
            recipe: if has_twin { recipe.labelled(advised.method) } else { recipe },
            samples: advised.samples,
            engine: engine(advised.is_from_trials),
            cosine: advised.cosine,
            cosines: advised.cosines,
            least_alpha: advised.least_alpha,
            capped: advised.is_capped,
            trials: advised.trials,
        }
    }
}

//! `subtrack tune`: the best settings for a budget, or the fewest samples for a target.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::anyhow;
use serde::Serialize;
use subtrack_theory::{Advice, Aim, Error, Method, Settings, Tuner};

use crate::advice::{
    Algorithm, AlgorithmArgs, Curve, Finite, PlotFile, Recipe, Scenario, ScenarioArgs, TrialArgs,
    cosines, count, number, refusal, tell,
};

/// A cosine that nobody would call a result.
const HOPELESS: f64 = 0.3;

const EXAMPLES: &str = "\
With --samples it finds the best settings, and with --target the fewest samples. With both it also
finds the least share of entries that would do. --tau or --mu holds the settings for a --target.

Examples:
  subtrack tune --n 2000 --lambda 5,2 --alpha 0.5 --sigma 1 --samples 6000
  subtrack tune --model model.npz --target 0.95 --samples 100000";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// The budget of samples [default with --model and no --target: its rows after the start]
    #[arg(long, value_name = "K", value_parser = count, required_unless_present_any = ["model", "target"])]
    samples: Option<u64>,
    /// The cosine to reach, above 0 and below 1
    #[arg(long, value_name = "COSINE")]
    target: Option<f64>,
    /// Which cosine counts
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
    algorithm: AlgorithmArgs,
    #[command(flatten)]
    trials: TrialArgs,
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
    scenario: &'a Scenario,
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
    trials: Option<Finite>,
    #[serde(skip)]
    settings: Settings,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let plot = args.plot.map(PlotFile::new).transpose()?;
    let algorithm = args.algorithm.chosen()?;
    let scenario = args.scenario.resolve()?;
    let given = args.algorithm.given(&scenario)?;
    if given.is_some() && args.target.is_none() {
        return Err(crate::usage(
            "--tau and --mu leave nothing to tune: drop them, add --target, or use `subtrack predict`",
        ));
    }
    let aim = match args.aim {
        AimArg::Worst => Aim::Worst,
        AimArg::Mean => Aim::Mean,
    };
    let tuner = scenario.tuner(args.algorithm.delta)?.with_aim(aim);
    let budget = match (args.samples, args.target) {
        (None, None) => scenario.fitted_samples()?,
        (given, _) => given,
    };
    let mut report = Report {
        scenario: &scenario,
        aim: args.aim,
        samples: budget,
        target: args.target,
        advice: Vec::new(),
        obstacle: None,
        warnings: scenario.warnings(),
    };
    report.warnings.extend(given.as_ref().and_then(|settings| scenario.overload(settings)));

    let oja = algorithm == Some(Algorithm::Oja);
    for (name, method) in methods(algorithm, given) {
        let Some(advice) = report.seek(&tuner, &method)? else { continue };
        // Where the chain has a say in the advice, its settings and trials stand.
        let (advice, refined) = match args.target {
            None => {
                let refined = args.trials.refine(&scenario, (&tuner, &method, &advice), oja)?;
                (advice, refined)
            }
            Some(target) if scenario.is_random() => {
                let (advice, finite) =
                    args.trials.extend(&scenario, (&tuner, &method, advice), oja, target)?;
                let settings = advice.settings().clone();
                (advice, Some((settings, finite)))
            }
            Some(_) => (advice, None),
        };
        let samples = advice.samples();
        let least_alpha = match (args.target, budget) {
            (Some(target), Some(budget)) => tuner.least_alpha(&method, target, budget),
            _ => Ok(None),
        };
        let is_refined = refined.is_some();
        let (settings, trials) = match refined {
            Some((settings, finite)) => (settings, Some(finite)),
            None => (
                advice.settings().clone(),
                args.trials.run(&scenario, advice.settings(), oja, samples)?,
            ),
        };
        let from_chain = trials.as_ref().filter(|_| is_refined || scenario.is_random());
        let cosines = from_chain.map_or(advice.cosines(), |finite| &finite.mean).to_vec();
        if from_chain.is_some() && args.target.is_some_and(|target| aim.of(&cosines) < target) {
            report.warnings.push(format!(
                "at this n the trials of `{name}` stay below the target: allow more samples"
            ));
        }
        let recipe = Recipe::new(&settings, oja, &scenario);
        let has_twin = matches!(method, Method::ConstantStep | Method::Schedule);
        report.advice.push(Entry {
            method: name,
            recipe: if has_twin { recipe.labelled(name) } else { recipe },
            samples,
            engine: if from_chain.is_some() { "reduced" } else { "limit" },
            cosine: aim.of(&cosines),
            cosines,
            least_alpha: least_alpha.map_err(refusal)?,
            capped: advice.is_capped(),
            trials,
            settings,
        });
    }
    report.check_budget();
    if args.target.is_none() && report.advice.iter().all(|entry| entry.cosine < HOPELESS) {
        let warning = "no setting gets far on this budget: raise --samples, or give --target to learn by how much";
        report.warnings.push(warning.to_owned());
    }

    if let Some(plot) = plot.filter(|_| !report.advice.is_empty()) {
        plot.draw(&scenario, &report.advice.iter().map(Entry::curve).collect::<Vec<_>>())?;
    }
    tell(args.json, &report, |out| report.write(out), &report.warnings)?;
    report.obstacle.map_or(Ok(()), |obstacle| Err(anyhow!(obstacle)))
}

fn methods(algorithm: Option<Algorithm>, given: Option<Settings>) -> Vec<(&'static str, Method)> {
    if let Some(settings) = given {
        return vec![("given", Method::Fixed(settings))];
    }
    let mut methods = Vec::new();
    if algorithm != Some(Algorithm::Petrels) {
        methods.extend([("constant", Method::ConstantStep), ("schedule", Method::Schedule)]);
    }
    if matches!(algorithm, None | Some(Algorithm::Petrels)) {
        methods.push(("petrels", Method::Petrels));
    }
    methods
}

impl Report<'_> {
    /// One method's advice, or `None` after noting why no number of samples will do.
    fn seek(&mut self, tuner: &Tuner, method: &Method) -> anyhow::Result<Option<Advice>> {
        let Some(target) = self.target else {
            return tuner.best(method, self.samples.unwrap_or_default()).map(Some).map_err(refusal);
        };
        let error = match tuner.fewest_samples(method, target) {
            Err(error @ Error::Unreachable { .. }) => error,
            other => return other.map(Some).map_err(refusal),
        };
        let budget = self.samples.unwrap_or(Tuner::MAX_SAMPLES);
        let alpha = tuner.least_alpha(method, target, budget).map_err(refusal)?;
        let change = match method {
            Method::Fixed(Settings::Petrels { .. }) => "drop --mu to have it tuned",
            Method::Fixed(_) => "drop --tau to have it tuned",
            _ => "lower --target",
        };
        self.obstacle = Some(format!("{error}; {change}{}", self.other_alpha(alpha)));
        Ok(None)
    }

    /// Keeps an obstacle only if no method reaches the target within the budget.
    fn check_budget(&mut self) {
        let Some(fewest) = self.advice.iter().map(|entry| entry.samples).min() else { return };
        let alpha = self.advice.iter().filter_map(|entry| entry.least_alpha).reduce(f64::min);
        self.obstacle = self.target.zip(self.samples.filter(|&budget| budget < fewest)).map(
            |(target, budget)| {
                format!(
                    "{budget} samples are too few for a cosine of {target}: raise --samples to \
                     {fewest}{}",
                    self.other_alpha(alpha)
                )
            },
        );
    }

    fn other_alpha(&self, alpha: Option<f64>) -> String {
        match alpha {
            Some(alpha) if alpha > self.scenario.signal.alpha() => {
                format!(", or raise --alpha to {}", number(alpha))
            }
            Some(alpha) => format!(", or lower --alpha to {}", number(alpha)),
            None => " (even --alpha 1 would not do)".to_owned(),
        }
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.scenario.write(out)?;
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
                let (texts, count) = (finite.texts().join(", "), finite.count);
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
            if !self.scenario.starts_as_fit() {
                writeln!(
                    out,
                    "\nnote        fit makes its own start: drop --q0 for advice that holds there"
                )?;
            }
            writeln!(out, "\n# For a manifest with q0 = {}:", self.scenario.manifest_start())?;
            let tables: Vec<_> = self.advice.iter().map(|entry| &*entry.recipe.manifest).collect();
            write!(out, "{}", tables.join("\n"))?;
        }
        Ok(())
    }
}

impl Entry {
    fn curve(&self) -> Curve<'_> {
        let (title, settings, samples) = (self.method, &self.settings, self.samples);
        Curve { title, settings, samples, finite: self.trials.as_ref(), steady: &[] }
    }
}

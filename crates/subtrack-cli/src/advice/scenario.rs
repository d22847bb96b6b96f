//! The model and the start, and how far they are from the theory's assumptions.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use subtrack_theory::{Mat, Settings, Signal, Start, Tuner};

use super::fitted::Fitted;
use super::start::StartArg;
use super::{count, list, number, refusal};

const SMALL_DIMENSION: usize = 500;

#[derive(clap::Args)]
#[command(next_help_heading = "The data")]
pub struct ScenarioArgs {
    /// Take n, lambda, alpha and sigma from a fitted model; a flag beside it overrides
    #[arg(long, value_name = "MODEL.npz")]
    model: Option<PathBuf>,
    /// The number of columns
    #[arg(long, value_parser = count, required_unless_present = "model")]
    n: Option<u64>,
    /// Each direction's standard deviation, such as 5,4
    #[arg(
        long,
        value_delimiter = ',',
        allow_hyphen_values = true,
        required_unless_present = "model"
    )]
    lambda: Option<Vec<f64>>,
    /// The share of entries that are observed, in (0, 1] [default: 1]
    #[arg(long)]
    alpha: Option<f64>,
    /// The noise's standard deviation [default: 1]
    #[arg(long)]
    sigma: Option<f64>,
    /// The start: a cosine (0.5), one per direction (0.5,0.3), an overlap matrix by rows
    /// ("0.5,0.1;0,0.3"), `random`, or `batch` for the start that `fit` makes
    #[arg(long, default_value = "batch", allow_hyphen_values = true)]
    q0: StartArg,
}

/// Serialises as the keys that both commands' JSON begin with.
#[derive(Serialize)]
pub struct Scenario {
    pub n: usize,
    lambda: Vec<f64>,
    alpha: f64,
    sigma: f64,
    q0: serde_json::Value,
    #[serde(skip)]
    pub signal: Signal,
    #[serde(skip)]
    pub start: Start,
    /// The overlap that the limit starts from.
    #[serde(skip)]
    pub overlap: Mat<f64>,
    #[serde(skip)]
    start_text: String,
    #[serde(skip)]
    fitted: Option<Fitted>,
}

impl ScenarioArgs {
    pub fn resolve(self) -> anyhow::Result<Scenario> {
        let fitted = self.model.as_deref().map(Fitted::open).transpose()?;
        let from = fitted.as_ref();
        let (Some(n), Some(lambda)) = (
            self.n.map(usize::try_from).transpose()?.or(from.map(|model| model.dimension)),
            self.lambda.or(from.map(|model| model.lambda.clone())),
        ) else {
            return Err(crate::usage("give --model, or --n and --lambda"));
        };
        let alpha = self.alpha.unwrap_or(from.map_or(1.0, |model| model.alpha));
        let sigma = self.sigma.unwrap_or(from.map_or(1.0, |model| model.sigma));
        let signal = Signal::new(&lambda, alpha, sigma).map_err(refusal)?;
        if n < 2 * signal.rank() {
            return Err(crate::usage(format!(
                "the theory is for a rank far below n, got rank {} and n = {n}: raise --n to at \
                 least {}, or give --lambda fewer values",
                signal.rank(),
                2 * signal.rank()
            )));
        }
        let start = self.q0.resolve(signal.rank())?;
        let overlap = start.overlap(&signal, n).map_err(refusal)?;
        let (q0, start_text) = (self.q0.json(&overlap), self.q0.describe(&overlap));
        Ok(Scenario { n, lambda, alpha, sigma, q0, signal, start, overlap, start_text, fitted })
    }
}

impl Scenario {
    /// The rows that the model was fitted to, less those that the start takes.
    pub fn fitted_samples(&self) -> anyhow::Result<Option<u64>> {
        let Some(Fitted { samples, .. }) = self.fitted else { return Ok(None) };
        let spent = if let Start::Batch(spent) = self.start { spent } else { 0 };
        if samples <= spent {
            return Err(crate::usage(format!(
                "the model has {samples} rows, and fit's start takes {spent} before any step: \
                 give --samples, the number of rows that will follow those"
            )));
        }
        Ok(Some(samples - spent))
    }

    /// The flags with which `fit` sees the data in this scenario's units.
    pub fn units(&self) -> &str {
        self.fitted.as_ref().map_or("", |model| &model.units)
    }

    pub fn time(&self, samples: u64) -> f64 {
        samples as f64 / self.n as f64
    }

    pub fn is_random(&self) -> bool {
        self.start == Start::Random
    }

    pub fn starts_as_fit(&self) -> bool {
        matches!(self.start, Start::Batch(_))
    }

    /// The value of `q0` with which a manifest starts alike.
    pub fn manifest_start(&self) -> String {
        match self.starts_as_fit() {
            true => {
                let cosines = (0..self.overlap.nrows()).map(|i| number(self.overlap[(i, i)]));
                format!("[{}]", cosines.collect::<Vec<_>>().join(", "))
            }
            false => self.q0.to_string(),
        }
    }

    pub fn has_few_entries(&self) -> bool {
        self.alpha * (self.n as f64) < Tuner::MIN_ENTRIES_PER_DIRECTION * self.signal.rank() as f64
    }

    /// A tuner that holds PETRELS' `delta`, if given.
    pub fn tuner(&self, delta: Option<f64>) -> anyhow::Result<Tuner> {
        let tuner = Tuner::new(&self.signal, self.n, self.start.clone()).map_err(refusal)?;
        match delta {
            Some(delta) => tuner.with_delta(delta).map_err(refusal),
            None => Ok(tuner),
        }
    }

    pub fn model_text(&self) -> String {
        let (lambda, alpha, sigma) = (list(&self.lambda), number(self.alpha), number(self.sigma));
        format!("n = {}; λ = {lambda}; α = {alpha}; σ = {sigma}", self.n)
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "model       {}", self.model_text())?;
        writeln!(out, "start       {}", self.start_text)
    }

    /// Names directions by their places in λ: "direction 2 (λ = 1)".
    pub fn name(&self, directions: &[usize]) -> String {
        let places: Vec<f64> = directions.iter().map(|&i| (i + 1) as f64).collect();
        let lambda: Vec<f64> = directions.iter().map(|&i| self.lambda[i]).collect();
        let plural = if directions.len() == 1 { "" } else { "s" };
        format!("direction{plural} {} (λ = {})", list(&places), list(&lambda))
    }

    /// Each way in which the data are far from what the theory assumes.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.fitted.as_ref().map_or(Vec::new(), |model| model.warnings.clone());
        let (n, rank) = (self.n, self.signal.rank());
        if n < SMALL_DIMENSION {
            warnings.push(format!(
                "n = {n} is small: the theory is for large n, and a run can stray from it by about \
                 1/√n = {:.2}; --trials shows the spread",
                (n as f64).sqrt().recip()
            ));
        }
        if self.has_few_entries() {
            let (entries, wanted) =
                (self.alpha * n as f64, Tuner::MIN_ENTRIES_PER_DIRECTION * rank as f64);
            warnings.push(format!(
                "few observed entries per row: {} on average, where the limit needs {wanted} or \
                 more at rank {rank}; its cosines are too high, and --trials shows by how much",
                number(entries)
            ));
        }
        let by_chance = self.start.by_chance(&self.signal, n);
        if !self.is_random() && !by_chance.is_empty() {
            warnings.push(format!(
                "fit's first samples are too few to find {}, so luck decides how soon a run does: \
                 --trials shows the spread, and --q0 sets another start",
                self.name(&by_chance)
            ));
        }
        warnings
    }

    /// A warning if the steps are too large for the limit to hold at this n.
    pub fn overload(&self, settings: &Settings) -> Option<String> {
        let load = settings.load(&self.signal, self.n);
        let flag = if matches!(settings, Settings::Petrels { .. }) { "--mu" } else { "--tau" };
        (load > 0.3).then(|| {
            format!(
                "{flag} is too large for the limit to hold at n = {}, where updates overshoot: \
                 divide it by {}, or see what happens with --trials",
                self.n,
                number((load / 0.25 * 10.0).ceil() / 10.0)
            )
        })
    }
}

//! The flags that describe the data and the start, and how those are told.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Context;
use serde::Serialize;
use serde_json::{Value, json};
use subtrack::advice::theory::Start;
use subtrack::advice::{Q0, Scenario};
use subtrack_io::ModelFile;

use super::{count, numbers};

#[derive(clap::Args)]
#[command(next_help_heading = "The data")]
pub struct ScenarioArgs {
    /// Take n, lambda, alpha and sigma from a model that `subtrack fit` saved, with lambda
    /// corrected for noise and gaps. Any of the four that you also give replaces the model's
    #[arg(long, value_name = "MODEL.npz")]
    model: Option<PathBuf>,
    /// The number of columns
    #[arg(long, value_parser = count, required_unless_present = "model")]
    n: Option<u64>,
    /// The standard deviation along each direction, such as 5,4. Their number is the rank, which
    /// may be at most n/2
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
    /// Where the algorithm starts: `batch`, `random`, or its cosines with the true subspace
    ///
    /// `batch` is the start that `fit` makes, by batch PCA of the first 200 samples (10 for each
    /// direction, above rank 20). --samples does not count those. Its cosines come from random
    /// matrix theory, with a margin for a direction that it barely finds. A weaker direction starts
    /// no better than a random one.
    ///
    /// `random` is a random subspace. `tune` then aims at the best mean, so an unlucky run falls
    /// short. For a --target, it adds samples in steps of 5% until the simulated runs reach it, or
    /// else warns.
    ///
    /// Otherwise give one cosine for all directions (0.5), one for each (0.5,0.3), or the overlap
    /// matrix by rows ("0.5,0.1;0,0.3" or "[[0.5,0.1],[0,0.3]]").
    #[arg(long, default_value = "batch", allow_hyphen_values = true, value_parser = parse_q0)]
    q0: Q0,
}

fn parse_q0(text: &str) -> Result<Q0, &'static str> {
    let text: String = text.split_whitespace().collect();
    match text.as_str() {
        "batch" => return Ok(Q0::Batch),
        "random" => return Ok(Q0::Random),
        _ => {}
    }
    // A list of lists, as in a manifest, is the same as rows between semicolons.
    let rows = text.replace("],[", ";");
    let rows = rows.trim_matches(['[', ']']).split(';');
    let rows = rows.map(|row| row.split(',').map(str::parse).collect());
    rows.collect::<Result<_, _>>().map(Q0::Rows).map_err(|_| {
        "give a cosine (0.5), one per direction (0.5,0.3), a matrix by rows \
             (\"0.5,0.1;0,0.3\"), `random` or `batch`"
    })
}

/// A scenario as it was asked for. Serialises as the keys that both commands' JSON begin with.
#[derive(Serialize)]
pub struct Question {
    n: usize,
    lambda: Vec<f64>,
    alpha: f64,
    sigma: f64,
    q0: Value,
    #[serde(skip)]
    pub scenario: Scenario,
    #[serde(skip)]
    typed_q0: Q0,
    /// The flags with which `fit` sees the data in the scenario's units.
    #[serde(skip)]
    pub units: String,
}

impl ScenarioArgs {
    pub fn resolve(self) -> anyhow::Result<Question> {
        let (mut builder, mut units) = (Scenario::builder(0, &[]), String::new());
        if let Some(path) = &self.model {
            let (pca, _) = ModelFile::open(path)?.into_parts();
            builder = Scenario::like(&pca).with_context(|| path.display().to_string())?;
            units += if pca.is_standardized() { " --standardize" } else { "" };
            units += if pca.is_centered() { "" } else { " --no-center" };
        }
        if let Some(n) = self.n {
            builder = builder.n(n.try_into()?);
        }
        if let Some(lambda) = &self.lambda {
            builder = builder.lambda(lambda);
        }
        if let Some(alpha) = self.alpha {
            builder = builder.alpha(alpha);
        }
        if let Some(sigma) = self.sigma {
            builder = builder.sigma(sigma);
        }
        let scenario = builder.q0(self.q0.clone()).build()?;
        let signal = scenario.signal();
        Ok(Question {
            n: scenario.n(),
            lambda: signal.lambda().to_vec(),
            alpha: signal.alpha(),
            sigma: signal.sigma(),
            q0: match &self.q0 {
                Q0::Random => json!("random"),
                Q0::Rows(rows) if rows.len() > 1 => json!(rows),
                _ => json!(first_cosines(&scenario)),
            },
            scenario,
            typed_q0: self.q0,
            units,
        })
    }
}

fn first_cosines(scenario: &Scenario) -> Vec<f64> {
    scenario.overlap().diagonal().column_vector().iter().copied().collect()
}

impl Question {
    pub fn starts_as_fit(&self) -> bool {
        self.typed_q0 == Q0::Batch
    }

    /// The value of `q0` with which a manifest starts alike.
    pub fn manifest_start(&self) -> String {
        match self.starts_as_fit() {
            true => format!("[{}]", numbers(&first_cosines(&self.scenario))),
            false => self.q0.to_string(),
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let start = match (&self.typed_q0, self.scenario.start()) {
            (Q0::Rows(rows), _) => {
                let rows: Vec<_> = rows.iter().map(|row| numbers(row)).collect();
                format!("q0 = {}", rows.join("; "))
            }
            (_, Start::Batch(samples)) => format!(
                "as in fit, batch PCA of {samples} samples: q0 = {}",
                numbers(&first_cosines(&self.scenario))
            ),
            _ => "a random subspace".to_owned(),
        };
        writeln!(out, "model       {}", self.scenario)?;
        writeln!(out, "start       {start}")
    }
}

//! An algorithm's settings, from flags and back to flags.

use serde::Serialize;
use subtrack_theory::{Settings, Step};

use super::text::exact;
use super::{Scenario, number};

/// The algorithms that the theory covers.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Algorithm {
    Oja,
    Grouse,
    Petrels,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The algorithm")]
pub struct AlgorithmArgs {
    /// One of the paper's algorithms
    #[arg(long)]
    algorithm: Option<Algorithm>,
    /// The step of Oja and GROUSE at time t = samples/n: 0.5, "0.5/(1+t/2)", or points t:tau
    /// such as 0:2,1.5:1,3:0.4
    #[arg(long, value_name = "STEP", conflicts_with_all = ["mu", "delta"])]
    tau: Option<Step>,
    /// PETRELS' discount is 1 - mu/n
    #[arg(long)]
    mu: Option<f64>,
    /// PETRELS' first gain is delta/n
    #[arg(long)]
    pub delta: Option<f64>,
}

impl AlgorithmArgs {
    /// The algorithm that was named, or that the settings imply.
    pub fn chosen(&self) -> anyhow::Result<Option<Algorithm>> {
        let discounted = self.mu.is_some() || self.delta.is_some();
        match self.algorithm {
            Some(Algorithm::Petrels) if self.tau.is_some() => {
                Err(crate::usage("petrels has no --tau: give it --mu and --delta"))
            }
            Some(Algorithm::Oja | Algorithm::Grouse) if discounted => {
                Err(crate::usage("--mu and --delta are for petrels: give oja and grouse --tau"))
            }
            None if discounted => Ok(Some(Algorithm::Petrels)),
            None if self.tau.is_some() => Ok(Some(Algorithm::Grouse)),
            named => Ok(named),
        }
    }

    /// The settings, if `--tau` or `--mu` gave them.
    pub fn given(&self, scenario: &Scenario) -> anyhow::Result<Option<Settings>> {
        let Some(mu) = self.mu else {
            return Ok(self.tau.clone().map(|step| Settings::FirstOrder { step }));
        };
        if mu >= scenario.n as f64 {
            return Err(crate::usage(format!(
                "the discount 1 - mu/n must be positive: lower --mu from {} to well below n = {}",
                number(mu),
                scenario.n
            )));
        }
        // About the gain that PETRELS has along the strongest direction after n samples.
        let strongest = scenario.signal.strengths().into_iter().fold(0.0, f64::max);
        let mild = number(1.0 / (strongest + scenario.signal.sigma().powi(2))).parse()?;
        Ok(Some(Settings::Petrels { mu, delta: self.delta.unwrap_or(mild) }))
    }
}

/// Settings in each form that the user can paste.
#[derive(Serialize)]
pub struct Recipe {
    algorithm: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    tau: Option<serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mu: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    delta: Option<f64>,
    /// For `fit`.
    pub flags: String,
    pub manifest: String,
    /// The flags that `predict` shares with `fit`.
    #[serde(skip)]
    pub settings_flags: String,
}

impl Recipe {
    pub fn new(settings: &Settings, oja: bool, scenario: &Scenario) -> Self {
        let (algorithm, tau, mu, delta, flags, keys) = match *settings {
            Settings::FirstOrder { ref step } => {
                let text = step.to_string();
                let (tau, key) = match step.as_constant() {
                    Some(tau) => (tau.into(), exact(tau)),
                    None => (text.clone().into(), format!("\"{text}\"")),
                };
                let flag = if text.contains('(') { key.clone() } else { text };
                let name = if oja { "oja" } else { "grouse" };
                (name, Some(tau), None, None, format!("--tau {flag}"), format!("tau = {key}"))
            }
            Settings::Petrels { mu, delta } => {
                let flags = format!("--mu {} --delta {}", exact(mu), exact(delta));
                let keys = format!("mu = {}\ndelta = {}", exact(mu), exact(delta));
                ("petrels", None, Some(mu), Some(delta), flags, keys)
            }
            _ => unreachable!("subtrack-theory is pinned to this version"),
        };
        let settings_flags = format!("--algorithm {algorithm} {flags}");
        Self {
            algorithm,
            tau,
            mu,
            delta,
            // The theory counts fresh samples, which a second pass does not bring.
            flags: format!("{settings_flags} --passes 1{}", scenario.units()),
            manifest: format!("[[algorithm]]\nname = \"{algorithm}\"\n{keys}\n"),
            settings_flags,
        }
    }

    /// Tells this table apart from another for the same algorithm in one manifest.
    pub fn labelled(mut self, label: &str) -> Self {
        self.manifest += &format!("label = \"{label}\"\n");
        self
    }
}

//! Settings, back as flags.

use serde::Serialize;
use subtrack::Algorithm;
use subtrack::advice::theory::Settings;
use subtrack::internal::exact;

use super::Question;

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
    pub fn new(algorithm: Algorithm, settings: &Settings, question: &Question) -> Self {
        let (tau, mu, delta, flags, keys) = match *settings {
            Settings::FirstOrder { ref step } => {
                let text = step.to_string();
                let (tau, key) = match step.as_constant() {
                    Some(tau) => (tau.into(), exact(tau)),
                    None => (text.clone().into(), format!("\"{text}\"")),
                };
                let flag = if text.contains('(') { key.clone() } else { text };
                (Some(tau), None, None, format!("--tau {flag}"), format!("tau = {key}"))
            }
            Settings::Petrels { mu, delta } => {
                let flags = format!("--mu {} --delta {}", exact(mu), exact(delta));
                let keys = format!("mu = {}\ndelta = {}", exact(mu), exact(delta));
                (None, Some(mu), Some(delta), flags, keys)
            }
            _ => unreachable!("subtrack-theory is pinned to this version"),
        };
        let settings_flags = format!("--algorithm {algorithm} {flags}");
        Self {
            algorithm: algorithm.name(),
            tau,
            mu,
            delta,
            // The theory counts fresh samples, which a second pass does not bring.
            flags: format!("{settings_flags} --passes 1{}", question.units),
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

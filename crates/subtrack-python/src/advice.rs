//! `predict` and `tune`. Their answers cross as JSON, whose keys are `_advice.py`'s fields.

use pyo3::prelude::*;
use serde_json::{Value, json};
use subtrack::advice::theory::Settings;
use subtrack::advice::{self, Advice, Aim, Goal, Plan, Q0};
use subtrack::{Algorithm, Error};

use crate::errors::value_error;
use crate::figure::Figure;
use crate::paper::Knobs;
use crate::pca::Pca;
use crate::watch::Watch;

/// `_advice._Parts`.
#[derive(FromPyObject)]
pub struct Parts<'py> {
    model: Option<Bound<'py, Pca>>,
    n: Option<usize>,
    lambdas: Option<Vec<f64>>,
    alpha: Option<f64>,
    sigma: Option<f64>,
    q0: Start,
}

#[derive(FromPyObject)]
enum Start {
    Named(String),
    Rows(Vec<Vec<f64>>),
}

/// `_advice._Plan`.
#[derive(FromPyObject)]
pub struct PlanParts {
    algorithm: Option<String>,
    knobs: Knobs,
    samples: Option<u64>,
    trials: Option<usize>,
    seed: u64,
}

impl PlanParts {
    fn parse(self) -> PyResult<Plan> {
        let mut plan = Plan::default();
        plan.algorithm =
            self.algorithm.map(|name| name.parse()).transpose().map_err(value_error)?;
        (plan.tau, plan.mu, plan.delta) = (self.knobs.step()?, self.knobs.mu, self.knobs.delta);
        (plan.samples, plan.trials, plan.seed) = (self.samples, self.trials, self.seed);
        Ok(plan)
    }
}

#[pyclass(frozen, module = "subtrack._native")]
pub struct Scenario(advice::Scenario);

#[pymethods]
impl Scenario {
    #[new]
    fn new(py: Python<'_>, parts: Parts<'_>, watch: &Watch) -> PyResult<Self> {
        let Parts { model, n, lambdas, alpha, sigma, q0 } = parts;
        let q0 = match q0 {
            Start::Rows(rows) => Q0::Rows(rows),
            Start::Named(name) if name == "batch" => Q0::Batch,
            Start::Named(name) if name == "random" => Q0::Random,
            Start::Named(name) => {
                return Err(value_error(format!(
                    "`q0` must be \"batch\", \"random\" or numbers, got {name:?}"
                )));
            }
        };
        let model = model.as_ref().map(Bound::get);
        watch.run(py, || {
            let mut builder = match model {
                Some(model) => advice::Scenario::like(&model.read())?,
                None => advice::Scenario::builder(0, &[]),
            };
            if let Some(n) = n {
                builder = builder.n(n);
            }
            if let Some(lambdas) = &lambdas {
                builder = builder.lambda(lambdas);
            }
            if let Some(alpha) = alpha {
                builder = builder.alpha(alpha);
            }
            if let Some(sigma) = sigma {
                builder = builder.sigma(sigma);
            }
            builder.q0(q0).build().map(Self)
        })
    }

    fn predict(
        &self,
        py: Python<'_>,
        plan: PlanParts,
        watch: &Watch,
    ) -> PyResult<(String, Figure)> {
        let plan = plan.parse()?;
        watch.run(py, || {
            if plan.algorithm == Some(Algorithm::Em) {
                return self.batch_limit(&plan, watch);
            }
            let forecast = advice::predict(&self.0, &plan, watch)?;
            let answer = json!({
                "settings": keywords(forecast.algorithm, &forecast.settings),
                "samples": forecast.samples,
                "cosines": forecast.cosines,
                "batch_cosines": forecast.batch_cosines,
                "steady_cosines": forecast.limit.steady_cosines(),
                "thresholds": forecast.limit.thresholds(),
                "lost": forecast.limit.lost(),
                "absent": forecast.limit.absent(),
                "trials": forecast.trials,
            });
            Ok((
                answer.to_string(),
                Figure::from(forecast.figure(&self.0, forecast.algorithm.name())?),
            ))
        })
    }

    fn tune(
        &self,
        py: Python<'_>,
        plan: PlanParts,
        target: Option<f64>,
        aims_at_mean: bool,
        watch: &Watch,
    ) -> PyResult<(String, Figure)> {
        let (plan, mut goal) = (plan.parse()?, Goal::default());
        (goal.target, goal.aim) = (target, if aims_at_mean { Aim::Mean } else { Aim::Worst });
        let tuning = watch.run(py, || advice::tune(&self.0, &plan, goal, watch))?;
        if let Some(obstacle) = &tuning.obstacle {
            return Err(value_error(obstacle.describe(watch)));
        }
        let entry = |advised: &Advice| {
            json!({
                "method": advised.method,
                "settings": keywords(advised.algorithm, &advised.settings),
                "samples": advised.samples,
                "cosine": advised.cosine,
                "cosines": advised.cosines,
                "least_alpha": advised.least_alpha,
                "capped": advised.is_capped,
                "trials": advised.trials,
            })
        };
        let answer = Value::from_iter(tuning.advice.iter().map(entry));
        Ok((answer.to_string(), Figure::from(watch.run(py, || tuning.figure(&self.0))?)))
    }
}

impl Scenario {
    fn batch_limit(&self, plan: &Plan, watch: &Watch) -> Result<(String, Figure), Error> {
        let forecast = advice::batch_limit(&self.0, plan, watch)?;
        let answer = json!({
            "settings": { "algorithm": Algorithm::Em.name() },
            "samples": forecast.samples,
            "cosines": forecast.cosines,
            "batch_cosines": forecast.cosines,
            "samples_needed": forecast.samples_needed,
            "lost": forecast.lost,
        });
        Ok((answer.to_string(), Figure::from(forecast.figure(&self.0)?)))
    }
}

/// As `StreamingPCA` and `Tracker` take them.
fn keywords(algorithm: Algorithm, settings: &Settings) -> Value {
    let algorithm = algorithm.name();
    match settings {
        Settings::FirstOrder { step } => {
            let tau = step.as_constant().map_or_else(|| json!(step.to_string()), |tau| json!(tau));
            json!({ "algorithm": algorithm, "tau": tau })
        }
        Settings::Petrels { mu, delta } => {
            json!({ "algorithm": algorithm, "mu": mu, "delta": delta })
        }
        _ => json!({ "algorithm": algorithm }),
    }
}

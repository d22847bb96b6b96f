//! What `predict` and `tune` share: the model, the start, the settings and how they are told.

mod algorithm;
mod fitted;
mod plot;
mod scenario;
mod start;
mod text;
mod trials;

pub use algorithm::{Algorithm, AlgorithmArgs, Recipe};
pub use plot::{Curve, PlotFile};
pub use scenario::{Scenario, ScenarioArgs};
pub use text::{cosines, count, list, number, tell};
pub use trials::{Finite, TrialArgs};

/// A refusal by the theory. Most are about a value that the user typed.
pub fn refusal(error: impl Into<subtrack_theory::Error>) -> anyhow::Error {
    use subtrack_theory::Error::{Input, SingularStart};
    match error.into() {
        error @ (Input(_) | SingularStart { .. }) => crate::usage(error),
        error => error.into(),
    }
}

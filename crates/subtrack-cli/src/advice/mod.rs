//! What `predict` and `tune` share: their flags, and how their answers are told.

pub mod batch;
mod plan;
mod plot;
mod recipe;
mod scenario;
mod text;

pub use plan::PlanArgs;
pub use plot::PlotFile;
pub use recipe::Recipe;
pub use scenario::{Question, ScenarioArgs};
pub use subtrack::internal::{number, numbers};
pub use text::{cosines, count, engine, spreads, tell};

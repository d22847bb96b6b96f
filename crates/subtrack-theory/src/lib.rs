#![doc = include_str!("../README.md")]

mod batch;
mod direction;
mod error;
mod first_order;
mod ode;
mod overlap;
mod petrels;
mod phase;
mod predict;
mod start;
mod steady;
mod tune;

pub use batch::batch_cosines;
pub use error::Error;
pub use first_order::{FirstOrderLimit, first_order};
pub use petrels::{PetrelsLimit, PetrelsState, petrels};
pub use phase::PhasePlane;
pub use predict::{Prediction, Settings, limit, predict};
pub use start::Start;
pub use steady::{
    first_order_steady_cosines, mu_thresholds, petrels_steady_cosines, tau_thresholds,
};
pub use subtrack_linalg::{Error as InputError, Mat, MatRef, Step, faer};
pub use subtrack_model::Signal;
pub use tune::{Advice, Aim, Method, Tuner};

/// The limit q₀ e^(−τt) of the paper's toy process (its Example 1).
pub fn toy_limit(tau: f64, q0: f64, time: f64) -> f64 {
    q0 * (-tau * time).exp()
}

//! What the paper's theory expects of Oja, GROUSE and PETRELS, and the settings that it advises.
//!
//! ```
//! use subtrack::Silent;
//! use subtrack::advice::{Goal, Plan, Scenario, predict, tune};
//!
//! let scenario = Scenario::builder(2000, &[5.0, 2.0]).alpha(0.5).build()?;
//! let mut plan = Plan::default();
//! plan.samples = Some(6000);
//! let tuning = tune(&scenario, &plan, Goal::default(), &Silent)?;
//!
//! plan.tau = Some("0.05".parse().unwrap());
//! let timid = predict(&scenario, &plan, &Silent)?;
//! assert!(tuning.advice.iter().all(|advice| advice.cosine > timid.cosines[1]));
//! # Ok::<(), subtrack::Error>(())
//! ```

mod batch;
mod caveat;
mod estimate;
mod plan;
mod plot;
mod predict;
mod refusal;
mod scenario;
mod start;
mod trials;
mod tune;

pub use batch::{BatchForecast, batch_limit};
pub use caveat::{Caveat, Direction};
pub use plan::Plan;
pub use predict::{Forecast, predict};
pub use refusal::Refusal;
pub use scenario::{Scenario, ScenarioBuilder};
pub use start::Q0;
pub use subtrack_experiments as experiments;
pub use subtrack_theory::{self as theory, Aim};
pub use trials::Trials;
pub use tune::{Advice, Goal, Obstacle, Tuning, tune};

//! The trackers: what they share, the one that a rule drives, and those that are no rule.

mod full_petrels;
pub(crate) mod gain;
mod grasta;
mod interface;
pub(crate) mod listing;
mod loadings;
mod past;
mod rule;
pub(crate) mod steering;
mod turning;

pub use full_petrels::FullPetrels;
pub use grasta::Grasta;
pub(crate) use interface::check_epsilon;
pub use interface::{DEFAULT_EPSILON, Fit, Outcome, Track};
pub(crate) use loadings::MAX_STEP;
pub use past::Past;
pub use rule::Rule;
pub use turning::Tracker;

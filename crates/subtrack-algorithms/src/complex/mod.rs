//! Trackers for complex samples, and the frequencies that a complex basis holds.

mod esprit;
mod gain;
pub(crate) mod loadings;
pub(crate) mod tracker;

pub use esprit::frequencies;
pub use tracker::{ComplexOutcome, ComplexTracker};

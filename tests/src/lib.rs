//! The soak test, which the suite runs briefly and the `soak` program at full length.

mod learner;
mod phased;
mod soak;

pub use learner::names;
pub use phased::Phased;
pub use soak::{Findings, soak};

/// Runs the README's Rust example.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;

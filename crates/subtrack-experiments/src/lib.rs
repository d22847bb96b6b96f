#![doc = include_str!("../README.md")]

mod check;
mod engine;
mod error;
mod experiment;
pub mod finite;
mod limit;
mod manifest;
mod measure;
mod portrait;
mod run;
mod setting;
mod statistics;
mod study;
mod text;
mod toy;

/// Shared by subtrack's two binaries. Not a stable API.
#[cfg(feature = "command")]
#[doc(hidden)]
pub mod command;

pub use check::Check;
pub use error::Error;
pub use manifest::Manifest;
pub use run::{Report, Run, Shard};
pub use subtrack_linalg::Error as InputError;
pub use subtrack_plot::Error as PlotError;
pub use subtrack_theory::Error as TheoryError;

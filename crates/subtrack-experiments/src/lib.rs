#![doc = include_str!("../README.md")]

// Each of these imports only from those before it: error and text, document, setting, engine,
// evidence, kinds, manifest, run. `finite` and `command` are the ends.
mod document;
mod engine;
mod error;
mod evidence;
pub mod finite;
mod kinds;
mod manifest;
mod run;
mod setting;
mod text;

/// Shared by subtrack's two binaries. Not a stable API.
#[cfg(feature = "command")]
#[doc(hidden)]
pub mod command;

pub use error::Error;
pub use evidence::verdict::Check;
pub use manifest::Manifest;
pub use run::{Report, Run, Shard};
pub use subtrack_linalg::Error as InputError;
pub use subtrack_plot::Error as PlotError;
pub use subtrack_theory::Error as TheoryError;

#![doc = include_str!("../README.md")]

mod batch;
mod full_petrels;
mod gain;
mod loadings;
mod past;
mod pca;
mod rules;
mod track;
mod tracker;

pub use batch::BatchStart;
pub use full_petrels::FullPetrels;
pub use past::Past;
pub use pca::{Algorithm, PcaBuilder, PcaError, Projection, StreamingPca};
pub use rules::{Grouse, Oja, Petrels, Rule};
pub use subtrack_linalg::{Error, Mat, MatRef, Sample, Skip, Step, Turn, faer, principal_angles};
pub use track::{DEFAULT_EPSILON, Fit, Outcome, Track};
pub use tracker::Tracker;

/// Shared with subtrack's other crates, which pin this crate's exact version. Not a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::pca::arrays::{Array, State, Values};
}

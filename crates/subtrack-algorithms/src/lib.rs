#![doc = include_str!("../README.md")]

mod batch_start;
mod catalogue;
mod pca;
mod rules;
mod trackers;

pub use batch_start::BatchStart;
pub use catalogue::Algorithm;
pub use pca::{PcaBuilder, PcaError, Projection, StreamingPca};
pub use rules::*;
pub use subtrack_linalg::{Error, Mat, MatRef, Sample, Skip, Step, Turn, faer, principal_angles};
pub use trackers::{DEFAULT_EPSILON, Fit, FullPetrels, Outcome, Past, Rule, Track, Tracker};

/// Shared with subtrack's other crates, which pin this crate's exact version. Not a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::catalogue::{TRACKERS, in_words, tracker_named};
    pub use crate::pca::{Array, PartSums, PooledFit, State, Values};
    pub use crate::trackers::listing::{Knob, Limit, Listing, Parameters};
    pub use crate::trackers::steering::Gains;
}

#![doc = include_str!("../README.md")]

mod batch_start;
mod catalogue;
mod complex;
mod pca;
mod rules;
mod screen;
mod trackers;

pub use batch_start::BatchStart;
pub use catalogue::Algorithm;
pub use complex::{ComplexOutcome, ComplexTracker, frequencies};
pub use pca::{
    ComplexPca, ComplexProjection, PcaBuilder, PcaError, Projection, StreamingPca, Surprise,
};
pub use rules::*;
pub use screen::{Outlier, Screened};
pub use subtrack_linalg::{
    ComplexSample, Error, Mat, MatRef, Sample, Skip, Step, Turn, c64, complex_principal_angles,
    faer, principal_angles,
};
pub use trackers::{
    DEFAULT_EPSILON, Fit, FullPetrels, Grasta, Outcome, Past, Rule, Track, Tracker,
};

/// Shared with subtrack's other crates, which pin this crate's exact version. Not a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::catalogue::{TRACKERS, in_words, tracker_named};
    pub use crate::pca::{Array, Block, PartSums, PooledFit, State, Values};
    pub use crate::trackers::listing::{Knob, Limit, Listing, Parameters};
    pub use crate::trackers::steering::Gains;
}

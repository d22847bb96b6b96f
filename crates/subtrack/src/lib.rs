#![doc = include_str!("../README.md")]

#[cfg(feature = "advice")]
pub mod advice;
pub mod complex;
mod data;
mod error;
pub mod fill;
mod observer;
mod pca;
#[cfg(feature = "files")]
mod saved;
mod terms;
mod threads;
mod warning;

pub use data::{Absent, Data, Outlier, Output, Reading, Written};
pub use error::Error;
pub use observer::{Observer, Silent, Task};
pub use pca::{
    Extras, Fit, Fitted, HoldoutScore, Rank, RankTrial, Settings, Tracking, transform,
    transform_with,
};
#[cfg(feature = "files")]
pub use saved::Saved;
pub use subtrack_algorithms as algorithms;
pub use subtrack_algorithms::{Algorithm, MatRef, PcaError, Sample, Step, StreamingPca};
#[cfg(feature = "files")]
pub use subtrack_io as io;
#[cfg(feature = "plot")]
pub use subtrack_plot as plot;
pub use terms::{Column, Terms};
pub use warning::Warning;

type Result<T, E = Error> = std::result::Result<T, E>;

/// Shared with subtrack's other crates, which pin this crate's exact version. Not a stable API.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "files")]
    pub use crate::data::check_table_path;
    pub use crate::data::{densify, feed};
    #[cfg(feature = "files")]
    pub use crate::fill::write::AddedRow;
    pub use crate::pca::USUAL_PASSES;
    pub use crate::terms::{exact, list, number, numbers};
}

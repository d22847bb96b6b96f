#![doc = include_str!("../README.md")]

mod atomic;
mod error;
mod model_file;
mod npy;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use error::Error;
pub use model_file::ModelFile;
pub use read::{Decimal, ReadOptions, Separator, Table, TableReader};
pub use subtrack_algorithms::StreamingPca;
pub use subtrack_linalg::Sample;
pub use write::{FilledWriter, LabelledWriter, TableWriter};

/// Shared with subtrack's other crates, which pin this crate's exact version. Not a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::atomic::replace_file;
}

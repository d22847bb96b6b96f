//! Tables with gaps, and subtrack's model file.

mod atomic;
mod error;
mod npy;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use error::Error;
pub use read::{Decimal, ReadOptions, Separator, Table, TableReader};
pub use subtrack_linalg::Sample;
pub use write::{FilledWriter, LabelledWriter, TableWriter};

#![doc = include_str!("../README.md")]

mod complex;
mod error;
mod formats;
mod label;
mod message;
mod model_file;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use error::Error;
pub use label::Label;
pub use message::{Hint, Message};
pub use model_file::{ComplexModelFile, ModelFile};
pub use read::{Decimal, ReadOptions, Separator, Table, TableReader};
pub use subtrack_algorithms::StreamingPca;
pub use subtrack_linalg::Sample;
pub use write::{FilledWriter, LabelledWriter, TableWriter};

/// Shared with subtrack's other crates, which pin this crate's exact version. Not a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::complex::{ComplexReader, ComplexWriter};
    pub use crate::formats::frame::{Frame, FrameColumn};
    pub use crate::model_file::{AnyModel, FillFile};
    pub use crate::write::cells::CellList;
    pub use crate::write::check_outputs;
    pub use crate::write::draft::Draft;
    pub use crate::write::output::replace_file;
}

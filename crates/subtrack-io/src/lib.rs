//! Tables with gaps, and subtrack's model file.

mod atomic;
mod error;
mod npy;
mod write;

pub use error::Error;
pub use subtrack_linalg::Sample;
pub use write::TableWriter;

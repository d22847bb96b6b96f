//! The caller's rows, and the bounded pieces of them that are held in memory.

mod census;
mod frame;
mod rows;
mod sample;

pub(crate) use census::{Census, Window, check_sizes};
pub(crate) use frame::{Frame, Neighbours};
pub use rows::{Place, Rows, Table};
pub(crate) use sample::sample;

//! What a fitted model says of itself and of a sample.

mod axes;
pub(crate) mod live;
mod noise;
pub(crate) mod summary;
pub(crate) mod surprise;

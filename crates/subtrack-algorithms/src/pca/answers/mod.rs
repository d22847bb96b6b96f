//! What a fitted model says of itself and of a sample.

pub(crate) mod live;
mod noise;
pub(crate) mod summary;
pub(crate) mod surprise;

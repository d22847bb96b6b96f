//! What a fitted model says of itself and of a sample.

pub(crate) mod live;
pub(crate) mod summary;

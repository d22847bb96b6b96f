//! What trials show, and whether that agrees with theory.

pub(crate) mod statistics;
pub(crate) mod verdict;

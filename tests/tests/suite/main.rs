//! Tests that span several crates, as one binary to save link time.

mod advice;
mod figures;
mod fuzz;
mod limits;
mod runs;
mod trackers;
mod layering;
mod soak;

//! Tests that span several crates, as one binary to save link time.

mod advice;
mod beyond_paper;
mod complex;
mod figures;
mod fuzz;
mod imports;
mod layering;
mod limits;
mod pca;
mod runs;
mod soak;
mod trackers;

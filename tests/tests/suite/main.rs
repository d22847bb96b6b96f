//! Tests that span several crates, as one binary to save link time.

mod figures;
mod runs;

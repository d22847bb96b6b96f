//! Tests that span several crates, as one binary to save link time.

//! Tests that span several of subtrack's crates.

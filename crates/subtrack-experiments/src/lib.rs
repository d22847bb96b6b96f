//! Runs subtrack's TOML manifests: trials, statistics, checks and figures.

mod engine;

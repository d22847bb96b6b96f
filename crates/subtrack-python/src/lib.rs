//! `subtrack._native`: converts arrays and words messages, and decides nothing about data.
//!
//! Each call that can take long releases the GIL and takes a `Watch`. `_jobs.py` makes such a call
//! on a thread of its own, so that Ctrl-C never waits for Rust.

#![cfg(feature = "extension")]

mod advice;
mod arrays;
mod complex;
mod errors;
mod figure;
mod fill;
mod frames;
mod manifests;
mod paper;
mod pca;
mod pooled;
mod watch;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `subtrack` command, and returns its exit code.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| subtrack_cli::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        advice::Scenario,
        command,
        complex::{ComplexPca, ComplexTracker, complex_principal_angles, frequencies},
        figure::Figure,
        fill::{FillModel, FillStream, Filled, fill, load_model},
        frames::Frame,
        manifests::{manifest_names, run_manifest},
        paper::{Stream, Tracker, limit, principal_angles},
        pca::Pca,
        pooled::{PooledFit, part_sums},
        watch::Watch,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

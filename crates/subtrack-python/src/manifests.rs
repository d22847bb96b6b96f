//! Experiments from manifests.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use subtrack::Observer;
use subtrack_experiments::{Error, Manifest, Run, command};

use crate::errors::value_error;
use crate::watch::Watch;

const PERCENT: u64 = 100;

fn exception(error: Error) -> PyErr {
    match &error {
        Error::Io { cause, .. } => std::io::Error::new(cause.kind(), error.to_string()).into(),
        Error::Memory { .. } => PyMemoryError::new_err(error.to_string()),
        _ => value_error(error),
    }
}

#[pyfunction]
pub fn manifest_names() -> Vec<&'static str> {
    Manifest::bundled_names().collect()
}

/// Runs a manifest under `out`, warns of each check that fails, and returns the results' folder.
#[pyfunction]
pub fn run_manifest(
    py: Python<'_>,
    target: PathBuf,
    quick: bool,
    seed: Option<u64>,
    out: PathBuf,
    threads: Option<NonZeroUsize>,
    watch: &Watch,
) -> PyResult<PathBuf> {
    let work = || {
        let args = command::Args { manifests: vec![target], quick, seed, ..Default::default() };
        let [manifest] = &command::manifests(&args)?[..] else {
            return Err(Error::Argument("give one manifest at a time".to_owned()));
        };
        let (name, folder) = (manifest.name(), out.join(manifest.name()));
        let tell = |share| {
            watch.set_progress(name.to_owned(), (share * PERCENT as f64) as u64, Some(PERCENT))
        };
        let mut run =
            Run::new(manifest, &folder).on_progress(tell).cancel_when(|| watch.is_cancelled());
        if let Some(threads) = threads {
            run = run.threads(threads);
        }
        for check in run.execute()?.checks().iter().filter(|check| !check.passed()) {
            watch.add_warning(format!("{name}: {check}"));
        }
        Ok(folder)
    };
    py.detach(work).map_err(exception)
}

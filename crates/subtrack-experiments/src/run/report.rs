//! A finished run's files, and what the caller learns of it.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use subtrack_files::AtomicFile;
use subtrack_linalg::internal::InstructionSet;
use subtrack_plot::Format;

use super::machine;
use crate::kinds::experiment::Analysis;
use crate::text::rounded;
use crate::{Check, Error, Manifest};

/// The outcome of a run.
#[derive(Clone, Debug)]
pub struct Report {
    checks: Vec<Check>,
    trials: usize,
    reused: usize,
}

impl Report {
    /// Each comparison with theory. There is none where theory says nothing.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    /// Whether no check failed.
    pub fn passed(&self) -> bool {
        self.checks.iter().all(Check::passed)
    }

    /// How many trials the results rest on, over all settings that have draws of their own.
    pub fn trials(&self) -> usize {
        self.trials
    }

    /// How many of those were found on disk.
    pub fn reused_trials(&self) -> usize {
        self.reused
    }
}

/// How the trials were run.
#[derive(Deserialize, Serialize)]
pub(super) struct Timing {
    processor: String,
    instruction_set: String,
    threads: usize,
    /// By the clock on the wall, without the trials that were reused.
    seconds: f64,
    /// The sum over all trials.
    trial_seconds: f64,
    trials: usize,
    reused_trials: usize,
}

impl Timing {
    pub fn new(threads: usize, seconds: [f64; 2], trials: usize, reused_trials: usize) -> Self {
        let [seconds, trial_seconds] = seconds.map(|seconds| rounded(seconds, 4));
        let processor = machine::processor();
        let instruction_set = InstructionSet::best().name().into();
        Self { processor, instruction_set, threads, seconds, trial_seconds, trials, reused_trials }
    }
}

/// `run.toml`.
#[derive(Serialize)]
struct Record<'a> {
    format_version: u32,
    name: &'a str,
    version: &'a str,
    engine: String,
    fingerprint: &'a str,
    passed: bool,
    #[serde(flatten)]
    timing: Timing,
    check: Vec<CheckRecord<'a>>,
    manifest: toml::Value,
}

#[derive(Serialize)]
struct CheckRecord<'a> {
    name: &'a str,
    passed: bool,
    largest_gap: Option<f64>,
    detail: &'a str,
}

/// The timing in the `run.toml` at `path`, if it is of the same trials.
fn earlier_timing(path: &Path, fingerprint: &str, trial_seconds: f64) -> Option<Timing> {
    let record: toml::Table = fs::read_to_string(path).ok()?.parse().ok()?;
    let is_same = record.get("fingerprint")?.as_str()? == fingerprint;
    let timing: Timing = record.try_into().ok()?;
    (is_same && timing.trial_seconds == trial_seconds).then_some(timing)
}

/// Writes `run.toml` last, so that it vouches for the other files.
pub(super) fn write(
    folder: &Path,
    manifest: &Manifest,
    fingerprint: &str,
    analysis: Analysis,
    timing: Timing,
) -> Result<Report, Error> {
    let report =
        Report { checks: analysis.checks, trials: timing.trials, reused: timing.reused_trials };
    let figure = analysis.figure.title(manifest.title());
    fs::create_dir_all(folder).map_err(Error::file(folder))?;
    replace(&folder.join("data.csv"), |file| {
        let mut writer = csv::Writer::from_writer(file);
        analysis.table.iter().try_for_each(|row| writer.write_record(row))?;
        writer.flush()
    })?;
    for (name, format) in [("figure.svg", Format::Svg), ("figure.png", Format::Png)] {
        let picture = figure.render(format)?;
        replace(&folder.join(name), |file| file.write_all(&picture))?;
    }

    let path = folder.join("run.toml");
    // Drawing a finished run again must not forget how long it took.
    let is_redrawn = report.trials > 0 && report.reused == report.trials;
    let earlier = earlier_timing(&path, fingerprint, timing.trial_seconds).filter(|_| is_redrawn);
    let checks = report.checks.iter().map(|check| CheckRecord {
        name: check.name(),
        passed: check.passed(),
        largest_gap: check.largest_gap(),
        detail: check.detail(),
    });
    let record = Record {
        format_version: 1,
        name: manifest.name(),
        version: env!("CARGO_PKG_VERSION"),
        engine: manifest.experiment().engine(),
        fingerprint,
        passed: report.passed(),
        timing: earlier.unwrap_or(timing),
        check: checks.collect(),
        manifest: manifest.as_run().to_toml(),
    };
    replace(&path, |file| {
        file.write_all(toml::to_string(&record).map_err(io::Error::other)?.as_bytes())
    })?;
    Ok(report)
}

/// Nobody finds half a file at `path`.
fn replace(path: &Path, fill: impl FnOnce(&mut AtomicFile) -> io::Result<()>) -> Result<(), Error> {
    subtrack_files::replace(path, fill).map_err(Error::file(path))
}

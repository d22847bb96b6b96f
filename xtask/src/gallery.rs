//! Copies full-scale runs' pictures and measurements into the manual.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use subtrack_experiments::command::{self, Args};

/// What the manual keeps of `run.toml`.
#[derive(Deserialize)]
struct Record {
    processor: String,
    instruction_set: String,
    threads: usize,
    seconds: f64,
    trial_seconds: f64,
    trials: usize,
    reused_trials: usize,
    check: Vec<Check>,
}

#[derive(Deserialize)]
struct Check {
    name: String,
    detail: String,
    largest_gap: Option<f64>,
}

/// A row of `docs/figures/checks.csv`.
#[derive(Debug, Deserialize, Serialize)]
struct Row {
    manifest: String,
    checks_passed: usize,
    widest_check: String,
    result: String,
    time: String,
    processor: String,
    instruction_set: String,
}

fn figures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/figures")
}

fn read_rows() -> Result<BTreeMap<String, Row>> {
    let table = csv::Reader::from_path(figures().join("checks.csv"));
    let rows = table.context("docs/figures/checks.csv")?.into_deserialize::<Row>();
    Ok(rows.map(|row| row.map(|row| (row.manifest.clone(), row))).collect::<Result<_, _>>()?)
}

pub fn refresh(args: &Args) -> Result<()> {
    let (mut rows, manifests) = (read_rows()?, command::manifests(args)?);
    // A failed check stops here, so the manual only ever shows runs that passed.
    command::run(args)?;

    for name in manifests.iter().map(|manifest| manifest.name()) {
        let run = args.out.join(name);
        let record = toml::from_str(&fs::read_to_string(run.join("run.toml"))?)?;
        rows.insert(name.to_owned(), row_of(name, record));
        fs::copy(run.join("figure.png"), figures().join(format!("{name}.png")))?;
    }
    let mut table = csv::Writer::from_writer(Vec::new());
    rows.values().try_for_each(|row| table.serialize(row))?;
    Ok(fs::write(figures().join("checks.csv"), table.into_inner()?)?)
}

fn row_of(manifest: &str, record: Record) -> Row {
    let Record { processor, instruction_set, threads, check: checks, .. } = record;
    let (wall, summed) = (duration(record.seconds), duration(record.trial_seconds));
    let time = match (record.trials, record.reused_trials) {
        (0, _) => wall,
        (_, 0) => format!("{wall} on {threads} thread{}", if threads == 1 { "" } else { "s" }),
        _ => format!("{summed}, summed over the trials"),
    };
    let gap = |check: &&Check| check.largest_gap.unwrap_or(-1.0);
    let widest = checks.iter().max_by(|a, b| gap(a).total_cmp(&gap(b)));
    let result = widest.and_then(|check| check.detail.split("; tightest").next());
    Row {
        manifest: manifest.to_owned(),
        checks_passed: checks.len(),
        widest_check: widest.map(|check| check.name.clone()).unwrap_or_default(),
        result: result.unwrap_or_default().to_owned(),
        time,
        processor,
        instruction_set,
    }
}

fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        ..10 => format!("{seconds:.1} s"),
        whole @ 10..100 => format!("{whole} s"),
        whole => format!("{} min {} s", whole / 60, whole % 60),
    }
}

#[cfg(test)]
mod tests {
    use subtrack_experiments::Manifest;

    use super::*;

    #[test]
    fn every_manifest_has_a_section_in_the_manual() {
        let page = fs::read_to_string(figures().with_extension("md")).unwrap();
        let rows = read_rows().unwrap();
        for name in Manifest::bundled_names() {
            assert!(rows.contains_key(name), "run `cargo xtask gallery {name}`");
            assert!(page.contains(&format!("(figures/{name}.png)")), "no picture of {name}");
        }
    }

    #[test]
    fn a_record_of_format_1_reads() {
        let text = include_str!("../../crates/subtrack-experiments/fixtures/run-v1.toml");
        let row = row_of("old", toml::from_str(text).unwrap());
        assert_eq!(row.widest_check, "GROUSE, cosine against the limit");
        assert!(row.result.starts_with("largest gap"), "{row:?}");
    }
}

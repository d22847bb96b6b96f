//! Copies full-scale runs' pictures and measurements into the manual.

use std::fs;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;
use subtrack_experiments::command::{self, Args};

const DOCS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs");

/// What the page shows of `run.toml`.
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

pub fn refresh(args: &Args) -> Result<()> {
    let docs = Path::new(DOCS);
    let mut page = fs::read_to_string(docs.join("figures.md")).context("docs/figures.md")?;
    let manifests = command::manifests(args)?;
    for manifest in &manifests {
        place_of(&page, manifest.name())?;
    }
    // A failed check stops here, so the manual only ever shows runs that passed.
    command::run(args)?;

    fs::create_dir_all(docs.join("figures"))?;
    for name in manifests.iter().map(|manifest| manifest.name()) {
        let run = args.out.join(name);
        let record = toml::from_str(&fs::read_to_string(run.join("run.toml"))?)?;
        page.replace_range(place_of(&page, name)?, &measurements(&record));
        fs::copy(run.join("figure.png"), docs.join(format!("figures/{name}.png")))?;
    }
    Ok(fs::write(docs.join("figures.md"), page)?)
}

/// The text between a manifest's two markers.
fn place_of(page: &str, name: &str) -> Result<Range<usize>> {
    let (open, close) = (format!("<!-- measured: {name} -->"), "<!-- end -->");
    let start = page.find(&open).map(|at| at + open.len());
    let place = start.and_then(|start| Some(start..start + page[start..].find(close)?));
    place.with_context(|| format!("docs/figures.md needs a section with `{open}` and `{close}`"))
}

fn measurements(record: &Record) -> String {
    let Record { processor, instruction_set, threads, .. } = record;
    let (wall, summed) = (duration(record.seconds), duration(record.trial_seconds));
    let time = match (record.trials, record.reused_trials) {
        (0, _) => wall,
        (_, 0) => format!("{wall} on {threads} thread{}", if *threads == 1 { "" } else { "s" }),
        _ => format!("{summed}, summed over the trials"),
    };
    let verdict = match record.check.len() {
        1 => "The check passes.".to_owned(),
        count => format!("All {count} checks pass."),
    };
    let gap = |check: &&Check| check.largest_gap.unwrap_or(-1.0);
    let widest = record.check.iter().max_by(|a, b| gap(a).total_cmp(&gap(b)));
    let widest = widest.map_or(String::new(), |Check { name, detail, .. }| {
        format!(" {name}: {}.", detail.split("; tightest").next().unwrap_or(detail))
    });
    format!("\n\n{verdict}{widest}\nTime: {time} ({processor}, {instruction_set}).\n\n")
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
        let page = fs::read_to_string(Path::new(DOCS).join("figures.md")).unwrap();
        for name in Manifest::bundled_names() {
            place_of(&page, name).unwrap();
            assert!(page.contains(&format!("(figures/{name}.png)")), "no picture of {name}");
        }
    }

    #[test]
    fn a_record_of_format_1_reads() {
        let text = include_str!("../../crates/subtrack-experiments/fixtures/run-v1.toml");
        let shown = measurements(&toml::from_str(text).unwrap());
        assert!(shown.contains("GROUSE, cosine against the limit: largest gap"), "{shown}");
    }
}

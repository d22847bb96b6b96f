//! Every bundled manifest at its quick size: its checks pass, and its data are as they were.

use std::fs;

use insta::{Comparator, Snapshot};
use subtrack_experiments::{Manifest, Run};

/// Compares tables cell by cell, and numbers to 1e-6: their last digits differ among processors.
#[derive(Clone)]
struct Tolerant;

fn are_alike(old: &str, new: &str) -> bool {
    let same = |(old, new): (&str, &str)| match (old.parse::<f64>(), new.parse::<f64>()) {
        (Ok(old), Ok(new)) => (old - new).abs() <= 1e-6 * old.abs().max(1.0),
        _ => old == new,
    };
    let [old, new] = [old, new].map(|table| table.trim().split([',', '\n']).collect::<Vec<_>>());
    old.len() == new.len() && old.into_iter().zip(new).all(same)
}

impl Comparator for Tolerant {
    fn matches(&self, reference: &Snapshot, test: &Snapshot) -> bool {
        let texts = reference.as_text().zip(test.as_text());
        texts.is_some_and(|(old, new)| are_alike(&old.to_string(), &new.to_string()))
    }

    fn dyn_clone(&self) -> Box<dyn Comparator> {
        Box::new(Self)
    }
}

/// The table with eight decimals at most, to be easier to review.
fn shortened(table: &str) -> String {
    let cell = |cell: &str| match cell.parse::<f64>() {
        Ok(number) => ((number * 1e8).round() / 1e8 + 0.0).to_string(),
        Err(_) => cell.to_owned(),
    };
    table.lines().map(|row| row.split(',').map(cell).collect::<Vec<_>>().join(",") + "\n").collect()
}

/// Drops the rows whose runs are chaotic, since their digits follow the processor's rounding: those
/// that outliers throw about, and GRASTA's at the contest's long steps.
fn without_chaos(name: &str, table: &str) -> String {
    let is_chaotic = |row: &str| match (name, &row.split(',').collect::<Vec<_>>()[..]) {
        ("outliers", [_, share, _, _, _, "", _]) => *share != "0",
        ("contest", ["grasta", ..]) => true,
        _ => false,
    };
    table.lines().filter(|row| !is_chaotic(row)).map(|row| format!("{row}\n")).collect()
}

#[test]
fn the_comparison_sees_more_than_rounding() {
    assert!(are_alike("oja,0.5\n", "oja,0.5000001"));
    for changed in ["oja,0.50001", "grouse,0.5", "oja,", "oja,0.5,1"] {
        assert!(!are_alike("oja,0.5", changed));
    }
}

#[test]
fn quick_runs_pass_their_checks_and_match_their_snapshots() {
    let mut settings = insta::Settings::clone_current();
    settings.set_comparator(Box::new(Tolerant));
    settings.set_omit_expression(true);
    let _guard = settings.bind_to_scope();
    for name in Manifest::bundled_names() {
        let folder = tempfile::tempdir().unwrap();
        let manifest = Manifest::bundled(name).unwrap().quick();
        let report = Run::new(&manifest, folder.path()).execute().unwrap();
        assert!(report.passed() && !report.checks().is_empty(), "{name}: {report:#?}");
        let table = fs::read_to_string(folder.path().join("data.csv")).unwrap();
        insta::assert_snapshot!(name, without_chaos(name, &shortened(&table)));
    }
}

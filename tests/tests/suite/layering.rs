//! Holds the crates to the table and the invariants of docs/architecture.md.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// A crate's name without `subtrack-`, if it is one of ours.
fn short(name: &str) -> Option<&str> {
    name.strip_prefix("subtrack-").or((name == "subtrack").then_some(name))
}

fn folder(name: &str) -> PathBuf {
    let prefix = if name == "subtrack" { "" } else { "subtrack-" };
    root().join(format!("crates/{prefix}{name}"))
}

fn dependencies(name: &str) -> BTreeSet<String> {
    let manifest: toml::Table =
        fs::read_to_string(folder(name).join("Cargo.toml")).unwrap().parse().unwrap();
    manifest["dependencies"].as_table().unwrap().keys().cloned().collect()
}

#[test]
fn each_crate_uses_the_crates_that_the_architecture_page_names() {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let rows: Vec<_> = page.lines().filter(|line| line.starts_with("| `subtrack")).collect();
    assert_eq!(rows.len(), fs::read_dir(root().join("crates")).unwrap().count());
    for row in rows {
        let (name, cell) =
            (short(row.split('`').nth(1).unwrap()).unwrap(), row.split('|').nth(3).unwrap());
        let stated: BTreeSet<_> = cell.split([',', ' ']).filter(|word| !word.is_empty()).collect();
        let all = dependencies(name);
        let used: BTreeSet<_> = all.iter().filter_map(|used| short(used)).collect();
        assert_eq!(used, stated, "{name}");
    }
}

#[test]
fn algorithms_and_theory_never_see_each_other() {
    for (name, unseen) in [("algorithms", "subtrack-theory"), ("theory", "subtrack-algorithms")] {
        for layer in [name, "linalg", "model"] {
            assert!(!dependencies(layer).contains(unseen), "{layer} uses {unseen}");
        }
    }
}

#[test]
fn reproducing_the_figures_compiles_no_reader_of_tables() {
    let manifest: toml::Table =
        fs::read_to_string(root().join("xtask/Cargo.toml")).unwrap().parse().unwrap();
    let mut used: Vec<String> =
        manifest["dependencies"].as_table().unwrap().keys().cloned().collect();
    while let Some(name) = used.pop() {
        assert!(!["subtrack-io", "calamine", "parquet", "pyo3"].contains(&&*name), "{name}");
        used.extend(short(&name).into_iter().flat_map(dependencies));
    }
}

#[test]
fn the_core_does_no_io_and_starts_no_threads() {
    let mut files = 0;
    for name in ["linalg", "model", "algorithms", "theory"] {
        for heavy in ["clap", "indicatif", "kuva", "rayon", "toml"] {
            assert!(!dependencies(name).contains(heavy), "{name} uses {heavy}");
        }
        let mut paths = vec![folder(name).join("src")];
        while let Some(path) = paths.pop() {
            if path.is_dir() {
                paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
                continue;
            }
            let text = fs::read_to_string(&path).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            for line in code {
                let banned =
                    ["std::fs", "std::io", "std::net", "std::thread", "print!", "println!", "dbg!"];
                assert!(
                    !banned.iter().any(|word| line.contains(word)),
                    "{}: {line}",
                    path.display()
                );
            }
            files += 1;
        }
    }
    assert!(files > 40);
}

//! Imports run one way inside the estimator and the experiments.

use std::fs;
use std::path::{Path, PathBuf};

/// Fails if a part of the module at `folder`, whose path in its crate is `prefix`, imports from a
/// part that comes later in `order`, or is not in it.
fn assert_one_way(folder: &str, prefix: &str, order: &[&str]) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates").join(folder);
    let children = |path: &Path| fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
    let mut imports = 0;
    for top in children(&root) {
        let part = top.file_stem().unwrap().to_str().unwrap().to_owned();
        if part == "mod" || part == "lib" {
            continue;
        }
        let place = order.iter().position(|known| *known == part);
        let place = place.unwrap_or_else(|| panic!("{folder}/{part} has no place in the order"));
        let mut paths: Vec<PathBuf> = vec![top.clone()];
        while let Some(path) = paths.pop() {
            if path.is_dir() {
                paths.extend(children(&path));
                continue;
            }
            let is_top = path == top || path == top.join("mod.rs");
            for line in fs::read_to_string(&path).unwrap().lines() {
                let Some(used) = line.strip_prefix("use ") else { continue };
                let sibling = used.strip_prefix("super::").filter(|_| is_top);
                let Some(rest) = used.strip_prefix(prefix).or(sibling) else { continue };
                let name = rest.split([':', ';']).next().unwrap();
                assert!(!order[place + 1..].contains(&name), "{}: {line}", path.display());
                imports += 1;
            }
        }
    }
    assert!(imports > order.len(), "{folder}: found only {imports} imports");
}

#[test]
fn the_estimator_follows_the_table_in_its_docs() {
    let docs = include_str!("../../../crates/subtrack-algorithms/src/pca/mod.rs");
    let rows = docs.lines().filter_map(|line| line.strip_prefix("//! | `")?.split('`').next());
    assert_one_way("subtrack-algorithms/src/pca", "crate::pca::", &rows.collect::<Vec<_>>());
}

#[test]
fn trackers_know_nothing_of_the_estimator() {
    let order = "batch_start trackers rules screen complex catalogue pca";
    assert_one_way("subtrack-algorithms/src", "crate::", &order.split(' ').collect::<Vec<_>>());
}

#[test]
fn experiments_go_from_a_document_to_a_run() {
    let order = "error text document setting engine evidence kinds manifest run finite command";
    assert_one_way("subtrack-experiments/src", "crate::", &order.split(' ').collect::<Vec<_>>());
}

//! Damaged input gives an error, never a panic, an infinity or a changed observation.
//!
//! An ordinary run is short. For a long one, on one target or all:
//!
//! ```sh
//! FUZZ_SECONDS=120 FUZZ_SEED=1 cargo test --workspace --test suite fuzz::tables -- --nocapture
//! ```

mod engine;
mod fills;
mod models;
mod tables;

use std::fs;

use engine::Target;
use subtrack_experiments::Manifest;

#[test]
fn manifests() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../experiments");
    let read = |name| fs::read(format!("{folder}/{name}.toml")).unwrap();
    let without_comments = |text: Vec<u8>| {
        let lines = text.split_inclusive(|byte| *byte == b'\n');
        lines.filter(|line| !line.starts_with(b"#")).flatten().copied().collect()
    };
    let seeds = Manifest::bundled_names().map(read).map(without_comments).collect();
    let tokens = &[
        "[",
        "]",
        "[]",
        "[[]]",
        "{}",
        "\"",
        "\"\"",
        ",",
        "=",
        "-",
        "é",
        "\n",
        "[quick]",
        "[sweep]",
        "[[algorithm]]",
        "engine = \"reduced\"",
        "q0 = \"random\"",
        "q0 = [[1, 0], [0]]",
        "lambda = []",
        "tau = \"0:1,0:2\"",
        "tau = \"1/(1+t/0)\"",
        "name = \"petrels\"",
        "n = [1, 2]",
        "model = 1",
        "algorithm = []",
        "points = 1",
    ];
    Target { name: "manifests", seeds, tokens, rounds: 1500 }.fuzz(|input| {
        let manifest = Manifest::parse("m", &String::from_utf8_lossy(input));
        manifest
            .map(|manifest| manifest.quick().name().to_owned())
            .map_err(|error| error.to_string())
    });
}

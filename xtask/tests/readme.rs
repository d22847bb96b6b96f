//! The README's commands for cargo are the ones that get run.

use std::fs;
use std::process::Command;

fn read(path: &str) -> String {
    fs::read_to_string(format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn the_readme_draws_its_figure_and_ci_runs_its_tests() {
    let readme = read("README.md");
    let command = |start: &str| {
        let line = readme.lines().find(|line| line.starts_with(start)).unwrap();
        line.split('#').next().unwrap().trim()
    };
    assert!(read(".ci/run").lines().any(|line| line == command("scripts/test")));

    let folder = tempfile::tempdir().unwrap();
    let mut xtask = Command::new(env!("CARGO_BIN_EXE_xtask"));
    xtask.args(command("cargo xtask").split(' ').skip(2)).arg("--quick").current_dir(&folder);
    let output = xtask.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let figure = fs::read(folder.path().join("results/fig3/figure.png")).unwrap();
    assert!(figure.starts_with(b"\x89PNG"));
}

//! `subtrack simulate`.

use assert_cmd::cargo::cargo_bin_cmd;

fn simulate(args: &str) -> assert_cmd::Command {
    let mut command = cargo_bin_cmd!("subtrack");
    command.arg("simulate").args(args.split(' '));
    command
}

/// The numbers of a CSV text, with NaN for anything else, and without a header.
fn numbers(text: &[u8]) -> Vec<Vec<f64>> {
    let cells = |line: &str| line.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)).collect();
    String::from_utf8_lossy(text).lines().map(cells).collect()
}

#[test]
fn rows_follow_the_model_and_the_truth() {
    let folder = tempfile::tempdir().unwrap();
    let mut command =
        simulate("--n 6 --lambda 5 --alpha 0.5 --sigma 0.5 --samples 40000 --truth U.csv");
    let rows = numbers(&command.current_dir(&folder).assert().success().get_output().stdout);
    let truth = numbers(&std::fs::read(folder.path().join("U.csv")).unwrap()).concat();
    assert_eq!((rows.len(), truth.len()), (40_000, 6));
    for (i, j) in (0..6).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let products: Vec<f64> =
            rows.iter().map(|row| row[i] * row[j]).filter(|x| !x.is_nan()).collect();
        let count = products.len() as f64;
        assert!((count / 40_000.0 - if i == j { 0.5 } else { 0.25 }).abs() < 0.01);
        let covariance = |i: usize, j: usize| 25.0 * truth[i] * truth[j] + 0.25 * f64::from(i == j);
        let error = products.iter().sum::<f64>() / count - covariance(i, j);
        assert!(error.abs() < 5.0 * (2.0 * covariance(i, i) * covariance(j, j) / count).sqrt());
    }
}

#[test]
fn the_seed_and_the_laws_decide_the_rows() {
    let rows =
        |more: &str| simulate(&format!("--n 3 --lambda 2 --samples 5 {more}")).unwrap().stdout;
    assert_eq!(rows("--seed 1"), rows("--seed 1"));
    assert_ne!(rows("--seed 1"), rows("--seed 2"));
    for row in numbers(&rows("--sigma 0 --coefficients rademacher")) {
        assert!((row.iter().map(|y| y * y).sum::<f64>() - 4.0).abs() < 1e-12);
    }
}

#[test]
fn bad_values_are_wrong_usage() {
    for (args, cause) in [
        ("--n 1 --lambda 2,1 --samples 5", "--n must be from 2"),
        ("--n 99999999999 --lambda 2 --samples 5", "got 99999999999"),
        ("--n 3 --lambda 2 --alpha 1.5 --samples 5", "got 1.5"),
        ("--n 3 --lambda 2 --sigma -1 --samples 5", "got -1"),
        ("--n 3 --lambda 2 --samples 0", "--samples"),
        ("--n 3 --lambda 2 --samples 5 --truth -", "different places"),
    ] {
        let message = simulate(args).assert().code(2).get_output().stderr.clone();
        assert!(String::from_utf8_lossy(&message).contains(cause), "{args}");
    }
}

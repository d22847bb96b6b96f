//! Small tables that a subspace fills badly. The fill model must do well, and the subspace warn.

use super::*;

fn table(name: &str) -> String {
    fs::read_to_string(format!("{}/tests/faults/{name}.csv", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The cells of `filled` that are gaps in `given`, with their columns.
fn fills(given: &str, filled: &str) -> Vec<(usize, f64)> {
    let cells = |table: &str| -> Vec<(usize, String)> {
        table.lines().flat_map(|line| line.split(',').map(String::from).enumerate()).collect()
    };
    let gaps = cells(given).into_iter().zip(cells(filled)).filter(|(cell, _)| cell.1.is_empty());
    gaps.map(|(_, (column, fill))| (column, fill.parse().unwrap())).collect()
}

#[test]
fn fills_are_values_that_could_be_true() {
    let given = table("negative");
    let towns = fills(&given, &impute(&given, "").0);
    assert!(towns.iter().all(|&(_, people)| (40.0..400.0).contains(&people)), "{towns:?}");
    let given = table("binary");
    for (column, fill) in fills(&given, &impute(&given, "").0) {
        let allowed: &[f64] = if column == 0 { &[0.0, 1.0] } else { &[1.0, 2.0, 3.0, 4.0, 5.0] };
        assert!(column > 1 || allowed.contains(&fill), "{fill}");
    }
}

#[test]
fn a_narrow_column_is_filled_as_well_as_a_wide_one() {
    let given = table("units");
    let pairs = fills(&given, &impute(&given, "").0).into_iter();
    let air = pairs.zip(fills(&given, &table("units.truth"))).filter(|(fill, _)| fill.0 == 2);
    let squares: Vec<f64> = air.map(|(fill, value)| (fill.1 - value.1).powi(2)).collect();
    let error = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    assert!(error < 0.45, "{error}");
}

#[test]
fn columns_that_never_meet_get_an_honest_error_and_wide_intervals() {
    let given = table("disjoint");
    let folder = Folder::with(&given);
    let outcome = folder.run("impute data.csv -o out.csv --lower low.csv --upper high.csv --json");
    assert!(outcome.stderr.contains("never have values in the same row"));
    let error = |key: &str| outcome.json()["expected_error"][key].as_f64().unwrap();
    assert!(error("error") > 0.85 * error("column_means"));
    let [low, high] = ["low.csv", "high.csv"].map(|name| fills(&given, &folder.text(name)));
    let truth = fills(&given, &table("disjoint.truth"));
    let held = (0..truth.len()).filter(|&at| (low[at].1..=high[at].1).contains(&truth[at].1));
    assert!(10 * held.count() > 8 * truth.len());
}

#[test]
fn wild_cells_are_named_and_kept_and_move_no_fill() {
    for (name, wild, words) in [
        ("typo", "2531.00", "2531 in row 8, column \"b\""),
        ("code-6999", "-6999.00", "--na=-6999"),
        ("zeros", "0.00", "--na=a=0"),
    ] {
        let given = table(name);
        let folder = Folder::with(&given);
        let outcome = folder.run("impute data.csv --outliers wild.csv");
        assert!(outcome.stderr.contains(words), "{}", outcome.stderr);
        let count = |table: &str| table.split([',', '\n']).filter(|cell| *cell == wild).count();
        assert_eq!(count(&outcome.stdout), count(&given));
        assert_eq!(folder.text("wild.csv").lines().count(), 1 + count(&given));
        let without = folder.run(&format!("impute data.csv --na={wild}")).stdout;
        assert_eq!(fills(&given, &outcome.stdout), fills(&given, &without), "{name}");
    }
}

#[test]
fn a_subspace_warns_of_each() {
    for (name, rank, words) in [
        ("negative", "auto", "look impossible"),
        ("binary", "1", "look impossible"),
        ("units", "1", "--standardize"),
        ("disjoint", "1", "never have values in the same row"),
        ("typo", "1", "2531 in row 8"),
        ("code-6999", "1", "--na=-6999"),
        ("zeros", "1", "--na=a=0"),
        ("long", "1", "--long"),
    ] {
        let folder = Folder::with(&table(name));
        folder.run(&format!("fit data.csv --rank {rank} -o m.npz"));
        for model in [&format!("--rank {rank}"), "--model m.npz"] {
            let messages = folder.run(&format!("impute data.csv {model}")).stderr;
            assert!(messages.contains(words), "{name} {model}: {messages}");
        }
    }
}

#[test]
fn transform_counts_the_empty_rows() {
    let folder = Folder::with(&table("empty-row"));
    folder.run("fit data.csv --rank 1 -o m.npz");
    let messages = folder.run("transform data.csv --model m.npz").stderr;
    assert!(messages.contains("1 row has no value at all"), "{messages}");
}

#[test]
fn a_long_table_is_seen_as_one() {
    let given = table("long");
    assert!(impute(&given, "").2.contains("--long sensor"));
    let filled = fills(&given, &impute(&given, "--long sensor").0);
    assert!((filled[0].1 - 10.0).abs() < 1.0, "{filled:?}");
    assert!(filled.iter().any(|(_, fill)| (fill - 1000.0).abs() < 20.0), "{filled:?}");
}

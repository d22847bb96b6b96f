//! Tables at the edge of what can be modelled.

use super::*;

fn changed(change: impl Fn(&[f64]) -> Vec<f64>) -> Rows {
    waves(100).iter().map(|row| change(row)).collect()
}

#[test]
fn odd_tables_are_filled_near_the_truth() {
    let cases: [(&str, Rows, f64); 6] = [
        ("one column", changed(|row| vec![row[0]]), 0.5),
        ("constant", changed(|_| vec![7.0, -1.0]), 1e-12),
        ("duplicates", changed(|row| vec![row[0], row[0], row[1], row[1]]), 0.5),
        ("rank one", changed(|row| (1..7).map(|k| f64::from(k) * row[0]).collect()), 0.05),
        ("an offset", changed(|row| row.iter().map(|value| value + 1e9).collect()), 0.5),
        ("tiny units", changed(|row| row.iter().map(|value| value * 1e-12).collect()), 0.5e-12),
    ];
    for (name, truth, most) in cases {
        // The label keeps a lone gap from being a blank line.
        let table = labelled("name", &with_gaps(&truth), |row| format!("r{row}"));
        let filled = impute(&table, "").0;
        let row = |line: &str| numbers(line.split_once(',').unwrap().1);
        let error = mean_error(&filled.lines().skip(1).map(row).collect(), &truth);
        assert!(error <= most, "{name}: {error}");
    }
}

#[test]
fn few_values_give_fills_within_reach_of_them() {
    let mut sparse = waves(400);
    for (at, value) in sparse.iter_mut().flatten().enumerate() {
        *value = if at % 21 == 0 { *value } else { f64::NAN };
    }
    for rows in [with_gaps(&waves(5)), sparse] {
        let filled = parse(&impute(&csv(&rows), "").0).concat();
        assert!(filled.iter().all(|value| (0.0..45.0).contains(value)), "{filled:?}");
    }
}

#[test]
fn nothing_to_fill_and_nothing_to_fill_from() {
    let whole = csv(&waves(30));
    assert_eq!(impute(&whole, "").0, whole);
    let rows = with_gaps(&changed(|row| vec![row[0], f64::NAN]));
    let (filled, summary, warnings) = impute(&csv(&rows), "");
    assert!(warnings.contains("no value was ever observed in column \"c1\""));
    assert_eq!(summary["unfilled_cells"], 100);
    assert!(parse(&filled).iter().all(|row| row[0].is_finite() && row[1].is_nan()));
    Folder::with("a,b\nNA,NA\nNA,NA\n").fails("impute data.csv", 1, "no value");
}

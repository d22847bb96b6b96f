//! The fill model's file.

use super::*;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/fill-v1.npz");

/// Hourly, with a daily cycle, so that the model has most of its parts.
fn hourly(rows: std::ops::Range<usize>) -> (String, Rows) {
    let cycle = |(hour, row): (usize, &Vec<f64>)| {
        row.iter().map(|value| (100.0 * value + f64::from(hour % 24 > 7) * 900.0).round()).collect()
    };
    let truth: Rows = waves(rows.end).iter().enumerate().skip(rows.start).map(cycle).collect();
    let time = |row: usize| {
        let hour = rows.start + row;
        format!("{} {:02}:00", iso(hour / 24), hour % 24)
    };
    (labelled("time", &with_gaps(&truth), time), truth)
}

#[test]
#[ignore = "writes the fixture of a version that is not yet released"]
fn write_the_fill_fixture() {
    let folder = Folder::with(&hourly(0..480).0);
    folder.run("impute data.csv --save m.npz");
    fs::write(FIXTURE, folder.read("m.npz")).unwrap();
}

#[test]
fn the_fixture_opens_and_fills_later_rows() {
    let (table, truth) = hourly(485..685);
    let folder = Folder::with(&table);
    folder.write("m.npz", fs::read(FIXTURE).unwrap());
    let shown = folder.run("show m.npz --json").json();
    assert_eq!((&shown["samples"], &shown["columns"][3]), (&480.into(), &"c3".into()));
    // The column means are off by 700.
    let error = mean_error(&values(&folder.run("impute data.csv --model m.npz").stdout), &truth);
    assert!(error < 100.0, "{error}");
}

#[test]
fn a_saved_model_fills_as_it_did_and_finds_its_columns_by_name() {
    let text = csv(&with_gaps(&waves(100)));
    let folder = Folder::with(&text);
    let filled = folder.run("impute data.csv --bounds c0=:25 --save m.npz").stdout;
    assert_eq!(folder.run("impute data.csv --model m.npz").stdout, filled);
    let reverse = |table: &str| -> String {
        table.lines().map(|line| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n").collect()
    };
    assert_eq!(folder.pipe(&reverse(&text), "impute - --model m.npz").stdout, reverse(&filled));
    let lone = folder.pipe("c0,c1,c2,c3\n20,,20,20\n", "impute - --model m.npz").succeeded();
    assert!((10.0..=30.0).contains(&parse(&lone.stdout)[0][1]));
    assert!(folder.run("show m.npz").stdout.contains("a fill model of 100 rows × 4 columns"));

    let resumed = folder.run("track data.csv --impute --resume m.npz --save next.npz").stdout;
    assert!(parse(&resumed).concat().iter().all(|value| value.is_finite()));
    folder.run("impute data.csv --model next.npz");

    folder.fails("transform data.csv --model m.npz", 1, "fill model");
    folder.fails("fit data.csv --resume m.npz", 1, "fill model");
    folder.fails("track data.csv --resume m.npz", 1, "add --impute");
    folder.fails("impute data.csv --model m.npz --order none", 2, "--order");
    folder.write("cut.npz", &folder.read("m.npz")[..2000]);
    folder.fails("impute data.csv --model cut.npz", 1, "cut.npz");
}

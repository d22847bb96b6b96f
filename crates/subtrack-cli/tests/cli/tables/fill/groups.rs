//! `--by` and `--long`.

use super::*;

const DAYS: usize = 25;

/// Four sites, one after another, each 100 above the last.
fn sites() -> Rows {
    let lift = |(at, row): (usize, &Vec<f64>)| {
        row.iter().map(|value| (value + 100.0 * (at / DAYS) as f64).round()).collect()
    };
    waves(4 * DAYS).iter().enumerate().map(lift).collect()
}

fn site_and_day(row: usize) -> String {
    format!("s{},{}", row / DAYS, iso(row % DAYS))
}

/// A row for each cell of a table whose first `labels` columns are labels.
fn melted(wide: &str, labels: usize) -> String {
    let rows: Vec<Vec<&str>> = wide.lines().map(|line| line.split(',').collect()).collect();
    let mut long = format!("{},kind,value\n", rows[0][..labels].join(","));
    for row in &rows[1..] {
        for at in labels..row.len() {
            long += &format!("{},{},{}\n", row[..labels].join(","), rows[0][at], row[at]);
        }
    }
    long
}

#[test]
fn series_are_kept_apart_in_any_order() {
    let (truth, mut rows) = (sites(), with_gaps(&sites()));
    rows[DAYS].fill(f64::NAN);
    let table = labelled("site,date", &rows, site_and_day);
    let (filled, summary, warnings) = impute(&table, "--by site");
    assert_eq!((&summary["arrangement"]["series"], &warnings[..]), (&4.into(), ""));
    // Halfway to the site before, it would be 50 off.
    let first = &values(&filled)[DAYS];
    assert!((0..WIDTH).all(|at| (first[at] - truth[DAYS][at]).abs() < 20.0), "{first:?}");
    assert_eq!(impute(&shuffled(&table), "--by site").0, shuffled(&filled));

    let empty = format!("{},,,,\n", site_and_day(30));
    rows[30].fill(f64::NAN);
    let table = labelled("site,date", &rows, site_and_day);
    let completed = impute(&table.replace(&empty, ""), "--by site --complete-time").0;
    assert_eq!(completed, impute(&table, "--by site").0);
}

#[test]
fn a_table_of_several_series_is_told_which_option_it_needs() {
    let rows = with_gaps(&sites());
    let table = labelled("site,date", &rows, site_and_day);
    let numbered = labelled("site,date", &rows, |row| site_and_day(row).replace('s', ""));
    let timeless = labelled("site", &rows, |row| format!("s{}", row / DAYS));
    for table in [shuffled(&table), table, numbered, timeless] {
        let warnings = impute(&table, "").2;
        assert!(warnings.contains("--by site"), "{warnings}");
        assert!(!impute(&table, "--by site").2.contains("--by"));
    }
    let nameless = labelled("date", &rows, |row| iso(row % DAYS));
    assert!(impute(&nameless, "").2.contains("--by"));
}

#[test]
fn a_long_table_is_filled_as_the_wide_one() {
    let dated = labelled("date", &with_gaps(&waves(60)), iso).replace("c3", "c10");
    let grouped = labelled("site,date", &with_gaps(&sites()), site_and_day);
    let timeless = labelled("name", &with_gaps(&truth(40, 1)), |row| format!("p{row}"));
    for (wide, labels, by) in [(&dated, 1, ""), (&grouped, 2, "--by site"), (&timeless, 1, "")] {
        let (long, filled) = (melted(wide, labels), melted(&impute(wide, by).0, labels));
        let flags = format!("--long kind {by}");
        assert_eq!(impute(&long, &flags).0, filled);
        assert!(impute(&long, "").2.contains(flags.trim_end()), "{flags}");
        if wide != &timeless {
            assert_eq!(impute(&shuffled(&long), &flags).0, shuffled(&filled));
            assert_eq!(impute(&reversed(&long), &flags).0, reversed(&filled));
        }
    }
}

#[test]
fn a_long_table_keeps_its_model_and_refuses_a_repeated_key() {
    let long = melted(&labelled("date", &with_gaps(&waves(40)), iso), 1);
    let folder = Folder::with(&long);
    let filled = folder.run("impute data.csv --long kind --save m.npz").stdout;
    assert_eq!(folder.run("impute data.csv --long kind --model m.npz").stdout, filled);
    folder.write("data.csv", long.clone() + "2021-01-04,c1,3\n");
    folder.fails("impute data.csv --long kind", 1, "rows 2 and 161 both hold \"c1\"");
    folder.write("data.csv", long + "2021-01-04,c9,3\n");
    folder.fails("impute data.csv --long kind --model m.npz", 1, "no variable \"c9\"");
}

#[test]
fn rows_that_a_long_table_leaves_out_are_gaps() {
    let wide = labelled("date", &with_gaps(&waves(60)), iso);
    // By variable, with a unit and a flag, and without the gaps of the first variable.
    let trimmed = |long: String, keep: &dyn Fn(usize) -> bool| -> String {
        let mut lines: Vec<(usize, &str)> = long.lines().skip(1).enumerate().collect();
        lines.sort_by_key(|(at, _)| at % WIDTH);
        let rows = lines.iter().filter(|(at, _)| keep(*at));
        let rows = rows.map(|(at, line)| format!("unit{},q{},{line}\n", at % WIDTH, at % 3));
        "unit,quality,date,kind,value\n".to_owned() + &rows.collect::<String>()
    };
    let keep = |at: usize| !(at.is_multiple_of(WIDTH) && is_hidden(at / WIDTH, 0));
    let (filled, _, warnings) = impute(&trimmed(melted(&wide, 1), &keep), "--long kind");
    assert_eq!(
        (filled, warnings),
        (trimmed(melted(&impute(&wide, "").0, 1), &keep), String::new())
    );
}

#[test]
fn files_that_were_joined_in_the_wrong_order_are_one_series() {
    let label = |row: usize| format!("part{},{}", row / 30, iso((row + 30) % 60));
    let (_, summary, warnings) = impute(&labelled("file,date", &with_gaps(&waves(60)), label), "");
    assert_eq!((&summary["arrangement"]["has_times"], &warnings[..]), (&true.into(), ""));
}

#[test]
fn a_key_that_repeats_but_for_a_flag_is_named() {
    let long =
        melted(&labelled("flag,date", &with_gaps(&waves(40)), |t| format!("ok,{}", iso(t))), 2);
    let long = long + "redo,2021-01-04,c1,25\n";
    let warnings = impute(&long, "--long kind").2;
    assert!(warnings.contains("rows 2 and 161") && warnings.contains("\"flag\""), "{warnings}");
    assert!(!impute(&long, "--long kind --by flag").2.contains("rows 2 and 161"));
}

#[test]
fn numbers_that_name_a_series_are_noticed_in_any_column() {
    let table = csv(&with_gaps(&sites()));
    let warnings = |header: &str, cells: fn(usize) -> String| {
        let end = |at: usize| if at == 0 { header.to_owned() } else { cells(at - 1) };
        let lines = table.lines().enumerate().map(|(at, line)| format!("{line},{}\n", end(at)));
        impute(&lines.collect::<String>(), "--order time").2
    };
    let block = |row: usize| (row / DAYS).to_string();
    assert!(warnings("patient", block).contains("--by patient"));
    let counted = warnings("age,chick", |row| format!("{},{}", row % DAYS * 2, row / DAYS));
    assert!(counted.contains("--by chick"), "{counted}");
    let dated = warnings("date,plot", |row| format!("{},{}", iso(row % DAYS), row / DAYS));
    assert!(dated.contains("--by plot"), "{dated}");
    for measurement in ["dose", "patient age", "sensor 2"] {
        assert!(!warnings(measurement, block).contains("--by"), "{measurement}");
    }
}

#[test]
fn series_without_an_order_are_said_to_be_unused() {
    let table = labelled("site,date", &with_gaps(&sites()), site_and_day);
    let warnings = impute(&table, "--by site --order none").2;
    assert!(warnings.contains("--by makes no difference"), "{warnings}");
}

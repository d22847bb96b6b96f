//! Plain `impute`, and each of its options.

use super::*;

#[test]
fn plain_impute_finds_the_order_and_keeps_what_it_was_given() {
    let truth = waves(200);
    let text = csv(&with_gaps(&truth));
    let folder = Folder::with(&text);
    let outcome = folder.run("impute data.csv");
    assert!(mean_error(&parse(&outcome.stdout), &truth) < 0.5);
    for (before, after) in text.split([',', '\n']).zip(outcome.stdout.split([',', '\n'])) {
        let decimals = after.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        assert!(before == after || (before.is_empty() && decimals <= 2), "{before}: {after}");
    }
    for words in ["in time order", "column means", "interpolation"] {
        assert!(outcome.stderr.contains(words), "{}", outcome.stderr);
    }
    assert_eq!(folder.pipe(&text, "impute - --threads 1").succeeded().stdout, outcome.stdout);
    assert!(folder.run("impute data.csv --no-round").stdout.len() > outcome.stdout.len() + 500);

    let (unordered, summary, _) = impute(&text, "--order none");
    assert_eq!(summary["order"], "none");
    assert_eq!(summary["filled_cells"], hidden(&truth, &truth).len());
    assert!(mean_error(&parse(&unordered), &truth) > 1.5);
    assert_eq!(impute(&text, "--period 12").1["period"], 12);
}

#[test]
fn the_expected_error_and_the_intervals_are_honest() {
    let truth = truth(400, 1);
    let gaps: Vec<usize> =
        (0..400 * COLUMNS).filter(|&cell| scrambled(cell) < u64::MAX / 5).collect();
    let mut rows = truth.clone();
    gaps.iter().for_each(|cell| rows[cell / COLUMNS][cell % COLUMNS] = f64::NAN);
    let folder = Folder::with(&csv(&rows));
    let flags = "-o out.csv --lower low.csv --upper high.csv --level 0.8 --json";
    let summary = folder.run(&format!("impute data.csv {flags}")).json();
    assert_eq!(summary["order"], "none");
    let read = |name: &str| parse(&folder.text(name)).concat();
    let ([low, filled, high], truth) =
        (["low.csv", "out.csv", "high.csv"].map(read), truth.concat());
    let expected =
        |cell: &usize| summary["by_column"][cell % COLUMNS]["expected_error"].as_f64().unwrap();
    let error: f64 = gaps.iter().map(|&cell| (filled[cell] - truth[cell]).abs()).sum();
    let ratio = error / gaps.iter().map(expected).sum::<f64>();
    assert!((0.75..1.33).contains(&ratio), "{ratio}");
    let held = gaps.iter().filter(|&&cell| (low[cell]..=high[cell]).contains(&truth[cell])).count();
    assert!((held as f64 / gaps.len() as f64 - 0.8).abs() < 0.06, "{held} of {}", gaps.len());
}

#[test]
fn bounds_long_gaps_and_flags() {
    let mut rows = with_gaps(&waves(120));
    (50..60).for_each(|row| rows[row][2] = f64::NAN);
    let folder = Folder::with(&labelled("day", &rows, iso));
    let options = "--bounds c0=15:25 --bounds c1=:12 --max-gap 6 --flags flags.csv";
    let filled = values(&folder.run(&format!("impute data.csv {options}")).stdout);
    let flags = folder.text("flags.csv");
    assert!(flags.starts_with("day,c0,c1,c2,c3\n2021-01-04,"));
    for ((given, filled), flags) in rows.iter().zip(&filled).zip(values(&flags)) {
        let is_filled = |at: usize| given[at].is_nan() && !filled[at].is_nan();
        assert!((0..WIDTH).all(|at| flags[at] == f64::from(is_filled(at))));
        assert!(!given[0].is_nan() || (15.0..=25.0).contains(&filled[0]));
        assert!(!given[1].is_nan() || filled[1] <= 12.0);
    }
    assert!((50..60).all(|row| filled[row][2].is_nan()));
    assert!((0..45).all(|row| filled[row][2].is_finite()));
}

#[test]
fn draws_differ_only_in_the_gaps_and_follow_the_seed() {
    let rows = with_gaps(&truth(80, 1));
    let folder = Folder::with(&csv(&rows));
    for (name, seed) in [("a", 1), ("b", 1), ("c", 2)] {
        folder.run(&format!("impute data.csv --draws 2 --seed {seed} -o {name}{{}}.csv"));
    }
    assert_eq!(folder.text("a2.csv"), folder.text("b2.csv"));
    assert_ne!(folder.text("a2.csv"), folder.text("c2.csv"));
    let [first, second] = ["a1.csv", "a2.csv"].map(|name| parse(&folder.text(name)).concat());
    for ((given, first), second) in rows.concat().into_iter().zip(first).zip(second) {
        assert!(first.is_finite() && given.is_nan() == (first != second));
    }
}

#[test]
fn the_plot_names_the_columns() {
    let folder = Folder::with(&csv(&with_gaps(&waves(60))));
    folder.run("impute data.csv --plot gaps.svg");
    let picture = folder.text("gaps.svg");
    assert!(picture.contains("c3") && picture.contains("90% interval"));
}

#[test]
fn names_that_a_png_cannot_draw_give_way_to_numbers() {
    // No font helps with a script that needs shaping.
    let table = csv(&with_gaps(&waves(60)));
    let [first, second] = ["तापमान", "वर्षा"].map(|name| {
        let folder = Folder::with(&table.replace("c3", name));
        assert!(folder.run("impute data.csv --plot gaps.png").stderr.contains("no font"));
        assert!(!folder.run("impute data.csv --plot gaps.svg").stderr.contains("no font"));
        folder.read("gaps.png")
    });
    assert!(first == second);
}

#[test]
fn flags_that_do_not_apply_are_refused_and_nothing_is_written() {
    let folder = Folder::with(&csv(&with_gaps(&waves(40))));
    for (flags, code, part) in [
        ("--algorithm oja", 2, "--algorithm is for a subspace"),
        ("--tau 0.5", 2, "--tau"),
        ("--holdout 0.1", 2, "measures its own error"),
        ("--rank 2 --max-gap 3", 2, "--max-gap is for the fill model"),
        ("--level 0.5", 2, "--lower"),
        ("--level 90 --lower low.csv", 2, "between 0 and 1"),
        ("--draws 3", 2, "{}"),
        ("--order none --period 5", 2, "--order none"),
        ("--period 30", 1, "30"),
        ("--bounds c0=5:1", 2, "5 and 1"),
        ("--bounds depth=0:", 1, "\"depth\""),
        ("--lower out.csv", 1, "the same file"),
        ("--flags data.csv", 1, "the same file"),
        ("--plot gaps.jpg", 2, ".png"),
    ] {
        folder.fails(&format!("impute data.csv -o out.csv {flags}"), code, part);
    }
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn a_stream_is_filled_from_the_past_alone() {
    let truth = waves(300);
    let mut rows = with_gaps(&truth);
    let folder = Folder::with("");
    let track = |rows: &Rows| parse(&folder.pipe(&csv(rows), "track --impute").succeeded().stdout);
    let filled = track(&rows);
    // The last value is off by 1.1 on average, and the mean by 6.4.
    let error = mean_error(&filled[100..].to_vec(), &truth[100..].to_vec());
    assert!(error < 1.5, "{error}");
    rows.truncate(150);
    assert_eq!(track(&rows)[20..], filled[20..150]);
    folder.fails("track --impute --memory 10", 2, "--memory");
}

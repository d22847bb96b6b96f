//! Labels that give the time.

use super::*;

const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

type Spell = fn(usize) -> String;

fn spell(days: usize, text: fn(usize, usize, usize) -> String) -> String {
    let (year, month, day) = date(days);
    text(year, month, day)
}

/// A header, the time of each row, and the grid's name.
const CLOCKS: [(&str, Spell, &str); 25] = [
    ("date", iso, "every day"),
    ("Datum", |t| spell(t, |y, m, d| format!("{d:02}.{m:02}.{y}")), "every day"),
    ("when", |t| spell(t, |y, m, d| format!("{m}/{d}/{y}")), "every day"),
    ("when", |t| spell(t, |y, m, d| format!("{d}-{}-{}", MONTHS[m - 1], y % 100)), "every day"),
    ("date", |t| spell(t, |y, m, d| format!("{y}{m:02}{d:02}")), "every day"),
    ("date", |t| iso(t / 5 * 7 + t % 5), "on 5 days of the week"),
    ("week", |t| iso(7 * t), "every week"),
    ("time", |t| format!("{}T{:02}:00:00Z", iso(t / 8), t % 8 * 3), "every 3 hours"),
    ("time", |t| format!("{} {:02}:00 CET", iso(t / 24), t % 24), "every hour"),
    (
        "date,clock",
        |t| format!("{},{:02}:{:02}", iso(t / 48), t / 2 % 24, t % 2 * 30),
        "every 30 minutes",
    ),
    (
        "time",
        |t| format!("{} {}:00", iso(t / 20 * 7 + t / 4 % 5), 10 + t % 4),
        "every hour, 4 times a day",
    ),
    ("time", |t| format!("{:02}:{:02}:00", t / 2, t % 2 * 30), "every 30 minutes"),
    ("time", |t| format!("{} days {:02}:00:00", t / 24, t % 24), "every hour"),
    ("time", |t| format!("2021-01-04 09:00:{:02}.{:03}", t / 4, t % 4 * 250), "every 0.25 seconds"),
    ("timestamp", |t| (1_700_000_000 + 600 * t).to_string(), "every 10 minutes"),
    (
        "year,month,day,hour",
        |t| spell(t / 24, |y, m, d| format!("{y},{m},{d},")) + &(t % 24).to_string(),
        "every hour",
    ),
    ("year,week", |t| format!("{},{}", 2021 + t / 52, t % 52 + 1), "every week"),
    ("month", |t| format!("{}-{:02}", 2001 + t / 12, t % 12 + 1), "every month"),
    ("month", |t| format!("{}-{:02}", MONTHS[t % 12], 1 + t / 12), "every month"),
    ("period", |t| format!("{}Q{}", 1990 + t / 4, t % 4 + 1), "every 3 months"),
    ("when", |t| format!("{} {:02}h", iso(t / 24), t % 24), "every hour"),
    // The absent months reach from 1968 into 1969.
    ("date", |t| format!("{:02}/15/{}", (t + 3) % 12 + 1, 67 + (t + 3) / 12), "every month"),
    ("Month,Day", |t| spell(t + 20, |_, m, d| format!("{m},{d}")), "every day"),
    // A winter, in which the new year is among the absent days.
    ("Month,Day", |t| spell(t + 341, |_, m, d| format!("{m:02},{d:02}")), "every day"),
    ("year", |t| (1950 + t).to_string(), "in steps of 1"),
];

fn without(table: &str, rows: &[usize]) -> String {
    let lines = table.split_inclusive('\n').enumerate();
    lines.filter(|(at, _)| !rows.iter().any(|row| row + 1 == *at)).map(|(_, line)| line).collect()
}

#[test]
fn each_spelling_sorts_the_rows_and_spells_those_that_are_absent() {
    let (truth, absent) = (waves(60), [20, 21, 40]);
    for (header, spell, grid) in CLOCKS {
        let mut rows = with_gaps(&truth);
        absent.iter().for_each(|&row| rows[row].fill(f64::NAN));
        let whole = labelled(header, &rows, spell);
        let (filled, summary, _) = impute(&whole, "");
        assert_eq!(summary["arrangement"]["spacing"], grid, "{}", spell(0));
        assert!(mean_error(&values(&filled), &truth) < 1.5);
        let (short, expected) = (without(&whole, &absent), without(&filled, &absent));
        assert_eq!(impute(&shuffled(&short), "").0, shuffled(&expected), "{}", spell(0));
        assert_eq!(impute(&reversed(&short), "--complete-time").0, reversed(&filled));
    }
}

#[test]
fn a_date_that_reads_two_ways_leaves_the_order_until_its_format_is_given() {
    let rows = with_gaps(&waves(48));
    let table = labelled("date", &rows, |t| format!("01/{:02}/{}", t % 12 + 1, 2001 + t / 12));
    let (_, summary, warnings) = impute(&table, "");
    assert!(warnings.contains("--date-format '%d/%m/%Y'"), "{warnings}");
    assert_eq!(summary["arrangement"]["has_times"], false);
    let (filled, summary, _) = impute(&table, "--date-format %d/%m/%Y");
    assert_eq!(summary["arrangement"]["spacing"], "every month");
    assert_eq!(impute(&shuffled(&table), "--date-format %d/%m/%Y").0, shuffled(&filled));
}

#[test]
fn the_hour_that_a_clock_repeats_keeps_its_order() {
    let truth = waves(200);
    let wall = |t: usize| {
        let t = if t < 36 { t } else { t - 12 };
        format!("2021-10-31 {:02}:{:02}", t / 12, t % 12 * 5)
    };
    let zoned = |t: usize| wall(t) + if t < 36 { "+02:00" } else { "+01:00" };
    let (_, summary, _) = impute(&labelled("time", &with_gaps(&truth), zoned), "");
    assert_eq!(summary["arrangement"]["spacing"], "every 5 minutes");
    assert_eq!(summary["arrangement"]["absent_times"], 0);
    let table = labelled("time", &with_gaps(&truth), wall);
    let filled = impute(&table, "").0;
    let error = mean_error(&values(&filled)[25..50].to_vec(), &truth[25..50].to_vec());
    assert!(error < 0.5, "{error}");
    assert_eq!(impute(&reversed(&table), "").0, reversed(&filled));
}

#[test]
fn irregular_times_give_the_order_but_no_rows() {
    let truth = waves(150);
    let table = labelled("time", &with_gaps(&truth), |t| (1000 * t + t * t * 37 % 700).to_string());
    let filled = impute(&table, "--time time").0;
    assert!(mean_error(&values(&filled), &truth) < 1.0);
    assert_eq!(impute(&shuffled(&table), "--time time").0, shuffled(&filled));
    Folder::with(&table).fails("impute data.csv --complete-time", 1, "regular grid");
}

#[test]
fn bad_times_are_named() {
    let table =
        labelled("time", &with_gaps(&waves(40)), |t| format!("{} {:02}:00", iso(t / 24), t % 24));
    let folder = Folder::with(&table.replace("2021-01-05 15", "2091-01-05 15"));
    folder.run("impute data.csv");
    folder.fails("impute data.csv --complete-time", 1, "after row 39");
    folder.fails("impute data.csv --time clock", 1, "\"clock\"");
    folder.fails("impute data.csv --time time --date-format %d/%m/%Y", 1, "2021-01-04 00:00");
    let warnings = impute(&table.replace("2021-01-05 0", "5 janv. 2021 0"), "").2;
    assert!(warnings.contains("\"5 janv. 2021 00:00\" in row 25"), "{warnings}");
    let warnings = impute(&table.replace("2021-01-04 07:00", ""), "").2;
    assert!(warnings.contains("no time that can be read, first row 8"), "{warnings}");
}

#[test]
fn years_across_the_columns_are_filled_along_time() {
    let truth = waves(60);
    let upright = labelled("year", &with_gaps(&truth), |t| (1960 + t).to_string());
    let turned = |table: &str| -> String {
        let cell = |at| table.lines().map(move |line| line.split(',').nth(at).unwrap());
        (0..=WIDTH).map(|at| cell(at).collect::<Vec<_>>().join(",") + "\n").collect()
    };
    let (filled, summary, _) = impute(&turned(&upright).replace("year", "country"), "");
    assert_eq!(summary["arrangement"]["is_across"], true);
    assert_eq!(filled.replace("country", "year"), turned(&impute(&upright, "").0));
}

#[test]
fn a_mistyped_year_is_named() {
    let table = labelled("date", &with_gaps(&waves(60)), iso);
    for typo in ["2201-01-20", "2012-01-20"] {
        let warnings = impute(&table.replace("2021-01-20", typo), "").2;
        assert!(warnings.contains(&format!("row 17 ({typo:?})")), "{warnings}");
    }
    // A long pause between two stretches is no mistake.
    let paused = labelled("date", &with_gaps(&waves(60)), |t| iso(t + t / 30 * 900));
    assert!(!impute(&paused, "").2.contains("far from all the others"));
}

#[test]
fn days_without_a_year_sort_unless_they_start_over() {
    let day = |days: usize| spell(days, |_, m, d| format!("{m},{d}"));
    let rows = with_gaps(&waves(120));
    let table = labelled("Month,Day", &rows, day);
    let (filled, summary, _) = impute(&table, "--time Month,Day");
    assert_eq!(summary["arrangement"]["absent_times"], 0);
    assert_eq!(impute(&shuffled(&table), "--time Month,Day").0, shuffled(&filled));
    let weekly = impute(&labelled("Month,Day", &rows, |t| day(7 * t)), "").1;
    assert_eq!(weekly["arrangement"]["has_times"], false);
    let dated = labelled("Month,Day,date", &rows, |t| format!("{},{}", day(t), iso(t)));
    assert_eq!(impute(&dated, "").1["arrangement"]["time_columns"][0], "date");
}

#[test]
fn a_date_with_an_unknown_time_of_day_is_not_passed_over_in_silence() {
    let when = |t: usize| format!("{} kl. {}", iso(t / 24), t % 24);
    let warnings = impute(&labelled("when", &with_gaps(&waves(60)), when), "").2;
    assert!(warnings.contains("\"2021-01-04 kl. 0\" in row 1"), "{warnings}");
}

#[test]
fn added_decimal_years_do_not_drift() {
    let year = |t: usize| (((2000.0 + t as f64 / 12.0) * 1e3).round() / 1e3).to_string();
    let table = without(&labelled("time", &waves(60), year), &(13..24).collect::<Vec<_>>());
    let filled = impute(&table, "--complete-time").0;
    let years = filled.lines().skip(1).map(|line| line.split(',').next().unwrap());
    assert_eq!(years.collect::<Vec<_>>(), (0..60).map(year).collect::<Vec<_>>());
}

#[test]
fn gaps_that_stay_in_added_rows_are_counted() {
    let table = without(&labelled("date", &waves(60), iso), &[10, 30, 31, 32, 33, 34]);
    for table in [reversed(&table), table] {
        let summary = impute(&table, "--complete-time --max-gap 3").1;
        assert_eq!(summary["filled_cells"], WIDTH);
        assert_eq!(summary["unfilled_cells"], 5 * WIDTH);
    }
}

#[test]
fn a_pause_does_not_pass_for_a_gap() {
    // Without noise, the few cells at the ends of a series would decide the error.
    let (mut truth, half) = (waves(400), 200);
    for (at, value) in truth.iter_mut().flatten().enumerate() {
        *value += (scrambled(at) >> 58) as f64 / 64.0;
    }
    let errors = [0, 150, 900].map(|pause| {
        let day = |row: usize| iso(row + if row < half { 0 } else { pause });
        let (filled, summary, _) = impute(&labelled("date", &with_gaps(&truth), day), "");
        (mean_error(&values(&filled), &truth), summary["expected_error"]["error"].as_f64().unwrap())
    });
    let [(real, expected), paused @ ..] = errors;
    assert!(paused.iter().all(|own| own.0 < 1.5 * real && own.1 < 1.5 * expected), "{errors:?}");
}

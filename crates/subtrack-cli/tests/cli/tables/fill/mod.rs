//! `impute` and `track --impute` with the fill model.

mod edges;
mod faults;
mod groups;
mod options;
mod saved;
mod time;

use super::*;

const WIDTH: usize = 4;

/// Slow waves with two decimals. No column follows from the others, so only time can fill them.
fn waves(count: usize) -> Rows {
    let wave = |row: usize, column: usize| {
        let phase = row as f64 * (0.11 + 0.037 * column as f64) + column as f64;
        (2000.0 + 1000.0 * phase.sin()).round() / 100.0
    };
    (0..count).map(|row| (0..WIDTH).map(|column| wave(row, column)).collect()).collect()
}

/// The pairs of a fill and its true value.
fn hidden(filled: &Rows, truth: &Rows) -> Vec<(f64, f64)> {
    assert_eq!(filled.len(), truth.len());
    let cells = (0..truth.len()).flat_map(|r| (0..truth[0].len()).map(move |c| (r, c)));
    cells.filter(|&(r, c)| is_hidden(r, c)).map(|(r, c)| (filled[r][c], truth[r][c])).collect()
}

fn mean_error(filled: &Rows, truth: &Rows) -> f64 {
    let pairs = hidden(filled, truth);
    pairs.iter().map(|(fill, value)| (fill - value).abs()).sum::<f64>() / pairs.len() as f64
}

/// A table whose rows each start with `label(row)`.
fn labelled(header: &str, rows: &Rows, label: impl Fn(usize) -> String) -> String {
    let start = |at: usize| if at == 0 { header.to_owned() } else { label(at - 1) };
    csv(rows).lines().enumerate().map(|(at, line)| format!("{},{line}\n", start(at))).collect()
}

/// The last [`WIDTH`] cells of each row.
fn values(table: &str) -> Rows {
    let row = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        numbers(&cells[cells.len() - WIDTH..].join(","))
    };
    table.lines().skip(1).map(row).collect()
}

fn scrambled(number: usize) -> u64 {
    (number as u64).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The table with its rows in a scrambled order, which depends only on their number.
fn shuffled(table: &str) -> String {
    let mut lines: Vec<(usize, &str)> = table.split_inclusive('\n').enumerate().collect();
    lines[1..].sort_by_key(|(at, _)| scrambled(*at));
    lines.into_iter().map(|(_, line)| line).collect()
}

fn reversed(table: &str) -> String {
    let mut lines: Vec<&str> = table.split_inclusive('\n').collect();
    lines[1..].reverse();
    lines.concat()
}

/// The date so many days after Monday, 4 January 2021, as year, month and day.
fn date(days: usize) -> (usize, usize, usize) {
    const MONTHS: [usize; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let (mut month, mut day) = (0, days + 3);
    while day >= MONTHS[month % 12] {
        (day, month) = (day - MONTHS[month % 12], month + 1);
    }
    (2021 + month / 12, month % 12 + 1, day + 1)
}

fn iso(days: usize) -> String {
    let (year, month, day) = date(days);
    format!("{year}-{month:02}-{day:02}")
}

impl Folder {
    fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }
}

/// Fills a table, and gives the result, the summary and the warnings.
#[track_caller]
fn impute(table: &str, flags: &str) -> (String, Value, String) {
    let folder = Folder::with(table);
    let outcome = folder.run(format!("impute data.csv -o out.csv --json {flags}").trim_end());
    (folder.text("out.csv"), outcome.json(), outcome.stderr)
}

//! Finds the columns and rows that formulas work out from the others.
//!
//! A spreadsheet counts a gap as 0, so a fitted column of sums would teach a model that gaps are 0.

use std::collections::{BTreeMap, BTreeSet};

use super::Position;
use super::book::Value;

/// What the formulas of one sheet refer to.
#[derive(Default)]
pub(super) struct References {
    /// For each column, how many of its formulas use other columns, and the spans of those.
    columns: BTreeMap<u32, (usize, BTreeSet<(u32, u32)>)>,
    /// For each row, how many of its formulas use a range of their own column.
    rows: BTreeMap<u32, usize>,
}

/// More spans than this tell nothing new about a column.
const MOST_SPANS: usize = 64;

impl References {
    pub fn add(&mut self, (row, column): Position, formula: &str) {
        // OpenDocument writes B2:B9 as [.B2:.B9], and Raw!B2 as [$Raw.B2].
        let formula = formula.replace("[.", "(").replace(":.", ":");
        let code: String = formula.split('"').step_by(2).collect();
        // Such a formula brings values in, perhaps by a key in its row.
        if code.contains('!') || code.contains("[$") {
            return;
        }
        let is_break = |c: char| !(c.is_alphanumeric() || "$:._".contains(c));
        // What stands before a bracket is a function, such as LOG10.
        let words = code.split_inclusive(is_break).filter(|word| !word.ends_with('('));
        let mut spans = Vec::new();
        let mut sums_up = code.starts_with("SUBTOTAL(") && code.contains('[');
        for (first, last) in words.filter_map(|word| range(word.trim_end_matches(is_break))) {
            if (first.1, last.1) != (column, column) {
                spans.push((first.1, last.1));
            } else {
                sums_up |= first.0 < last.0;
            }
        }
        if code.contains("[#This Row]") {
            spans.push((0, u32::MAX));
        }
        if sums_up {
            *self.rows.entry(row).or_default() += 1;
        }
        if !spans.is_empty() {
            let (count, known) = self.columns.entry(column).or_default();
            *count += 1;
            known.extend(spans.into_iter().take(MOST_SPANS.saturating_sub(known.len())));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() && self.rows.is_empty()
    }

    /// The rows in which most numbers sum up their columns, in rising order.
    pub fn summaries(&self, cells: &[(Position, Value)]) -> Vec<u32> {
        let sums_up = |row: &&[(Position, Value)]| {
            let numbers = || row.iter().filter(|cell| cell.1.is_numeric()).count();
            self.rows.get(&row[0].0.0).is_some_and(|formulas| 2 * formulas > numbers())
        };
        cells.chunk_by(|a, b| a.0.0 == b.0.0).filter(sums_up).map(|row| row[0].0.0).collect()
    }

    /// Those of the `fitted` columns, which rise, in which most numbers come from others of them.
    pub fn derived(&self, cells: &[(Position, Value)], fitted: &[u32]) -> Vec<u32> {
        let mut numbers = vec![0; 1 << 14];
        for ((_, column), _) in cells.iter().filter(|cell| cell.1.is_numeric()) {
            numbers[*column as usize] += 1;
        }
        let is_derived = |column: &u32| {
            let has_another = |&(first, last): &(u32, u32)| {
                let from = &fitted[fitted.partition_point(|other| *other < first)..];
                from.iter().take_while(|other| **other <= last).any(|other| other != column)
            };
            self.columns.get(column).is_some_and(|(formulas, spans)| {
                2 * formulas > numbers[*column as usize] && spans.iter().any(has_another)
            })
        };
        fitted.iter().copied().filter(is_derived).collect()
    }
}

/// The corners of `B2`, `$B$2:D9` or `B:D`.
fn range(word: &str) -> Option<(Position, Position)> {
    let corner = |text: &str, row: Option<u32>| {
        let text = text.replace('$', "");
        let (letters, digits) =
            text.split_at(text.bytes().take_while(u8::is_ascii_uppercase).count());
        let row = if digits.is_empty() { row } else { digits.parse().ok() };
        (1..=3).contains(&letters.len()).then_some((row?, super::column_of(letters)))
    };
    match word.split_once(':') {
        Some((first, last)) => corner(first, Some(0)).zip(corner(last, Some(u32::MAX))),
        None => corner(word, None).map(|cell| (cell, cell)),
    }
}

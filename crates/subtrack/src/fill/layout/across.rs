//! Tables with time across their columns, as the World Bank's have their years.

use subtrack_fill::Rows;

use super::grid::SECOND;
use super::plan::{Map, Plan};
use super::spelling::{SHORT_DAY, Spelling};
use super::timeline::{NO_TIME, Records, Times};
use crate::Result;

const LEAST_COLUMNS: usize = 4;
/// The table is turned in memory.
pub(super) const MOST_CELLS: usize = 1 << 24;

/// Such as `1960`, `X1960` and `1960 [YR1960]`.
fn year(name: &str) -> Option<i128> {
    let name = name.split_once(" [").map_or(name, |(year, _)| year).trim();
    let digits =
        ["YR", "Y", "y", "X", "F"].iter().find_map(|mark| name.strip_prefix(mark)).unwrap_or(name);
    digits.parse().ok().filter(|year| (1750..=2100).contains(year))
}

/// The time of each column, if most names are years, or dates that can be read in one way only.
pub(super) fn column_times(names: &[String]) -> Option<Times> {
    let is_number = |name: &String| name.parse::<f64>().is_ok();
    let known = |times: &Times| times.values.iter().filter(|&&time| time != NO_TIME).count();
    let years = names.iter().map(|name| year(name).map_or(NO_TIME, |year| year * SECOND)).collect();
    let mut readings = vec![Times { values: years, is_calendar: false }];
    let spellings = Spelling::dates_for(names.get(names.len() / 2)?).into_iter();
    // Six digits are more often a station's number.
    for mut spelling in spellings.filter(|spelling| spelling.format() != Some(SHORT_DAY)) {
        let values = names.iter().map(|name| spelling.read(name).map_or(NO_TIME, |at| at.local));
        let mut values: Vec<i128> = values.collect();
        spelling.settle(&mut values);
        readings.push(Times { values, is_calendar: true });
    }
    let most = readings.iter().map(known).max()?;
    let is_sorted = |times: &Times| {
        let known = || times.values.iter().filter(|&&time| time != NO_TIME);
        known().is_sorted_by(|a, b| a < b) || known().is_sorted_by(|a, b| a > b)
    };
    let times = readings.into_iter().find(|times| known(times) == most && is_sorted(times))?;
    // Wavelengths, say, run on past the years.
    let has_other_numbers =
        names.iter().zip(&times.values).any(|(name, &time)| time == NO_TIME && is_number(name));
    (most >= LEAST_COLUMNS && 2 * most > names.len() && !has_other_numbers).then_some(times)
}

/// Makes each row a column. Columns without a time are left out, so there is no plan if one of
/// them has gaps that could be filled.
pub(super) fn plan(table: &dyn Rows, times: &Times) -> Result<Option<Plan>> {
    let (rows, width) = (table.rows(), table.columns());
    let (timed, others): (Vec<usize>, Vec<usize>) =
        (0..width).partition(|&at| times.values[at] != NO_TIME);
    let (mut row, mut gaps) = (vec![f64::NAN; width], vec![0; others.len()]);
    for at in 0..if others.is_empty() { 0 } else { rows } {
        table.read(at, &mut row)?;
        gaps.iter_mut()
            .zip(&others)
            .for_each(|(gaps, &column)| *gaps += usize::from(row[column].is_nan()));
    }
    if gaps.iter().any(|&gaps| 0 < gaps && gaps < rows) {
        return Ok(None);
    }
    let times = Times { values: timed.iter().map(|&at| times.values[at]).collect(), ..*times };
    let timeline =
        Records { count: timed.len(), times: Some(&times), groups: None }.timeline(None, None);
    let mut slots = vec![None; width];
    timed.into_iter().zip(timeline.slots).for_each(|(column, slot)| slots[column] = Some(slot));
    Ok(Some(Plan {
        rows: timeline.rows,
        columns: rows,
        spacing: timeline.grid.filter(|grid| grid.is_regular).map(|grid| grid.spacing),
        map: Map::Across(slots),
        runs: timeline.runs,
        ..Plan::same(rows, width)
    }))
}

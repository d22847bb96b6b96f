//! Puts records in order, by series and time, with empty rows for the times that are absent.

use subtrack_fill::Place;

use super::grid::{Grid, Spacing};

/// Stands for the time of a record that has none.
pub(super) const NO_TIME: i128 = i128::MIN;
/// A longer absence is a jump in time, and gets no empty rows.
const LONGEST_ABSENCE: u64 = 1000;
/// There are at most so many empty rows for each record, beyond one longest absence.
const ABSENT_PER_RECORD: u64 = 4;
/// Where more than this share of the times repeat, they give only the order.
const MOST_REPEATS: f64 = 0.1;
/// A time is isolated beyond so many usual distances, and so many of the longest among the rest.
const ISOLATED: (i128, i128) = (30, 10);
/// So many times at either end may be isolated, in a table that has at least the second many.
const ENDS: (usize, usize) = (5, 8);

#[derive(Clone, Debug)]
pub(super) struct Times {
    pub values: Vec<i128>,
    /// Otherwise they are plain numbers.
    pub is_calendar: bool,
}

impl Times {
    /// The records whose times lie far before or after all the rest, as a mistyped year does.
    pub fn isolated(&self) -> Vec<usize> {
        let mut times = self.values.clone();
        times.retain(|&time| time != NO_TIME);
        times.sort_unstable();
        times.dedup();
        if times.len() < ENDS.1 {
            return Vec::new();
        }
        let (count, ends) = (times.len(), (1 + times.len() / 20).min(ENDS.0));
        let distance = |at: usize| times[at + 1] - times[at];
        let mut inner: Vec<i128> = (ends..count - 1 - ends).map(distance).collect();
        inner.sort_unstable();
        let (usual, longest) = (inner[inner.len() / 2], inner[inner.len() - 1]);
        let is_far =
            |&at: &usize| distance(at) / ISOLATED.0 > usual && distance(at) / ISOLATED.1 > longest;
        let first = (0..ends).rfind(is_far).map_or(0, |at| at + 1);
        let last = (count - 1 - ends..count - 1).find(is_far).unwrap_or(count - 1);
        let is_out = |time: i128| time != NO_TIME && !(times[first]..=times[last]).contains(&time);
        (0..self.values.len()).filter(|&record| is_out(self.values[record])).collect()
    }
}

/// Where each record stands among the model's rows. A record is a row of a wide table.
#[derive(Default)]
pub(super) struct Timeline {
    pub rows: usize,
    /// The row of each record.
    pub slots: Vec<usize>,
    /// The first row of each run of steps, and its place.
    pub runs: Vec<(usize, Place)>,
    pub grid: Option<Grid>,
    pub series: usize,
    #[cfg_attr(not(feature = "files"), allow(dead_code))]
    pub is_newest_first: bool,
    /// The longest absence, in steps, and the record before it.
    pub longest_absence: (u64, usize),
    pub absent_times: u64,
}

/// Records with their keys. A record without a time is a series by itself.
#[derive(Clone, Copy)]
pub(super) struct Records<'a> {
    pub count: usize,
    pub times: Option<&'a Times>,
    pub groups: Option<&'a [u64]>,
}

impl Records<'_> {
    fn time(&self, record: usize) -> i128 {
        self.times.map_or(0, |times| times.values[record])
    }

    fn group(&self, record: usize) -> u64 {
        self.groups.map_or(0, |groups| groups[record])
    }

    fn is_one_series(&self, first: usize, second: usize) -> bool {
        self.group(first) == self.group(second)
            && self.time(first) != NO_TIME
            && self.time(second) != NO_TIME
    }

    fn pairs(&self, order: &[usize]) -> impl Iterator<Item = (i128, i128)> + Clone {
        let pairs = order.windows(2).filter(|pair| self.is_one_series(pair[0], pair[1]));
        pairs.map(|pair| (self.time(pair[0]), self.time(pair[1])))
    }

    /// The records by series and time, and how often time rises and falls in the table's order.
    pub fn sorted(&self) -> (Vec<usize>, [usize; 2]) {
        let mut order: Vec<usize> = (0..self.count).collect();
        let series = |record: usize| (self.time(record) == NO_TIME, self.group(record));
        order.sort_by_key(|&record| series(record));
        let rises = self.pairs(&order).filter(|(from, to)| from < to).count();
        let falls = self.pairs(&order).filter(|(from, to)| from > to).count();
        // Equal times follow the table's direction, as the hour that a clock repeats does.
        if falls > 4 * rises {
            order.reverse();
        }
        order.sort_by_key(|&record| (series(record), self.time(record)));
        (order, [rises, falls])
    }

    /// Whether too many of the sorted records have the time of the one before.
    pub fn has_many_repeats(&self, order: &[usize]) -> bool {
        let repeats = self.pairs(order).filter(|(from, to)| from == to).count();
        repeats > 1 && repeats as f64 > MOST_REPEATS * self.count as f64
    }

    /// With `room`, every absence gets its rows, unless they would be more than that in all.
    pub fn timeline(&self, known: Option<Spacing>, room: Option<u64>) -> Timeline {
        let (order, [rises, falls]) = self.sorted();
        let grid = self.times.filter(|_| !self.has_many_repeats(&order)).and_then(|times| {
            Grid::of(self.pairs(&order).filter(|(from, to)| from != to), times.is_calendar, known)
        });
        let mut places = Vec::with_capacity(self.count);
        for (records, series) in order.chunk_by(|&a, &b| self.is_one_series(a, b)).zip(0..) {
            let place = |step| Place { series, step };
            match grid.as_ref().filter(|_| self.time(records[0]) != NO_TIME) {
                Some(grid) => {
                    places.extend(grid.steps(records.iter().map(|&r| self.time(r))).map(place))
                }
                None => places.extend((0..records.len() as i64).map(place)),
            }
        }
        let absence = |at: usize| match places.get(at + 1) {
            Some(next) if next.series == places[at].series => {
                next.step.abs_diff(places[at].step).saturating_sub(1)
            }
            _ => 0,
        };
        let mut absences: Vec<u64> = (0..self.count).map(absence).filter(|&a| a > 0).collect();
        absences.sort_unstable();
        let absent_times = absences.iter().fold(0, |sum: u64, &rows| sum.saturating_add(rows));
        let longest = match room {
            Some(room) if absent_times <= room => u64::MAX,
            _ => longest_given(&absences, self.count as u64),
        };
        let mut timeline = Timeline {
            slots: vec![0; self.count],
            series: order
                .chunk_by(|&a, &b| self.is_one_series(a, b))
                .filter(|series| self.time(series[0]) != NO_TIME)
                .count(),
            is_newest_first: falls > 4 * rises,
            grid,
            absent_times,
            ..Timeline::default()
        };
        for (at, (&record, &place)) in order.iter().zip(&places).enumerate() {
            let row = timeline.rows;
            if timeline.runs.last().is_none_or(|&run| place_in(run, row) != place) {
                timeline.runs.push((row, place));
            }
            timeline.slots[record] = row;
            timeline.longest_absence = timeline.longest_absence.max((absence(at), record));
            timeline.rows += 1 + if absence(at) <= longest { absence(at) as usize } else { 0 };
        }
        timeline
    }
}

/// The absent times that may be written: so many for each record, or else so many in all.
pub(super) fn room(records: usize) -> u64 {
    (10 * records as u64).max(100_000)
}

pub(super) fn place_in((first, place): (usize, Place), row: usize) -> Place {
    Place { step: place.step.saturating_add((row - first) as i64), ..place }
}

/// The longest of the sorted absences that gets empty rows.
fn longest_given(absences: &[u64], records: u64) -> u64 {
    let (mut room, mut longest) = (LONGEST_ABSENCE + ABSENT_PER_RECORD * records, 0);
    for alike in absences.chunk_by(|a, b| a == b).take_while(|alike| alike[0] <= LONGEST_ABSENCE) {
        let Some(left) = room.checked_sub(alike[0] * alike.len() as u64) else { break };
        (room, longest) = (left, alike[0]);
    }
    longest
}

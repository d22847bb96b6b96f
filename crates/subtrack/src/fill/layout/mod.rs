//! From a table as people have it to rows as the model needs them: by series, in time order and on
//! a grid.
//!
//! A `survey` keeps a file's `labels`, and draws `keys` from them: the time from a `clock` in some
//! `spelling` and `era`, the series, and the `pivot` of a long table; or else `hints` of those. The
//! `timeline` sorts the records onto a `grid`, unless time runs `across` the columns. The `plan`
//! says where each cell went, so that the fills find their way back, and `complete` adds rows.

mod across;
#[cfg(feature = "files")]
mod clock;
#[cfg(feature = "files")]
mod complete;
#[cfg_attr(not(feature = "files"), allow(dead_code))]
mod era;
mod grid;
#[cfg(feature = "files")]
mod hints;
#[cfg(feature = "files")]
mod keys;
#[cfg(feature = "files")]
mod labels;
#[cfg(feature = "files")]
mod naming;
#[cfg(feature = "files")]
mod pivot;
mod plan;
#[cfg_attr(not(feature = "files"), allow(dead_code))]
mod spelling;
mod survey;
mod timeline;

use subtrack_fill::{Place, Rows};

#[cfg(feature = "files")]
pub(super) use self::complete::Completion;
pub(super) use self::grid::Spacing;
use self::plan::Map;
pub(super) use self::plan::Plan;
pub(super) use self::survey::Survey;
use self::timeline::{NO_TIME, Times};
use crate::Result;

/// What the caller has said about the rows.
#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    times: Option<Times>,
    pub groups: Option<Vec<u64>>,
    /// Labels of a file.
    pub time: Vec<String>,
    pub by: Vec<String>,
    pub long: Option<String>,
    pub date_format: Option<String>,
    pub completes_time: bool,
}

/// Beyond this, differences of times could overflow.
const LATEST: i128 = 1 << 120;

fn numeric_time(time: f64) -> Option<i128> {
    let billionths = (time.trunc() as i128).checked_mul(grid::SECOND)?;
    let time = time.is_finite().then(|| billionths + (time.fract() * 1e9).round() as i128)?;
    (-LATEST..LATEST).contains(&time).then_some(time)
}

impl Layout {
    pub fn set_times(&mut self, times: impl IntoIterator<Item = Option<i128>>) {
        let known = |time: Option<i128>| time.filter(|time| (-LATEST..LATEST).contains(time));
        let values = times.into_iter().map(|time| known(time).unwrap_or(NO_TIME)).collect();
        self.times = Some(Times { values, is_calendar: true });
    }

    pub fn set_numeric_times(&mut self, times: impl IntoIterator<Item = f64>) {
        let values = times.into_iter().map(|time| numeric_time(time).unwrap_or(NO_TIME)).collect();
        self.times = Some(Times { values, is_calendar: false });
    }

    /// The first option that was given and is about time.
    pub fn time_option(&self) -> Option<&'static str> {
        let time = (self.times.is_some() || !self.time.is_empty()).then_some("time");
        time.or(self.date_format.as_ref().map(|_| "date_format"))
            .or(self.completes_time.then_some("complete_time"))
    }

    /// The first option that was given.
    pub fn any_option(&self) -> Option<&'static str> {
        let by = (self.groups.is_some() || !self.by.is_empty()).then_some("by");
        self.time_option().or(by).or(self.long.as_ref().map(|_| "long"))
    }
}

/// How a table's rows were put in order for the model. The output has the table's own order.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Arrangement {
    /// Whether the rows were put in order by their times.
    pub has_times: bool,
    /// The labels that gave the times.
    pub time_columns: Vec<String>,
    /// The grid in words, such as `every hour`.
    pub spacing: Option<String>,
    /// How many times of the grid have no row.
    pub absent_times: u64,
    /// How many rows were added to the output for them.
    pub added_rows: u64,
    /// The number of series that were kept apart, or 0 if the table is one.
    pub series: usize,
    /// The number of variables, if the table is long.
    pub variables: Option<usize>,
    /// Whether time runs across the columns. The model's columns are then the table's rows.
    pub is_across: bool,
}

/// The table that the model sees.
pub(super) struct Arranged<'a> {
    rows: Box<dyn Rows + 'a>,
    pub plan: Plan,
    /// For each row, whether it only stands for an absent time, and is not written. May be empty.
    is_absent: Vec<bool>,
    pub names: Option<Vec<String>>,
    pub arrangement: Arrangement,
    /// A doubt that holds only if the rows turn out to be in time order.
    pub doubt_of_order: Option<super::Doubt>,
    #[cfg(feature = "files")]
    pub completion: Option<complete::Completion>,
}

impl Arranged<'_> {
    /// Takes out the empty rows that stand for absent times, and says whether there were any.
    pub fn drop_absent_rows(&mut self) -> Result<bool> {
        let (plan, columns) = (&mut self.plan, self.rows.columns());
        let Map::Rows(starts) = &mut plan.map else { return Ok(false) };
        let mut kept: Vec<usize> = starts.iter().map(|start| start / columns).collect();
        kept.sort_unstable();
        kept.dedup();
        if kept.len() == plan.rows || self.arrangement.added_rows > 0 {
            return Ok(false);
        }
        let (mut stacker, mut row) = (super::shelf::Stacker::new(columns), vec![0.0; columns]);
        for &slot in &kept {
            self.rows.read(slot, &mut row)?;
            stacker.push(&row)?;
        }
        for start in starts {
            *start =
                kept.partition_point(|&slot| slot < *start / columns) * columns + *start % columns;
        }
        (plan.rows, plan.spacing, plan.runs) = (kept.len(), None, vec![(0, Place::default())]);
        (self.rows, self.is_absent) = (Box::new(stacker.finish()?), Vec::new());
        Ok(true)
    }
}

impl Rows for Arranged<'_> {
    fn rows(&self) -> usize {
        self.plan.rows
    }

    fn columns(&self) -> usize {
        self.plan.columns
    }

    fn read(&self, first: usize, values: &mut [f64]) -> Result<(), subtrack_fill::Error> {
        self.rows.read(first, values)
    }

    fn place(&self, row: usize) -> Place {
        self.plan.place(row)
    }

    fn is_absent(&self, row: usize) -> bool {
        self.is_absent.get(row) == Some(&true)
    }

    fn has_clock(&self) -> bool {
        self.plan.spacing.is_some()
    }
}

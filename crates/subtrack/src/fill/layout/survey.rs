//! Finds each row's time and series, and arranges the table by them.

use subtrack_fill::Rows;

use super::plan::{Map, Plan};
use super::timeline::{NO_TIME, Records, Timeline, Times};
use super::{Arranged, Arrangement, Spacing, across};
#[cfg(feature = "files")]
use super::{clock::Clock, complete, keys::Roles};
use crate::data::MOST_FILLED_COLUMNS;
use crate::data::Pass;
use crate::fill::load::check_density;
use crate::fill::{Doubt, Impute, Order};
use crate::observer::Watch;
use crate::{Data, Error, Result};

/// Where the rows of a long table go.
#[cfg_attr(not(feature = "files"), allow(dead_code))]
pub(super) struct Pivot {
    /// For each row, its record and its variable.
    pub records: Vec<usize>,
    pub places: Vec<usize>,
    /// For each record, its first row.
    pub firsts: Vec<usize>,
    /// The wide table's columns.
    pub names: Vec<String>,
}

/// The time and the series of each record, which is a row unless there is a pivot.
#[derive(Default)]
pub(super) struct Keys {
    pub times: Option<Times>,
    pub groups: Option<Vec<u64>>,
    pub pivot: Option<Pivot>,
    pub time_columns: Vec<String>,
    pub doubt_of_order: Option<Doubt>,
    #[cfg(feature = "files")]
    pub clock: Option<Clock>,
}

pub(crate) struct Survey<'j> {
    job: &'j Impute,
    keeps_model: bool,
    #[cfg(feature = "files")]
    roles: Roles,
}

impl<'j> Survey<'j> {
    /// With `keeps_model`, the model is to serve other tables too.
    pub fn new(job: &'j Impute, data: &Data, keeps_model: bool) -> Result<Self> {
        if job.layout.long.is_none() {
            job.bounds_among(data.dimension(), data.names(), data.positions())?;
            job.model
                .iter()
                .try_for_each(|model| model.check_columns(data.dimension(), data.names()))?;
        }
        Ok(Self {
            job,
            keeps_model,
            #[cfg(feature = "files")]
            roles: Roles::new(job, data)?,
        })
    }

    #[cfg_attr(not(feature = "files"), allow(unused_variables))]
    pub fn note(&mut self, pass: &mut Pass) -> Result<()> {
        #[cfg(feature = "files")]
        if let Some(reader) = pass.reader().filter(|_| !self.roles.labels.names.is_empty()) {
            self.roles.labels.push(reader)?;
        }
        Ok(())
    }

    #[cfg_attr(not(feature = "files"), allow(unused_mut))]
    pub fn arrange<'a>(
        mut self,
        rows: Box<dyn Rows + 'a>,
        data: &Data,
        watch: &Watch,
    ) -> Result<Arranged<'a>> {
        let (count, width) = (rows.rows(), rows.columns());
        let mut table = Arranged {
            plan: Plan::same(count, width),
            rows,
            names: data.names().map(Vec::from),
            arrangement: Arrangement::default(),
            doubt_of_order: None,
            is_absent: Vec::new(),
            #[cfg(feature = "files")]
            completion: None,
        };
        let mut keys = self.given_keys(count)?;
        #[cfg(feature = "files")]
        self.roles.labels.flush()?;
        if count == 0 {
            return Ok(table);
        } else if let Some(plan) = self.across(&*table.rows, data, watch)? {
            (table.plan, table.names) = (plan, Some(self.row_names(count)?));
            table.arrangement.is_across = true;
        } else {
            #[cfg(feature = "files")]
            self.roles.find_keys(&mut keys, self.job, (data, &*table.rows), watch)?;
            table.doubt_of_order = keys.doubt_of_order.take();
            self.line_up(&mut table, keys, watch)?;
        }
        table.arrangement.spacing = table.plan.spacing.map(Spacing::describe);
        if !matches!(table.plan.map, Map::Same) {
            table.rows = Box::new(table.plan.gather(&*table.rows)?);
            if table.arrangement.added_rows == 0 {
                table.is_absent = table.plan.absent_rows();
            }
        }
        Ok(table)
    }

    fn given_keys(&self, rows: usize) -> Result<Keys> {
        let (times, groups) = (self.job.layout.times.clone(), self.job.layout.groups.clone());
        let counts = [
            ("times", times.as_ref().map(|all| all.values.len())),
            ("groups", groups.as_ref().map(Vec::len)),
        ];
        for (what, found) in counts {
            if let Some(found) = found.filter(|&found| found != rows) {
                return Err(Error::Shape(format!("{rows} rows need as many {what}, got {found}")));
            }
        }
        Ok(Keys { times, groups, ..Keys::default() })
    }

    /// The plan for a table with time across its columns, unless something rules that out.
    fn across(&self, table: &dyn Rows, data: &Data, watch: &Watch) -> Result<Option<Plan>> {
        let job = self.job;
        let is_free = job.options.order != Order::None
            && job.layout.time_option().is_none()
            && job.model.is_none();
        let Some(times) = data.names().filter(|_| is_free).and_then(across::column_times) else {
            return Ok(None);
        };
        let is_small = table.rows() <= MOST_FILLED_COLUMNS
            && table.rows() * table.columns() <= across::MOST_CELLS;
        let (plan, reason) = if self.keeps_model {
            (None, "a model that is kept must serve other rows")
        } else if !job.bounds.is_empty() {
            (None, "bounds were given for its columns")
        } else if job.layout.long.is_some() {
            (None, "the table is taken as a long one")
        } else if !is_small {
            (None, "the table is too large to be turned")
        } else {
            (across::plan(table, &times)?, "other columns have gaps too")
        };
        if plan.is_none() {
            watch.warn(Doubt::TimeAcrossUnused { reason }.into());
        }
        Ok(plan)
    }

    fn row_names(&self, rows: usize) -> Result<Vec<String>> {
        #[cfg(feature = "files")]
        if !self.roles.labels.names.is_empty() {
            let mut names = Vec::with_capacity(rows);
            self.roles.labels.each(&[0], ' ', |name| {
                names.push(name.to_owned());
                true
            })?;
            return Ok(names);
        }
        Ok(vec![String::new(); rows])
    }

    /// A row's time as its labels have it, if they gave it.
    #[cfg_attr(not(feature = "files"), allow(unused_variables))]
    fn spelled_time(&self, keys: &Keys, row: usize) -> Result<Option<String>> {
        #[cfg(feature = "files")]
        if let Some(clock) = &keys.clock {
            return self.roles.labels.text_of(&clock.labels, row).map(Some);
        }
        Ok(None)
    }

    /// Puts the records in order by their keys.
    fn line_up(&self, table: &mut Arranged, keys: Keys, watch: &Watch) -> Result<()> {
        let (plan, arrangement, pivot) =
            (&mut table.plan, &mut table.arrangement, keys.pivot.as_ref());
        let count = pivot.map_or(plan.table_rows, |pivot| pivot.firsts.len());
        let records = Records { count, times: keys.times.as_ref(), groups: keys.groups.as_deref() };
        let completes = self.job.layout.completes_time;
        if pivot.is_none() && records.times.is_none() && records.groups.is_none() && !completes {
            return Ok(());
        }
        let known = self.job.model.as_ref().and_then(|model| model.spacing);
        let room = completes.then(|| super::timeline::room(count));
        let timeline = records.timeline(known, room);
        let row_of = |record: usize| pivot.map_or(record, |pivot| pivot.firsts[record]);
        warn_of_times(records, &timeline, known, row_of, watch);
        plan.spacing =
            timeline.grid.as_ref().filter(|grid| grid.is_regular).map(|grid| grid.spacing);
        let is_clock = |times: &&Times| times.is_calendar || plan.spacing.is_some();
        let isolated = records.times.filter(is_clock).map(Times::isolated).unwrap_or_default();
        if let Some(first) = isolated.first().map(|&record| row_of(record)) {
            let text = self.spelled_time(&keys, first)?;
            watch.warn(Doubt::IsolatedTimes { rows: isolated.len(), first, text }.into());
        }
        if let Some(most) =
            room.filter(|&most| plan.spacing.is_some() && timeline.absent_times > most)
        {
            let (absent, (longest, record)) = (timeline.absent_times, timeline.longest_absence);
            return Err(crate::fill::Refusal::TooManyAbsent {
                absent,
                most,
                longest,
                after: row_of(record),
            }
            .into());
        }
        let (slots, width) = (timeline.slots, plan.width);
        if let Some(Pivot { records, places, names, .. }) = pivot {
            check_density(names.len(), timeline.rows * names.len(), records.len() * width)?;
            let start =
                |(&record, place): (&usize, &usize)| slots[record] * names.len() + place * width;
            (plan.columns, plan.map) =
                (names.len(), Map::Rows(records.iter().zip(places).map(start).collect()));
            (table.names, arrangement.variables) = (Some(names.clone()), Some(names.len() / width));
        } else if !slots.iter().copied().eq(0..timeline.rows) {
            plan.map = Map::Rows(slots.into_iter().map(|slot| slot * width).collect());
        }
        (plan.rows, plan.runs) = (timeline.rows, timeline.runs);
        arrangement.has_times = records.times.is_some();
        arrangement.absent_times = plan.spacing.map_or(0, |_| timeline.absent_times);
        arrangement.series = records.groups.map_or(0, |_| timeline.series);
        #[cfg(feature = "files")]
        if completes {
            let completion =
                complete::Completion::new(plan, &keys, &self.roles, timeline.is_newest_first)?;
            (arrangement.added_rows, table.completion) = (completion.rows(), Some(completion));
        }
        arrangement.time_columns = keys.time_columns;
        Ok(())
    }
}

fn warn_of_times(
    records: Records<'_>,
    timeline: &Timeline,
    known: Option<Spacing>,
    row_of: impl Fn(usize) -> usize,
    watch: &Watch,
) {
    let times = records.times.map_or(&[][..], |times| &times.values);
    if let Some(first) = times.iter().position(|&time| time == NO_TIME) {
        let rows = times.iter().filter(|&&time| time == NO_TIME).count();
        watch.warn(Doubt::RowsWithoutTime { rows, first: row_of(first) }.into());
    }
    if let Some((known, grid)) = known.zip(timeline.grid.as_ref())
        && known != grid.spacing
    {
        let (fitted, found) = (known.describe(), grid.spacing.describe());
        watch.warn(Doubt::OtherSpacing { fitted, found }.into());
    }
}

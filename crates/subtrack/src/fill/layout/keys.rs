//! From a file's labels to each record's time and series.

use subtrack_fill::Rows;

use super::clock::{self, Timed};
use super::hints::{Hint, Hints};
use super::labels::{Labels, ranks};
use super::pivot::pivot;
use super::survey::Keys;
use super::timeline::{Records, Times};
use crate::fill::{Doubt, Impute, Order, Refusal};
use crate::observer::Watch;
use crate::{Data, Result};

/// The labels, and those among them that the options name.
pub(super) struct Roles {
    pub labels: Labels,
    time: Vec<usize>,
    pub by: Vec<usize>,
    pub long: Option<usize>,
}

impl Roles {
    pub fn new(job: &Impute, data: &Data) -> Result<Self> {
        let layout = &job.layout;
        let mut labels = Labels::new(data.labels(), data.positions(), layout.long.is_some());
        let (time, by) = (labels.find("time", &layout.time)?, labels.find("by", &layout.by)?);
        let long = labels.find("long", layout.long.as_slice())?.pop();
        let mut all: Vec<_> = time.iter().chain(&by).chain(&long).collect();
        all.sort_unstable();
        if let Some(pair) = all.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Refusal::TwoRoles(labels.names[*pair[0]].clone()).into());
        }
        Ok(Self { labels, time, by, long })
    }

    /// Adds to `keys` whatever the caller has not given there.
    pub fn find_keys(
        &self,
        keys: &mut Keys,
        job: &Impute,
        (data, table): (&Data, &dyn Rows),
        watch: &Watch,
    ) -> Result<()> {
        let (labels, mut taken) = (&self.labels, [&self.by[..], self.long.as_slice()].concat());
        let timed = if keys.times.is_none() { self.read_times(job, &taken, watch)? } else { None };
        let (clock, times, may_wrap) = match timed {
            Some(Timed { clock, times, may_wrap, .. }) => (Some(clock), Some(times), may_wrap),
            None => (None, None, false),
        };
        taken.extend(clock.iter().flat_map(|clock| &clock.labels));
        if let Some(long) = self.long {
            let falls =
                times.as_ref().is_some_and(|times| times.values.first() > times.values.last());
            let model = job.model.as_ref();
            keys.pivot = Some(pivot(labels, long, &taken, data, model, falls, watch)?);
        }
        if !self.by.is_empty() {
            let (names, codes) = labels.codes(&self.by)?;
            let ranks = ranks(&names);
            keys.groups = Some(codes.into_iter().map(|code| ranks[code] as u64).collect());
        }
        keys.times = keys.times.take().or(times);
        let rows = keys.pivot.as_ref().map(|pivot| &pivot.firsts[..]);
        if let Some(rows) = rows {
            keys.groups = keys.groups.take().map(|all| rows.iter().map(|&row| all[row]).collect());
            let of_records = |all: Times| Times {
                values: rows.iter().map(|&row| all.values[row]).collect(),
                ..all
            };
            keys.times = keys.times.take().map(of_records);
        }

        let count = rows.map_or(table.rows(), <[_]>::len);
        let hints = Hints { labels, taken: &taken, data, table, rows };
        let may_be_long = |keys: usize| data.dimension() == 1 + keys && self.long.is_none();
        let Some(clock) = clock else {
            let is_bare = labels.names.is_empty() && data.names().is_none();
            if keys.groups.is_some() || keys.times.is_some() || is_bare {
                return Ok(());
            } else if may_be_long(0)
                && let Some(variable) = hints.variable()?
            {
                watch.warn(Doubt::LooksLong { variable, by: vec![] }.into());
            } else if let Some(by) = hints.by_blocks(count)? {
                keys.doubt_of_order = Some(Doubt::LooksGrouped { by: vec![by] });
            }
            return Ok(());
        };
        let records = Records { count, times: keys.times.as_ref(), groups: keys.groups.as_deref() };
        if let Some(Hint { mut by, fitted, rules_out_sorting }) = hints.by_time(records)? {
            let variable = by.pop_if(|_| may_be_long(fitted));
            if variable.is_some() || !by.is_empty() {
                by.splice(..0, self.by.iter().map(|&label| labels.item(label)));
            }
            watch.warn(match variable {
                Some(variable) => Doubt::LooksLong { variable, by }.into(),
                None => Doubt::LooksGrouped { by }.into(),
            });
            if rules_out_sorting {
                keys.times = None;
                return Ok(());
            }
        }
        let (order, [rises, falls]) = records.sorted();
        // Dates without their year may be of several years, if they repeat or start over.
        let may_wrap = may_wrap
            || (clock.spelling.lacks_year()
                && (records.has_many_repeats(&order) || 4 * rises.min(falls) < rises.max(falls))
                && rises > 0);
        let is_vague = may_wrap
            || (records.has_many_repeats(&order)
                && !records.times.is_some_and(|times| times.is_calendar));
        if self.time.is_empty() && is_vague && (falls > 0 && (may_wrap || rises > 0)) {
            keys.times = None;
        } else {
            keys.time_columns =
                clock.labels.iter().map(|&label| labels.names[label].clone()).collect();
            keys.clock = Some(clock);
        }
        Ok(())
    }

    fn read_times(&self, job: &Impute, taken: &[usize], watch: &Watch) -> Result<Option<Timed>> {
        let (labels, format) = (&self.labels, job.layout.date_format.as_deref());
        let timed = if !self.time.is_empty() {
            let Some(timed) = clock::named(labels, &self.time, format)? else {
                let (row, text) = clock::unreadable(labels, &self.time, format)?;
                return Err(Refusal::UnreadableTime { row, text }.into());
            };
            Some(timed)
        } else if job.options.order == Order::None {
            None
        } else {
            let timed = clock::detect(labels, taken, format)?;
            if timed.is_none()
                && format.is_none()
                && let Some(label) = clock::given_up(labels, taken)?
            {
                let ((row, text), column) =
                    (clock::unreadable(labels, &[label], None)?, labels.names[label].clone());
                watch.warn(Doubt::UnreadTimes { column, row, text }.into());
            }
            timed
        };
        let Some(timed) = timed else {
            return format
                .map_or(Ok(None), |_| Err(Refusal::NoTime { option: "date_format" }.into()));
        };
        let Some((own, rival)) = timed.clock.spelling.format().zip(timed.rival.clone()) else {
            return Ok(Some(timed));
        };
        let column = labels.names[timed.clock.labels[0]].clone();
        watch.warn(Doubt::AmbiguousDates { column, formats: [own.to_owned(), rival] }.into());
        Ok(None)
    }
}

//! Finds each row's time and series, and arranges the table by them.

use subtrack_fill::Rows;

use super::plan::{Map, Plan};
use super::timeline::{NO_TIME, Records};
use super::{Arranged, Arrangement};
use crate::data::Pass;
use crate::fill::{Doubt, Impute};
use crate::observer::Watch;
use crate::{Data, Error, Result};

pub(crate) struct Survey<'j> {
    job: &'j Impute,
    names: Option<Vec<String>>,
}

impl<'j> Survey<'j> {
    pub fn new(job: &'j Impute, data: &Data, _keeps_model: bool) -> Result<Self> {
        job.bounds_among(data.dimension(), data.names(), data.positions())?;
        Ok(Self { job, names: data.names().map(Vec::from) })
    }

    pub fn note(&mut self, _: &mut Pass) -> Result<()> {
        Ok(())
    }

    pub fn arrange<'a>(self, rows: Box<dyn Rows + 'a>, watch: &Watch) -> Result<Arranged<'a>> {
        let (count, layout) = (rows.rows(), &self.job.layout);
        let (times, groups) = (layout.times.as_ref(), layout.groups.as_deref());
        for (what, found) in
            [("times", times.map(|t| t.values.len())), ("groups", groups.map(<[_]>::len))]
        {
            if let Some(found) = found.filter(|&found| found != count) {
                return Err(Error::Shape(format!("{count} rows need as many {what}, got {found}")));
            }
        }
        let mut plan = Plan::same(count, rows.columns());
        let mut arrangement = Arrangement::default();
        if count > 0 && (times.is_some() || groups.is_some()) {
            let values = times.map_or(&[][..], |times| &times.values);
            if let Some(first) = values.iter().position(|&time| time == NO_TIME) {
                let rows = values.iter().filter(|&&time| time == NO_TIME).count();
                watch.warn(Doubt::RowsWithoutTime { rows, first }.into());
            }
            let known = self.job.model.as_ref().and_then(|model| model.spacing);
            let timeline = Records { count, times, groups }.timeline(known, None);
            let grid = timeline.grid.as_ref();
            if let Some((known, grid)) =
                known.zip(grid).filter(|(known, grid)| *known != grid.spacing)
            {
                let (fitted, found) = (known.describe(), grid.spacing.describe());
                watch.warn(Doubt::OtherSpacing { fitted, found }.into());
            }
            plan.spacing = grid.filter(|grid| grid.is_regular).map(|grid| grid.spacing);
            arrangement.has_times = times.is_some();
            arrangement.spacing = plan.spacing.map(super::Spacing::describe);
            arrangement.absent_times = plan.spacing.map_or(0, |_| timeline.absent_times);
            arrangement.series = groups.map_or(0, |_| timeline.series);
            if !timeline.slots.iter().copied().eq(0..timeline.rows) {
                plan.map =
                    Map::Rows(timeline.slots.iter().map(|slot| slot * plan.columns).collect());
            }
            (plan.rows, plan.runs) = (timeline.rows, timeline.runs);
        }
        let rows =
            if matches!(plan.map, Map::Same) { rows } else { Box::new(plan.gather(&*rows)?) };
        Ok(Arranged { rows, plan, names: self.names, arrangement })
    }
}

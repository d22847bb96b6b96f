//! The rows that are added to a file for the times that it lacks.

use std::borrow::Cow;
use std::collections::HashMap;

use jiff::fmt::temporal::DateTimeParser;
use subtrack_io::{Label, TableReader};

use super::clock::Clock;
use super::grid::{DAY, SECOND, Spacing, civil};
use super::keys::Roles;
use super::plan::Plan;
use super::spelling::Moment;
use super::survey::Keys;
use super::timeline::NO_TIME;
use crate::Result;
use crate::fill::Refusal;

pub(crate) struct Completion {
    /// For each of the table's rows, how many absent times follow it.
    added: Vec<usize>,
    /// For each row that some follow, how long it is until the next one.
    spans: HashMap<usize, i128>,
    /// The last decimal place that the times use.
    precision: i128,
    pub is_newest_first: bool,
    clock: Clock,
    spacing: Spacing,
    to_month_end: bool,
    /// The labels that stay the same within a series.
    copied: Vec<usize>,
}

impl Completion {
    pub(super) fn new(
        plan: &Plan,
        keys: &Keys,
        roles: &Roles,
        is_newest_first: bool,
    ) -> Result<Self> {
        let Some((clock, times)) = keys.clock.clone().zip(keys.times.as_ref()) else {
            return Err(Refusal::NoTime { option: "complete_time" }.into());
        };
        let spacing = plan.spacing.ok_or(Refusal::NoGrid)?;
        let cell = |row: usize| {
            plan.cells_of(row).map(move |(cell, _)| (cell % plan.columns, cell / plan.columns, row))
        };
        let mut cells: Vec<_> = (0..plan.table_rows).flat_map(cell).collect();
        cells.sort_unstable();
        let (mut added, mut spans) = (vec![0; plan.table_rows], HashMap::new());
        let time =
            |row: usize| times.values[keys.pivot.as_ref().map_or(row, |pivot| pivot.records[row])];
        for pair in cells.windows(2) {
            let [(column, slot, row), (next_column, next, next_row)] = [pair[0], pair[1]];
            if column == next_column && plan.place(slot).series == plan.place(next).series {
                added[row] = next - slot - 1;
                spans.extend((added[row] > 0).then(|| (row, time(next_row) - time(row))));
            }
        }
        let (series, mut copied) = ([&roles.by[..], roles.long.as_slice()].concat(), Vec::new());
        for label in roles.labels.kept().filter(|label| !clock.labels.contains(label)) {
            copied.extend(roles.labels.follows(label, &series)?.then_some(label));
        }
        let mut known = times.values.iter().filter(|&&time| time != NO_TIME);
        let is_used = |place: &i128| known.clone().all(|time| time % place == 0);
        let precision = (1..=9).rev().map(|digits| 10i128.pow(digits)).find(is_used).unwrap_or(1);
        let to_month_end =
            known.all(|&time| civil(time).is_some_and(|at| at.day() == at.days_in_month()));
        Ok(Self { added, spans, precision, is_newest_first, clock, spacing, to_month_end, copied })
    }

    pub fn rows(&self) -> u64 {
        self.added.iter().sum::<usize>() as u64
    }

    /// For each absent time after the reader's current row, which is `row`, the labels to write.
    pub fn labels(&self, row: usize, reader: &TableReader) -> Result<Vec<Vec<Label<'static>>>> {
        if self.added[row] == 0 {
            return Ok(Vec::new());
        }
        let mut labels = vec![Label::Null; reader.labels().len()];
        self.copied.iter().for_each(|&label| labels[label] = reader.label(label).into_owned());
        let cells = self
            .clock
            .labels
            .iter()
            .map(|&label| reader.label(label).to_string().trim().to_owned());
        let cells: Vec<String> = cells.collect();
        let (text, mut spelling) = (cells.join(" "), self.clock.spelling.clone());
        let now = spelling.read(&text);
        let later = |steps: usize| {
            let moment = Moment { local: self.after(row, now?.local, steps)?, ..now? };
            let (text, mut labels) = (spelling.write(moment, &text)?, labels.clone());
            let mut words = text.split(' ');
            for (at, (&label, cell)) in self.clock.labels.iter().zip(&cells).enumerate() {
                let count =
                    if at + 1 == cells.len() { usize::MAX } else { cell.split(' ').count() };
                let own = words.by_ref().take(count).collect::<Vec<_>>().join(" ");
                labels[label] = self.typed(own, moment, reader.label(label))?;
            }
            Some(labels)
        };
        let labels = (1..=self.added[row]).map(later).collect::<Option<_>>();
        labels.ok_or_else(|| Refusal::UnreadableTime { row, text: text.clone() }.into())
    }

    /// The absent time so many steps after `row`, whose own is `time`.
    fn after(&self, row: usize, time: i128, steps: usize) -> Option<i128> {
        let Spacing::Number(_) = self.spacing else {
            return self.spacing.after(time, steps, self.to_month_end);
        };
        // A step such as a twelfth of a year is known only as rounded, and its error would add up.
        let parts = (self.added[row] as i128 + 1) * self.precision;
        let share = self.spans[&row].checked_mul(steps as i128)?;
        Some(time + (share + parts / 2) / parts * self.precision)
    }

    /// A cell of the type of `model`.
    fn typed(
        &self,
        text: String,
        Moment { local, offset }: Moment,
        model: Label<'_>,
    ) -> Option<Label<'static>> {
        Some(match model {
            Label::Integer(_) | Label::Float(_) if text.contains('.') => {
                Label::Float(text.parse().ok()?)
            }
            Label::Integer(_) => Label::Integer(text.parse().ok()?),
            Label::Float(_) => Label::Float(text.parse().ok()?),
            Label::Date(_) => Label::Date(local.div_euclid(DAY).try_into().ok()?),
            Label::Duration(_) => Label::Duration(local),
            Label::Time(_) => Label::Time(local.rem_euclid(DAY) as i64),
            Label::DateTime { zone, .. } => {
                let goes_by_the_wall = match self.spacing {
                    Spacing::Duration(length) => length >= DAY as f64,
                    other => !matches!(other, Spacing::Hours { .. }),
                };
                let rules = zone.as_deref().filter(|_| goes_by_the_wall);
                let rules = rules.and_then(|zone| DateTimeParser::new().parse_time_zone(zone).ok());
                let instant = rules.and_then(|rules| rules.to_timestamp(civil(local)?).ok());
                let nanoseconds =
                    instant.map_or(local - i128::from(offset) * SECOND, |at| at.as_nanosecond());
                Label::DateTime {
                    nanoseconds,
                    zone: zone.map(|zone| Cow::Owned(zone.into_owned())),
                }
            }
            _ => Label::Text(text.into()),
        })
    }
}

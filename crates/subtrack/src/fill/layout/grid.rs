//! The grid on which a table's times lie.

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

use crate::terms::number;

/// Times are counted in nanoseconds since 1970, and plain numbers in billionths.
pub(super) const SECOND: i128 = 1_000_000_000;
pub(super) const DAY: i128 = 86_400 * SECOND;
const MEAN_MONTH: f64 = 30.436_875 * DAY as f64;
pub(super) const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

const UNITS: [(&str, i128); 5] = [
    ("week", 7 * DAY),
    ("day", DAY),
    ("hour", 3600 * SECOND),
    ("minute", 60 * SECOND),
    ("second", SECOND),
];

/// Working days and hours are believed once so many weekends, and nights, have been skipped.
const LEAST_BREAKS: (usize, usize) = (2, 4);
/// A time within this share of a step from the grid is on it.
const SLACK: f64 = 0.2;
/// Times are regular if this share of their distances are whole steps, and the second one step.
const REGULAR: (f64, f64) = (0.8, 0.2);

/// What one step of a table's rows is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "files", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "files", serde(rename_all = "snake_case"))]
pub(crate) enum Spacing {
    /// So many nanoseconds.
    Duration(f64),
    /// So many billionths of a plain number.
    Number(f64),
    Months(u32),
    /// Days, of those weekdays whose bits are set. Bit 0 is Thursday, as 1970 began.
    Weekdays(u8),
    /// Part of each of those `days`: so many `steps` of a `length`, from a time of day on.
    Hours {
        days: u8,
        opens: u64,
        steps: u32,
        length: u64,
    },
}

/// The spacing, and whether the times keep to it. If not, it is only their typical distance.
pub(super) struct Grid {
    pub spacing: Spacing,
    pub is_regular: bool,
}

pub(super) fn civil(time: i128) -> Option<DateTime> {
    let seconds = i64::try_from(time.div_euclid(SECOND)).ok()?;
    EPOCH.checked_add(SignedDuration::new(seconds, time.rem_euclid(SECOND) as i32)).ok()
}

fn weekday(time: i128) -> u8 {
    time.div_euclid(DAY).rem_euclid(7) as u8
}

impl Spacing {
    #[cfg(feature = "files")]
    pub fn is_sound(self) -> bool {
        self.length() >= 1.0
            && !matches!(
                self,
                Self::Weekdays(0 | 128..)
                    | Self::Hours { days: 0 | 128.., .. }
                    | Self::Hours { steps: 0, .. }
            )
    }

    fn length(self) -> f64 {
        match self {
            Self::Duration(length) | Self::Number(length) => length,
            Self::Months(months) => f64::from(months) * MEAN_MONTH,
            Self::Weekdays(_) => DAY as f64,
            Self::Hours { length, .. } => length as f64,
        }
    }

    /// The steps from one time to another.
    fn between(self, from: i128, to: i128) -> f64 {
        if let Self::Hours { days, steps, length, .. } = self {
            let within = (to.rem_euclid(DAY) - from.rem_euclid(DAY)) as f64 / length as f64;
            return Self::Weekdays(days).between(from, to) * f64::from(steps) + within;
        }
        let Self::Weekdays(days) = self else { return (to - from) as f64 / self.length() };
        let count = |time: i128| {
            let this_week = (days & ((1 << weekday(time)) - 1)).count_ones();
            time.div_euclid(7 * DAY) * i128::from(days.count_ones()) + i128::from(this_week)
        };
        (count(to) - count(from)) as f64
    }

    /// A time's step, counted from 1970, so that it is the same in every table.
    fn step_of(self, time: i128) -> i64 {
        match (self, civil(time)) {
            (Self::Months(months), Some(clock)) => {
                (12 * i64::from(clock.year()) + i64::from(clock.month()) - 1)
                    .div_euclid(months.into())
            }
            // A clock that is a little early still means the round time.
            _ => (self.between(0, time) + SLACK).floor() as i64,
        }
    }

    /// The time so many steps later. With `to_month_end`, months keep to their last day.
    #[cfg(feature = "files")]
    pub fn after(self, time: i128, steps: usize, to_month_end: bool) -> Option<i128> {
        match self {
            Self::Duration(length) | Self::Number(length) => {
                Some(time + length as i128 * steps as i128)
            }
            Self::Months(months) => {
                let span = jiff::Span::new().try_months(i64::from(months) * steps as i64).ok()?;
                let later = civil(time)?.checked_add(span).ok()?;
                let later = if to_month_end { later.last_of_month() } else { later };
                Some(later.duration_since(EPOCH).as_nanos())
            }
            Self::Weekdays(days) => {
                let later = (1..).map(|count| time + count * DAY);
                later.filter(|&time| days >> weekday(time) & 1 == 1).nth(steps.checked_sub(1)?)
            }
            Self::Hours { days, opens, steps: daily, length } => {
                let now = ((time.rem_euclid(DAY) as f64 - opens as f64) / length as f64).round();
                let (then, daily) = (now as i128 + steps as i128, i128::from(daily));
                let time = time + (then.rem_euclid(daily) - now as i128) * i128::from(length);
                match then / daily {
                    0 => Some(time),
                    nights => Self::Weekdays(days).after(time, nights as usize, false),
                }
            }
        }
    }

    /// Such as `every 3 hours`.
    pub fn describe(self) -> String {
        let (count, unit) = match self {
            Self::Number(length) => return format!("in steps of {}", number(length * 1e-9)),
            Self::Weekdays(days) => return format!("on {} days of the week", days.count_ones()),
            Self::Hours { steps, length, .. } => {
                return format!(
                    "{}, {steps} times a day",
                    Self::Duration(length as f64).describe()
                );
            }
            Self::Months(months) if months % 12 == 0 => (f64::from(months / 12), "year"),
            Self::Months(months) => (f64::from(months), "month"),
            Self::Duration(length) => {
                let is_whole = |unit: &&(&str, i128)| length % unit.1 as f64 == 0.0;
                let is_small = |unit: &&(&str, i128)| length >= 2.0 * unit.1 as f64;
                let whole = UNITS.iter().find(is_whole).filter(|unit| length < 1e3 * unit.1 as f64);
                let (name, unit) =
                    whole.or_else(|| UNITS.iter().find(is_small)).unwrap_or(&UNITS[4]);
                (length / *unit as f64, *name)
            }
        };
        if count == 1.0 {
            format!("every {unit}")
        } else {
            format!("every {} {unit}s", number(count))
        }
    }
}

impl Grid {
    /// `pairs` are the neighbouring times of each series that differ. A model's `known` spacing
    /// is kept if they lie on it.
    pub fn of(
        pairs: impl Iterator<Item = (i128, i128)> + Clone,
        is_calendar: bool,
        known: Option<Spacing>,
    ) -> Option<Self> {
        let mut distances: Vec<f64> = pairs.clone().map(|(from, to)| (to - from) as f64).collect();
        distances.sort_unstable_by(f64::total_cmp);
        let share = |spacing: Spacing, most: f64| {
            let is_whole = |&(from, to): &(i128, i128)| {
                let steps = spacing.between(from, to);
                (steps - steps.round().clamp(1.0, most)).abs() <= SLACK
            };
            pairs.clone().filter(is_whole).count() as f64 / distances.len() as f64
        };
        if let Some(spacing) = known
            && (distances.is_empty() || share(spacing, f64::INFINITY) >= REGULAR.0)
        {
            return Some(Self { spacing, is_regular: true });
        }
        let plain = if is_calendar { Spacing::Duration } else { Spacing::Number };
        let median = *distances.get(distances.len() / 2)?;
        // Absent rows make many distances long, and stray ones make a few short.
        let short = distances[distances.len() / 8];
        let near = &distances[distances.len() / 8..distances.partition_point(|&d| d < 1.5 * short)];
        for length in [near[near.len() / 2], median] {
            let spacing = match is_calendar {
                true => calendar_spacing(length, pairs.clone()),
                false => plain(length),
            };
            if share(spacing, f64::INFINITY) >= REGULAR.0 && share(spacing, 1.0) >= REGULAR.1 {
                return Some(Self { spacing, is_regular: true });
            }
        }
        Some(Self { spacing: plain(median), is_regular: false })
    }

    /// The steps of one series, whose times rise.
    pub fn steps(&self, times: impl Iterator<Item = i128>) -> impl Iterator<Item = i64> {
        // Counting from the last time on the grid follows a clock that drifts or is set anew.
        let (mut anchor, mut was_stray, mut last) = (None, false, i64::MIN);
        times.map(move |time| {
            let Some((from, start)) = anchor else {
                last = self.spacing.step_of(time);
                anchor = Some((time, last));
                return last;
            };
            let steps = self.spacing.between(from, time);
            let least = if self.is_regular { 0.0 } else { 1.0 };
            last = last.max(i64::saturating_add(start, steps.round().max(least) as i64));
            let is_stray = self.is_regular && (steps - steps.round()).abs() > SLACK;
            if !is_stray || was_stray {
                anchor = Some((time, last));
            }
            was_stray = is_stray;
            last
        })
    }
}

/// The round length that a wavering clock aims at, if there is one.
fn aimed_at(length: f64) -> f64 {
    let rounded = UNITS.map(|(_, unit)| (length / unit as f64).round() * unit as f64);
    rounded.into_iter().find(|round| (round - length).abs() < 0.02 * length).unwrap_or(length)
}

/// Tells months, working days and working hours from fixed lengths of time.
fn calendar_spacing(length: f64, pairs: impl Iterator<Item = (i128, i128)> + Clone) -> Spacing {
    let months = (length / MEAN_MONTH).round();
    let is_fixed = || pairs.clone().all(|(from, to)| (to - from) as f64 % length == 0.0);
    let is_weeks = length % (7 * DAY) as f64 == 0.0 && is_fixed();
    if months >= 1.0 && (length - months * MEAN_MONTH).abs() < 3.0 * DAY as f64 && !is_weeks {
        return Spacing::Months(months as u32);
    }
    let exact = pairs.clone().filter(|(from, to)| (to - from) as f64 == length).count();
    let length = if 4 * exact < pairs.clone().count() { aimed_at(length) } else { length };
    let times = || pairs.clone().flat_map(<[i128; 2]>::from);
    let breaks = |least_days: i128| {
        pairs
            .clone()
            .filter(|(from, to)| to.div_euclid(DAY) - from.div_euclid(DAY) >= least_days)
            .count()
    };
    let days = times().fold(0u8, |days, time| days | 1 << weekday(time));
    let days = Some(days)
        .filter(|days| (4..7).contains(&days.count_ones()) && breaks(2) >= LEAST_BREAKS.0);
    if length >= DAY as f64 {
        return days
            .filter(|_| length == DAY as f64)
            .map_or(Spacing::Duration(length), Spacing::Weekdays);
    }
    let hours = || times().map(|time| time.rem_euclid(DAY) as u64);
    let (opens, closes) = (hours().min().unwrap_or(0), hours().max().unwrap_or(0));
    let steps = ((closes - opens) as f64 / length).round() + 1.0;
    let rests = days.is_some() || steps * length <= 0.8 * DAY as f64;
    match rests && steps <= f64::from(u32::MAX) && breaks(1) >= LEAST_BREAKS.1 {
        true => Spacing::Hours {
            days: days.unwrap_or(0x7f),
            opens,
            steps: steps as u32,
            length: length as u64,
        },
        false => Spacing::Duration(length),
    }
}

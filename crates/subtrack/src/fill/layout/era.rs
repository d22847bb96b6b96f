//! Supplies the century, or the whole year, that a spelling leaves out.

use jiff::civil::{Date, Time};

use super::grid::{DAY, EPOCH, civil};
use super::timeline::NO_TIME;

/// The end of a year is taken to lie within a table only if the table rests for so many days.
const LEAST_REST: i128 = 45;

/// What the dates of a format do not say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Lack {
    Century,
    Year,
}

/// The hundred years, or the one year, in which all of a table's dates lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Era {
    lack: Lack,
    start: Date,
}

impl Lack {
    pub fn of(format: &str) -> Option<Self> {
        let directives = format.split('%').skip(1);
        let letters: String =
            directives.filter_map(|rest| rest.chars().find(char::is_ascii_alphabetic)).collect();
        if letters.contains(['Y', 'G', 'g', 'F', 'C', 'c', 's']) {
            None
        } else if letters.contains(['y', 'D']) {
            Some(Self::Century)
        } else {
            letters.contains(['m', 'b', 'B', 'h']).then_some(Self::Year)
        }
    }
}

impl Era {
    /// The era that makes the span of `times` compact. They were read as in the years from 1969 to
    /// 2068, or in 2000.
    pub fn of(lack: Lack, times: &[i128]) -> Option<Self> {
        let known = times.iter().filter(|&&time| time != NO_TIME);
        let mut days: Vec<i128> = known.map(|time| time.div_euclid(DAY)).collect();
        days.dedup();
        let is_in_order = days.is_sorted() || days.iter().rev().is_sorted();
        days.sort_unstable();
        let (cycle, least) = if lack == Lack::Year { (366, LEAST_REST) } else { (36_525, 0) };
        let (first, last) = (*days.first()?, *days.last()?);
        let rests = days.windows(2).map(|pair| (pair[1] - pair[0], pair[1]));
        let rest = rests.max().filter(|rest| rest.0 > (first + cycle - last).max(least));
        let rest = rest.filter(|_| !is_in_order);
        let date = |day: i128| Some(civil(day * DAY)?.date());
        let start = date(rest.map_or(first, |rest| rest.1))?;
        let year = match lack {
            Lack::Century if rest.is_none() => return None,
            Lack::Century if start.year() > 2000 => start.year() - 100,
            Lack::Century => start.year(),
            Lack::Year => {
                let is_leap = |day: &i128| date(*day) == Date::new(2000, 2, 29).ok();
                (if days.iter().any(is_leap) { 2000 } else { 2002 }) - i16::from(start.month() > 2)
            }
        };
        Some(Self { lack, start: start.with().year(year).build().ok()? })
    }

    /// The time with the same spelling that lies in the era.
    pub fn place(self, time: i128) -> Option<i128> {
        let (clock, first) = (civil(time)?, self.start.year());
        let years = match self.lack {
            Lack::Century => [-100, 0, 100].map(|shift| clock.year() + shift),
            Lack::Year => [first, first + 1, first + 2],
        };
        let start = self.start.to_datetime(Time::midnight());
        let mut clocks = years.into_iter().filter_map(|year| clock.with().year(year).build().ok());
        Some(clocks.find(|&clock| clock >= start)?.duration_since(EPOCH).as_nanos())
    }
}

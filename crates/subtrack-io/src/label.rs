//! The cells that are carried through and not fitted.

use std::borrow::Cow;
use std::fmt;

use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp, civil};

pub(crate) const DAY: i128 = 86_400_000_000_000;

const EPOCH: civil::DateTime = civil::date(1970, 1, 1).at(0, 0, 0, 0);

/// One cell of a column that is not fitted, with the type that its file gives it.
///
/// Delimited text has no types. There a cell is a number if its column holds nothing but numbers
/// without leading zeros, and otherwise text, also if it spells a date.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Label<'a> {
    /// No value.
    Null,
    /// True or false.
    Bool(bool),
    /// A whole number.
    Integer(i128),
    /// Any other number.
    Float(f64),
    /// Text.
    Text(Cow<'a, str>),
    /// Days since 1970-01-01.
    Date(i32),
    /// A time of day, in nanoseconds since midnight.
    Time(i64),
    /// A date and a time.
    DateTime {
        /// Since 1970-01-01 00:00: in UTC if there is a zone, and otherwise on the local clock.
        nanoseconds: i128,
        /// A name such as `Europe/Berlin` or `UTC`, or an offset such as `+01:00`.
        zone: Option<Cow<'a, str>>,
    },
    /// A length of time, in nanoseconds.
    Duration(i128),
    /// A value of another type, such as a list, bytes or an exact decimal, spelled as text. A copy
    /// in the file's own format keeps the value itself.
    Other(Cow<'a, str>),
}

impl Label<'_> {
    /// The same label, free of the row that it came from.
    pub fn into_owned(self) -> Label<'static> {
        let own = |text: Cow<'_, str>| Cow::Owned(text.into_owned());
        match self {
            Self::Null => Label::Null,
            Self::Bool(value) => Label::Bool(value),
            Self::Integer(value) => Label::Integer(value),
            Self::Float(value) => Label::Float(value),
            Self::Text(text) => Label::Text(own(text)),
            Self::Date(days) => Label::Date(days),
            Self::Time(nanoseconds) => Label::Time(nanoseconds),
            Self::DateTime { nanoseconds, zone } => {
                Label::DateTime { nanoseconds, zone: zone.map(own) }
            }
            Self::Duration(nanoseconds) => Label::Duration(nanoseconds),
            Self::Other(text) => Label::Other(own(text)),
        }
    }

    pub(crate) fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(value) => Some(value as f64),
            Self::Float(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn of_number(value: f64) -> Self {
        if value.is_nan() { Self::Null } else { Self::Float(value) }
    }
}

/// What a clock shows so long after the start of 1970, up to the year 9999.
fn clock(nanoseconds: i128) -> Option<civil::DateTime> {
    let seconds = i64::try_from(nanoseconds / 1_000_000_000).ok()?;
    EPOCH.checked_add(SignedDuration::new(seconds, (nanoseconds % 1_000_000_000) as i32)).ok()
}

/// A zone that this system does not know counts as UTC, which names the same instant.
fn offset(nanoseconds: i128, zone: &str) -> Offset {
    let zone = jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(zone);
    let second = i64::try_from(nanoseconds.div_euclid(1_000_000_000)).ok();
    let instant = second.and_then(|second| Timestamp::from_second(second).ok());
    instant.map_or(Offset::UTC, |instant| zone.unwrap_or(TimeZone::UTC).to_offset(instant))
}

/// As text files get it: times in ISO 8601, and nothing for [`Label::Null`].
impl fmt::Display for Label<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => Ok(()),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Integer(value) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value}"),
            Self::Text(text) | Self::Other(text) => f.write_str(text),
            Self::Date(days) => match clock(i128::from(*days) * DAY) {
                Some(clock) => write!(f, "{}", clock.date()),
                None => write!(f, "{days} days from 1970"),
            },
            Self::Time(nanoseconds) => {
                write!(f, "{}", clock(i128::from(*nanoseconds)).unwrap_or(EPOCH).time())
            }
            Self::DateTime { nanoseconds, zone } => {
                let ahead = zone.as_ref().map(|zone| offset(*nanoseconds, zone).seconds());
                let local =
                    nanoseconds.saturating_add(i128::from(ahead.unwrap_or(0)) * 1_000_000_000);
                let Some(clock) = clock(local) else {
                    return write!(f, "{nanoseconds} ns from 1970");
                };
                write!(f, "{} {}", clock.date(), clock.time())?;
                let Some(ahead) = ahead else { return Ok(()) };
                let (sign, size) = (if ahead < 0 { '-' } else { '+' }, ahead.abs());
                write!(f, "{sign}{:02}:{:02}", size / 3600, size / 60 % 60)?;
                if size % 60 == 0 { Ok(()) } else { write!(f, ":{:02}", size % 60) }
            }
            Self::Duration(nanoseconds) => {
                let (sign, size) =
                    (if *nanoseconds < 0 { "-" } else { "" }, nanoseconds.unsigned_abs());
                let (seconds, fraction) =
                    (size / 1_000_000_000, format!(".{:09}", size % 1_000_000_000));
                let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
                let (hours, minutes) = (seconds / 3600, seconds / 60 % 60);
                write!(f, "{sign}{hours:02}:{minutes:02}:{:02}{fraction}", seconds % 60)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_spelled_in_iso_8601() {
        let at = |zone: Option<&'static str>| Label::DateTime {
            nanoseconds: 1_700_000_000_500_000_000,
            zone: zone.map(Cow::from),
        };
        for (label, text) in [
            (Label::Date(-1), "1969-12-31"),
            (Label::Date(i32::MAX), "2147483647 days from 1970"),
            (Label::Time(3_661_000_000_000), "01:01:01"),
            (Label::Duration(-90_000_250_000_000), "-25:00:00.25"),
            (at(None), "2023-11-14 22:13:20.5"),
            (at(Some("-03:30")), "2023-11-14 18:43:20.5-03:30"),
            (at(Some("Nowhere/Land")), "2023-11-14 22:13:20.5+00:00"),
        ] {
            assert_eq!(label.to_string(), text);
        }
    }
}

//! The ways in which people write a time.

use jiff::civil::{Date, Time, Weekday};
use jiff::fmt::strtime::BrokenDownTime;

use super::era::{Era, Lack};
use super::grid::{DAY, EPOCH, SECOND};
use super::numeric_time;

const DATES: &str = "%Y-%m-%d|%Y/%m/%d|%Y.%m.%d|%Y. %m. %d.|%Y-%b-%d|%Y年%m月%d日|\
    %d.%m.%Y|%d. %m. %Y|%d/%m/%Y|%m/%d/%Y|%d-%m-%Y|%m-%d-%Y|\
    %d.%m.%y|%d/%m/%y|%m/%d/%y|%d-%m-%y|%m-%d-%y|%y-%m-%d|%y/%m/%d|\
    %d-%b-%Y|%d-%b-%y|%d%b%Y|%d/%b/%Y|%d %b %Y|%d %b %y|%d %B %Y|\
    %b %d, %Y|%B %d, %Y|%b %d %Y|%B %d %Y|\
    %a, %d %b %Y|%A, %d %B %Y|%A, %B %d, %Y|%a %b %d %Y|%a %b %d %H:%M:%S %Y|\
    %Y-%m|%Y/%m|%m/%Y|%m-%Y|%YM%m|%Ym%m|%Y年%m月|%b %Y|%B %Y|%b-%Y|%b-%y|%Y %b|%Y %B|%Y-%b|\
    %G-W%V|%GW%V";
/// Six digits are a day only if they cannot be a month.
pub(super) const SHORT_DAY: &str = "%y%m%d";
const CLOCKS: [&str; 12] = [
    "%H:%M:%S%.f",
    "%H:%M",
    "%I:%M:%S %p",
    "%I:%M %p",
    "%H.%M.%S",
    "%H-%M-%S",
    "%H%M%S",
    "%H%M",
    "%I %p",
    "%Hh%M",
    "%Hh",
    "%H",
];
const ZONES: [&str; 7] = ["", "Z", "%:z", "%z", "%:::z", " %:z", " %z"];

/// What a clock showed, and how many seconds it was ahead of UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Moment {
    pub local: i128,
    pub offset: i32,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Spelling {
    /// A format as `strptime` takes it, which a time of day may follow. `last` is the whole format
    /// that the last text had.
    Date {
        format: String,
        last: String,
        era: Option<Era>,
    },
    /// A year and a quarter, in either order.
    Quarter,
    /// So many nanoseconds to a unit, since 1970.
    Unix(i128),
    /// Such as `25:30:00` and `1 days 01:30:00`.
    Elapsed,
    Number,
}

impl Spelling {
    pub fn date(format: &str) -> Self {
        Self::Date { format: format.to_owned(), last: format.to_owned(), era: None }
    }

    /// The spellings of dates that `text` could be in.
    pub fn dates_for(text: &str) -> Vec<Self> {
        let digits = text.bytes().take_while(u8::is_ascii_digit).count();
        let compact = match digits {
            6 => "%Y%m|%y%m%d",
            8 => "%Y%m%d",
            10 => "%Y%m%d%H",
            12 => "%Y%m%d%H%M",
            14 => "%Y%m%d%H%M%S",
            0..=4 => DATES,
            _ => return Vec::new(),
        };
        let quarter = text.contains(['Q', 'q']).then_some(Self::Quarter);
        let mut all: Vec<Self> = compact.split('|').map(Self::date).chain(quarter).collect();
        all.retain_mut(|spelling| spelling.read(text).is_some());
        all
    }

    /// A time of day alone, which is read as on the first day of 1970.
    pub fn clock_for(text: &str) -> Option<Self> {
        let mut clocks = CLOCKS[..5].iter().map(|format| Self::date(format));
        clocks.find(|clock| clock.clone().read(text).is_some())
    }

    /// Seconds, or thousandths of them and so on, from 1973 to 2096.
    pub fn unix_for(text: &str) -> Option<Self> {
        let number: f64 = text.parse().ok()?;
        let is_time = |unit: &i128| (1e17..4e18).contains(&(number * *unit as f64));
        [SECOND, 1_000_000, 1000, 1].into_iter().find(is_time).map(Self::Unix)
    }

    pub fn format(&self) -> Option<&str> {
        if let Self::Date { format, .. } = self { Some(format) } else { None }
    }

    pub fn lacks_year(&self) -> bool {
        self.format().and_then(Lack::of) == Some(Lack::Year)
    }

    /// Settles what the format leaves open, from all the `times` that were read, and moves them.
    pub fn settle(&mut self, times: &mut [i128]) {
        let Self::Date { format, era, .. } = self else { return };
        *era = Lack::of(format).and_then(|lack| Era::of(lack, times));
        if let Some(era) = era {
            times.iter_mut().for_each(|time| *time = era.place(*time).unwrap_or(*time));
        }
    }

    pub fn read(&mut self, text: &str) -> Option<Moment> {
        let number = || match text.parse::<i64>() {
            Ok(whole) => Some(i128::from(whole) * SECOND),
            Err(_) => numeric_time(text.parse().ok()?),
        };
        let local = match self {
            Self::Date { format, last, era } => {
                let moment = read_date(format, last, text)?;
                let local = era.map_or(Some(moment.local), |era| era.place(moment.local))?;
                return Some(Moment { local, ..moment });
            }
            Self::Number => number()?,
            Self::Elapsed => elapsed(text)?,
            Self::Unix(unit) => number()? / (SECOND / *unit),
            Self::Quarter => {
                let (year, quarter) = quarter_parts(text)?;
                let month = quarter.parse::<i8>().ok()? * 3 - 2;
                let date = Date::new(year.parse().ok()?, month, 1).ok()?;
                date.to_datetime(Time::midnight()).duration_since(EPOCH).as_nanos()
            }
        };
        Some(Moment { local, offset: 0 })
    }

    /// Spells a moment as `model` is spelled, which was the last text read.
    #[cfg(feature = "files")]
    pub fn write(&self, moment: Moment, model: &str) -> Option<String> {
        let decimal = |billionths: i128| {
            let (sign, size) = (if billionths < 0 { "-" } else { "" }, billionths.abs());
            let fraction = format!(".{:09}", size % SECOND);
            format!(
                "{sign}{}{}",
                size / SECOND,
                fraction.trim_end_matches('0').trim_end_matches('.')
            )
        };
        let (format, last) = match self {
            Self::Number => return Some(decimal(moment.local)),
            Self::Elapsed => {
                let (days, rest) = match model.contains("day") {
                    true => (format!("{} days ", moment.local / DAY), moment.local % DAY),
                    false => (String::new(), moment.local),
                };
                let (minutes, seconds) = (rest / (60 * SECOND), rest % (60 * SECOND));
                let zero = if seconds < 10 * SECOND { "0" } else { "" };
                return Some(format!(
                    "{days}{:02}:{:02}:{zero}{}",
                    minutes / 60,
                    minutes % 60,
                    decimal(seconds)
                ));
            }
            Self::Unix(unit) => return Some(decimal(moment.local * (SECOND / unit))),
            Self::Quarter => {
                let (clock, (year, quarter)) =
                    (super::grid::civil(moment.local)?, quarter_parts(model)?);
                let text = model
                    .replace(year, "\0")
                    .replace(quarter, &((clock.month() + 2) / 3).to_string());
                return Some(text.replace('\0', &clock.year().to_string()));
            }
            Self::Date { format, last, .. } => (format, last),
        };
        let spell = |format: &str, Moment { local, offset }| {
            let clock = super::grid::civil(local)?;
            let format = format.replace("%y", &format!("{:02}", clock.year() % 100));
            let mut time = BrokenDownTime::from(clock);
            time.set_offset(jiff::tz::Offset::from_seconds(offset).ok());
            time.to_string(&format).ok()
        };
        let unpadded = last.replace("%d", "%-d").replace("%m", "%-m").replace("%I", "%-I");
        let bare = unpadded.replace("%H", "%-H");
        let mut formats = [
            last.replace("%.f", "%.3f"),
            last.replace("%.f", "%.6f"),
            last.clone(),
            unpadded,
            bare.replace(" %M", " %-M"),
            format!("{format} {}", CLOCKS[0]),
        ];
        let known = parse(last, model);
        formats.sort_by_key(|format| {
            known.and_then(|known| spell(format, known)).as_deref() != Some(model)
        });
        let mut texts = formats.iter().filter_map(|format| spell(format, moment));
        texts.find(|text| self.clone().read(text) == Some(moment))
    }
}

fn elapsed(text: &str) -> Option<i128> {
    let (days, clock) = text.split_once(" day").unwrap_or(("0", text));
    let (hours, rest) = clock.trim_start_matches(['s', ',', ' ']).split_once(':')?;
    let (minutes, seconds) = rest.split_once(':')?;
    let whole = |text: &str| text.parse::<u32>().ok().map(i128::from);
    let minutes = (whole(days)? * 24 + whole(hours)?) * 60 + whole(minutes)?;
    let seconds = seconds.parse().ok().filter(|seconds| (0.0..60.0).contains(seconds))?;
    Some(minutes * 60 * SECOND + numeric_time(seconds)?)
}

fn quarter_parts(text: &str) -> Option<(&str, &str)> {
    let is_mark = |c: char| c.is_ascii_digit() || " -/:Qq".contains(c);
    let mut numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty());
    let (first, second) = numbers.next().zip(numbers.next())?;
    let (year, quarter) = if first.len() == 4 { (first, second) } else { (second, first) };
    let is_whole = numbers.next().is_none() && text.chars().all(is_mark);
    (is_whole && (year.len(), quarter.len()) == (4, 1)).then_some((year, quarter))
}

fn read_date(format: &str, last: &mut String, text: &str) -> Option<Moment> {
    if let Some(moment) = parse(last, text) {
        return Some(moment);
    }
    let (date, length) = BrokenDownTime::parse_prefix(format, text).ok()?;
    let rest = text.get(length..)?;
    // Without a mark between them, the end of a year could pass for an hour.
    let joint = ["T", ", ", " ", "_", ":"].into_iter().find(|joint| rest.starts_with(joint));
    let joint = joint.filter(|_| date.day().is_some() || date.day_of_year().is_some());
    // A name such as `CET` is passed over, which leaves the clock on the wall.
    let name = rest.rfind(' ').map(|at| &rest[at..]).filter(|name| {
        (4..=6).contains(&name.len()) && name[1..].bytes().all(|byte| byte.is_ascii_uppercase())
    });
    let zones = || ZONES.into_iter().chain(name);
    let tails = joint.into_iter().flat_map(|joint| {
        CLOCKS
            .iter()
            .flat_map(move |clock| zones().map(move |zone| format!("{joint}{clock}{zone}")))
    });
    let mut formats =
        [String::new()].into_iter().chain(tails).map(|tail| format!("{format}{tail}"));
    let Some((moment, whole)) = formats.find_map(|whole| Some((parse(&whole, text)?, whole)))
    else {
        // Some count the hours of a day from 1 to 24.
        let hour = rest.get(joint?.len()..)?.strip_prefix("24")?;
        let midnight = read_date(format, last, &format!("{}{}00{hour}", &text[..length], joint?))?;
        return Some(Moment { local: midnight.local + DAY, ..midnight });
    };
    *last = whole;
    Some(moment)
}

fn parse(format: &str, text: &str) -> Option<Moment> {
    // Where nothing parts the hour from the minute, `130` must not pass for 13:00.
    let digits = text.bytes().rev().take_while(u8::is_ascii_digit).count();
    if (format.ends_with("%H%M") || format.ends_with("%H%M%S")) && digits % 2 == 1 {
        return None;
    }
    let mut time = BrokenDownTime::parse(format, text).ok()?;
    let offset = time.offset().map_or(0, |offset| offset.seconds());
    if let Some(instant) = time.timestamp() {
        return Some(Moment { local: instant.as_nanosecond(), offset: 0 });
    }
    if time.iso_week().is_some() {
        time.set_weekday(time.weekday().or(Some(Weekday::Monday)));
    } else if time.day_of_year().is_none() {
        // A date without its year could fall on a leap day.
        let year = time.year().unwrap_or(if time.month().is_some() { 2000 } else { 1970 });
        let date = Date::new(year, time.month().unwrap_or(1), time.day().unwrap_or(1)).ok()?;
        time.set_year(Some(year))
            .and(time.set_month(Some(date.month())))
            .and(time.set_day(Some(date.day())))
            .ok()?;
    }
    let clock = time.to_datetime().ok().filter(|clock| clock.year() >= 1000)?;
    Some(Moment { local: clock.duration_since(EPOCH).as_nanos(), offset })
}

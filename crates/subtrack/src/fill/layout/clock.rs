//! Finds the labels that give the time, and reads them.

use std::cmp::Ordering;

use super::grid::{DAY, SECOND};
use super::labels::Labels;
use super::naming::{TIME_WORDS, WEEKS, WRAPPING_WORDS, has_word, parts};
use super::spelling::{SHORT_DAY, Spelling};
use super::timeline::{NO_TIME, Times};
use crate::Result;

/// The rows whose text suggests the spellings to try.
const SAMPLES: usize = 12;
/// At most one row in so many may have a time that cannot be read.
const UNREAD: usize = 10;

/// Labels that give the time, and how they spell it. Their cells are joined by spaces.
#[derive(Clone)]
pub(super) struct Clock {
    pub labels: Vec<usize>,
    pub spelling: Spelling,
}

pub(super) struct Timed {
    pub clock: Clock,
    pub times: Times,
    /// Whether it may start over, as an hour does, and so cannot sort rows unless it was named.
    pub may_wrap: bool,
    /// Another format that fits every row, and gives other times.
    pub rival: Option<String>,
    unread: usize,
}

impl Timed {
    /// How often time goes against its usual direction.
    fn turns(&self) -> usize {
        let known = || self.times.values.iter().filter(|&&time| time != NO_TIME);
        let count = |order| known().zip(known().skip(1)).filter(|(a, b)| a.cmp(b) == order).count();
        count(Ordering::Less).min(count(Ordering::Greater))
    }

    fn span(&self) -> i128 {
        let known = || self.times.values.iter().filter(|&&time| time != NO_TIME);
        known().max().zip(known().min()).map_or(0, |(last, first)| last - first)
    }
}

fn samples(labels: &Labels, chosen: &[usize]) -> Result<Vec<String>> {
    let mut samples = Vec::new();
    labels.each(chosen, ' ', |text| {
        samples.extend(Some(text.to_owned()).filter(|text| !text.trim().is_empty()));
        samples.len() < SAMPLES
    })?;
    Ok(samples)
}

/// Reads every row, unless too many fail.
fn read(labels: &Labels, chosen: &[usize], mut spelling: Spelling) -> Result<Option<Timed>> {
    let (mut values, mut offsets, mut unread) = (Vec::with_capacity(labels.rows), Vec::new(), 0);
    // A week that cannot be read shows that they are not counted as ISO counts them.
    let is_strict = spelling.format() == Some(WEEKS);
    let most = if is_strict { 0 } else { (labels.rows / UNREAD).max(usize::from(labels.rows > 3)) };
    labels.each(chosen, ' ', |text| {
        let moment = spelling.read(text);
        if let Some(moment) = moment.filter(|moment| moment.offset != 0) {
            offsets.resize(values.len(), 0);
            offsets.push(moment.offset);
        }
        values.push(moment.map_or(NO_TIME, |moment| moment.local));
        unread += usize::from(moment.is_none());
        unread <= most
    })?;
    if unread > most {
        return Ok(None);
    }
    spelling.settle(&mut values);
    // Days and months go by the clock on the wall, and anything shorter by the time that passes.
    let mut hours = values.iter().filter(|&&time| time != NO_TIME).map(|time| time.rem_euclid(DAY));
    if hours.next().is_some_and(|first| hours.any(|hour| hour != first)) {
        values
            .iter_mut()
            .zip(offsets)
            .for_each(|(time, offset)| *time -= i128::from(offset) * SECOND);
    }
    if spelling.format().is_some() {
        hold_repeated_hours(&mut values);
    }
    let times = Times { values, is_calendar: spelling != Spelling::Number };
    let clock = Clock { labels: chosen.to_vec(), spelling };
    Ok(Some(Timed { clock, times, may_wrap: false, rival: None, unread }))
}

/// Where a clock is set back by an hour at night, the rows of the second such hour all get the time
/// before it. Sorting then keeps them in their order, and later rows keep their time of day.
fn hold_repeated_hours(times: &mut [i128]) {
    const HOUR: i128 = 3600 * SECOND;
    let is_newest_first = times.first() > times.last();
    if is_newest_first {
        times.reverse();
    }
    let (mut last, mut step, mut held) = (NO_TIME, 0, None);
    for time in times.iter_mut().filter(|time| **time != NO_TIME) {
        let own = *time;
        if last != NO_TIME && own != last {
            let is_set_back = own < last && step > 0 && own == last + step - HOUR;
            held = match is_set_back && own % HOUR < step && own.rem_euclid(DAY) <= 3 * HOUR {
                true => Some(last),
                false => held.filter(|&held| last < own && own <= held),
            };
            step = own - last;
        }
        (*time, last) = (held.unwrap_or(own), own);
    }
    if is_newest_first {
        times.reverse();
    }
}

/// The spelling that reads the most rows.
fn best(labels: &Labels, chosen: &[usize], spellings: Vec<Spelling>) -> Result<Option<Timed>> {
    let (mut best, mut tried) = (None::<Timed>, Vec::new());
    for spelling in spellings {
        let format = spelling.format().map(str::to_owned);
        if tried.contains(&format) {
            continue;
        }
        tried.push(format.clone());
        let Some(found) = read(labels, chosen, spelling)? else { continue };
        let Some(known) = best.as_mut().filter(|known| known.unread <= found.unread) else {
            best = Some(found);
            continue;
        };
        if known.unread < found.unread
            || format.as_deref() == Some(SHORT_DAY)
            || known.times.values == found.times.values
        {
            continue;
        }
        // Days that are taken for years spread a table over decades.
        let is_year_first = format.as_ref().is_some_and(|format| format.starts_with("%y"));
        if is_year_first && 2 * found.span() < known.span() {
            best = Some(found);
        } else if !(is_year_first && 2 * known.span() < found.span()) {
            known.rival = format;
        }
    }
    Ok(best)
}

/// Reads `chosen` as a date in any usual spelling or in `format`, and else as plain numbers if
/// `may_count` allows it.
fn read_any(
    labels: &Labels,
    chosen: &[usize],
    format: Option<&str>,
    may_count: bool,
) -> Result<Option<Timed>> {
    if let Some(format) = format {
        return read(labels, chosen, Spelling::date(format));
    }
    let samples = samples(labels, chosen)?;
    let dates =
        best(labels, chosen, samples.iter().flat_map(|text| Spelling::dates_for(text)).collect())?;
    // `Jan-20` is a month, unless the rows rather follow it as a day.
    if let Some(months) = &dates
        && months.clock.spelling.format() == Some("%b-%y")
        && let Some(days) = read(labels, chosen, Spelling::date("%b-%d"))?
        && 2 * days.turns() < months.turns()
    {
        return Ok(Some(Timed { may_wrap: true, ..days }));
    }
    let is_numbers = samples.iter().any(|text| text.parse::<f64>().is_ok());
    if dates.as_ref().is_some_and(|dates| dates.unread == 0 || !is_numbers) {
        return Ok(dates);
    }
    let unix = samples.iter().find_map(|text| Spelling::unix_for(text));
    let clock = samples.iter().find_map(|text| Spelling::clock_for(text));
    let may_wrap = clock.is_some();
    let plain = clock.or(unix).or((is_numbers && may_count).then_some(Spelling::Number));
    let is_elapsed = may_count && samples.iter().any(|text| Spelling::Elapsed.read(text).is_some());
    let mut best = dates;
    for (spelling, may_wrap) in
        [(plain, may_wrap), (is_elapsed.then_some(Spelling::Elapsed), false)]
    {
        let other = spelling.map(|spelling| read(labels, chosen, spelling)).transpose()?.flatten();
        let other = other.map(|timed| Timed { may_wrap, ..timed });
        best = [best, other].into_iter().flatten().min_by_key(|timed| timed.unread);
    }
    Ok(best)
}

/// The times in the labels that were named.
pub(super) fn named(
    labels: &Labels,
    chosen: &[usize],
    format: Option<&str>,
) -> Result<Option<Timed>> {
    match parts(labels, chosen).filter(|parts| parts.0.len() == chosen.len() && format.is_none()) {
        Some((chosen, spellings)) => best(labels, &chosen, spellings),
        None => read_any(labels, chosen, format, true),
    }
}

/// A text among `chosen` that shows why they give no times.
pub(super) fn unreadable(
    labels: &Labels,
    chosen: &[usize],
    format: Option<&str>,
) -> Result<(usize, String)> {
    let first = samples(labels, chosen)?.into_iter().next().unwrap_or_default();
    let mut spellings =
        format.map_or_else(|| Spelling::dates_for(&first), |f| vec![Spelling::date(f)]);
    spellings.extend(format.is_none().then_some(Spelling::Number));
    spellings.sort_by_key(|spelling| spelling.clone().read(&first).is_none());
    let (mut row, mut found) = (0, first);
    labels.each(chosen, ' ', |text| {
        let is_read = spellings[0].read(text).is_some();
        row += usize::from(is_read);
        text.clone_into(&mut found);
        is_read
    })?;
    Ok((row, found))
}

fn free_labels(labels: &Labels, taken: &[usize]) -> Vec<usize> {
    let is_other =
        |label: usize| has_word(&labels.names[label], "id birth born dob birthdate birthday");
    labels.kept().filter(|&label| !taken.contains(&label) && !is_other(label)).collect()
}

/// Whether `text` is a date, or a date and then something else.
fn starts_with_date(text: &str) -> bool {
    let starts = text.match_indices([' ', 'T']).take(4).map(|(at, _)| &text[..at]);
    let mut starts = starts.filter(|start| start.parse::<f64>().is_err()).chain([text]);
    starts.any(|start| !Spelling::dates_for(start).is_empty())
}

/// Where no time was found, a label whose first texts are dates, or have digits and its name.
pub(super) fn given_up(labels: &Labels, taken: &[usize]) -> Result<Option<usize>> {
    for label in free_labels(labels, taken) {
        let is_named = has_word(&labels.names[label], TIME_WORDS);
        let is_time = |text: &&String| match is_named {
            _ if text.parse::<f64>().is_ok() => false,
            true => text.contains(|c: char| c.is_ascii_digit()),
            false => starts_with_date(text),
        };
        let samples = samples(labels, &[label])?;
        if 2 * samples.iter().filter(is_time).count() > samples.len() {
            return Ok(Some(label));
        }
    }
    Ok(None)
}

/// Looks for a time among the labels but those that are `taken`. One that the rows follow is
/// preferred, and a date to a plain number.
pub(super) fn detect(
    labels: &Labels,
    taken: &[usize],
    format: Option<&str>,
) -> Result<Option<Timed>> {
    let free = free_labels(labels, taken);
    let mut found = None::<Timed>;
    let mut offer = |timed: Option<Timed>| {
        let worth = |timed: &Timed| {
            let may_wrap = timed.may_wrap || timed.clock.spelling.lacks_year();
            (timed.times.is_calendar && !may_wrap, timed.span() > 0, timed.turns() == 0)
        };
        if timed.as_ref().map(worth) > found.as_ref().map(worth) {
            found = timed;
        }
    };
    if let Some((chosen, spellings)) = parts(labels, &free).filter(|_| format.is_none()) {
        offer(best(labels, &chosen, spellings)?);
    }
    for &label in &free {
        let name = &labels.names[label];
        let (is_time, may_wrap) = (has_word(name, TIME_WORDS), has_word(name, WRAPPING_WORDS));
        let is_numbers = samples(labels, &[label])?.iter().all(|text| text.parse::<f64>().is_ok());
        if is_numbers && !(is_time || may_wrap || labels.positions[label] == 0 || format.is_some())
        {
            continue;
        }
        // The time of day may stand in a label of its own.
        for &other in free.iter().filter(|&&other| other != label) {
            let has_clock =
                samples(labels, &[other])?.iter().any(|text| Spelling::clock_for(text).is_some());
            if has_clock || has_word(&labels.names[other], "hour hr hh hhmm") {
                offer(
                    read_any(labels, &[label, other], format, false)?
                        .filter(|timed| !timed.may_wrap),
                );
            }
        }
        let timed = read_any(labels, &[label], format, is_time || may_wrap)?;
        offer(timed.map(|timed| Timed {
            may_wrap: timed.may_wrap || !(timed.times.is_calendar || is_time),
            ..timed
        }));
    }
    Ok(found)
}

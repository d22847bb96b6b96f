//! Tells columns of labels from columns of measurements.

use std::collections::{BTreeMap, HashSet};

use super::dates::is_year;
use super::head::Line;
use super::number::{Cell, decode};
use crate::message::say;
use crate::read::columns::Heading;
use crate::read::{list, quote};
use crate::{Hint, Message, ReadOptions};

/// Names of columns that say which row or when, not how much, provided that the values agree.
const IDENTIFIERS: [&str; 4] = ["id", "rowid", "uuid", "key"];
const POSTCODES: [&str; 5] = ["zip", "zipcode", "postcode", "postalcode", "plz"];
/// Names of columns whose numbers, if they are long, are dialled or looked up.
const NUMBERINGS: [&str; 9] =
    ["phone", "telephone", "tel", "mobile", "fax", "ssn", "isbn", "ean", "barcode"];
/// A spreadsheet keeps no more digits than this, and nothing is measured so finely.
const MOST_DIGITS: usize = 15;
const COUNTERS: [&str; 17] = [
    "record", "rec", "recno", "index", "idx", "row", "no", "nr", "n", "#", "x", "...1", "obs",
    "sample", "step", "frame", "t",
];
const CALENDAR: [&str; 7] = ["year", "quarter", "month", "week", "day", "hour", "minute"];
const DATES: [&str; 4] = ["date", "datetime", "timestamp", "datum"];
const CLOCKS: [&str; 7] = ["time", "t", "ts", "epoch", "seconds", "created", "updated"];

/// The parts of a time, when they follow a year.
const YEARS: [&str; 4] = ["yy", "yyyy", "yr", "year"];
const PARTS: [&str; 19] = [
    "mm", "mo", "mon", "month", "dd", "dy", "day", "doy", "hh", "hr", "hour", "mn", "mi", "min",
    "minute", "ss", "sec", "second", "week",
];
/// Names of columns that are for text, even while they are empty.
const REMARKS: [&str; 12] = [
    "note",
    "comment",
    "remark",
    "status",
    "event",
    "label",
    "name",
    "description",
    "message",
    "tag",
    "text",
    "reason",
];

/// Of an index that pandas writes without names.
const MOST_INDEX_LEVELS: usize = 8;

pub(crate) enum Kind {
    Measurement,
    Label,
}

/// Records the labels among `kinds`, and each remark once, unless the caller chose the columns.
pub(crate) fn remark_on_columns(
    heading: &mut Heading,
    kinds: Vec<(usize, (Kind, Option<Message>))>,
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) {
    let mut remarks: BTreeMap<String, (Message, Vec<usize>)> = BTreeMap::new();
    for (column, (kind, remark)) in kinds {
        if let Kind::Label = kind {
            heading.labels.push(column);
        }
        if let Some(remark) = remark {
            remarks.entry(remark.to_string()).or_insert((remark, vec![])).1.push(column);
        }
    }
    let by_name =
        heading.names.is_some() && options.model.as_ref().is_some_and(|m| m.names.is_some());
    if options.columns.is_empty() && !by_name {
        notes.extend(remarks.into_values().take(20).map(|(remark, columns)| {
            let each = if columns.len() > 1 { ": each" } else { "" };
            say![list(columns.into_iter().map(|c| heading.describe(c))), each, " ", remark]
        }));
    }
}

/// What a column is, and a remark if it could be the other.
pub(super) fn classify(
    column: usize,
    names: Option<&[String]>,
    rows: &[&Line],
) -> (Kind, Option<Message>) {
    let name = names.map(|names| names[column].as_str());
    let numbers: Vec<f64> = rows.iter().filter_map(|row| row.cell(column).value()).collect();
    let words = rows.iter().filter(|row| row.cell(column) == Cell::Word);
    let is_nameless = |names: &[String]| names[column..].iter().all(String::is_empty);
    if column > 0
        && names.is_some_and(is_nameless)
        && !numbers.is_empty()
        && 2 * (numbers.len() + words.clone().count()) < rows.len()
    {
        let remark = "has no name and few cells, so it is taken for notes beside the table; to fit \
                      it, name it in ";
        return (Kind::Label, Some(say![remark, Hint::Columns(None)]));
    }
    let Some(example) = words.clone().next().map(|row| row.record.cell(column)) else {
        let complete = !numbers.is_empty() && numbers.len() == rows.len();
        let is_clock = column == 0 && complete && starts_with_unix_times(&numbers, rows);
        let is_level = (1..MOST_INDEX_LEVELS).contains(&column)
            && names.is_some_and(|names| names[..=column].iter().all(String::is_empty));
        if is_level && complete {
            let remark =
                "has no name, so it is taken for part of the index; to fit it, name it in ";
            return (Kind::Label, Some(say![remark, Hint::Columns(None)]));
        }
        let is_for_text = |name: String| {
            REMARKS.iter().any(|word| matches!(name.strip_prefix(word), Some("" | "s")))
        };
        if numbers.is_empty() && name.map(str::to_lowercase).is_some_and(is_for_text) {
            let remark =
                "is empty so far and named as text is, so it is not fitted; to fit it, name it in ";
            return (Kind::Label, Some(say![remark, Hint::Columns(None)]));
        }
        return match classify_numbers(column, names, &numbers, complete, is_clock) {
            (Kind::Measurement, _) if has_long_wholes(column, rows) => too_long(),
            found => found,
        };
    };
    let example = decode(&example);
    let distinct = words.clone().map(|row| row.record.raw(column)).collect::<HashSet<_>>().len();
    if !numbers.is_empty()
        && distinct >= 3
        && numbers.iter().all(|number| number.fract() == 0.0)
        && words.clone().all(|row| is_code(&row.record.cell(column)))
    {
        let example = quote(&example);
        let remark =
            format!("has codes such as {example} among whole numbers, so it is not fitted");
        return (Kind::Label, Some(remark.into()));
    }
    if !numbers.is_empty() && (distinct <= numbers.len() || distinct < 3) {
        // The reader stops at the first of these words, with its line.
        return (Kind::Measurement, None);
    }
    let has_digits = |row: &&Line| row.record.raw(column).iter().any(u8::is_ascii_digit);
    let remark = if !numbers.is_empty() && words.clone().any(has_digits) {
        // As gaps, such cells would be overwritten.
        let example = quote(&example);
        Some(format!("has more words, such as {example}, than numbers, so it is not fitted").into())
    } else if !numbers.is_empty() {
        Some(say![
            format!(
                "has more words, such as {}, than numbers, so it is not fitted; if the words \
                 stand for missing values, name them with ",
                quote(&example)
            ),
            Hint::Na
        ])
    } else if words.clone().all(|row| has_unit(&decode(&row.record.cell(column)))) {
        Some(
            format!(
                "holds text such as {}, so it is not fitted; to fit it, remove the units or signs",
                quote(&example)
            )
            .into(),
        )
    } else {
        None
    };
    (Kind::Label, remark)
}

/// Whether a column's numbers are spelled as whole ones, some with more than [`MOST_DIGITS`].
fn has_long_wholes(column: usize, rows: &[&Line]) -> bool {
    let numbers = rows.iter().filter(|row| row.cell(column).value().is_some());
    let mut cells = numbers.map(|row| row.record.cell(column));
    cells.clone().all(|cell| cell.iter().all(|byte| byte.is_ascii_digit() || *byte == b'-'))
        && cells.any(|cell| decode(&cell).trim_matches(['-', '0']).len() > MOST_DIGITS)
}

/// For a column of numbers that a float would round.
pub(crate) fn too_long() -> (Kind, Option<Message>) {
    let remark = "has whole numbers too long to be measurements, so it is not fitted; to fit it, name it in ";
    (Kind::Label, Some(say![remark, Hint::Columns(None)]))
}

/// As `c168` and `AB-12` are.
fn is_code(text: &[u8]) -> bool {
    text.first().is_some_and(u8::is_ascii_alphabetic)
        && text.iter().any(u8::is_ascii_digit)
        && text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_/".contains(byte))
}

/// Whether the `parts` of a name end as `phone` or `fax no` do, above numbers of six digits or more.
fn is_numbering(parts: &[&str], numbers: &[f64]) -> bool {
    let last = parts.iter().rfind(|part| !["", "number", "num", "no", "nr"].contains(part));
    last.is_some_and(|last| NUMBERINGS.contains(&last.trim_end_matches("number")))
        && numbers.iter().all(|number| *number >= 1e5)
}

/// Seconds, or thousandths of them and so on, from 2001 to 2096, beside far smaller numbers. This
/// holds on a single row, which is all that a live stream shows.
fn starts_with_unix_times(numbers: &[f64], rows: &[&Line]) -> bool {
    let is_time =
        |time: &f64| [1e9, 1e12, 1e15, 1e18].iter().any(|unit| (1.0..4.0).contains(&(time / unit)));
    let mut others = rows.iter().flat_map(|row| &row.cells[1..]).filter_map(|cell| cell.value());
    numbers.iter().all(is_time)
        && numbers.is_sorted()
        && rows[0].numbers > 1
        && others.all(|other| other.abs() < 1e7)
}

/// Whether a column is one of several that spell out a time, as in `YY MM DD hh`.
fn is_part_of_time(column: usize, names: &[String]) -> bool {
    let is = |known: &[&str], at: usize| {
        // The sign that makes the header a comment, as in `%YEAR`, is no part of the name.
        names
            .get(at)
            .is_some_and(|name| known.contains(&name.to_lowercase().trim_start_matches(['%', '!'])))
    };
    let year = (0..=column).rev().find(|&at| !is(&PARTS, at));
    year.is_some_and(|year| is(&YEARS, year) && is(&PARTS, year + 1))
}

/// What a column of `numbers` is. It is `complete` if it has no gaps, and `is_clock` if it holds
/// Unix times.
pub(crate) fn classify_numbers(
    column: usize,
    names: Option<&[String]>,
    numbers: &[f64],
    complete: bool,
    is_clock: bool,
) -> (Kind, Option<Message>) {
    let name = names.map(|names| names[column].as_str());
    let integers = !numbers.is_empty() && numbers.iter().all(|number| number.fract() == 0.0);
    let rising = complete && numbers.is_sorted_by(|a, b| a < b);
    let sorted = complete && (numbers.is_sorted() || numbers.is_sorted_by(|a, b| a >= b));
    let long = numbers.len() >= 8;
    let consecutive = integers && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    let counts_rows = rising && long && consecutive && numbers[0].abs() <= 1.0;
    let steps = numbers.windows(2).filter(|pair| pair[1] == pair[0] + 1.0).count();
    let restarts = complete && long && integers && 5 * steps >= 4 * numbers.len();
    // Dates such as 20240131, and seconds since 1970.
    let stamps = is_clock || (rising && long && integers && numbers[0] >= 19_000_101.0);

    let is_label = match name {
        // As pandas and R write an index.
        Some("" | "Unnamed: 0") if column == 0 => return (Kind::Label, None),
        Some(name) => {
            let whole = name.to_lowercase();
            let is = |names: &[&str]| names.contains(&whole.as_str());
            let parts: Vec<&str> = whole.split(|c: char| !c.is_alphabetic()).collect();
            let has = |names: &[&str]| parts.iter().any(|part| names.contains(part));
            let varies = long && numbers.first() != numbers.last();
            let is_identifier = is(&IDENTIFIERS)
                || POSTCODES.contains(&parts.concat().as_str())
                || is_numbering(&parts, numbers)
                || parts.last() == Some(&"id")
                || (name.ends_with("Id") && name.len() > 4)
                || name.strip_suffix("ID").is_some_and(|stem| stem.ends_with(char::is_lowercase));
            is(&DATES)
                || (integers && (is_identifier || is(&CALENDAR)))
                || (integers && names.is_some_and(|names| is_part_of_time(column, names)))
                || (is(&COUNTERS) && rising && integers && (long || whole.len() > 2))
                || (is(&COUNTERS) && whole.len() > 2 && restarts)
                || (column == 0
                    && rising
                    && long
                    && consecutive
                    && numbers.iter().all(|n| is_year(*n)))
                || (sorted && (is(&CLOCKS[..1]) || is(&CALENDAR)))
                || (sorted && varies && (has(&DATES) || has(&CLOCKS) || has(&CALENDAR)))
                || (column == 0 && stamps)
        }
        None => column == 0 && (counts_rows || stamps),
    };
    if is_label {
        let remark =
            "looks like an identifier or a time, so it is not fitted; to fit it, name it in ";
        (Kind::Label, Some(say![remark, Hint::Columns(None)]))
    } else {
        let remark = "rises in every row but is fitted; if it is an index or a time, name it in ";
        let suspect = counts_rows || (column == 0 && rising && numbers.len() >= 20);
        (Kind::Measurement, suspect.then(|| say![remark, Hint::Labels(None)]))
    }
}

/// As `12%`, `$3.50`, `5 kg` and `<0.1` have.
fn has_unit(text: &str) -> bool {
    let number =
        text.trim_start_matches(['$', '€', '£', '¥', '<', '>', '(', '=', '\'', '"', ' ', '-']);
    let unit = number.trim_start_matches(|c: char| c.is_ascii_digit() || ".,".contains(c));
    // Two points make a date or a time of day.
    unit.len() < number.len()
        && number.matches('.').count() < 2
        && unit.chars().count() <= 5
        && !unit.contains(|c: char| c.is_ascii_digit())
}

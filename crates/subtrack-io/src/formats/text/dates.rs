//! Whether labels look like dates. Their values play no part here.

use super::head::Line;

/// Names of a column whose numbers are times, if they are in order.
const TIMES: &str = "year yr month week day period date time datetime timestamp epoch";
const MONTHS: &str =
    "january february march april may june july august september october november december";

/// How many of the rows have a date, a time or a year in `column`.
pub(super) fn count(rows: &[&Line], column: usize, header: Option<&Line>) -> usize {
    let name = header.map(|line| line.record.cell(column).to_ascii_lowercase()).unwrap_or_default();
    let numbers = || rows.iter().filter_map(|row| row.cell(column).value());
    let is_sorted = numbers().is_sorted() || numbers().is_sorted_by(|a, b| a >= b);
    let are_times = is_sorted && TIMES.split(' ').any(|time| time.as_bytes() == name);
    let is_time = |number: f64| are_times || (name == b"year" && is_year(number));
    let has_date = |row: &&&Line| {
        is_date(&row.record.cell(column)) || row.cell(column).value().is_some_and(is_time)
    };
    rows.iter().filter(has_date).count()
}

pub(super) fn is_year(number: f64) -> bool {
    number.fract() == 0.0 && (1800.0..=2200.0).contains(&number)
}

/// Whether it starts as 2024-01-31, 31.1.24, 1/2024, 12:30, Jan 2024 or Q1 2024 does.
pub(super) fn is_date(text: &[u8]) -> bool {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    match &text[digits..] {
        _ if digits <= 2 && names_a_month(text) => true,
        [b'Q' | b'H', b'1'..=b'4', b' ' | b'-' | b'/', b'0'..=b'9', ..] => digits == 0,
        _ if !(1..=4).contains(&digits) => false,
        [b'.', rest @ ..] => rest.iter().take(3).any(|byte| *byte == b'.'),
        [b'/' | b':', b'0'..=b'9', ..] => true,
        // 18-24 is a range.
        [b'-', rest @ ..] => digits == 4 || rest.contains(&b'-'),
        [b'Q' | b'M' | b'W', b'0'..=b'9', ..] | [b' ', b'Q' | b'M' | b'W', b'0'..=b'9', ..] => {
            digits == 4
        }
        [b' ', rest @ ..] => digits == 4 && names_a_month(text) && rest.len() <= 12,
        _ => false,
    }
}

/// Whether a label among dates may be one too, in another spelling. If its line `has_values` in all
/// else as a row does, a few digits will do.
pub(super) fn could_be_one(label: &[u8], has_values: bool) -> bool {
    let digits = label.iter().filter(|byte| byte.is_ascii_digit()).count();
    let is_prose = words(label).any(|word| word.len() > 3);
    is_date(label)
        || label.eq_ignore_ascii_case(b"NaT")
        || (label.first().is_some_and(u8::is_ascii_digit) && (has_values || !is_prose))
        || (has_values && digits > 2)
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| !byte.is_ascii_alphabetic())
}

/// Whether it has numbers, a month's name and at most such other words as `Monday` and `PM`.
fn names_a_month(text: &[u8]) -> bool {
    let is_month = |word: &[u8]| {
        let mut starts = MONTHS.split(' ').filter_map(|month| month.as_bytes().get(..word.len()));
        word.len() >= 3 && starts.any(|start| start.eq_ignore_ascii_case(word))
    };
    text.iter().any(u8::is_ascii_digit)
        && words(text).any(is_month)
        && words(text).all(|word| word.len() <= 3 || is_month(word) || word.ends_with(b"day"))
}

//! What the names of labels say about time.

use super::labels::Labels;
use super::spelling::Spelling;

/// The names of a time's parts, with their formats. `mm` is a minute once there is a month.
const PARTS: [(&str, &[&str]); 9] = [
    ("%Y", &["yy", "yyyy", "yr", "year"]),
    ("Q", &["quarter", "qtr"]),
    ("%m", &["mm", "mo", "mon", "month"]),
    ("%d", &["dd", "dy", "day"]),
    ("%j", &["doy"]),
    ("%H", &["hh", "hr", "hour"]),
    ("%M", &["mm", "mn", "mi", "min", "minute"]),
    ("%S", &["ss", "sec", "second"]),
    ("%V", &["wk", "week"]),
];
pub(super) const WEEKS: &str = "%G %V";
/// Words in the name of a column whose plain numbers are times, and of one where they start over.
pub(super) const TIME_WORDS: &str =
    "time t ts timestamp epoch seconds date datetime datum year yr yyyy";
pub(super) const WRAPPING_WORDS: &str = "month week day doy hour minute";

pub(super) fn is_about_time(name: &str) -> bool {
    has_word(name, TIME_WORDS) || has_word(name, WRAPPING_WORDS)
}

pub(super) fn has_word(name: &str, words: &str) -> bool {
    let name = name.to_lowercase();
    name.split(|c: char| !c.is_alphabetic()).any(|part| words.split(' ').any(|word| word == part))
}

/// Among `among`, a year or a month and the parts that follow it, with their spellings.
pub(super) fn parts(labels: &Labels, among: &[usize]) -> Option<(Vec<usize>, Vec<Spelling>)> {
    let (mut chosen, mut formats) = (Vec::new(), Vec::new());
    for (format, names) in PARTS {
        let is_it = |label: &&usize| {
            let name = labels.names[**label].trim_start_matches('#').trim().to_lowercase();
            names.contains(&name.as_str()) && !chosen.contains(*label)
        };
        let Some(&label) = among.iter().find(is_it) else { continue };
        let format = match (formats.last().copied(), format) {
            (Some("Q"), "%m") => {
                chosen.pop();
                formats.pop();
                format
            }
            (Some("%Y"), "%d") => "%j",
            (None, "%Y" | "%m") | (Some("%Y"), "Q" | "%m" | "%j" | "%V") => format,
            (Some("%m"), "%d") => format,
            (Some("%d" | "%j"), "%H") | (Some("%H"), "%M") | (Some("%M"), "%S") => format,
            _ => continue,
        };
        chosen.push(label);
        formats.push(format);
    }
    if formats.last() == Some(&"Q") {
        return Some((chosen, vec![Spelling::Quarter]));
    } else if formats.last() == Some(&"%V") {
        return Some((chosen, vec![Spelling::date(WEEKS)]));
    }
    // An hour at the end is left to the time of day, which knows of hour 24.
    let format = formats.join(" ");
    let format = format.strip_suffix(" %H").unwrap_or(&format);
    let variants = [("%m", "%m"), ("%m", "%b"), ("%m", "%B"), ("%Y", "%y")];
    let spellings = variants.map(|(usual, other)| Spelling::date(&format.replace(usual, other)));
    (chosen.len() > 1).then(|| (chosen, spellings.to_vec()))
}

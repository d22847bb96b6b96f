//! Cells that say more than a number: `25.1 p`, `: c`, `<0.5`.

use super::head::Line;
use super::number::{Cell, decode, is_padding};
use crate::read::markers::Markers;

/// Those of statistical offices: break, confidential, estimated, provisional and so on. Letters
/// that multiply, such as k and m, are left out.
const FLAGS: &str = "abcdefijnpqrsuvwxz";
const FOOTNOTES: [char; 4] = ['*', '†', '‡', '§'];
/// Elsewhere these may be names or labels, so they are gaps only among numbers.
const GAPS: [&str; 5] = ["missing", "n.a.", "n.a", "no data", "nodata"];
/// What may follow `<` or `>`.
const LIMITS: [&str; 9] = ["lod", "loq", "lloq", "uloq", "dl", "mdl", "rl", "ql", "ld"];
/// What says by itself that there was too little to measure.
const TRACES: [&str; 9] =
    ["bdl", "bql", "blq", "bld", "nd", "n.d.", "n.d", "trace", "not detected"];

#[derive(Clone, Copy)]
pub(super) enum Annotated<'a> {
    /// A number or a gap, and its flag with the space before it.
    Flagged(&'a str, &'a str),
    /// The size of a negative number, which accounts put in brackets.
    Negative(&'a str),
    Gap,
    /// A value that is only known to lie on one side of a limit.
    Limit,
}

impl<'a> Annotated<'a> {
    /// Of a cell that is neither a number nor a marker.
    pub fn parse(text: &'a str, markers: &Markers) -> Option<Self> {
        let text = text.trim_matches(is_padding);
        let cell = |text: &str| Cell::new(text.as_bytes(), markers);
        let bound = text.trim_start_matches(['<', '>', '≤', '≥', '=']).trim_start();
        let has_sign = text.starts_with(['<', '>', '≤', '≥']);
        let word = bound.to_lowercase();
        if (has_sign && starts_with_a_number(bound))
            || (LIMITS.contains(&&*word) && (has_sign || bound.len() > 2))
            || TRACES.contains(&&*word)
        {
            return Some(Self::Limit);
        } else if text == "MM" || GAPS.contains(&&*text.to_lowercase()) || is_error(text) {
            return Some(Self::Gap);
        } else if let [b'(', letter, b')'] | [b'[', letter, b']'] = text.as_bytes()
            && letter.is_ascii_alphabetic()
        {
            // Statistical offices write (D) or [c] for a figure that they hold back.
            return Some(Self::Gap);
        } else if let Some(size) = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'))
            && size.starts_with(|c: char| c.is_ascii_digit())
            && cell(size).value().is_some()
        {
            return Some(Self::Negative(size));
        }
        let bare = text.trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == '@');
        let (letters, is_apart) = (text[bare.len()..].to_lowercase(), bare.ends_with(is_padding));
        let is_flag = (1..=3).contains(&letters.len())
            && (bare.starts_with(':') || letters.chars().all(|letter| FLAGS.contains(letter)))
            && letters != "bn"
            // 12b and 3d are more likely names.
            && (is_apart || bare.contains(['.', ',', ':']));
        let value = match text
            .strip_suffix([')', ']'])
            .and_then(|text| text.rsplit_once(['(', '[']))
        {
            Some((value, note)) if note.len() <= 2 && note.chars().all(char::is_alphanumeric) => {
                value
            }
            _ if is_flag => bare,
            _ => text.trim_end_matches(FOOTNOTES),
        };
        let value = value.trim_end_matches(is_padding);
        let is_value = value.len() < text.len() && !matches!(cell(value), Cell::Word | Cell::Empty);
        is_value.then(|| Self::Flagged(value, &text[value.len()..]))
    }
}

/// As a spreadsheet writes one in any language: `#DIV/0!`, `#WERT!`, `#NAME?`, `#N/D`.
pub(super) fn is_error(text: &str) -> bool {
    let Some(name) = text.strip_prefix('#') else { return false };
    let is_word =
        |word: &str| word.len() > 2 && !word.contains(|c: char| c.is_lowercase() || c == ' ');
    name.strip_suffix(['!', '?']).is_some_and(is_word)
        || ["NV", "N/D", "N/B", "Н/Д"].contains(&name)
}

/// As `5`, `-.5 kg` and `$5` do.
fn starts_with_a_number(text: &str) -> bool {
    let signs = [' ', '-', '+', '−', '.', ',', '(', '~', '$', '€', '£', '¥'];
    text.trim_start_matches(signs).starts_with(|c: char| c.is_ascii_digit())
}

/// Takes annotated cells for what they stand for, if a column has them among plain numbers. Without
/// that sign, `5 s` and `<18` are text.
pub(super) fn resolve(lines: &mut [Line], markers: &Markers) -> bool {
    let mut has_numbers = Vec::new();
    let mut found = Vec::new();
    let mut is_body = false;
    for (at, line) in lines.iter().enumerate().filter(|(_, line)| !line.record.is_remark()) {
        has_numbers.resize(has_numbers.len().max(line.cells.len()), false);
        let before = found.len();
        for (column, cell) in line.cells.iter().enumerate() {
            has_numbers[column] |= cell.value().is_some();
            if *cell == Cell::Word {
                let text = line.record.cell(column);
                found.extend(Annotated::parse(&decode(&text), markers).map(|kind| match kind {
                    Annotated::Flagged(value, _) => {
                        (at, column, Cell::new(value.as_bytes(), markers), false)
                    }
                    Annotated::Negative(size) => {
                        (at, column, Cell::new(format!("-{size}").as_bytes(), markers), true)
                    }
                    kind => (at, column, Cell::Missing, matches!(kind, Annotated::Limit)),
                }));
            }
        }
        // A header may have names such as MM, <18 and (1).
        is_body |= line.numbers > 0
            || found[before..].iter().any(|cell| !cell.3 && cell.2.value().is_some());
        if !is_body {
            found.truncate(before);
        }
    }
    if !found.iter().any(|&(_, column, ..)| has_numbers[column]) {
        return false;
    }
    // Text such as the classes "1 b" and "2 a" stays whole.
    let mut words = vec![0; has_numbers.len()];
    for line in lines.iter().filter(|line| line.numbers > 0 && !line.record.is_remark()) {
        line.cells
            .iter()
            .zip(&mut words)
            .for_each(|(cell, n)| *n += i64::from(*cell == Cell::Word));
    }
    found.iter().for_each(|&(_, column, ..)| words[column] -= 1);
    for (at, column, cell, needs_numbers) in found {
        if has_numbers[column] || (!needs_numbers && words[column] <= 0) {
            lines[at].set(column, cell);
        }
    }
    true
}

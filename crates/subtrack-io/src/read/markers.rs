//! The ways to write "missing".

use super::columns::Heading;
use super::{ReadOptions, quote};
use crate::message::say;
use crate::{Hint, Message};

const USUAL: [&str; 17] = [
    "NA", "NaN", "N/A", "#N/A", "null", "None", "?", ".", "-", "<NA>", "\\N", ":", "..", "...",
    "--", "\u{2013}", "\u{2014}",
];

#[derive(Clone, Debug)]
pub(crate) struct Markers {
    words: Vec<String>,
    numbers: Vec<f64>,
}

impl Markers {
    pub fn new(extra: &[impl AsRef<str>]) -> Self {
        let words: Vec<String> = extra.iter().map(|w| w.as_ref().trim().to_lowercase()).collect();
        let numbers = words.iter().filter_map(|word| word.replace(',', ".").parse().ok()).collect();
        Self { words, numbers }
    }

    pub fn is_usual(text: &[u8]) -> bool {
        text.is_empty() || USUAL.iter().any(|usual| text.eq_ignore_ascii_case(usual.as_bytes()))
    }

    pub fn has_word(&self, text: &str) -> bool {
        Self::is_usual(text.as_bytes())
            || (!self.words.is_empty() && self.words.contains(&text.to_lowercase()))
    }

    #[inline]
    pub fn has_number(&self, value: f64) -> bool {
        !self.numbers.is_empty() && self.numbers.contains(&value)
    }

    /// A marker such as -999.9 is another number once it has been stored in 32 bits.
    pub fn has_stored(&self, value: f64, is_single: impl Fn() -> bool) -> bool {
        let is_rounded = |&number: &f64| f64::from(number as f32) == value && is_single();
        self.has_number(value) || self.numbers.iter().any(is_rounded)
    }
}

/// The markers that hold in some columns only, as `speed=99` does.
#[derive(Default)]
pub(crate) struct Codes(Vec<(Vec<bool>, Markers)>);

impl Codes {
    pub fn new(heading: &Heading, options: &ReadOptions, notes: &mut Vec<Message>) -> Self {
        let mut codes = Vec::new();
        for item in &options.na {
            let mut splits =
                item.match_indices('=').map(|(at, _)| (item[..at].trim(), &item[at + 1..]));
            let found = splits.find_map(|(name, code)| {
                // Positions count the variables, which in a transposed file are its rows.
                let is_position = options.is_upright && name.parse::<usize>().is_ok();
                let columns = heading.resolve(&[name.into()], &Hint::Na).ok();
                Some((columns.filter(|_| !name.is_empty() && !is_position)?, Markers::new(&[code])))
            });
            let has_number =
                |(name, code): (&str, &str)| !name.is_empty() && code.parse::<f64>().is_ok();
            let is_turned = options.transpose || options.is_upright;
            if found.is_none() && !is_turned && item.rsplit_once('=').is_some_and(has_number) {
                let remark = format!(
                    " has {}, which names no column, so it is taken for a word",
                    quote(item)
                );
                notes.push(say![Hint::Na, remark]);
            }
            codes.extend(found);
        }
        Self(codes)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn of(&self, column: usize) -> impl Iterator<Item = &Markers> {
        self.0
            .iter()
            .filter(move |(columns, _)| columns.get(column) == Some(&true))
            .map(|code| &code.1)
    }
}

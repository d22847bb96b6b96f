//! Notes and problems, with the settings that they point to kept apart from their words.

use std::fmt;

use crate::Decimal;
use crate::read::quote;

/// A setting of [`ReadOptions`](crate::ReadOptions) that a [`Message`] points to, with the value to
/// give it where one is known.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Hint {
    /// [`na`](crate::ReadOptions::na), with no value in particular.
    Na,
    /// [`na`](crate::ReadOptions::na), with the text of a cell.
    NaText(String),
    /// [`na`](crate::ReadOptions::na), with a number.
    NaNumber(f64),
    /// [`columns`](crate::ReadOptions::columns), with one item.
    Columns(Option<String>),
    /// [`labels`](crate::ReadOptions::labels), with one item.
    Labels(Option<String>),
    /// [`separator`](crate::ReadOptions::separator).
    Separator,
    /// [`decimal`](crate::ReadOptions::decimal).
    Decimal(Option<Decimal>),
    /// [`encoding`](crate::ReadOptions::encoding).
    Encoding(Option<String>),
    /// [`header`](crate::ReadOptions::header).
    Header(bool),
    /// [`skip`](crate::ReadOptions::skip).
    Skip(Option<u64>),
    /// [`sheet`](crate::ReadOptions::sheet).
    Sheet,
    /// [`transpose`](crate::ReadOptions::transpose).
    Transpose,
}

impl Hint {
    /// The name of the setting's method.
    pub fn setting(&self) -> &'static str {
        match self {
            Self::Na | Self::NaText(_) | Self::NaNumber(_) => "na",
            Self::Columns(_) => "columns",
            Self::Labels(_) => "labels",
            Self::Separator => "separator",
            Self::Decimal(_) => "decimal",
            Self::Encoding(_) => "encoding",
            Self::Header(_) => "header",
            Self::Skip(_) => "skip",
            Self::Sheet => "sheet",
            Self::Transpose => "transpose",
        }
    }

    /// The value as a message shows it. Text from the file is quoted, and cut if it is long.
    pub fn value(&self) -> Option<String> {
        match self {
            Self::Na | Self::Separator | Self::Sheet | Self::Transpose => None,
            Self::NaText(text) => Some(quote(text)),
            Self::NaNumber(number) => Some(format!("{number:e}")),
            Self::Columns(text) | Self::Labels(text) | Self::Encoding(text) => text.clone(),
            Self::Decimal(mark) => mark.map(|mark| format!("{mark:?}").to_lowercase()),
            Self::Header(header) => Some(header.to_string()),
            Self::Skip(lines) => lines.map(|lines| lines.to_string()),
        }
    }
}

/// Such as `` `skip = 2` ``.
impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.value() {
            Some(value) => write!(f, "`{} = {value}`", self.setting()),
            None => write!(f, "`{}`", self.setting()),
        }
    }
}

/// A sentence about a table, with [`Hint`]s in it that each program words in its own terms.
///
/// ```
/// use subtrack_io::{Hint, ReadOptions, Table};
///
/// let text = "site,2001,2002\nOslo,1,2\n".as_bytes();
/// let note = Table::from_stream("t", text, ReadOptions::default()).read()?.take_messages().remove(0);
/// assert_eq!(note.hints().collect::<Vec<_>>(), [&Hint::Header(false)]);
/// assert!(note.to_string().ends_with("if they are data, pass `header = false`"));
/// assert!(note.worded(|hint| hint.setting().to_uppercase()).ends_with("pass HEADER"));
/// # Ok::<(), subtrack_io::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Message {
    text: String,
    /// Each with its place in the text, in rising order.
    hints: Vec<(usize, Hint)>,
}

impl Message {
    /// The settings that it points to, in the order in which it names them.
    pub fn hints(&self) -> impl Iterator<Item = &Hint> {
        self.hints.iter().map(|(_, hint)| hint)
    }

    /// The sentence, with each hint as `word` gives it.
    pub fn worded(&self, word: impl Fn(&Hint) -> String) -> String {
        let mut text = self.text.clone();
        self.hints.iter().rev().for_each(|(at, hint)| text.insert_str(*at, &word(hint)));
        text
    }

    pub(crate) fn and(mut self, more: impl Into<Self>) -> Self {
        let (more, start) = (more.into(), self.text.len());
        self.hints.extend(more.hints.into_iter().map(|(at, hint)| (start + at, hint)));
        self.text += &more.text;
        self
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self { text, hints: vec![] }
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Hint> for Message {
    fn from(hint: Hint) -> Self {
        Self { text: String::new(), hints: vec![(0, hint)] }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.worded(Hint::to_string))
    }
}

impl std::error::Error for Message {}

/// Joins text, hints and other messages.
macro_rules! say {
    ($($part:expr),+ $(,)?) => { $crate::Message::default()$(.and($part))+ };
}
pub(crate) use say;

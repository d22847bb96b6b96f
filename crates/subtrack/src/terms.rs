//! The few words of a message that depend on who reads it.

use std::fmt;

/// How a front end spells what a message refers to.
///
/// Each sentence of a [`Warning`](crate::Warning) or an [`Error`](crate::Error) is written once.
/// Where it names an option, the command puts a flag and Python a keyword. The defaults are for
/// a reader of this crate.
pub trait Terms {
    /// An option, whose name is in snake case.
    fn option(&self, name: &str) -> String {
        format!("`{name}`")
    }

    /// An option with a value: a number, a word, or `true` or `false` for a switch.
    fn setting(&self, name: &str, value: &str) -> String {
        format!("`{name}` = {value}")
    }

    /// The setting `na` with these codes for a gap, each a number or `NAME=NUMBER`.
    fn markers(&self, codes: &[String]) -> String {
        codes.iter().map(|code| self.setting("na", code)).collect::<Vec<_>>().join(" ")
    }

    /// A job, such as `predict`.
    fn job(&self, name: &str) -> String {
        format!("`{name}`")
    }

    /// The number that the reader gives to the first row or column.
    fn first_index(&self) -> u64 {
        0
    }
}

/// The terms of `Display`.
pub(crate) struct Library;

impl Terms for Library {}

/// A setting that a message about a file points to.
#[cfg(feature = "files")]
pub(crate) fn word_hint(hint: &subtrack_io::Hint, terms: &dyn Terms) -> String {
    match hint.value() {
        Some(value) => terms.setting(hint.setting(), &value),
        None => terms.option(hint.setting()),
    }
}

/// A column that a message is about.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    /// Its place among the fitted columns, from 0.
    pub index: usize,
    /// Its name, if it has one.
    pub name: Option<String>,
}

impl Column {
    pub(crate) fn new(names: Option<&[String]>, index: usize) -> Self {
        let name = names.and_then(|names| names.get(index)).filter(|name| !name.is_empty());
        Self { index, name: name.cloned() }
    }

    fn describe(&self, terms: &dyn Terms) -> String {
        match &self.name {
            Some(name) => format!("{name:?}"),
            None => (self.index as u64 + terms.first_index()).to_string(),
        }
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&Library))
    }
}

/// Such as `columns "a", "b" and 7 more`.
pub(crate) fn list_columns(columns: &[Column], terms: &dyn Terms) -> String {
    let all = columns.iter().map(|column| column.describe(terms));
    format!("column{} {}", if columns.len() == 1 { "" } else { "s" }, list(all))
}

/// What goes before a message about a table that may have a name.
pub(crate) fn about(input: &Option<String>) -> String {
    input.as_ref().map_or(String::new(), |name| format!("{name}: "))
}

/// The first few items, and how many more there are.
pub fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().saturating_sub(8);
    let shown = items.take(8).collect::<Vec<_>>().join(", ");
    if more == 0 { shown } else { format!("{shown} and {more} more") }
}

/// Every digit, in a form that a flag, Python and TOML all accept.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// At most four significant digits.
pub fn number(value: f64) -> String {
    exact(format!("{value:.3e}").parse().unwrap_or(value))
}

/// Each value as a [`number`], between commas.
pub fn numbers(values: &[f64]) -> String {
    values.iter().map(|&value| number(value)).collect::<Vec<_>>().join(", ")
}

//! A manifest as a tree whose every value knows its line, and typed ways to read it.

use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// What is wrong with a manifest, and where.
#[derive(Debug)]
pub(crate) struct Problem {
    pub line: usize,
    pub message: String,
}

pub(crate) type Parsed<T> = Result<T, Problem>;

/// A range check of `subtrack_linalg::internal`.
pub(crate) type RangeCheck = fn(&'static str, f64) -> Result<f64, subtrack_linalg::Error>;

/// A key and its value. The items of a list have the list's key.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: String,
    pub line: usize,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Integer(i64),
    Float(f64),
    Text(String),
    Flag(bool),
    List(Vec<Entry>),
    Table(Vec<Entry>),
}

impl Entry {
    pub fn parse(text: &str) -> Parsed<Self> {
        let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let line = |offset: usize| 1 + line_ends.partition_point(|&end| end < offset);
        let root = DeTable::parse(text).map_err(|error| Problem {
            line: error.span().map_or(1, |span| line(span.start)),
            message: format!("this is not TOML: {}", error.message()),
        })?;
        Self::convert("", &Spanned::new(0..0, DeValue::Table(root.into_inner())), &line)
    }

    fn convert(key: &str, raw: &Spanned<DeValue>, line: &dyn Fn(usize) -> usize) -> Parsed<Self> {
        let here = line(raw.span().start);
        let value = match raw.get_ref() {
            DeValue::Integer(number) => {
                i64::from_str_radix(number.as_str(), number.radix()).ok().map(Value::Integer)
            }
            DeValue::Float(number) => number.as_str().parse().ok().map(Value::Float),
            DeValue::String(text) => Some(Value::Text(text.to_string())),
            DeValue::Boolean(flag) => Some(Value::Flag(*flag)),
            DeValue::Datetime(_) => None,
            DeValue::Array(items) => {
                let items = items.iter().map(|item| Self::convert(key, item, line));
                Some(Value::List(items.collect::<Parsed<_>>()?))
            }
            DeValue::Table(table) => {
                let entries =
                    table.iter().map(|(key, raw)| Self::convert(key.get_ref(), raw, line));
                Some(Value::Table(entries.collect::<Parsed<_>>()?))
            }
        };
        let message = || format!("{key} must not be a date, or a whole number past 2⁶³");
        let value = value.ok_or_else(|| Problem { line: here, message: message() })?;
        Ok(Self { key: key.to_owned(), line: here, value })
    }

    pub fn to_toml(&self) -> toml::Value {
        match &self.value {
            Value::Integer(number) => (*number).into(),
            Value::Float(number) => (*number).into(),
            Value::Text(text) => text.clone().into(),
            Value::Flag(flag) => (*flag).into(),
            Value::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Value::Table(entries) => toml::Value::Table(
                entries.iter().map(|entry| (entry.key.clone(), entry.to_toml())).collect(),
            ),
        }
    }

    pub fn problem(&self, message: impl ToString) -> Problem {
        Problem { line: self.line, message: message.to_string() }
    }

    /// "`key` must be `allowed`, got `value`".
    pub fn must_be(&self, allowed: &str) -> Problem {
        let found = match self.value {
            Value::Float(number) => format!("{number:?}"),
            _ => self.to_toml().to_string().replace('\n', " "),
        };
        let found: String = found.chars().take(80).collect();
        self.problem(format!("{} must be {allowed}, got {found}", self.key))
    }

    /// The entries of a table, and none for anything else.
    pub fn entries(&self) -> &[Entry] {
        if let Value::Table(entries) = &self.value { entries } else { &[] }
    }

    /// The items of a list. Anything else counts as a list of one.
    pub fn items(&self) -> &[Entry] {
        if let Value::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    /// As `items`, for a list whose length must lie from 1 to `most`.
    pub fn some_items(&self, most: usize) -> Parsed<&[Entry]> {
        match self.items().len() {
            count if (1..=most).contains(&count) => Ok(self.items()),
            count => {
                Err(self.problem(format!("{} takes 1 to {most} items, got {count}", self.key)))
            }
        }
    }

    /// Passes a table that has no key but these.
    pub fn table(&self, keys: &[&str]) -> Parsed<&Self> {
        if !matches!(self.value, Value::Table(_)) {
            return Err(self.must_be(&format!("a table with the keys {}", keys.join(", "))));
        }
        match self.entries().iter().find(|entry| !keys.contains(&entry.key.as_str())) {
            None => Ok(self),
            Some(entry) => {
                let (key, keys) = (&entry.key, keys.join(", "));
                Err(entry.problem(format!("unknown key `{key}`; the keys here are {keys}")))
            }
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entries().iter().find(|entry| entry.key == key)
    }

    pub fn require(&self, key: &str) -> Parsed<&Self> {
        self.get(key).ok_or_else(|| match self.key.as_str() {
            "" => self.problem(format!("`{key}` is missing")),
            table => self.problem(format!("`{key}` is missing from [{table}]")),
        })
    }

    /// Reads `key` if the table has it.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(&Self) -> Parsed<T>) -> Parsed<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// Adds an entry to a table, in place of any with its key.
    pub fn set(&mut self, entry: Entry) {
        if let Value::Table(entries) = &mut self.value {
            entries.retain(|old| old.key != entry.key);
            entries.push(entry);
        }
    }

    pub fn as_number(&self) -> Option<f64> {
        match self.value {
            Value::Integer(number) => Some(number as f64),
            Value::Float(number) => Some(number),
            _ => None,
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Value::Text(text) = &self.value { Some(text) } else { None }
    }

    pub fn number(&self, check: RangeCheck) -> Parsed<f64> {
        let number = self.as_number().ok_or_else(|| self.must_be("a number"))?;
        check("", number).map_err(|error| self.problem(format!("{}{error}", self.key)))
    }

    pub fn number_in(&self, range: RangeInclusive<f64>) -> Parsed<f64> {
        let number = self.as_number().filter(|number| range.contains(number));
        number
            .ok_or_else(|| self.must_be(&format!("from {:?} to {:?}", range.start(), range.end())))
    }

    /// A whole number, which may be written as `1e4`.
    pub fn count(&self, range: RangeInclusive<u64>) -> Parsed<u64> {
        let count = match self.value {
            Value::Integer(number) => u64::try_from(number).ok(),
            Value::Float(number) if number >= 0.0 && number.fract() == 0.0 => Some(number as u64),
            _ => None,
        };
        count.filter(|count| range.contains(count)).ok_or_else(|| {
            self.must_be(&format!("a whole number from {} to {}", range.start(), range.end()))
        })
    }

    pub fn text(&self) -> Parsed<String> {
        self.as_text().map(str::to_owned).ok_or_else(|| self.must_be("text in quotes"))
    }

    pub fn flag(&self) -> Parsed<bool> {
        if let Value::Flag(flag) = self.value {
            Ok(flag)
        } else {
            Err(self.must_be("true or false"))
        }
    }

    pub fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Parsed<T> {
        let chosen = options.iter().find(|(name, _)| Some(*name) == self.as_text());
        chosen.map(|&(_, option)| option).ok_or_else(|| {
            let names: Vec<String> = options.iter().map(|(name, _)| format!("{name:?}")).collect();
            self.must_be(&format!("one of {}", names.join(", ")))
        })
    }
}

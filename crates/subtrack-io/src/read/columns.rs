//! Which columns are the variables, and in what order.

use std::collections::{HashMap, VecDeque};
use std::ops::RangeInclusive;

use super::{ReadOptions, list, quote};
use crate::error::Fault;
use crate::message::say;
use crate::{Hint, Message};

/// What a source knows of its columns before the first row.
pub(crate) struct Heading {
    pub format: String,
    pub width: usize,
    pub names: Option<Vec<String>>,
    /// The columns that look like labels, in rising order.
    pub labels: Vec<usize>,
    /// The columns before this one are not in the file: they hold its header.
    pub first_stored: usize,
}

impl Heading {
    pub fn unnamed(format: String, width: usize) -> Self {
        Self { format, width, names: None, labels: vec![], first_stored: 0 }
    }

    pub fn name(&self, column: usize) -> Option<&str> {
        self.names.as_ref()?.get(column).map(String::as_str).filter(|name| !name.is_empty())
    }

    /// Such as `column 3 ("rain")`.
    pub fn describe(&self, column: usize) -> String {
        match self.name(column) {
            Some(name) => format!("column {} ({})", column + 1, quote(name)),
            None => format!("column {}", column + 1),
        }
    }

    /// Marks the columns that the items of `option` stand for.
    pub fn resolve(&self, items: &[String], option: &Hint) -> Result<Vec<bool>, Fault> {
        let mut chosen = vec![false; self.width];
        for item in items {
            if let Some(range) = self.range(item.trim()) {
                chosen[range].fill(true);
                continue;
            }
            let names = self.names.iter().flatten().zip(&mut chosen);
            let matched = names.filter(|(name, _)| matches(item.trim(), name));
            (matched.map(|(_, chosen)| *chosen = true).count() > 0).then_some(()).ok_or_else(|| {
                let names = self.names.as_ref().map(|names| list(names.iter().map(|n| quote(n))));
                Fault::new(say![
                    option.clone(),
                    format!(
                        " has {}, which is no column and no range of columns; there are 1 to {}{}",
                        quote(item),
                        self.width,
                        names.map_or(", without names".into(), |names| format!(": {names}")),
                    )
                ])
            })?;
        }
        Ok(chosen)
    }

    fn range(&self, item: &str) -> Option<RangeInclusive<usize>> {
        if let Some(column) = self.find(item) {
            return Some(column..=column);
        }
        let (first, last) = item.split_once(':').or_else(|| item.split_once('-'))?;
        let first = if first.is_empty() { 0 } else { self.find(first)? };
        let last = if last.is_empty() { self.width - 1 } else { self.find(last)? };
        (first <= last).then_some(first..=last)
    }

    fn find(&self, item: &str) -> Option<usize> {
        let named = self.names.iter().flatten().position(|name| name == item);
        named.or_else(|| item.parse::<usize>().ok()?.checked_sub(1).filter(|c| *c < self.width))
    }

    /// The position in the file of each variable.
    pub fn variables(
        &self,
        options: &ReadOptions,
        notes: &mut Vec<Message>,
    ) -> Result<Vec<usize>, Fault> {
        let mut fitted = self.resolve(&options.columns, &Hint::Columns(None))?;
        if options.columns.is_empty() {
            fitted.fill(true);
            self.labels.iter().for_each(|&label| fitted[label] = false);
        }
        let mut declared = self.resolve(&options.labels, &Hint::Labels(None))?;
        let preferred = options.preferred_labels.iter().filter_map(|name| self.find(name));
        preferred.for_each(|column| declared[column] = true);
        let own: Vec<usize> = (0..self.width).filter(|&c| fitted[c] && !declared[c]).collect();
        let Some(model) = &options.model else {
            if own.is_empty() {
                return Err(Fault::new(say![
                    format!("no column holds numbers to fit (read as {}); see ", self.format),
                    Hint::Separator,
                    ", ",
                    Hint::Decimal(None),
                    ", ",
                    Hint::Columns(None),
                    " and ",
                    Hint::Transpose
                ]));
            }
            return Ok(own);
        };
        match (&self.names, &model.names) {
            (Some(names), Some(wanted)) => {
                let matched = match_names(names, wanted)?;
                matched.iter().for_each(|&column| fitted[column] = false);
                let extra: Vec<usize> = own.into_iter().filter(|&column| fitted[column]).collect();
                if !extra.is_empty() {
                    let extra = list(extra.into_iter().map(|column| self.describe(column)));
                    notes.push(format!("not in the model, so carried through: {extra}").into());
                }
                Ok(matched)
            }
            (None, Some(_)) if own.len() == model.dimension => {
                let note = "the table has no names, so its columns are taken in the model's order";
                notes.push(note.into());
                Ok(own)
            }
            _ if own.len() == model.dimension => Ok(own),
            _ => Err(Fault::new(say![
                format!(
                    "the model has {} columns but the table has {} columns of numbers; choose \
                     them with ",
                    model.dimension,
                    own.len()
                ),
                Hint::Columns(None),
                " or ",
                Hint::Labels(None)
            ])),
        }
    }
}

/// Whether a name fits a pattern with `*` for any text and `?` for one character.
fn matches(pattern: &str, name: &str) -> bool {
    let (mut pattern, mut name) = (pattern.chars(), name.chars());
    // After the last star: the rest of the pattern, and of the name when the star took no more.
    let mut retry = None;
    loop {
        match (pattern.next(), name.clone().next()) {
            (None, None) => return true,
            (Some('*'), _) => retry = Some((pattern.clone(), name.clone())),
            (Some(wanted), Some(found)) if wanted == found || wanted == '?' => drop(name.next()),
            _ => {
                let Some((after_star, rest)) = &mut retry else { return false };
                if rest.next().is_none() {
                    return false;
                }
                (pattern, name) = (after_star.clone(), rest.clone());
            }
        }
    }
}

/// A name that occurs twice is matched in order of occurrence.
fn match_names(names: &[String], wanted: &[String]) -> Result<Vec<usize>, Fault> {
    let mut positions: HashMap<&str, VecDeque<usize>> = HashMap::new();
    for (position, name) in names.iter().enumerate() {
        positions.entry(name).or_default().push_back(position);
    }
    let (mut matched, mut absent) = (Vec::new(), Vec::new());
    for name in wanted {
        // A model may have a name without the `#` that the header starts with.
        let is_first = || names[0].strip_prefix('#').is_some_and(|first| first.trim() == name);
        let name_here =
            if !positions.contains_key(name.as_str()) && is_first() { &names[0] } else { name };
        match positions.get_mut(name_here.as_str()).and_then(VecDeque::pop_front) {
            Some(position) => matched.push(position),
            None => absent.push(name),
        }
    }
    if absent.is_empty() {
        return Ok(matched);
    }
    Err(Fault::new(say![
        format!(
            "the table lacks columns that the model has: {}; rename them, add them with empty \
             cells, or match by position with ",
            list(absent.into_iter().map(|name| quote(name)))
        ),
        Hint::Skip(Some(1)),
        " ",
        Hint::Header(false)
    ]))
}

//! A file's labels as text, kept so that they can be gone through several times.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Write as _;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufRead, BufReader, Seek, Write};

use subtrack_io::TableReader;

use crate::Result;
use crate::fill::Refusal;
use crate::fill::shelf::{Spool, spool, spool_error};

/// Unless the table is long, only so many labels are looked at, besides those that were named.
const MOST_LABELS: usize = 32;
const BUFFER_BYTES: usize = 1 << 16;
/// These end a cell and a row. Within a cell they become spaces.
const ENDS: [char; 2] = ['\u{1f}', '\u{1e}'];

pub(super) struct Labels {
    pub names: Vec<String>,
    /// The place of each among the file's columns.
    pub positions: Vec<usize>,
    pub rows: usize,
    is_kept: Vec<bool>,
    text: RefCell<Spool>,
    buffer: String,
}

impl Labels {
    /// `fitted` are the places of the file's other columns.
    pub fn new(names: &[String], fitted: &[usize], keeps_all: bool) -> Self {
        let mut is_label = vec![true; names.len() + fitted.len()];
        fitted.iter().for_each(|&position| is_label[position] = false);
        Self {
            names: names.to_vec(),
            positions: (0..is_label.len()).filter(|&position| is_label[position]).collect(),
            rows: 0,
            is_kept: (0..names.len()).map(|label| keeps_all || label < MOST_LABELS).collect(),
            text: RefCell::new(spool()),
            buffer: String::new(),
        }
    }

    /// The labels that an option names, by name or by position from 1.
    pub fn find(&mut self, option: &'static str, names: &[String]) -> Result<Vec<usize>> {
        let mut find = |name: &String| {
            let placed = || self.positions.iter().position(|at| name.parse() == Ok(at + 1));
            let Some(label) = self.names.iter().position(|own| own == name).or_else(placed) else {
                let (name, known) = (name.clone(), self.names.clone());
                return Err(Refusal::NoSuchColumn { option, name, known }.into());
            };
            self.is_kept[label] = true;
            Ok(label)
        };
        names.iter().map(&mut find).collect()
    }

    /// What stands for a label in an option.
    pub fn item(&self, label: usize) -> String {
        let (name, position) = (&self.names[label], (self.positions[label] + 1).to_string());
        if *name == format!("column {position}") || name.contains(',') {
            position
        } else {
            name.clone()
        }
    }

    pub fn kept(&self) -> impl Iterator<Item = usize> {
        (0..self.names.len()).filter(|&label| self.is_kept[label])
    }

    pub fn push(&mut self, reader: &TableReader) -> Result<()> {
        for (label, &is_kept) in self.is_kept.iter().enumerate() {
            let start = self.buffer.len();
            if is_kept {
                // Writing to a string cannot fail.
                let _ = write!(self.buffer, "{}", reader.label(label));
            }
            if self.buffer[start..].contains(ENDS) {
                let cell = self.buffer.split_off(start).replace(ENDS, " ");
                self.buffer += &cell;
            }
            self.buffer.push(ENDS[0]);
        }
        self.buffer.push(ENDS[1]);
        self.rows += 1;
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.text.get_mut().write_all(self.buffer.as_bytes()).map_err(spool_error)?;
        self.buffer.clear();
        Ok(())
    }

    /// Gives `visit` the cells of some labels in each row, with `joint` between them, for as long
    /// as it returns true.
    pub fn each(
        &self,
        labels: &[usize],
        joint: char,
        mut visit: impl FnMut(&str) -> bool,
    ) -> Result<()> {
        let mut text = self.text.borrow_mut();
        let mut go_through = || -> io::Result<()> {
            text.rewind()?;
            let mut rows = BufReader::with_capacity(BUFFER_BYTES, &mut *text);
            let (mut row, mut joined) = (Vec::new(), String::new());
            while rows.read_until(ENDS[1] as u8, &mut row)? > 0 {
                let cells = str::from_utf8(&row).map_err(io::Error::other)?;
                joined.clear();
                for &label in labels {
                    joined += cells.split(ENDS[0]).nth(label).unwrap_or_default().trim();
                    joined.push(joint);
                }
                joined.pop();
                if !visit(&joined) {
                    break;
                }
                row.clear();
            }
            Ok(())
        };
        go_through().map_err(spool_error)
    }

    /// The cells of some labels in one row.
    pub fn text_of(&self, labels: &[usize], row: usize) -> Result<String> {
        let (mut found, mut rows) = (String::new(), 0);
        self.each(labels, ' ', |text| {
            text.clone_into(&mut found);
            rows += 1;
            rows <= row
        })?;
        Ok(found)
    }

    /// For each row a number that is the same where those labels are.
    pub fn hashes(&self, labels: &[usize]) -> Result<Vec<u64>> {
        let mut hashes = Vec::with_capacity(self.rows);
        self.each(labels, ENDS[0], |cells| {
            hashes.push(hash(cells));
            true
        })?;
        Ok(hashes)
    }

    /// The values that some labels take together, as they first appear, and which each row has.
    pub fn codes(&self, labels: &[usize]) -> Result<(Vec<String>, Vec<usize>)> {
        let (mut known, mut codes) =
            (HashMap::<String, usize>::new(), Vec::with_capacity(self.rows));
        self.each(labels, ENDS[0], |cells| {
            let next = known.len();
            codes.push(
                known
                    .get(cells)
                    .copied()
                    .unwrap_or_else(|| *known.entry(cells.into()).or_insert(next)),
            );
            true
        })?;
        let mut values = vec![String::new(); known.len()];
        known.into_iter().for_each(|(value, code)| values[code] = value.replace(ENDS[0], ", "));
        Ok((values, codes))
    }

    /// Whether `label` has one value wherever the `others` have one.
    pub fn follows(&self, label: usize, others: &[usize]) -> Result<bool> {
        let mut known = HashMap::new();
        let mut rows = self.hashes(others)?.into_iter().zip(self.hashes(&[label])?);
        Ok(rows.all(|(key, value)| *known.entry(key).or_insert(value) == value))
    }
}

pub(super) fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// The rank of each text, with numbers by their value, as in `s2` before `s10`. It does not depend
/// on the rows' order.
pub(super) fn ranks(texts: &[String]) -> Vec<usize> {
    let numbers: Vec<f64> = texts.iter().map(|text| text.parse().unwrap_or(f64::NAN)).collect();
    let mut order: Vec<usize> = (0..texts.len()).collect();
    let key = |at: usize| {
        let stem = texts[at].trim_end_matches(|c: char| c.is_ascii_digit());
        (stem, texts[at][stem.len()..].parse::<u64>().ok(), &texts[at])
    };
    order.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]).then_with(|| key(a).cmp(&key(b))));
    let mut ranks = vec![0; texts.len()];
    order.into_iter().enumerate().for_each(|(rank, text)| ranks[text] = rank);
    ranks
}

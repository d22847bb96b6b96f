//! A parameter and the values that it takes in turn.

use subtrack_plot::Axis;

use crate::document::entry::{Entry, Parsed, Value};
use crate::text::rounded;

const MOST_VALUES: usize = 1000;

/// Each parameter that can be swept, with its symbol and its axis label.
const PARAMETERS: [(&str, (&str, &str)); 11] = [
    ("n", ("n", "dimension n")),
    ("lambda", ("λ", "signal strength λ")),
    ("snr", ("αλ²/σ²", "signal-to-noise ratio αλ²/σ²")),
    ("alpha", ("α", "observed share α")),
    ("sigma", ("σ", "noise deviation σ")),
    ("outliers", ("p", "share of wild entries p")),
    ("q0", ("Q₀", "starting overlap Q₀")),
    ("end", ("t", "time t = k/n")),
    ("tau", ("τ", "step τ")),
    ("mu", ("μ", "discount parameter μ")),
    ("delta", ("δ", "first gain δ")),
];

pub(super) struct Sweep {
    pub key: String,
    pub symbol: &'static str,
    label: &'static str,
    /// Ascending.
    pub values: Vec<f64>,
    pub log: bool,
    pub line: usize,
}

impl Sweep {
    pub fn read(table: &Entry) -> Parsed<Self> {
        let parameter = table.table(&["parameter", "values", "log"])?.require("parameter")?;
        let (symbol, label) = parameter.choice(&PARAMETERS)?;
        let key = parameter.text()?;
        let log = table.read("log", Entry::flag)?.unwrap_or(key == "n");
        let entry = table.require("values")?;
        let number = |entry: &Entry| entry.number_in(if log { 1e-30 } else { -1e30 }..=1e30);
        let values: Vec<f64> = if let Value::Table(_) = entry.value {
            entry.table(&["from", "to", "points"])?;
            let (from, to) = (number(entry.require("from")?)?, number(entry.require("to")?)?);
            let points = entry.require("points")?.count(2..=MOST_VALUES as u64)?;
            spaced(from, to, points as usize, log, key == "n")
        } else {
            entry.some_items(MOST_VALUES)?.iter().map(number).collect::<Parsed<_>>()?
        };
        if !values.is_sorted_by(|a, b| a < b) {
            return Err(entry.must_be("in rising order, without repeats"));
        }
        Ok(Self { key, symbol, label, values, log, line: entry.line })
    }

    /// The parameter with one value, as if the manifest gave it.
    pub fn entry(&self, value: f64) -> Entry {
        Entry { key: self.key.clone(), line: self.line, value: Value::Float(value) }
    }

    pub fn axis(&self) -> Axis {
        if self.log { Axis::log(self.label) } else { Axis::linear(self.label) }
    }

    /// Enough values across the sweep for a smooth curve.
    pub fn dense(&self) -> Vec<f64> {
        if self.key == "n" {
            return self.values.clone();
        }
        let (first, last) = (self.values[0], self.values[self.values.len() - 1]);
        spaced(first, last, 145, self.log, false)
    }

    /// From the outer edge of the first cell of a heat map to that of the last.
    pub fn across_cells(&self, points: usize) -> Vec<f64> {
        let count = self.values.len();
        let beyond = |end: usize, neighbour: usize| {
            let (end, neighbour) = (self.values[end], self.values[neighbour.min(count - 1)]);
            if self.log { end * (end / neighbour).sqrt() } else { end + (end - neighbour) / 2.0 }
        };
        let (first, last) = (beyond(0, 1), beyond(count - 1, count.saturating_sub(2)));
        spaced(first, last, points, self.log, self.key == "n")
    }
}

fn spaced(from: f64, to: f64, points: usize, log: bool, whole: bool) -> Vec<f64> {
    let value = |index: usize| {
        let share = index as f64 / (points - 1) as f64;
        let value = if log { from * (to / from).powf(share) } else { from + share * (to - from) };
        if whole { value.round() } else { rounded(value, 12) }
    };
    (0..points).map(value).collect()
}

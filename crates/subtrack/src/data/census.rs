//! What a first pass learns of a table besides its subspace.

use std::collections::HashSet;
use std::sync::Arc;

use subtrack_linalg::internal::for_each_column;

use super::Outlier;
use super::extremes::{Extremes, MOST_COLUMNS};
use super::source::Heading;
use crate::warning::code;
use crate::{Column, Sample, Warning};

/// What a table holds.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Reading {
    /// The file's path or the stream's name. An array has none.
    pub input: Option<String>,
    /// The format, in words.
    pub format: String,
    /// The number of rows.
    pub rows: u64,
    /// The number of rows without a value.
    pub empty_rows: u64,
    /// The number of columns that are fitted.
    pub columns: usize,
    /// The names of the other columns.
    pub labels: Vec<String>,
    /// The number of fitted cells that hold a value.
    pub observed_cells: u64,
    /// The share of those cells that do not.
    pub missing_share: f64,
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) findings: Arc<Findings>,
}

/// What the warnings of later passes need to know.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Findings {
    /// The least and the greatest value of each column, unless they are too many for their memory.
    pub ranges: Vec<(f64, f64)>,
    /// The length of each range without its few most extreme values.
    pub bulks: Vec<f64>,
    /// The first cell of each value that stands far apart, and how many cells hold it.
    pub far_values: Vec<(Outlier, usize)>,
    /// The bits and the column of each value that was warned of as a marker.
    pub markers: HashSet<(u64, usize)>,
}

/// The lowest value of a column, how often it came, and the next lowest.
#[derive(Clone, Copy)]
struct Lowest {
    value: f64,
    count: u64,
    next: f64,
}

impl Lowest {
    const NONE: Self = Self { value: f64::INFINITY, count: 0, next: f64::INFINITY };

    #[cold]
    fn add(&mut self, value: f64) {
        if value < self.value {
            *self = Self { value, count: 1, next: self.value };
        } else if value == self.value {
            self.count += 1;
        } else {
            self.next = value;
        }
    }

    /// Whether it stands apart from the other values, which end at `far`.
    fn is_apart(&self, far: f64) -> bool {
        let (gap, spread) = (self.next - self.value, far - self.next);
        spread > 0.0
            && (gap > spread || (self.count >= 3 && gap > 0.1 * spread && self.next >= 0.0))
    }
}

pub(super) struct Census {
    rows: u64,
    empty_rows: u64,
    observed: u64,
    /// For each column, of its values and of their negatives.
    ends: Vec<[Lowest; 2]>,
    extremes: Extremes,
}

impl Census {
    pub fn new(dimension: usize) -> Self {
        Self {
            rows: 0,
            empty_rows: 0,
            observed: 0,
            ends: for_each_column([Lowest::NONE; 2], dimension),
            extremes: Extremes::new(dimension),
        }
    }

    /// Fails with the column and the value of a cell that no model could take.
    pub fn add(&mut self, sample: Sample<'_>) -> Result<(), (usize, f64)> {
        if let Some(observed) = sample.as_dense().and_then(|row| self.extremes.add_ordinary(row)) {
            self.count_row(observed);
            return Ok(());
        }
        let is_too_large = |value: f64| value.abs() > Sample::MAX_MAGNITUDE;
        let (mut observed, mut has_fault) = (0, false);
        // A gap fails both comparisons, so it needs no branch of its own.
        let mut add = |[low, high]: &mut [Lowest; 2], value: f64| {
            observed += u64::from(!value.is_nan());
            if value < low.next {
                low.add(value);
                has_fault |= is_too_large(value);
            }
            if -value < high.next {
                high.add(-value);
                has_fault |= is_too_large(value);
            }
        };
        match sample.as_dense() {
            Some(values) => self.ends.iter_mut().zip(values).for_each(|(ends, &v)| add(ends, v)),
            None => sample.entries().for_each(|(column, value)| add(&mut self.ends[column], value)),
        }
        self.extremes.add(self.rows, sample);
        self.count_row(observed);
        let fault = has_fault.then(|| sample.entries().find(|entry| is_too_large(entry.1)));
        fault.flatten().map_or(Ok(()), Err)
    }

    fn count_row(&mut self, observed: u64) {
        self.rows += 1;
        self.empty_rows += u64::from(observed == 0);
        self.observed += observed;
    }

    /// `warnings` are those of [`suspected_markers`](Self::suspected_markers).
    pub fn reading(&self, heading: &Heading, warnings: &[Warning]) -> Reading {
        let mut markers = HashSet::new();
        for warning in warnings {
            if let Warning::SuspectedMarker { value, columns, .. } = warning {
                markers.extend(columns.iter().map(|column| (value.to_bits(), column.index)));
            }
        }
        let ranges = self.ends.iter().map(|[low, high]| (low.value, -high.value));
        let cells = self.rows as f64 * self.ends.len() as f64;
        Reading {
            input: heading.input.clone(),
            format: heading.format.clone(),
            rows: self.rows,
            empty_rows: self.empty_rows,
            columns: self.ends.len(),
            labels: heading.labels.clone(),
            observed_cells: self.observed,
            missing_share: 1.0 - self.observed as f64 / cells.max(1.0),
            findings: Arc::new(Findings {
                ranges: ranges
                    .take(if self.ends.len() <= MOST_COLUMNS { usize::MAX } else { 0 })
                    .collect(),
                bulks: self.extremes.bulks(),
                far_values: self.extremes.far_values(heading.names.as_deref()),
                markers,
            }),
        }
    }

    /// A warning for each value such as −9999 that is far from the rest of its column.
    pub fn suspected_markers(&self, heading: &Heading) -> Vec<Warning> {
        let mut found: Vec<(f64, u64, Vec<usize>)> = Vec::new();
        for (column, [low, high]) in self.ends.iter().enumerate() {
            for (end, other, sign) in [(low, high, 1.0), (high, low, -1.0)] {
                let value = sign * end.value;
                if !(looks_like_marker(value) && end.is_apart(-other.value)) {
                    continue;
                }
                match found.iter().position(|known| known.0 == value) {
                    Some(known) => {
                        found[known].1 += end.count;
                        found[known].2.push(column);
                    }
                    None if found.len() < 5 => found.push((value, end.count, vec![column])),
                    None => {}
                }
            }
        }
        let warning = |(value, count, columns): (f64, u64, Vec<usize>)| {
            let may_hold_it = |(column, [low, high]): (usize, &[Lowest; 2])| {
                (low.value..=-high.value).contains(&value)
                    && columns.binary_search(&column).is_err()
            };
            let codes = match self.ends.iter().enumerate().any(may_hold_it) {
                true => columns
                    .iter()
                    .map(|&at| format!("{}={}", heading.item(at), code(value)))
                    .collect(),
                false => vec![code(value)],
            };
            let columns = columns.into_iter().map(|at| Column::new(heading.names.as_deref(), at));
            let (input, columns) = (heading.input.clone(), columns.collect());
            Warning::SuspectedMarker { input, value, count, columns, codes }
        };
        found.into_iter().map(warning).collect()
    }
}

fn looks_like_marker(value: f64) -> bool {
    // Besides rows of nines: the UCI air quality data, well logs, integer limits, and the fill
    // values of CMIP, netCDF and single precision.
    const KNOWN: [f64; 14] = [
        -200.0,
        -100.0,
        -1000.0,
        -999.25,
        -888.0,
        -8888.0,
        -32768.0,
        32767.0,
        65535.0,
        -2147483648.0,
        1e20,
        1e30,
        9.96921e36,
        -3.402_823_5e38,
    ];
    // Values that were stored in single precision are only close.
    let is = |marker: f64| (value / marker - 1.0).abs() < 1e-6;
    let nines = |whole: i32| {
        [0, 1, 2, 3]
            .iter()
            .any(|&places| is((10f64.powi(whole) - 0.1f64.powi(places)).copysign(value)))
    };
    value.abs() >= 98.0 && (KNOWN.into_iter().any(is) || (2..=9).any(nines))
}

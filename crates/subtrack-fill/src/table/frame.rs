use std::ops::Range;

use super::{Place, Rows};
use crate::error::Result;

/// Some rows of a table, in their order, each with its place. NaN is a gap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    pub columns: usize,
    pub values: Vec<f64>,
    pub places: Vec<Place>,
}

impl Frame {
    pub fn empty(columns: usize) -> Self {
        Self { columns, ..Self::default() }
    }

    /// Appends some of the caller's rows.
    pub fn load(&mut self, source: &dyn Rows, rows: Range<usize>) -> Result<()> {
        let start = self.values.len();
        self.values.resize(start + rows.len() * self.columns, f64::NAN);
        source.read(rows.start, &mut self.values[start..])?;
        self.places.extend(rows.map(|row| source.place(row)));
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.places.len()
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.values[row * self.columns + column]
    }

    pub fn is_empty_row(&self, row: usize) -> bool {
        self.row(row).iter().all(|value| value.is_nan())
    }

    /// The rows in which a column has a value, with that value.
    pub fn entries(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        let cells = self.values.chunks_exact(self.columns).map(move |row| row[column]);
        cells.enumerate().filter(|(_, value)| !value.is_nan())
    }

    pub fn column(&self, column: usize) -> Vec<f64> {
        self.entries(column).map(|(_, value)| value).collect()
    }

    pub fn distance(&self, earlier: usize, later: usize) -> f64 {
        self.places[later].since(self.places[earlier])
    }

    /// Whether a row comes one step after the row before it.
    pub fn follows(&self, row: usize) -> bool {
        (1..self.rows()).contains(&row) && self.distance(row - 1, row) == 1.0
    }

    /// The same gaps, with `change(row, column, value)` for each value.
    pub fn map(&self, mut change: impl FnMut(usize, usize, f64) -> f64) -> Self {
        let mut frame = self.clone();
        for (row, values) in frame.values.chunks_exact_mut(self.columns).enumerate() {
            for (column, value) in values.iter_mut().enumerate().filter(|(_, x)| !x.is_nan()) {
                *value = change(row, column, *value);
            }
        }
        frame
    }

    pub fn select(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let mut frame = Self::empty(self.columns);
        for row in rows {
            frame.values.extend_from_slice(self.row(row));
            frame.places.push(self.places[row]);
        }
        frame
    }

    /// About `count` rows, as stretches that are spread evenly over the frame.
    pub fn thinned(&self, count: usize, stretch: usize) -> Self {
        let stretches = count.div_ceil(stretch);
        if stretches * stretch >= self.rows() {
            return self.clone();
        }
        let starts = (0..stretches).map(|index| index * self.rows() / stretches);
        self.select(starts.flat_map(|start| start..start + stretch))
    }

    /// The rows that tell most about `core`, in order: itself, `margin` rows with values on each
    /// side, and beyond those the rows of each column's nearest values.
    pub fn context(&self, core: Range<usize>, margin: usize) -> Vec<usize> {
        let mut rows = self.reach((0..core.start).rev(), core.start, margin);
        rows.reverse();
        rows.extend(core.clone());
        rows.extend(self.reach(core.end..self.rows(), core.end - 1, margin));
        rows
    }

    fn reach(
        &self,
        outward: impl Iterator<Item = usize>,
        edge: usize,
        margin: usize,
    ) -> Vec<usize> {
        /// A run of empty rows is followed no further than this many margins.
        const LONGEST_MARGIN: usize = 16;
        let mut wanted: Vec<usize> = (0..self.columns).collect();
        let (mut rows, mut with_values) = (Vec::new(), 0);
        for row in outward.take_while(|&row| self.places[row].series == self.places[edge].series) {
            let is_margin = with_values < margin && rows.len() < LONGEST_MARGIN * margin;
            if !is_margin && wanted.is_empty() {
                break;
            }
            let before = wanted.len();
            wanted.retain(|&column| self.at(row, column).is_nan());
            if is_margin || wanted.len() < before {
                with_values += usize::from(!self.is_empty_row(row));
                rows.push(row);
            }
        }
        rows
    }
}

const NO_ROW: u32 = u32::MAX;

/// For each cell, the rows of its column's last and next values in the same series.
pub(crate) struct Neighbours {
    last: Vec<u32>,
    next: Vec<u32>,
}

impl Neighbours {
    pub fn of(frame: &Frame) -> Self {
        Self { last: sweep(frame, 0..frame.rows()), next: sweep(frame, (0..frame.rows()).rev()) }
    }

    pub fn last(&self, cell: usize) -> Option<usize> {
        (self.last[cell] != NO_ROW).then_some(self.last[cell] as usize)
    }

    pub fn next(&self, cell: usize) -> Option<usize> {
        (self.next[cell] != NO_ROW).then_some(self.next[cell] as usize)
    }
}

fn sweep(frame: &Frame, rows: impl Iterator<Item = usize>) -> Vec<u32> {
    let mut found = vec![NO_ROW; frame.values.len()];
    let (mut latest, mut series) = (vec![NO_ROW; frame.columns], None);
    for row in rows {
        if series.replace(frame.places[row].series) != series {
            latest.fill(NO_ROW);
        }
        found[row * frame.columns..][..frame.columns].copy_from_slice(&latest);
        for (latest, value) in latest.iter_mut().zip(frame.row(row)) {
            *latest = if value.is_nan() { *latest } else { row as u32 };
        }
    }
    found
}

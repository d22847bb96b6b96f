//! A bounded, uniformly random selection of the samples.

use std::sync::Arc;

use subtrack_linalg::internal::{Entries, random_bits};

/// Enough to fit some and try the fit on the others, however wide they are.
const FEWEST: usize = 8;

/// A copy of a sample, which the estimator's clones share.
#[derive(Clone, Debug)]
pub(crate) struct Held {
    indices: Arc<[usize]>,
    values: Arc<[f64]>,
    squares: f64,
}

impl Held {
    pub fn new(Entries { indices, values, squares }: Entries<'_>) -> Self {
        Self { indices: indices.into(), values: values.into(), squares }
    }

    pub fn entries(&self) -> Entries<'_> {
        Entries { indices: &self.indices, values: &self.values, squares: self.squares }
    }
}

/// Keeps every sample until it is full, and from then on each with the same chance.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reservoir {
    rows: Vec<Held>,
    entries: usize,
    offered: u64,
}

impl Reservoir {
    /// 64 MB. Wide samples fill the reservoir, and end the warm-up, by this limit.
    pub const MOST_ENTRIES: usize = 1 << 22;

    pub fn rows(&self) -> &[Held] {
        &self.rows
    }

    /// Whether it holds every sample that it was offered, in order.
    pub fn is_whole(&self) -> bool {
        self.offered == self.rows.len() as u64
    }

    /// Whether it holds `most` samples, or at least `fewest` and too many entries.
    pub fn is_full(&self, fewest: usize, most: usize) -> bool {
        self.rows.len() >= most || (self.rows.len() >= fewest && self.entries >= Self::MOST_ENTRIES)
    }

    pub fn keep(&mut self, entries: Entries<'_>) {
        self.offered += 1;
        self.entries += entries.indices.len();
        self.rows.push(self.hold(entries));
    }

    /// Complete samples, above all, need only one list of indices between them.
    fn hold(&self, entries: Entries<'_>) -> Held {
        let Entries { indices, values, squares } = entries;
        match self.rows.last().filter(|last| *last.indices == *indices) {
            Some(last) => Held { indices: last.indices.clone(), values: values.into(), squares },
            None => Held::new(entries),
        }
    }

    /// Makes room for the next sample if it is selected. It must then be [`put`](Self::put) there.
    pub fn offer(&mut self, most: usize, seed: u64) -> Option<usize> {
        if self.is_whole() && !self.is_full(FEWEST, most) {
            return Some(self.rows.len());
        }
        self.offered += 1;
        let place = (u128::from(random_bits(seed, u64::MAX, self.offered))
            * u128::from(self.offered))
            >> 64;
        (place < self.rows.len() as u128).then_some(place as usize)
    }

    pub fn put(&mut self, place: usize, entries: Entries<'_>) {
        if place == self.rows.len() {
            return self.keep(entries);
        }
        let old = &mut self.rows[place];
        // New memory for a wide row costs more than copying it.
        match Arc::get_mut(&mut old.values).filter(|_| *old.indices == *entries.indices) {
            Some(values) => {
                values.copy_from_slice(entries.values);
                old.squares = entries.squares;
            }
            None => self.rows[place] = self.hold(entries),
        }
    }
}

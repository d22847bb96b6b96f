//! Counts of the distinct samples.

use subtrack_linalg::internal::{InstructionSet, count_observed, for_each_column};

#[derive(Clone, Debug)]
pub(crate) struct Tally {
    pub samples: u64,
    /// The samples that were not empty.
    pub filled: u64,
    /// The samples in which each column was observed.
    pub counts: Vec<u64>,
    /// The columns ever observed.
    pub columns: usize,
    /// The sums over the samples of the number of entries, and of its square.
    pub entries: f64,
    pub squared_entries: f64,
}

impl Tally {
    pub fn new(dimension: usize) -> Self {
        let counts = for_each_column(0, dimension);
        Self { samples: 0, filled: 0, counts, columns: 0, entries: 0.0, squared_entries: 0.0 }
    }

    /// Counts a sample, and calls `on_new` with the position in it of each column that is new.
    pub fn count(&mut self, indices: &[usize], mut on_new: impl FnMut(usize)) {
        self.count_sample(indices.len() as f64);
        let counts = &mut self.counts[..];
        if indices.len() == counts.len() && self.columns == counts.len() {
            return InstructionSet::best().dispatch(
                #[inline(always)]
                || counts.iter_mut().for_each(|count| *count += 1),
            );
        }
        for (position, &i) in indices.iter().enumerate() {
            if counts[i] == 0 {
                self.columns += 1;
                on_new(position);
            }
            counts[i] += 1;
        }
    }

    /// Counts a sample of so many `entries` with NaN at its gaps, once every column has been seen.
    pub fn count_dense(&mut self, row: &[f64], entries: f64) {
        self.count_sample(entries);
        count_observed(InstructionSet::best(), row, &mut self.counts);
    }

    fn count_sample(&mut self, entries: f64) {
        self.samples += 1;
        self.filled += u64::from(entries > 0.0);
        self.entries += entries;
        self.squared_entries += entries * entries;
    }

    /// The count of column `i`, or for i = n that of all samples that were not empty.
    pub fn of_row(&self, i: usize) -> f64 {
        *self.counts.get(i).unwrap_or(&self.filled) as f64
    }

    /// Whether every sample had all its entries, or none.
    pub fn is_complete(&self) -> bool {
        self.counts.iter().all(|&count| count == self.filled)
    }

    /// The mean number of entries in a sample that is not empty.
    pub fn entries_per_sample(&self) -> f64 {
        self.entries / self.filled.max(1) as f64
    }
}

//! What the moments still hold of the pass before, while a repeated pass takes its place.

use crate::pca::ppca::moments::Moments;
use crate::pca::tally::Tally;

/// A copy of the old sums. In a table of very many columns it leaves out those with no more values
/// than unknowns, whose sums are as large as any other's. Such a column loses its old sums at once,
/// and keeps its parameters until the pass has brought all its values again.
#[derive(Clone, Debug)]
pub(super) struct Stale {
    pub sums: Moments,
    /// The column of each row of the sums, rising.
    columns: Vec<usize>,
    /// For each column, whether it has no copy and still keeps its parameters. Empty if none does.
    pub held: Vec<bool>,
}

impl Stale {
    /// `loaded` is the part of the moments that no pass repeats.
    pub fn new(
        moments: &mut Moments,
        loaded: Option<&Moments>,
        tally: &Tally,
        is_vast: bool,
    ) -> Self {
        // No pass would bring the loaded part back.
        let is_kept = |&i: &usize| {
            !is_vast || loaded.is_some() || tally.counts[i] > moments.rank() as u64 + 1
        };
        let columns: Vec<usize> = (0..moments.dimension()).filter(is_kept).collect();
        if loaded.is_some() || columns.len() < moments.dimension() {
            moments.part();
        }
        let mut sums = moments.of_columns(&columns);
        if let Some(loaded) = loaded {
            (0..=columns.len()).for_each(|i| sums.subtract(i, 1.0, (loaded, i)));
        }
        let mut held = Vec::new();
        if columns.len() < moments.dimension() {
            held.resize(moments.dimension(), true);
            columns.iter().for_each(|&i| held[i] = false);
            (0..held.len()).filter(|&i| held[i]).for_each(|i| moments.scale(i, 0.0));
        }
        Self { sums, columns, held }
    }

    /// At the end of the pass. Says whether any column was held.
    pub fn release(&mut self) -> bool {
        !std::mem::take(&mut self.held).is_empty()
    }

    /// The row of the sums that stands for a column.
    pub fn row_of(&self, column: usize) -> Option<usize> {
        self.columns.binary_search(&column).ok()
    }

    /// Takes from each row i of the moments the share `share(i, weight, stale weight)` of its old
    /// sums.
    pub fn withdraw(&mut self, moments: &mut Moments, share: impl Fn(usize, f64, f64) -> f64) {
        if !moments.is_joint() {
            self.sums.part();
        }
        for row in self.sums.rows() {
            let i = self.columns.get(row).copied().unwrap_or(moments.dimension());
            let share = share(i, moments.weight(i), self.sums.weight(row));
            if share > 0.0 {
                moments.subtract(i, share, (&self.sums, row));
                self.sums.scale(row, 1.0 - share);
            }
        }
    }
}

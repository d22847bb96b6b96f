//! What the moments still hold of the pass before, while a repeated pass takes its place.

use crate::pca::ppca::moments::Moments;
use crate::pca::tally::Tally;

/// A copy of the old sums. In a table of very many columns it leaves out those with no more values
/// than unknowns: such a column says little, and its sums are as large as any other's. Its new
/// values then dilute the old ones, and do not replace them.
#[derive(Clone, Debug)]
pub(super) struct Stale {
    pub sums: Moments,
    /// The column of each row of the sums, rising.
    columns: Vec<usize>,
}

impl Stale {
    /// `loaded` is the part of the moments that no pass repeats.
    pub fn new(moments: &Moments, loaded: Option<&Moments>, tally: &Tally, is_vast: bool) -> Self {
        // Diluting would wear the loaded part away too.
        let is_kept = |&i: &usize| {
            !is_vast || loaded.is_some() || tally.counts[i] > moments.rank() as u64 + 1
        };
        let columns: Vec<usize> = (0..moments.dimension()).filter(is_kept).collect();
        let mut sums = moments.of_columns(&columns);
        if let Some(loaded) = loaded {
            (0..=columns.len()).for_each(|i| sums.subtract(i, 1.0, (loaded, i)));
        }
        Self { sums, columns }
    }

    /// The row of the sums that stands for a column.
    pub fn row_of(&self, column: usize) -> Option<usize> {
        self.columns.binary_search(&column).ok()
    }

    /// Takes from each row i of the moments the share `share(i, weight, stale weight)` of its old
    /// sums. A row without a copy is scaled to the number of its values.
    pub fn withdraw(
        &mut self,
        moments: &mut Moments,
        tally: &Tally,
        share: impl Fn(usize, f64, f64) -> f64,
    ) {
        let (all, mut row) = (moments.dimension(), 0);
        for i in 0..=all {
            if *self.columns.get(row).unwrap_or(&all) != i {
                moments.reweigh(i, tally.of_row(i));
                continue;
            }
            let share = share(i, moments.weight(i), self.sums.weight(row));
            if share > 0.0 {
                moments.subtract(i, share, (&self.sums, row));
                self.sums.scale(row, 1.0 - share);
            }
            row += 1;
        }
    }
}

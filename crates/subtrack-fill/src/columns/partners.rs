//! For each column, those that move most like it. Ranks are compared, so wild cells do not count.

use serde::{Deserialize, Serialize};

use crate::gauss::small::{times, view};
use crate::table::Frame;
use crate::work::Work;

const PARTNERS: usize = 8;
const ROWS: usize = 1024;
/// In a wide table a column is compared with this many on each side, which bounds the cost.
const REACH: usize = 192;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Partners {
    /// [`PARTNERS`] for each column, the closest first.
    columns: Vec<usize>,
    /// Zero where a column has fewer partners.
    correlations: Vec<f32>,
}

/// A column's ranks, with mean 0 and variance 1. Gaps are 0.
fn ranks(frame: &Frame, column: usize) -> Vec<f32> {
    let mut entries: Vec<(usize, f64)> = frame.entries(column).collect();
    entries.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
    let (mut ranks, mut below) = (vec![0.0; frame.rows()], 0);
    for tied in entries.chunk_by(|a, b| a.1 == b.1) {
        let rank = (2 * below + tied.len()) as f32 - entries.len() as f32;
        tied.iter().for_each(|&(row, _)| ranks[row] = rank);
        below += tied.len();
    }
    let spread = (ranks.iter().map(|rank| rank * rank).sum::<f32>() / below.max(1) as f32).sqrt();
    ranks.iter().map(|rank| rank / spread.max(1e-9)).collect()
}

impl Partners {
    pub fn of(frame: &Frame, work: &Work<'_>) -> Self {
        let frame = frame.thinned(ROWS, 1);
        let (rows, count) = (frame.rows(), frame.columns);
        let ranks: Vec<f32> = (0..count).flat_map(|column| ranks(&frame, column)).collect();
        let seen = |column| (0..rows).map(move |row| (row, column));
        let seen: Vec<f32> =
            (0..count).flat_map(seen).map(|(r, c)| f32::from(!frame.at(r, c).is_nan())).collect();
        let found = work.split(count, 64, |block| {
            let near = block.start.saturating_sub(REACH)..count.min(block.end + REACH);
            let [products, pairs] = [&ranks, &seen].map(|table| {
                let part = |columns: &std::ops::Range<usize>| {
                    view(table, rows).subrows(columns.start, columns.len())
                };
                times(part(&block), part(&near).transpose())
            });
            let mut found = Vec::new();
            for (k, column) in block.clone().enumerate() {
                let at = |other: usize| k * near.len() + other - near.start;
                // A few pairs in common prove little.
                let likeness = |other| (other, products[at(other)] / (pairs[at(other)] + 4.0));
                let mut others: Vec<_> =
                    near.clone().filter(|&other| other != column).map(likeness).collect();
                others.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
                others.resize(PARTNERS, (column, 0.0));
                found.extend(others);
            }
            found
        });
        let (columns, correlations) = found.into_iter().flatten().unzip();
        Self { columns, correlations }
    }

    /// Each partner of a column, with its rank correlation.
    pub fn list(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        let places = column * PARTNERS..(column + 1) * PARTNERS;
        places
            .map(|at| (self.columns[at], f64::from(self.correlations[at])))
            .filter(|(_, r)| *r != 0.0)
    }

    pub fn is_sound(&self, columns: usize) -> bool {
        [self.columns.len(), self.correlations.len()] == [columns * PARTNERS; 2]
            && self.columns.iter().all(|&column| column < columns)
    }
}

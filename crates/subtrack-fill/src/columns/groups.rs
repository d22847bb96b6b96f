//! Columns that are linked by rows in which they have values together.
//!
//! The data say nothing of how two such groups relate, yet a model that prefers few directions
//! would let them share one, and then fill each from the other with confidence.

use serde::{Deserialize, Serialize};

use crate::table::Frame;

/// For each column, the first column of its group.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Groups(pub Vec<usize>);

impl Groups {
    pub fn of(frame: &Frame) -> Self {
        fn root(parents: &mut [usize], mut column: usize) -> usize {
            while parents[column] != column {
                parents[column] = parents[parents[column]];
                column = parents[column];
            }
            column
        }
        let mut parents: Vec<usize> = (0..frame.columns).collect();
        for row in 0..frame.rows() {
            let mut seen = (0..frame.columns).filter(|&column| !frame.at(row, column).is_nan());
            let Some(first) = seen.next() else { continue };
            for column in seen {
                let (a, b) = (root(&mut parents, first), root(&mut parents, column));
                parents[a.max(b)] = a.min(b);
            }
        }
        Self((0..frame.columns).map(|column| root(&mut parents, column)).collect())
    }

    /// Whether a row holds a value from the column's own group.
    pub fn supports(&self, row: &[f64], column: usize) -> bool {
        row.iter().zip(&self.0).any(|(value, &group)| group == self.0[column] && !value.is_nan())
    }

    /// The groups among the columns that `counts`.
    pub fn lists(&self, counts: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut lists = vec![Vec::new(); self.0.len()];
        (0..self.0.len()).filter(|&column| counts(column)).for_each(|c| lists[self.0[c]].push(c));
        lists.retain(|list| !list.is_empty());
        lists
    }
}

//! Where a run begins.

use subtrack_theory::{Mat, Start};

use super::Refusal;
use crate::{Result, StreamingPca};

/// A run's first overlap with the true subspace, before the rank is known.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Q0 {
    /// What a fit gets from batch PCA of its first samples.
    #[default]
    Batch,
    /// That of a random subspace.
    Random,
    /// A matrix by rows. One row stands for a diagonal, and one number for a multiple of the identity.
    Rows(Vec<Vec<f64>>),
}

impl Q0 {
    pub(super) fn resolve(&self, rank: usize) -> Result<Start> {
        let rows = match self {
            Self::Batch => return Ok(Start::Batch(StreamingPca::usual_warm_up(rank) as u64)),
            Self::Random => return Ok(Start::Random),
            Self::Rows(rows) => rows,
        };
        Ok(Start::Overlap(match &rows[..] {
            [row] if row.len() == 1 || row.len() == rank => {
                Mat::from_fn(rank, rank, |i, j| if i == j { row[i % row.len()] } else { 0.0 })
            }
            _ if rows.len() == rank && rows.iter().all(|row| row.len() == rank) => {
                Mat::from_fn(rank, rank, |i, j| rows[i][j])
            }
            _ => return Err(Refusal::StartShape { rank, rows: rows.clone() }.into()),
        }))
    }
}

//! The `--q0` flag.

use std::str::FromStr;

use serde_json::{Value, json};
use subtrack_theory::{Mat, Start};

use super::list;

/// A start as typed, before the rank is known.
#[derive(Clone, Debug)]
pub enum StartArg {
    Batch,
    Random,
    /// One row stands for a diagonal, and one number for a multiple of the identity.
    Rows(Vec<Vec<f64>>),
}

impl FromStr for StartArg {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text: String = text.split_whitespace().collect();
        match text.as_str() {
            "batch" => return Ok(Self::Batch),
            "random" => return Ok(Self::Random),
            _ => {}
        }
        // A list of lists, as in a manifest, is the same as rows between semicolons.
        let rows = text.replace("],[", ";");
        let rows = rows.trim_matches(['[', ']']).split(';');
        let rows = rows.map(|row| row.split(',').map(str::parse).collect());
        rows.collect::<Result<_, _>>().map(Self::Rows).map_err(|_| {
            "give a cosine (0.5), one per direction (0.5,0.3), a matrix by rows \
             (\"0.5,0.1;0,0.3\"), `random` or `batch`"
        })
    }
}

impl StartArg {
    pub fn resolve(&self, rank: usize) -> anyhow::Result<Start> {
        let rows = match self {
            Self::Batch => return Ok(Start::Batch(warm_up(rank))),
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
            _ => {
                return Err(crate::usage(format!(
                    "the rank is {rank}, so --q0 needs one number, one per direction, or a \
                     {rank} × {rank} matrix; got {rows:?}"
                )));
            }
        }))
    }

    /// The value of `q0` in a manifest that starts alike. `planned` is [`Start::overlap`].
    pub fn json(&self, planned: &Mat<f64>) -> Value {
        match self {
            Self::Random => json!("random"),
            Self::Rows(rows) if rows.len() > 1 => json!(rows),
            _ => json!(diagonal(planned)),
        }
    }

    pub fn describe(&self, planned: &Mat<f64>) -> String {
        match self {
            Self::Random => "a random subspace".to_owned(),
            Self::Batch => format!(
                "as in fit, batch PCA of {} samples: q0 = {}",
                warm_up(planned.nrows()),
                list(&diagonal(planned))
            ),
            Self::Rows(rows) => {
                format!("q0 = {}", rows.iter().map(|row| list(row)).collect::<Vec<_>>().join("; "))
            }
        }
    }
}

/// The samples that `fit` spends on its start.
fn warm_up(rank: usize) -> u64 {
    subtrack_algorithms::StreamingPca::usual_warm_up(rank) as u64
}

fn diagonal(matrix: &Mat<f64>) -> Vec<f64> {
    (0..matrix.nrows()).map(|i| matrix[(i, i)]).collect()
}

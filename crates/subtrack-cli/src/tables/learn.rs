//! Passes over the rows, and filling gaps with their result.

use anyhow::{Context, Result};
use subtrack_algorithms::{Sample, StreamingPca};

use super::holdout::{Mask, Split};
use super::{Data, densify, list_columns, warn};

/// A model with a short memory needs at least this many rows before it can lead the way.
const LEAD_ROWS: f64 = 200.0;

/// A fitted model that fills the gaps of its table's rows, which must come in order.
pub struct Filler {
    pca: StreamingPca,
    /// A model that forgets ends up describing only the last rows. This copy of its early state
    /// moves along with the rows instead.
    follower: Option<StreamingPca>,
    row: Vec<f64>,
}

pub(super) fn learn(
    data: &mut Data,
    mut pca: StreamingPca,
    passes: u32,
    mask: Option<Mask>,
) -> Result<Filler> {
    let name = data.name().to_owned();
    let mut lead = pca.memory().map(|memory| memory.max(LEAD_ROWS) as u64);
    let (mut follower, mut split) = (None, Split::default());
    for pass in 1..=passes {
        if pass > 1 {
            pca.repeat_pass().with_context(|| name.clone())?;
        }
        let trial = if mask.is_some() { "trial of " } else { "" };
        let task = format!("{trial}rank {}, pass {pass} of {passes}", pca.rank());
        data.each(&task, &mut |row, sample| {
            if pass == 1 && lead == Some(row) {
                let mut early = pca.clone();
                match early.repeat_pass() {
                    Ok(()) => follower = Some(early),
                    Err(_) => lead = Some(2 * row),
                }
            }
            let shown = match mask {
                Some(mask) => split.divide(mask, row, sample).shown(),
                None => sample,
            };
            Ok(pca.update(shown)?)
        })?;
    }
    pca.explained_variance().with_context(|| name.clone())?;
    Ok(Filler { pca, follower, row: vec![] })
}

impl Filler {
    pub fn pca(&self) -> &StreamingPca {
        &self.pca
    }

    pub fn into_pca(self) -> StreamingPca {
        self.pca
    }

    /// Warns of columns that were never observed, and of one that drowns the others.
    pub fn warn_of_columns(&self, names: Option<&[String]>) {
        let counts = self.pca.counts();
        let unseen: Vec<usize> = (0..counts.len()).filter(|&column| counts[column] == 0).collect();
        if !unseen.is_empty() {
            let columns = list_columns(names, &unseen);
            warn(format_args!("no value was ever observed in {columns}, so gaps there stay gaps"));
        }
        if let Some(column) = self.dominant_column().filter(|_| counts.len() - unseen.len() > 2) {
            warn(format_args!(
                "{} holds over 99% of the variance, so the others hardly count; if their units \
                 differ, fit with --standardize",
                list_columns(names, &[column])
            ));
        }
    }

    fn dominant_column(&self) -> Option<usize> {
        let share = self.pca.explained_variance_ratio().ok()?[0];
        self.pca.components().ok()?.row(0).iter().position(|entry| share * entry * entry > 0.99)
    }

    /// The next row, with its gaps filled.
    pub fn fill(&mut self, sample: Sample<'_>) -> Result<&[f64]> {
        self.row.resize(self.pca.dimension(), f64::NAN);
        densify(sample, &mut self.row);
        if let Some(follower) = &mut self.follower {
            follower.track_impute(&mut self.row)?;
        }
        // After a follower, this fills the columns that it has not met yet.
        if self.row.iter().any(|value| value.is_nan()) {
            self.pca.impute(&mut self.row)?;
        }
        Ok(&self.row)
    }

    /// What [`fill`](Self::fill) would put at `columns`.
    pub(super) fn predict(
        &mut self,
        sample: Sample<'_>,
        columns: &[usize],
        values: &mut Vec<f64>,
    ) -> Result<()> {
        values.clear();
        if self.follower.is_some() {
            let row = self.fill(sample)?;
            values.extend(columns.iter().map(|&column| row[column]));
        } else if !columns.is_empty() {
            values.resize(columns.len(), f64::NAN);
            self.pca.impute_at(sample, columns, values)?;
        }
        Ok(())
    }
}

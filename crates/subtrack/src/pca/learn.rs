//! Passes over the rows, and filling gaps with their result.

use std::borrow::Cow;

use subtrack_algorithms::Projection;

use super::conveyor::Conveyor;
use super::mask::{Mask, Split};
use crate::data::densify;
use crate::observer::Watch;
use crate::{Data, Error, Result, Sample, StreamingPca, Task};

/// A model with a short memory needs at least this many rows before it can lead the way.
const LEAD_ROWS: f64 = 200.0;

#[derive(Clone, Debug)]
pub(super) struct Learned {
    pub pca: StreamingPca,
    /// A model that forgets ends up describing only the last rows. This copy of its early state
    /// moves along with the rows instead.
    pub follower: Option<StreamingPca>,
}

pub(super) fn learn(
    data: &mut Data,
    mut pca: StreamingPca,
    passes: u32,
    mask: Option<Mask>,
    watch: &Watch,
) -> Result<Learned> {
    let input = data.name().map(String::from);
    let of_table = |error| Error::Pca { input: input.clone(), error };
    let mut lead = pca.memory().map(|memory| memory.max(LEAD_ROWS) as u64);
    let (mut follower, mut split) = (None, Split::default());
    for pass in 1..=passes {
        if pass > 1 {
            if pca.is_exact() {
                break;
            }
            pca.repeat_pass().map_err(of_table)?;
        }
        let task = Task::Learning { rank: pca.rank(), pass, passes, is_trial: mask.is_some() };
        // Trials have the threads between them already.
        let mut conveyor = mask.is_none().then(|| Conveyor::new(&pca, data)).flatten();
        data.each(task, watch, |row, sample| {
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
            if let Some((conveyor, row)) = conveyor.as_mut().zip(shown.as_dense()) {
                return conveyor.update(&mut pca, row);
            }
            conveyor.take().map_or(Ok(()), |conveyor| conveyor.finish(&mut pca))?;
            Ok(pca.update(shown)?)
        })?;
        conveyor.map_or(Ok(()), |conveyor| conveyor.finish(&mut pca))?;
    }
    pca.explained_variance().map_err(of_table)?;
    Ok(Learned { pca, follower })
}

impl Learned {
    pub fn robust(&self) -> Result<Cow<'_, Self>> {
        let mut learned = Cow::Borrowed(self);
        if !self.pca.is_robust() {
            let Self { pca, follower } = learned.to_mut();
            follower.iter_mut().chain([pca]).try_for_each(StreamingPca::make_robust)?;
        }
        Ok(learned)
    }

    pub fn imputer(&self) -> RowImputer<'_> {
        RowImputer { pca: &self.pca, follower: self.follower.clone(), row: Vec::new() }
    }
}

/// Fills the gaps of the table's rows, which must come in order.
pub(super) struct RowImputer<'a> {
    pca: &'a StreamingPca,
    follower: Option<StreamingPca>,
    row: Vec<f64>,
}

impl RowImputer<'_> {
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

    /// The next row's projection, in place of its filling.
    pub fn project(&mut self, sample: Sample<'_>) -> Result<Projection> {
        let followed = self.follower.as_mut().map(|follower| follower.track(sample)).transpose()?;
        Ok(followed.flatten().map_or_else(|| self.pca.transform(sample), Ok)?)
    }

    /// What [`fill`](Self::fill) would put at `columns`.
    pub fn predict(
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

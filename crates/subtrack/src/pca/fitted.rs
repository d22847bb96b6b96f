//! The result of a fit.

use super::audit::{Audit, warn_of_table};
use super::learn::Learned;
use super::{HoldoutScore, RankTrial};
use crate::data::{Answers, Need, Writer};
use crate::observer::Watch;
use crate::{Data, Observer, Output, Result, StreamingPca, Task, Warning, Written};

/// A fitted model, with what was found on the way. [`Fit`](crate::Fit) makes it.
#[derive(Clone, Debug)]
pub struct Fitted {
    pub(super) learned: Learned,
    pub(super) names: Option<Vec<String>>,
    pub(super) passes: u32,
    pub(super) rank_search: Vec<RankTrial>,
    pub(super) score: Option<HoldoutScore>,
    pub(super) warnings: Vec<Warning>,
}

impl Fitted {
    /// The model.
    pub fn pca(&self) -> &StreamingPca {
        &self.learned.pca
    }

    /// The model, to keep or to go on with.
    pub fn into_pca(self) -> StreamingPca {
        self.learned.pca
    }

    /// The names of the columns, if they have any.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// The passes over the rows. Those after one that finds exact PCA are left out, but count.
    pub fn passes(&self) -> u32 {
        self.passes
    }

    /// The ranks that [`Rank::Auto`](crate::Rank::Auto) tried, in rising order. Otherwise none.
    pub fn rank_search(&self) -> &[RankTrial] {
        &self.rank_search
    }

    /// The error on held-out cells, if [`Fit::holdout`](crate::Fit::holdout) asked for it.
    pub fn holdout(&self) -> Option<&HoldoutScore> {
        self.score.as_ref()
    }

    /// The warnings that arose.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes the table with its gaps filled. If the model has a `memory`, `data` must be the
    /// table that it was fitted to: each row is then filled by the model as it was at that row.
    ///
    /// # Errors
    /// If the table has other columns or cannot be read, the output cannot be written, or the
    /// observer cancels.
    pub fn impute<'o>(
        &self,
        data: &mut Data<'_>,
        output: impl Into<Output<'o>>,
        observer: &dyn Observer,
    ) -> Result<Written> {
        let watch = Watch::new(observer);
        data.prepare(false, &watch);
        data.check_dimension(self.pca().dimension())?;
        let (mut audit, is_first_pass) = (Audit::new(data.dimension()), data.reading().is_none());
        let mut pass = data.pass(Task::Filling, Need::Labels, &watch)?;
        let mut writer = Writer::new(output.into(), Answers::Filled, &mut pass)?;
        let (mut imputer, mut filled_cells) = (self.learned.imputer(), 0);
        while pass.advance()? {
            let sample = pass.sample();
            let row = imputer.fill(sample)?;
            audit.add(pass.row(), sample, row);
            let known = row.iter().filter(|value| !value.is_nan()).count();
            filled_cells += (known - sample.entries().count()) as u64;
            filled_cells -= writer.unused(&mut pass, row);
            writer.write(&mut pass, row)?;
        }
        let reading = writer.finish(pass)?;
        if is_first_pass {
            warn_of_table(data, self.pca().is_robust(), &watch);
        }
        audit.warn_of_impossible(data.names(), &watch);
        // A saved model may have learned from rows in which the columns did meet.
        if self.passes > 0 || self.pca().samples() == reading.rows {
            audit.warn_of_unlinked(data.names(), &watch);
        }
        let is_dominated = |warning: &Warning| matches!(warning, Warning::DominantColumn { .. });
        if !self.pca().is_standardized() && !self.warnings.iter().any(is_dominated) {
            audit.warn_of_spreads(&reading, data.names(), &watch);
        }
        Ok(Written { reading, filled_cells, outlier_cells: 0, warnings: watch.into_warnings() })
    }

    /// Saves the model with its columns' names, as [`ModelFile`](subtrack_io::ModelFile) does.
    ///
    /// # Errors
    /// If the file cannot be written, or the step is a closure.
    #[cfg(feature = "files")]
    pub fn save(self, path: impl AsRef<std::path::Path>) -> Result<()> {
        Ok(subtrack_io::ModelFile::new(self.learned.pca, self.names)?.save(path)?)
    }
}

//! The methods that ask the model, and change nothing.

use std::sync::{Mutex, PoisonError};

use subtrack_linalg::internal::{Entries, Observed};
use subtrack_linalg::{Error, MatRef, Sample};

use super::StreamingPca;
use crate::pca::answers::summary::{Inference, Projection, Summary};
use crate::pca::answers::surprise::{Surprise, surprise};
use crate::pca::error::PcaError;
use crate::pca::ppca::sifter::Sifter;
use crate::pca::warm_up::batch_em::Effort;

/// Room to check and infer samples in methods that take `&self`. Making it costs O(n), so it is
/// kept: one for each thread that asks at the same time.
#[derive(Default)]
pub(super) struct Spare(Mutex<Vec<(Observed, Sifter)>>);

impl Clone for Spare {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// Answers. Each needs d observed columns, and d + 1 samples that hold a value (d without
/// centring). Components, variances and scores are in standardised units if that was asked for.
impl StreamingPca {
    pub(super) fn summary(&self) -> Result<&Summary, PcaError> {
        let summary = self.summary.get_or_init(|| self.learner.summarize(Effort::Final));
        summary.as_ref().map_err(Clone::clone)
    }

    /// Whether it can answer, without solving the model.
    #[doc(hidden)]
    pub fn check_enough(&self) -> Result<(), PcaError> {
        self.learner.check_enough()
    }

    /// The d × n matrix of components: orthonormal rows, by falling variance, each with its
    /// largest entry positive.
    ///
    /// # Errors
    /// If there are too few samples or columns for the rank.
    pub fn components(&self) -> Result<MatRef<'_, f64>, PcaError> {
        Ok(self.summary()?.axes.as_mat().transpose())
    }

    /// Each column's mean: 0 without centring, and NaN for a column never observed.
    ///
    /// # Errors
    /// If there are too few samples or columns for the rank.
    pub fn mean(&self) -> Result<&[f64], PcaError> {
        Ok(&self.summary()?.mean)
    }

    /// What each column is divided by: 1 unless standardising, and for a constant column.
    ///
    /// # Errors
    /// If there are too few samples or columns for the rank.
    pub fn scale(&self) -> Result<&[f64], PcaError> {
        Ok(self.summary()?.scale())
    }

    /// The variance of complete samples along each component, noise included, as in batch PCA.
    ///
    /// # Errors
    /// If there are too few samples or columns for the rank.
    pub fn explained_variance(&self) -> Result<&[f64], PcaError> {
        Ok(&self.summary()?.explained_variance)
    }

    /// Each component's share of the total variance. The shares sum to at most 1.
    ///
    /// # Errors
    /// If there are too few samples or columns for the rank.
    pub fn explained_variance_ratio(&self) -> Result<&[f64], PcaError> {
        Ok(&self.summary()?.explained_variance_ratio)
    }

    /// The estimate of λ² for each component: its variance without the noise. Under
    /// [`Algorithm::Em`](crate::Algorithm::Em) the excess that PCA finds in any finite sample is taken off too.
    ///
    /// # Errors
    /// If there are too few samples or columns for the rank.
    pub fn signal_variance(&self) -> Result<&[f64], PcaError> {
        Ok(&self.summary()?.signal_variance)
    }

    /// The variance of each column's observed values, in the data's units; NaN if there were none.
    #[doc(hidden)]
    pub fn column_variances(&self) -> Vec<f64> {
        self.learner.column_variances()
    }

    /// σ²: the variance in a direction outside the subspace, on average.
    ///
    /// # Errors
    /// If there are too few samples or columns for the rank.
    pub fn noise_variance(&self) -> Result<f64, PcaError> {
        Ok(self.summary()?.noise_variance)
    }

    /// The scores and residual of a sample. Values in columns never observed are ignored.
    ///
    /// # Errors
    /// If [`update`](Self::update) would refuse the sample, there are too few samples or columns
    /// for the rank, or the scores overflow.
    pub fn transform(&self, sample: Sample<'_>) -> Result<Projection, PcaError> {
        let projection = self.infer(sample, |inference, entries| inference.project(entries))?;
        check_projection(&projection)?;
        Ok(projection)
    }

    /// How unusual a sample is, on a scale that does not depend on its gaps. `None` if it has no
    /// value in a column that the model knows. The entries that a robust estimator sets aside count.
    ///
    /// # Errors
    /// As [`transform`](Self::transform).
    pub fn surprise(&self, sample: Sample<'_>) -> Result<Option<Surprise>, PcaError> {
        self.infer(sample, |inference, entries| surprise(&inference, entries, self.counts(), false))
    }

    /// The sample that has these scores and lies in the subspace, in the units of the data.
    ///
    /// # Errors
    /// If there is not one finite score for each component, or there are too few samples or
    /// columns for the rank.
    pub fn reconstruct(&self, scores: &[f64]) -> Result<Vec<f64>, PcaError> {
        check_count("the scores", self.rank(), scores.len())?;
        if let Some(&score) = scores.iter().find(|score| !score.is_finite()) {
            return Err(Error::parameter("each score", score, "finite").into());
        }
        Ok(self.summary()?.reconstruct(scores))
    }

    /// Replaces each NaN by its expected value given the rest of the row, and counts those
    /// replaced. An empty row gets the mean. A column never observed keeps its NaN.
    ///
    /// # Errors
    /// As [`transform`](Self::transform).
    pub fn impute(&self, row: &mut [f64]) -> Result<usize, PcaError> {
        let inference = self.infer(Sample::dense(row), |inference, _| inference)?;
        Ok(inference.fill(row))
    }

    /// Writes to `values` what [`impute`](Self::impute) would put in gaps at `columns`, at a cost
    /// that does not grow with the dimension.
    ///
    /// # Errors
    /// As [`transform`](Self::transform), and if a column is out of range or the two slices
    /// differ in length.
    pub fn impute_at(
        &self,
        sample: Sample<'_>,
        columns: &[usize],
        values: &mut [f64],
    ) -> Result<(), PcaError> {
        let dimension = self.dimension();
        check_count("the values", columns.len(), values.len())?;
        if let Some(&index) = columns.iter().find(|&&index| index >= dimension) {
            return Err(Error::IndexOutOfRange { index, dimension }.into());
        }
        let inference = self.infer(sample, |inference, _| inference)?;
        values.iter_mut().zip(columns).for_each(|(value, &i)| *value = inference.predict(i));
        Ok(())
    }

    fn infer<'a, T>(
        &'a self,
        sample: Sample<'_>,
        answer: impl FnOnce(Inference<'a>, Entries<'_>) -> T,
    ) -> Result<T, PcaError> {
        let summary = self.summary()?;
        let spare = || self.spare.0.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = spare().pop();
        let (mut observed, mut sifter) =
            reused.unwrap_or_else(|| (Observed::new(self.dimension()), Sifter::new(self.rank())));
        let answer = observed.gather(sample).and_then(|entries| {
            let inference = summary.infer(entries, self.learner.screen.as_ref(), &mut sifter);
            check_overflow(&inference.coefficients).map(|()| answer(inference, entries))
        });
        spare().push((observed, sifter));
        Ok(answer?)
    }
}

/// A model on a far smaller scale than the sample, or from a tampered file, must not answer with NaN.
fn check_overflow(scores: &[f64]) -> Result<(), Error> {
    let range = "finite, which needs a sample on the scale of the model";
    let overflown = scores.iter().find(|score| !score.is_finite());
    overflown.map_or(Ok(()), |&score| Err(Error::parameter("each answer", score, range)))
}

pub(super) fn check_projection(projection: &Projection) -> Result<(), Error> {
    check_overflow(projection.scores()).and(check_overflow(&[projection.residual_norm()]))
}

fn check_count(name: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    let shape = Error::Shape { name, expected: (1, expected), found: (1, found) };
    if found == expected { Ok(()) } else { Err(shape) }
}

//! PCA of a stream with gaps, with nothing to tune.
//!
//! A sample goes from [`StreamingPca`] to `learner`, which holds the first ones for `batch` and
//! gives the rest to `online`. That runs EM (`posterior`, `moments`, `maximize`) or one of the
//! trackers (`tracked`). Answers come from a `summary`, made when one is asked for.

pub(crate) mod arrays;
mod batch;
mod builder;
mod engine;
mod error;
mod grid;
mod learner;
mod live;
mod maximize;
mod model;
mod moments;
mod momentum;
mod online;
mod overfit;
mod pace;
mod posterior;
mod random;
mod reservoir;
mod state;
mod summary;
mod tally;
mod tracked;

use std::fmt;
use std::sync::{Mutex, OnceLock, PoisonError};

use subtrack_linalg::internal::{Entries, Observed};
use subtrack_linalg::{Error, MatRef, Sample};

use self::batch::Effort;
use self::builder::Settings;
pub use self::builder::{Algorithm, PcaBuilder};
pub use self::error::PcaError;
use self::grid::Grid;
use self::learner::Learner;
use self::live::Live;
use self::posterior::Posterior;
pub use self::summary::Projection;
use self::summary::{Inference, Summary};

/// Principal component analysis of a stream with missing entries, in memory that does not grow
/// with the number of samples.
///
/// It starts itself from the first 200 samples (10 d at a rank d above 20), centres them, and
/// sets its own steps. It answers at any time, during that warm-up too. The first answer after an
/// update solves the model, at O(n d³), and later ones reuse it; to answer every sample of a
/// stream, use [`track`](Self::track).
///
/// ```
/// use subtrack_algorithms::{Sample, StreamingPca};
///
/// let table = [[1.0, 2.1, f64::NAN], [2.0, 3.9, 1.0], [f64::NAN, 6.0, 1.5], [4.0, 8.1, 2.0]];
/// let mut pca = StreamingPca::builder(3, 1).build()?;
/// for pass in 0..3 {
///     if pass > 0 {
///         pca.repeat_pass()?;
///     }
///     pca.update_block(table.as_flattened())?;
/// }
/// assert_eq!(pca.samples(), 4);
///
/// let projection = pca.transform(Sample::sparse(&[1], &[6.0]))?;
/// let rebuilt = pca.reconstruct(projection.scores())?;
/// assert!((rebuilt[0] - 3.0).abs() < 0.1);
/// # Ok::<(), subtrack_algorithms::PcaError>(())
/// ```
///
/// With the `serde` feature it is `Serialize` and `Deserialize`. The stored state has a version,
/// is checked on loading, and goes on as if it had never been saved. A state saved during the
/// warm-up contains the samples themselves.
#[derive(Clone)]
pub struct StreamingPca {
    learner: Learner,
    observed: Observed,
    spare: Spare,
    summary: OnceLock<Result<Summary, PcaError>>,
    live: Option<Live>,
    /// The live axes of a loaded state, from which `live` will go on.
    loaded_axes: Option<Grid>,
}

/// Room to check and infer samples in methods that take `&self`. Making it costs O(n), so it is
/// kept: one for each thread that asks at the same time.
#[derive(Default)]
struct Spare(Mutex<Vec<(Observed, Posterior)>>);

impl Clone for Spare {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// Learning.
impl StreamingPca {
    /// The most columns.
    pub const MAX_DIMENSION: usize = 100_000_000;
    /// The highest rank.
    pub const MAX_RANK: usize = 1000;

    /// The samples that the start takes, unless they are very wide or the memory is short.
    #[doc(hidden)]
    pub fn usual_warm_up(rank: usize) -> usize {
        learner::WARM_UP.max(10 * rank)
    }

    /// The settings for `rank` components of samples with `dimension` columns.
    pub fn builder(dimension: usize, rank: usize) -> PcaBuilder {
        PcaBuilder::new(dimension, rank)
    }

    fn new(learner: Learner) -> Self {
        let observed = Observed::new(learner.settings.dimension);
        Self {
            learner,
            observed,
            spare: Spare::default(),
            summary: OnceLock::new(),
            live: None,
            loaded_axes: None,
        }
    }

    /// Learns from one sample, which may have any number of gaps.
    ///
    /// # Errors
    /// If the sample has the wrong length, a bad index, or an entry that is infinite or beyond
    /// [`Sample::MAX_MAGNITUDE`].
    pub fn update(&mut self, sample: Sample<'_>) -> Result<(), PcaError> {
        let entries = self.observed.gather(sample)?;
        if self.summary.get().is_some() {
            self.summary.take();
        }
        self.learner.learn(entries)
    }

    /// Learns from dense samples laid end to end, exactly as from one at a time.
    ///
    /// # Errors
    /// If the length is not a multiple of the dimension, or [`update`](Self::update) would refuse
    /// a sample. Then none is learned.
    pub fn update_block(&mut self, rows: &[f64]) -> Result<(), PcaError> {
        let mut samples = rows.chunks(self.dimension()).map(Sample::dense);
        samples.clone().try_for_each(|sample| self.observed.gather(sample).map(drop))?;
        samples.try_for_each(|sample| self.update(sample))
    }

    /// Announces that all the samples since the start, or since loading, will now come again.
    ///
    /// They refine the model without being counted twice, and any that follow them are new.
    /// Three passes over a table bring the default algorithm level with batch EM. Save between
    /// passes, not within a repeated one: a loaded state takes every sample as new.
    ///
    /// # Errors
    /// If there are too few samples or columns for the rank.
    pub fn repeat_pass(&mut self) -> Result<(), PcaError> {
        self.summary.take();
        self.learner.repeat_pass()
    }

    /// Projects a sample with the model so far, and then learns from it. There is no projection
    /// while there are too few samples or columns for the rank.
    ///
    /// The scores are along axes that turn smoothly towards the components, so they never jump in
    /// sign or order, across saving and loading too. The model behind them is renewed at intervals,
    /// at the latest when the samples that it rests on have grown by about a fifth. That keeps the
    /// cost to that of a few updates.
    ///
    /// # Errors
    /// If [`update`](Self::update) would refuse the sample, or the scores overflow. Then it is not
    /// learned.
    pub fn track(&mut self, sample: Sample<'_>) -> Result<Option<Projection>, PcaError> {
        Ok(self.answer_and_learn(sample)?.map(|(projection, _)| projection))
    }

    /// As [`track`](Self::track), and fills the row's gaps if there is a model. It learns only
    /// from the observed entries.
    ///
    /// # Errors
    /// As [`track`](Self::track).
    pub fn track_impute(&mut self, row: &mut [f64]) -> Result<Option<Projection>, PcaError> {
        let answer = self.answer_and_learn(Sample::dense(row))?;
        Ok(answer.zip(self.live.as_ref()).map(|((projection, coefficients), live)| {
            Inference { summary: &live.summary, coefficients }.fill(row);
            projection
        }))
    }

    /// The projection, and the coefficients under the live model.
    fn answer_and_learn(
        &mut self,
        sample: Sample<'_>,
    ) -> Result<Option<(Projection, Vec<f64>)>, PcaError> {
        let Self { learner, observed, summary, live, loaded_axes, .. } = self;
        let entries = observed.gather(sample)?;
        let edition = learner.edition();
        let is_current = live.as_ref().is_some_and(|live| live.edition == edition);
        if !is_current && learner.check_enough().is_ok() {
            let before = latest_axes(live.as_ref(), loaded_axes.as_ref());
            *live = Some(Live::new(learner.summarize(Effort::Start)?, edition, before)?);
            *loaded_axes = None;
        }
        let mut answer = None;
        if let Some(live) = live {
            let inference = live.summary.infer(entries, &mut live.posterior);
            let (projection, coefficients) = (inference.project(entries), inference.coefficients);
            check_projection(&projection)?;
            answer = Some((live.express(projection), coefficients));
        }
        summary.take();
        learner.learn(entries).map(|()| answer)
    }

    fn live_axes(&self) -> Option<Grid> {
        latest_axes(self.live.as_ref(), self.loaded_axes.as_ref())
    }
}

fn latest_axes(live: Option<&Live>, loaded: Option<&Grid>) -> Option<Grid> {
    live.map(Live::axes).or_else(|| loaded.cloned())
}

/// Answers. Each needs d observed columns, and d + 1 samples that hold a value (d without
/// centring). Components, variances and scores are in standardised units if that was asked for.
impl StreamingPca {
    fn summary(&self) -> Result<&Summary, PcaError> {
        let summary = self.summary.get_or_init(|| self.learner.summarize(Effort::Final));
        summary.as_ref().map_err(Clone::clone)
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
        Ok(&self.summary()?.scale)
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
    /// [`Algorithm::Em`] the excess that PCA finds in any finite sample is taken off too.
    ///
    /// # Errors
    /// If there are too few samples or columns for the rank.
    pub fn signal_variance(&self) -> Result<&[f64], PcaError> {
        Ok(&self.summary()?.signal_variance)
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
        let (mut observed, mut posterior) = reused
            .unwrap_or_else(|| (Observed::new(self.dimension()), Posterior::new(self.rank())));
        let answer = observed.gather(sample).and_then(|entries| {
            let inference = summary.infer(entries, &mut posterior);
            check_overflow(&inference.coefficients).map(|()| answer(inference, entries))
        });
        spare().push((observed, posterior));
        Ok(answer?)
    }
}

/// A model on a far smaller scale than the sample, or from a tampered file, must not answer with NaN.
fn check_overflow(scores: &[f64]) -> Result<(), Error> {
    let range = "finite, which needs a sample on the scale of the model";
    let overflown = scores.iter().find(|score| !score.is_finite());
    overflown.map_or(Ok(()), |&score| Err(Error::parameter("each answer", score, range)))
}

fn check_projection(projection: &Projection) -> Result<(), Error> {
    check_overflow(projection.scores()).and(check_overflow(&[projection.residual_norm()]))
}

fn check_count(name: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    let shape = Error::Shape { name, expected: (1, expected), found: (1, found) };
    if found == expected { Ok(()) } else { Err(shape) }
}

/// Settings and counts. A repeated pass adds to no count.
impl StreamingPca {
    fn settings(&self) -> &Settings {
        &self.learner.settings
    }

    /// The number of columns, n.
    pub fn dimension(&self) -> usize {
        self.settings().dimension
    }

    /// The number of components, d.
    pub fn rank(&self) -> usize {
        self.settings().rank
    }

    /// How it learns.
    pub fn algorithm(&self) -> Algorithm {
        self.settings().algorithm
    }

    /// Whether it fits a mean.
    pub fn is_centered(&self) -> bool {
        self.settings().center
    }

    /// Whether it scales each column to unit variance.
    pub fn is_standardized(&self) -> bool {
        self.settings().standardize
    }

    /// The number of samples that it remembers, if it forgets.
    pub fn memory(&self) -> Option<f64> {
        self.settings().memory
    }

    /// The number of samples, empty ones included.
    pub fn samples(&self) -> u64 {
        self.learner.tally.samples
    }

    /// For each column, the number of samples in which it was observed.
    pub fn counts(&self) -> &[u64] {
        &self.learner.tally.counts
    }

    /// The share α of all entries that were observed, or 0 before the first sample.
    pub fn observed_share(&self) -> f64 {
        self.learner.tally.entries / (self.samples().max(1) as f64 * self.dimension() as f64)
    }

    /// The variance of the number of observed entries in a sample. Gaps that fall independently
    /// give n α (1 − α).
    #[doc(hidden)]
    pub fn row_count_variance(&self) -> f64 {
        let (tally, samples) = (&self.learner.tally, self.samples().max(1) as f64);
        (tally.squared_entries / samples - (tally.entries / samples).powi(2)).max(0.0)
    }
}

impl fmt::Debug for StreamingPca {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("StreamingPca");
        fields.field("settings", self.settings()).field("samples", &self.samples());
        fields.finish_non_exhaustive()
    }
}

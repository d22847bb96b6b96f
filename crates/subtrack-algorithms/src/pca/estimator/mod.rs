//! The estimator as its user sees it.

mod ahead;
mod builder;
mod questions;

use std::fmt;
use std::sync::OnceLock;

use subtrack_linalg::Sample;
use subtrack_linalg::internal::{Observed, Rows};

pub use self::ahead::Block;
pub use self::builder::PcaBuilder;
use self::questions::{Spare, check_projection};
use crate::Algorithm;
use crate::pca::answers::live::Live;
use crate::pca::answers::summary::{Inference, Projection, Summary};
use crate::pca::answers::surprise::{Surprise, surprise};
use crate::pca::error::PcaError;
use crate::pca::learner::Learner;
use crate::pca::settings::{self, Settings};
use crate::pca::warm_up::batch_em::Effort;

/// Principal component analysis of a stream with missing entries, in memory that does not grow
/// with the number of samples.
///
/// It starts itself from the first 200 samples (10 d at a rank d above 20), or up to 8 n
/// while a direction is still weak. It centres them, and sets its own steps.
/// It answers at any time, during that warm-up too. The first answer after an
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
#[doc = include_str!("../../../method.md")]
#[derive(Clone)]
pub struct StreamingPca {
    pub(super) learner: Learner,
    observed: Observed,
    spare: Spare,
    summary: OnceLock<Result<Summary, PcaError>>,
    live: Option<Live>,
    /// The live axes of a loaded state, from which `live` will go on.
    loaded_axes: Option<Rows>,
}

/// What the live model says of a sample.
struct Answer {
    projection: Projection,
    coefficients: Vec<f64>,
    surprise: Option<Surprise>,
}

/// Learning.
impl StreamingPca {
    /// The most columns.
    pub const MAX_DIMENSION: usize = settings::MAX_DIMENSION;
    /// The highest rank.
    pub const MAX_RANK: usize = settings::MAX_RANK;

    /// The samples that the start takes, unless they are very wide or the memory is short.
    #[doc(hidden)]
    pub fn usual_warm_up(rank: usize) -> usize {
        settings::usual_warm_up(rank)
    }

    /// The settings for `rank` components of samples with `dimension` columns.
    pub fn builder(dimension: usize, rank: usize) -> PcaBuilder {
        PcaBuilder::new(dimension, rank)
    }

    pub(super) fn new(learner: Learner, loaded_axes: Option<Rows>) -> Self {
        let observed = Observed::new(learner.settings.dimension);
        Self {
            learner,
            observed,
            spare: Spare::default(),
            summary: OnceLock::new(),
            live: None,
            loaded_axes,
        }
    }

    /// Learns from one sample, which may have any number of gaps.
    ///
    /// # Errors
    /// If the sample has the wrong length, a bad index, or an entry that is infinite or beyond
    /// [`Sample::MAX_MAGNITUDE`].
    pub fn update(&mut self, sample: Sample<'_>) -> Result<(), PcaError> {
        if let Some(row) = sample.as_dense().filter(|row| row.len() == self.dimension())
            && self.learner.prefers_dense()
            && self.learner.learn_dense(row).inspect_err(|_| _ = self.summary.take())?
        {
            self.summary.take();
            return Ok(());
        }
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

    /// Whether a repeated pass has found exact PCA, so that another would change nothing.
    #[doc(hidden)]
    pub fn is_exact(&self) -> bool {
        self.learner.is_exact()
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
        Ok(self.answer_and_learn(sample, false)?.map(|answer| answer.projection))
    }

    /// As [`track`](Self::track), and says how unusual the sample was, as
    /// [`surprise`](Self::surprise) does. That needs a model of 8 (d + 1) samples.
    ///
    /// # Errors
    /// As [`track`](Self::track).
    pub fn track_surprise(
        &mut self,
        sample: Sample<'_>,
    ) -> Result<Option<(Projection, Option<Surprise>)>, PcaError> {
        Ok(self.answer_and_learn(sample, true)?.map(|answer| (answer.projection, answer.surprise)))
    }

    /// Makes the estimator [robust](PcaBuilder::robust) from now on. What it has learned stays.
    ///
    /// # Errors
    /// If it is past its warm-up, and the model cannot be solved.
    pub fn make_robust(&mut self) -> Result<(), PcaError> {
        if self.is_robust() {
            return Ok(());
        }
        if self.learner.online.is_some() {
            self.learner.screen = Some(self.summary()?.first_screen(&self.learner.tally));
        }
        self.learner.settings.robust = true;
        self.summary.take();
        Ok(())
    }

    /// As [`track`](Self::track), and fills the row's gaps if there is a model. It learns only
    /// from the observed entries.
    ///
    /// # Errors
    /// As [`track`](Self::track).
    pub fn track_impute(&mut self, row: &mut [f64]) -> Result<Option<Projection>, PcaError> {
        let answer = self.answer_and_learn(Sample::dense(row), false)?;
        Ok(answer.zip(self.live.as_ref()).map(|(Answer { projection, coefficients, .. }, live)| {
            Inference { summary: &live.summary, coefficients, outliers: Vec::new() }.fill(row);
            projection
        }))
    }

    fn answer_and_learn(
        &mut self,
        sample: Sample<'_>,
        wants_surprise: bool,
    ) -> Result<Option<Answer>, PcaError> {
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
            let inference = live.summary.infer(entries, learner.screen.as_ref(), &mut live.sifter);
            let is_judged = wants_surprise && live.summary.can_judge;
            let surprise = is_judged
                .then(|| surprise(&inference, entries, &learner.tally.counts, true))
                .flatten();
            let (projection, coefficients) = (inference.project(entries), inference.coefficients);
            check_projection(&projection)?;
            answer = Some(Answer { projection: live.express(projection), coefficients, surprise });
        }
        summary.take();
        learner.learn(entries).map(|()| answer)
    }

    pub(super) fn live_axes(&self) -> Option<Rows> {
        latest_axes(self.live.as_ref(), self.loaded_axes.as_ref())
    }
}

fn latest_axes(live: Option<&Live>, loaded: Option<&Rows>) -> Option<Rows> {
    live.map(Live::axes).or_else(|| loaded.cloned())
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

    /// Whether it treats wild entries as gaps.
    pub fn is_robust(&self) -> bool {
        self.settings().robust
    }

    /// The number of samples that it remembers, if it forgets.
    pub fn memory(&self) -> Option<f64> {
        self.settings().memory
    }

    /// τ, μ and δ where they were given, and the seed.
    #[doc(hidden)]
    pub fn given_settings(&self) -> (Option<subtrack_linalg::Step>, Option<f64>, Option<f64>, u64) {
        let settings = self.settings();
        (settings.step.clone(), settings.mu, settings.delta, settings.seed)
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

//! From a table to a fitted model.

use super::audit::warn_of_table;
use super::holdout::Holdout;
use super::learn::learn;
use super::mask::Mask;
use super::{Fitted, Settings, rank, warm};
use crate::observer::Watch;
use crate::{Column, Data, Error, Observer, Result, StreamingPca, Warning};

/// The passes that bring online EM level with batch EM.
pub const USUAL_PASSES: u32 = 3;
/// A column with this share of the variance drowns the others.
const DOMINANT_SHARE: f64 = 0.99;

/// The number of components.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rank {
    /// This many.
    Given(usize),
    /// The fewest that fill held-out cells as well as any, up to 64.
    Auto,
}

impl From<usize> for Rank {
    fn from(rank: usize) -> Self {
        Self::Given(rank)
    }
}

#[derive(Clone, Debug)]
enum Start {
    New(Rank),
    Saved(Box<StreamingPca>),
}

/// Learns the subspace of a table, in passes over its rows.
///
/// ```
/// use subtrack::{Data, Fit, Rank, Silent};
///
/// // Eight columns that mix two waves.
/// let cell = |k: usize| {
///     let (time, column) = ((k / 8) as f64, (k % 8) as f64);
///     (0.3 * time + column).sin()
/// };
/// let table: Vec<f64> = (0..8 * 400).map(cell).collect();
///
/// let fit = Fit::new(Rank::Auto).holdout(0.1);
/// let fitted = fit.run(&mut Data::from_rows(&table, 8)?, &Silent)?;
/// assert_eq!(fitted.pca().rank(), 2);
/// assert!(fitted.holdout().unwrap().ratio < 0.1);
/// # Ok::<(), subtrack::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Fit {
    start: Start,
    settings: Settings,
    passes: Option<u32>,
    holdout: Option<f64>,
    names: Option<Vec<String>>,
}

impl Fit {
    /// A fit of a new model.
    pub fn new(rank: impl Into<Rank>) -> Self {
        Self::from_start(Start::New(rank.into()))
    }

    /// A fit that goes on from a model, with the model's settings.
    pub fn resume(pca: StreamingPca) -> Self {
        Self::from_start(Start::Saved(Box::new(pca)))
    }

    fn from_start(start: Start) -> Self {
        Self { start, settings: Settings::default(), passes: None, holdout: None, names: None }
    }

    /// Says how a new model learns.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Says how often to go through the rows. The default is 3, or 1 for a pipe or a resumed
    /// model, which would forget its old rows if the new ones were repeated. With 0, a resumed
    /// model learns nothing and is only scored and checked.
    pub fn passes(self, passes: u32) -> Self {
        Self { passes: Some(passes), ..self }
    }

    /// Also hides this share of the cells from a second fit, and scores it on them.
    pub fn holdout(self, share: f64) -> Self {
        Self { holdout: Some(share), ..self }
    }

    /// Names the model's columns, in place of the table's names. It is for a resumed model.
    pub fn names(self, names: Vec<String>) -> Self {
        Self { names: Some(names), ..self }
    }

    /// Learns from `data`.
    ///
    /// # Errors
    /// If a setting is out of range or would change a resumed model, the table cannot be read or
    /// holds too little for the rank, or the observer cancels.
    pub fn run(self, data: &mut Data<'_>, observer: &dyn Observer) -> Result<Fitted> {
        let Self { start, settings, passes, holdout, names } = self;
        if let Some(value) = holdout.filter(|share| !(*share > 0.0 && *share < 1.0)) {
            return Err(Error::OutOfRange { option: "holdout", value, range: "between 0 and 1" });
        }
        let goes_once = data.is_stream() || matches!(start, Start::Saved(_));
        let passes = passes.unwrap_or(if goes_once { 1 } else { USUAL_PASSES });
        let (watch, searches) = (Watch::new(observer), matches!(start, Start::New(Rank::Auto)));
        data.prepare(passes > 1 || holdout.is_some() || searches, &watch);

        let mut origin = None;
        let (start, rank_search) = match start {
            Start::Saved(mut pca) => {
                settings.check_against(&pca, None)?;
                data.check_dimension(pca.dimension())?;
                if settings.robust {
                    pca.make_robust()?;
                }
                (*pca, Vec::new())
            }
            Start::New(Rank::Given(rank)) => (settings.build(data.dimension(), rank)?, Vec::new()),
            Start::New(Rank::Auto) => {
                let (rank, trials, tried) = rank::search(data, &settings, passes, &watch)?;
                origin = tried;
                (settings.build(data.dimension(), rank)?, trials)
            }
        };
        let mut score = None;
        if let Some(share) = holdout {
            // Not the cells that chose the rank, on which it looks better than it is.
            let mask = Mask::new(share, !settings.seed);
            let holdout = Holdout::new(data, mask, start.is_standardized(), &watch)?;
            score = Some(holdout.score(&holdout.errors(
                data,
                (start.clone(), None),
                passes,
                &watch,
            )?));
        }
        let learned = match &origin {
            Some(origin) => warm::learn_from(data, (origin, start.rank()), None, &watch)?,
            None => learn(data, start, passes, None, &watch)?,
        };
        let names = names.or_else(|| data.names().map(Vec::from));
        warn_of_table(data, learned.pca.is_robust(), &watch);
        warn_of_columns(&learned.pca, names.as_deref(), data, &watch);
        Ok(Fitted { learned, names, passes, rank_search, score, warnings: watch.into_warnings() })
    }
}

/// Warns of columns that were never observed, and of one that drowns the others.
fn warn_of_columns(pca: &StreamingPca, names: Option<&[String]>, data: &Data, watch: &Watch) {
    let counts = pca.counts();
    let unseen = (0..counts.len()).filter(|&column| counts[column] == 0);
    let columns: Vec<Column> = unseen.map(|column| Column::new(names, column)).collect();
    let seen = counts.len() - columns.len();
    if !columns.is_empty() {
        watch.warn(Warning::UnobservedColumns { columns });
    }

    // A typo drowns the others too, and no change of units helps.
    let far = data.reading().map_or(&[][..], |reading| &reading.findings.far_values);
    let is_clean = |&column: &usize| far.iter().all(|(cell, _)| cell.column.index != column);
    if let Some(column) = dominant_column(pca).filter(|_| seen > 2).filter(is_clean) {
        watch.warn(Warning::DominantColumn { column: Column::new(names, column) });
    }
}

fn dominant_column(pca: &StreamingPca) -> Option<usize> {
    let share = pca.explained_variance_ratio().ok()?[0];
    pca.components().ok()?.row(0).iter().position(|entry| share * entry * entry > DOMINANT_SHARE)
}

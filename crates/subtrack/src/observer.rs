//! Progress, warnings as they arise, and cancellation.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use crate::{Error, Result, Warning};

/// Follows a job, and can stop it. Every method does nothing unless it is overridden, and any of
/// the job's threads may call it.
///
/// ```
/// use subtrack::{Data, Error, Fit, Observer};
///
/// struct Impatient;
///
/// impl Observer for Impatient {
///     fn is_cancelled(&self) -> bool {
///         true
///     }
/// }
///
/// let mut data = Data::from_rows(&[1.0, 2.0, 2.0, 4.0, 3.0, 6.0], 2)?;
/// assert!(matches!(Fit::new(1).run(&mut data, &Impatient), Err(Error::Cancelled)));
/// # Ok::<(), Error>(())
/// ```
#[allow(unused_variables)]
pub trait Observer: Sync {
    /// A task begins, which has `total` steps if that is known. Tasks come one after another.
    fn begin(&self, task: Task, total: Option<u64>) {}

    /// The task has made so many more steps. In a pass over a table, a step is a row.
    fn advance(&self, steps: u64) {}

    /// The task is over, done or not.
    fn end(&self) {}

    /// A warning has arisen. The job's result holds it too.
    fn warn(&self, warning: &Warning) {}

    /// Whether to stop with [`Error::Cancelled`]. It is asked for every row, so it must be quick.
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// The observer that does nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Observer for Silent {}

/// One stage of a job. It displays as a few words for a progress bar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// Taking the means of the cells that are not held out.
    ColumnMeans,
    /// One pass of a fit.
    #[non_exhaustive]
    Learning {
        /// The model's rank.
        rank: usize,
        /// Which pass this is, from 1.
        pass: u32,
        /// How many there are.
        passes: u32,
        /// Whether cells are held out, to choose the rank or to score the fit.
        is_trial: bool,
    },
    /// Scoring a trial on its held-out cells.
    Testing,
    /// Writing rows with their gaps filled.
    Filling,
    /// Writing the rows' scores.
    Projecting,
    /// Answering each row and then learning from it.
    Tracking,
    /// Reading a table that is to be filled.
    Reading,
    /// Looking through it for gaps, limits and outliers.
    Surveying,
    /// Trying the order, scales and cycle of a fill model. A step is a trial.
    Choosing,
    /// Learning the fill model. A step is a fit.
    Modelling,
    /// Writing rows that have been filled in another order.
    Writing,
    /// Runs of the reduced chain. A step is one sample of one run.
    Trials,
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Learning { rank, pass, passes, is_trial } => {
                let trial = if *is_trial { "trial of " } else { "" };
                return write!(f, "{trial}rank {rank}, pass {pass} of {passes}");
            }
            Self::ColumnMeans => "column means",
            Self::Testing => "testing on held-out cells",
            Self::Filling => "filling",
            Self::Projecting => "projecting",
            Self::Tracking => "tracking",
            Self::Reading => "reading",
            Self::Surveying => "surveying the gaps",
            Self::Choosing => "choosing a model",
            Self::Modelling => "learning",
            Self::Writing => "writing",
            Self::Trials => "trials",
        })
    }
}

/// A job's line to its observer, which also keeps the warnings for the result.
pub(crate) struct Watch<'a> {
    pub observer: &'a dyn Observer,
    warnings: Mutex<Vec<Warning>>,
}

impl<'a> Watch<'a> {
    pub fn new(observer: &'a dyn Observer) -> Self {
        Self { observer, warnings: Mutex::default() }
    }

    pub fn warn(&self, warning: Warning) {
        self.observer.warn(&warning);
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning);
    }

    pub fn check_cancelled(&self) -> Result<()> {
        if self.observer.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Begins a task, which ends when the result is dropped.
    pub fn begin(&self, task: Task, total: Option<u64>) -> Progress<'a> {
        self.observer.begin(task, total);
        Progress { observer: self.observer, untold: 0 }
    }

    pub fn into_warnings(self) -> Vec<Warning> {
        self.warnings.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct Progress<'a> {
    observer: &'a dyn Observer,
    untold: u64,
}

impl Progress<'_> {
    /// Steps are told in batches, since a bar takes longer to move than a short row to learn.
    const BATCH: u64 = 64;

    pub fn step(&mut self) {
        self.untold += 1;
        if self.untold == Self::BATCH {
            self.observer.advance(std::mem::take(&mut self.untold));
        }
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        if self.untold > 0 {
            self.observer.advance(self.untold);
        }
        self.observer.end();
    }
}

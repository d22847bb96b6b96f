//! Filling each row of a stream as it comes.

use subtrack_fill::{StreamFiller, Work};

use super::load::{Types, check_width};
use super::{Impute, Model, Refusal};
use crate::data::{Answers, Need, Writer, densify};
use crate::observer::Watch;
use crate::{Column, Data, Observer, Output, Result, Task, Warning, Written};

/// Outliers are reported one by one up to this many, lest they drown other messages.
const MOST_WARNINGS: u64 = 10;

/// Fills each row from itself and the rows before it, and learns as it goes. The answer to a row
/// from a pipe is sent at once. A gap stays until its column has had a value. An outlier is kept
/// but not learned from, and the first ten get a warning.
///
/// ```
/// use subtrack::fill::{Impute, StreamingImputer};
/// use subtrack::{Data, Silent};
///
/// let mut rows: Vec<f64> = (0..200).flat_map(|t| [1.0, 2.0].map(|k| k * f64::from(t % 7))).collect();
/// rows[2 * 150 + 1] = f64::NAN;
/// let mut filled = Vec::new();
/// StreamingImputer::new(Impute::new())?.impute(&mut Data::from_rows(&rows, 2)?, &mut filled, &Silent)?;
/// assert!((filled[301] - 2.0 * rows[300]).abs() < 0.5);
/// # Ok::<(), subtrack::Error>(())
/// ```
#[must_use]
pub struct StreamingImputer {
    job: Impute,
    filler: Option<StreamFiller>,
    names: Option<Vec<String>>,
    /// Where to save along the way, and after how many rows.
    #[cfg(feature = "files")]
    checkpoint: Option<(std::path::PathBuf, u64)>,
    rows: u64,
    /// The rows that held a value.
    lessons: u64,
    outlier_cells: u64,
}

impl StreamingImputer {
    /// A stream with the settings of `job`. It starts from that job's model, if there is one.
    ///
    /// # Errors
    /// If a setting is out of range, or needs the whole table.
    pub fn new(job: Impute) -> Result<Self> {
        job.check()?;
        let whole = job.max_gap.map(|_| "max_gap").or(job.level.map(|_| "level"));
        if let Some(option) = whole.or(job.layout.any_option()) {
            return Err(Refusal::NotForStreams { option }.into());
        }
        Ok(Self {
            names: job.model.as_ref().and_then(Model::names).map(Vec::from),
            job,
            filler: None,
            #[cfg(feature = "files")]
            checkpoint: None,
            rows: 0,
            lessons: 0,
            outlier_cells: 0,
        })
    }

    /// How many rows it has answered, also after an error.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// Answers the rows of `data`, which go on from those of earlier calls.
    ///
    /// # Errors
    /// If the table has other columns or cannot be read, a file cannot be written, or the observer
    /// cancels. The rows before that stay learned.
    pub fn impute<'o>(
        &mut self,
        data: &mut Data<'_>,
        output: impl Into<Output<'o>>,
        observer: &dyn Observer,
    ) -> Result<Written> {
        let (watch, is_live, columns) = (Watch::new(observer), data.is_stream(), data.dimension());
        data.prepare(false, &watch);
        check_width(columns)?;
        self.job.model.iter().try_for_each(|model| model.check_columns(columns, data.names()))?;
        let bounds = self.job.bounds_among(columns, data.names(), data.positions())?;
        self.names = self.names.take().or_else(|| data.names().map(Vec::from));
        let mut pass = data.pass(Task::Tracking, Need::Labels, &watch)?;
        let types = Types::of(&mut pass);
        let mut writer = Writer::new(output.into(), Answers::Filled, &mut pass)?;
        let (work, round) = (self.work(observer), self.job.round.unwrap_or(types.has_decimals));
        let (mut row, mut filled_cells) = (vec![f64::NAN; columns], 0);
        let earlier_outliers = self.outlier_cells;
        let gaps = |row: &[f64]| row.iter().filter(|value| value.is_nan()).count() as u64;
        while pass.advance()? {
            let filler = match &mut self.filler {
                Some(filler) => filler,
                empty => {
                    let mut filler = match &self.job.model {
                        Some(model) => {
                            StreamFiller::resume(model.filler(), &self.job.options, round)
                        }
                        None => StreamFiller::new(columns, &self.job.options, round),
                    }?;
                    bounds
                        .iter()
                        .try_for_each(|&(at, low, high)| filler.set_bounds(at, low, high))?;
                    empty.insert(filler)
                }
            };
            densify(pass.sample(), &mut row);
            let before = gaps(&row);
            for column in filler.fill(&mut row, &work)? {
                self.warn_of(column, row[column], &watch);
            }
            types.whole_columns.iter().for_each(|&column| row[column] = row[column].round() + 0.0);
            self.rows += 1;
            self.lessons += u64::from(before < columns as u64);
            filled_cells += before - gaps(&row) - writer.unused(&mut pass, &row);
            writer.write(&mut pass, &row)?;
            if is_live {
                writer.flush()?;
            }
            // Before the next row, which may be long in coming.
            #[cfg(feature = "files")]
            if let Some((path, every)) = &self.checkpoint
                && self.rows.is_multiple_of(*every)
                && self.lessons > 0
            {
                self.model(observer)?.save(path)?;
            }
        }
        let reading = writer.finish(pass)?;
        let outlier_cells = self.outlier_cells - earlier_outliers;
        Ok(Written { reading, filled_cells, outlier_cells, warnings: watch.into_warnings() })
    }

    fn warn_of(&mut self, column: usize, value: f64, watch: &Watch) {
        self.outlier_cells += 1;
        if self.outlier_cells <= MOST_WARNINGS {
            let column = Column::new(self.names.as_deref(), column);
            let cells = vec![crate::Outlier::new(self.rows, column, value, f64::NAN)];
            watch.warn(Warning::Outliers { cells, count: 1, codes: vec![], is_fitted: false });
        }
    }

    fn work<'w>(&self, observer: &'w dyn Observer) -> Work<'w> {
        Work::default().threads(self.job.threads.unwrap_or(0)).watch(|_| !observer.is_cancelled())
    }

    /// Fits a model to the last few thousand rows, to keep or to fill tables with. The model that
    /// the stream started from stands until the stream has had as many rows.
    ///
    /// # Errors
    /// If there has been no value, or the observer cancels.
    pub fn model(&self, observer: &dyn Observer) -> Result<Model> {
        match (&self.job.model, &self.filler) {
            (Some(model), filler) if filler.as_ref().is_none_or(|f| !f.has_own_model()) => {
                Ok(model.clone())
            }
            (_, Some(filler)) => {
                Ok(Model::new(filler.to_filler(&self.work(observer))?, self.names.clone(), None))
            }
            (_, None) => Err(subtrack_fill::Error::NoValues { rows: 0, columns: 0 }.into()),
        }
    }

    /// Saves the model after every so many `rows`, so that an interrupt loses only the last. Each
    /// time takes a fit, of up to some seconds.
    #[cfg(feature = "files")]
    pub fn save_every(self, rows: u64, path: impl Into<std::path::PathBuf>) -> Self {
        Self { checkpoint: Some((path.into(), rows)), ..self }
    }
}

//! Answering each row of a stream, and then learning from it.

use subtrack_algorithms::Projection;

use super::audit::Audit;
use super::extras::{Extras, SetAside};
use super::scores::{ScoreNames, put_scores};
use crate::data::{Answers, Need, Writer, densify};
use crate::observer::Watch;
use crate::{Data, Error, Observer, Output, PcaError, Result, Sample, StreamingPca, Task, Written};

/// Answers each row with the model so far, and then learns from it. The first few rows, before
/// there is a model, are answered with gaps. The answer to a row from a pipe is sent at once.
///
/// ```
/// use subtrack::{Data, Settings, Silent, Tracking};
///
/// let rows = [1.0, 2.0, 2.0, 4.0, 3.0, 6.0, 4.0, 8.0, 2.5, f64::NAN];
/// let mut tracking = Tracking::new(Settings::default().build(2, 1)?);
/// let mut filled = Vec::new();
/// tracking.impute(&mut Data::from_rows(&rows, 2)?, &mut filled, &Silent)?;
/// assert!((filled[9] - 5.0).abs() < 0.5);
/// # Ok::<(), subtrack::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Tracking {
    pca: StreamingPca,
    names: Option<Vec<String>>,
    /// Where to save along the way, and after how many rows.
    #[cfg(feature = "files")]
    checkpoint: Option<(std::path::PathBuf, u64)>,
    rows: u64,
}

impl Tracking {
    /// Goes on from `pca`, which may be new.
    pub fn new(pca: StreamingPca) -> Self {
        Self {
            pca,
            names: None,
            #[cfg(feature = "files")]
            checkpoint: None,
            rows: 0,
        }
    }

    /// Names the model's columns, in place of the table's names. It is for a resumed model.
    pub fn names(self, names: Vec<String>) -> Self {
        Self { names: Some(names), ..self }
    }

    /// The model so far.
    pub fn pca(&self) -> &StreamingPca {
        &self.pca
    }

    /// The model, to keep.
    pub fn into_pca(self) -> StreamingPca {
        self.pca
    }

    /// How many rows it has learned from, also after an error.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// Answers with scores and a residual, as [`transform`](crate::transform) does.
    ///
    /// # Errors
    /// If the table has other columns or cannot be read, a row cannot be answered, a file cannot
    /// be written, or the observer cancels. The rows before that stay learned.
    pub fn transform<'o>(
        &mut self,
        data: &mut Data<'_>,
        output: impl Into<Output<'o>>,
        observer: &dyn Observer,
    ) -> Result<Written> {
        self.transform_with(data, output, Extras::default(), observer)
    }

    /// As [`transform`](Self::transform), with the [`Extras`] that are asked for.
    ///
    /// # Errors
    /// As [`transform`](Self::transform).
    pub fn transform_with<'o>(
        &mut self,
        data: &mut Data<'_>,
        output: impl Into<Output<'o>>,
        extras: Extras<'_>,
        observer: &dyn Observer,
    ) -> Result<Written> {
        let (names, wants_surprise) =
            (ScoreNames::new(self.pca.rank(), extras.surprise), extras.surprise);
        self.run(
            data,
            (output.into(), names.answers()),
            extras,
            observer,
            |pca, sample, first_index, answer| {
                let (projection, surprise) = match wants_surprise {
                    true => pca.track_surprise(sample)?.unzip(),
                    false => (pca.track(sample)?, None),
                };
                put_scores(projection.as_ref(), surprise.flatten(), first_index, answer);
                Ok((0, projection))
            },
        )
    }

    /// Answers with the row, its gaps filled.
    ///
    /// # Errors
    /// As [`transform`](Self::transform).
    pub fn impute<'o>(
        &mut self,
        data: &mut Data<'_>,
        output: impl Into<Output<'o>>,
        observer: &dyn Observer,
    ) -> Result<Written> {
        self.impute_with(data, output, Extras::default(), observer)
    }

    /// As [`impute`](Self::impute), and lists the outliers if `extras` ask for that. A filled row
    /// has no room for its surprise.
    ///
    /// # Errors
    /// As [`transform`](Self::transform).
    pub fn impute_with<'o>(
        &mut self,
        data: &mut Data<'_>,
        output: impl Into<Output<'o>>,
        extras: Extras<'_>,
        observer: &dyn Observer,
    ) -> Result<Written> {
        let gaps = |row: &[f64]| row.iter().filter(|value| value.is_nan()).count() as u64;
        self.run(data, (output.into(), Answers::Filled), extras, observer, |pca, sample, _, row| {
            densify(sample, row);
            let before = gaps(row);
            let projection = pca.track_impute(row)?;
            Ok((before - gaps(row), projection))
        })
    }

    /// `answer_row` is told the number of the first column. It returns how many cells it filled,
    /// and the projection.
    fn run(
        &mut self,
        data: &mut Data,
        (output, answers): (Output, Answers),
        extras: Extras,
        observer: &dyn Observer,
        answer_row: impl Fn(
            &mut StreamingPca,
            Sample,
            f64,
            &mut [f64],
        ) -> Result<(u64, Option<Projection>), PcaError>,
    ) -> Result<Written> {
        let (watch, is_live) = (Watch::new(observer), data.is_stream());
        data.prepare(false, &watch);
        data.check_dimension(self.pca.dimension())?;
        self.names = self.names.take().or_else(|| data.names().map(Vec::from));
        let mut answer = match answers {
            Answers::Filled => vec![f64::NAN; data.dimension()],
            Answers::Named(names) | Answers::Blaming(names) => vec![f64::NAN; names.len()],
        };
        let mut audit = matches!(answers, Answers::Filled).then(|| Audit::new(data.dimension()));
        if extras.outliers.is_some() {
            self.pca.make_robust()?;
        }
        let mut wild = SetAside::new(extras.outliers, data)?;
        let mut pass = data.pass(Task::Tracking, Need::Labels, &watch)?;
        let mut writer = Writer::new(output, answers, &mut pass)?;
        let mut filled_cells = 0;
        while pass.advance()? {
            let (filled, projection) =
                answer_row(&mut self.pca, pass.sample(), writer.first_index(), &mut answer)
                    .map_err(|source| Error::Row { row: pass.row(), source })?;
            filled_cells += filled;
            audit.iter_mut().for_each(|audit| audit.add(pass.row(), pass.sample(), &answer));
            self.rows += 1;
            wild.add(pass.row(), projection.as_ref())?;
            filled_cells -= writer.unused(&mut pass, &answer);
            writer.write(&mut pass, &answer)?;
            if is_live {
                wild.flush()?;
                writer.flush()?;
            }
            // Before the next row, which may be long in coming.
            #[cfg(feature = "files")]
            self.save_if_due()?;
        }
        let (outlier_cells, list) = wild.close()?;
        let reading = writer.finish_with(pass, list)?;
        audit.iter().for_each(|audit| audit.warn_of_impossible(data.names(), &watch));
        Ok(Written { reading, filled_cells, outlier_cells, warnings: watch.into_warnings() })
    }
}

#[cfg(feature = "files")]
impl Tracking {
    /// Saves the model after every so many `rows`, so that an interrupt loses only the last.
    pub fn save_every(self, rows: u64, path: impl Into<std::path::PathBuf>) -> Self {
        Self { checkpoint: Some((path.into(), rows)), ..self }
    }

    /// Saves the model with its columns' names, as [`ModelFile`](subtrack_io::ModelFile) does.
    ///
    /// # Errors
    /// If there is no model yet, the file cannot be written, or the step is a closure.
    pub fn save(self, path: impl AsRef<std::path::Path>) -> Result<()> {
        Ok(subtrack_io::ModelFile::new(self.pca, self.names)?.save(path)?)
    }

    fn save_if_due(&self) -> Result<()> {
        match &self.checkpoint {
            Some((path, every))
                if self.rows.is_multiple_of(*every) && self.pca.components().is_ok() =>
            {
                self.clone().save(path)
            }
            _ => Ok(()),
        }
    }
}

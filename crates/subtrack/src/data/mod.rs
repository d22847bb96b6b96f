//! A table's rows, as many times as they are needed.
//!
//! An `array` or a `file` is a [`Source`]. A job goes through it by a [`Pass`], which tells the
//! observer and takes the `census`, and answers its rows to an `output`.

mod array;
#[cfg(feature = "files")]
mod cache;
mod census;
mod extremes;
#[cfg(feature = "files")]
mod file;
mod outliers;
mod output;
mod pass;
mod source;

use std::fmt;

pub use self::array::Absent;
pub use self::census::Reading;
pub use self::outliers::Outlier;
#[cfg(feature = "files")]
pub(crate) use self::outliers::OutlierList;
pub(crate) use self::outliers::{warn_of_far_values, warn_of_wild_cells};
#[cfg(feature = "files")]
pub use self::output::check_table_path;
pub(crate) use self::output::{Answers, Finished, Writer};
pub use self::output::{Output, Written};
pub(crate) use self::pass::Pass;
pub(crate) use self::source::Need;
use self::source::{Heading, Source};
use crate::observer::Watch;
use crate::{Column, Error, Observer, Result, Sample, Task};

/// The fill model keeps some kilobytes for each column.
pub(crate) const MOST_FILLED_COLUMNS: usize = 500_000;

/// A table with a sample in each row: an array that is borrowed, or a file that is read a row at
/// a time. NaN is a gap.
pub struct Data<'a> {
    source: Box<dyn Source + 'a>,
    /// The same rows, if they are an array.
    array: Option<array::Table<'a>>,
    heading: Heading,
    reading: Option<Reading>,
    pub(crate) threads: usize,
}

impl<'a> Data<'a> {
    fn new(source: impl Source + 'a, heading: Heading) -> Self {
        Self { source: Box::new(source), array: None, heading, reading: None, threads: 0 }
    }

    /// Names the columns, for warnings and saved models.
    ///
    /// # Errors
    /// If there is not one name for each column.
    pub fn with_names(
        mut self,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let (columns, found) = (self.dimension(), names.len());
        if found != columns {
            return Err(Error::Shape(format!("{columns} columns need as many names, got {found}")));
        }
        self.heading.names = Some(names);
        Ok(self)
    }

    /// Lets the jobs on this table use so many threads; 0, the default, is one for each core. Their
    /// results are the same for any number.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The file's path or the stream's name. An array has none.
    pub fn name(&self) -> Option<&str> {
        self.heading.input.as_deref()
    }

    /// The number of columns to fit.
    pub fn dimension(&self) -> usize {
        self.heading.dimension
    }

    /// Their names, if they have any.
    pub fn names(&self) -> Option<&[String]> {
        self.heading.names.as_deref()
    }

    /// Whether the rows come, or came, from a pipe.
    pub fn is_stream(&self) -> bool {
        self.heading.is_stream
    }

    /// What the table holds, once a job has gone through it.
    pub fn reading(&self) -> Option<&Reading> {
        self.reading.as_ref()
    }

    /// For a file, the place of each fitted column among all its columns.
    pub(crate) fn positions(&self) -> &[usize] {
        &self.heading.positions
    }

    /// What stands for a fitted column in an option.
    #[cfg(feature = "files")]
    pub(crate) fn item(&self, column: usize) -> String {
        self.heading.item(column)
    }

    /// For a file, the names of its other columns.
    #[cfg(feature = "files")]
    pub(crate) fn labels(&self) -> &[String] {
        &self.heading.labels
    }

    /// The rows of an array, which can be read in any order.
    pub(crate) fn borrowed_rows(&self) -> Option<Box<dyn subtrack_fill::Rows + 'a>> {
        self.array.map(|table| Box::new(table) as _)
    }

    /// Begins a job: gives the warnings about the table's start, which may explain an error that
    /// follows, and says whether the numbers are needed more than once.
    pub(crate) fn prepare(&mut self, repeats: bool, watch: &Watch) {
        self.source.prepare(repeats).into_iter().for_each(|warning| watch.warn(warning));
    }

    pub(crate) fn parses_again(&self) -> bool {
        self.source.parses_again()
    }

    pub(crate) fn check_dimension(&self, of_model: usize) -> Result<()> {
        check_dimension(of_model, self.dimension())
    }

    pub(crate) fn pass<'p>(
        &'p mut self,
        task: Task,
        need: Need,
        watch: &'p Watch,
    ) -> Result<Pass<'p>> {
        Pass::new(
            self.source.start(need, self.threads)?,
            &self.heading,
            &mut self.reading,
            task,
            watch,
        )
    }

    /// Calls `visit` with the number and the sample of each row.
    pub(crate) fn each(
        &mut self,
        task: Task,
        watch: &Watch,
        mut visit: impl FnMut(u64, Sample<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut pass = self.pass(task, Need::Numbers, watch)?;
        while pass.advance()? {
            visit(pass.row(), pass.sample())?;
        }
        pass.finish();
        Ok(())
    }
}

impl fmt::Debug for Data<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Data");
        fields.field("name", &self.name()).field("dimension", &self.dimension());
        fields.finish_non_exhaustive()
    }
}

pub(crate) fn check_dimension(of_model: usize, found: usize) -> Result<()> {
    let problem = || format!("the model has {of_model} columns but the table has {found}");
    if found == of_model { Ok(()) } else { Err(Error::Shape(problem())) }
}

/// Gives each row to `visit`, but none if any would be refused. It is for a block of a stream,
/// which is too small a part of the whole to earn warnings.
///
/// # Errors
/// If a cell is too large, `visit` fails, or the observer cancels.
pub fn feed(
    data: &mut Data<'_>,
    task: Task,
    observer: &dyn Observer,
    mut visit: impl FnMut(Sample<'_>) -> Result<()>,
) -> Result<()> {
    let (mut cursor, mut rows) = (data.source.start(Need::Numbers, data.threads)?, 0);
    while cursor.advance()? {
        let is_too_large = |value: f64| value.abs() > Sample::MAX_MAGNITUDE;
        let sample = cursor.sample();
        // Without an early exit, the scan of a dense row vectorises.
        let may_be_bad = sample
            .as_dense()
            .is_none_or(|row| row.iter().fold(false, |found, &value| found | is_too_large(value)));
        if may_be_bad
            && let Some((column, value)) = sample.entries().find(|entry| is_too_large(entry.1))
        {
            let column = Column::new(data.heading.names.as_deref(), column);
            return Err(Error::Cell { row: rows, column, value });
        }
        rows += 1;
    }
    drop(cursor);
    let (mut cursor, watch) =
        (data.source.start(Need::Numbers, data.threads)?, Watch::new(observer));
    let mut progress = watch.begin(task, Some(rows));
    while cursor.advance()? {
        watch.check_cancelled()?;
        visit(cursor.sample())?;
        progress.step();
    }
    Ok(())
}

/// Puts a sample into `row`, which has one place for each column.
pub fn densify(sample: Sample<'_>, row: &mut [f64]) {
    match sample.as_dense() {
        Some(values) => row.copy_from_slice(values),
        None => {
            row.fill(f64::NAN);
            sample.entries().for_each(|(column, value)| row[column] = value);
        }
    }
}

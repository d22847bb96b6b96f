//! What a caller can decide about a fill.

use subtrack_fill::{Options, Order, Request};

use super::layout::Layout;
use super::{Model, Refusal};
use crate::{Error, Result};

const USUAL_LEVEL: f64 = 0.9;

/// A fitted column, by its place from 0 or by its name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnKey {
    /// Its place among the fitted columns.
    Index(usize),
    /// Its name. In a file, a position from 1 will do if no column has that name.
    Name(String),
}

impl From<usize> for ColumnKey {
    fn from(index: usize) -> Self {
        Self::Index(index)
    }
}

impl From<&str> for ColumnKey {
    fn from(name: &str) -> Self {
        Self::Name(name.to_owned())
    }
}

/// A column, and the lower and upper bound that were given for it.
pub(super) type Bounds<Key> = (Key, Option<f64>, Option<f64>);

/// Fills the gaps of a table. It finds for itself whatever is not set here.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Impute {
    pub(super) model: Option<Model>,
    pub(super) options: Options,
    pub(super) threads: Option<usize>,
    pub(super) bounds: Vec<Bounds<ColumnKey>>,
    pub(super) round: Option<bool>,
    pub(super) max_gap: Option<usize>,
    pub(super) level: Option<f64>,
    pub(super) layout: Layout,
}

impl Impute {
    /// Learns a model from the table that it fills.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fills with a model, which learns nothing more. The table has its columns, in its order.
    pub fn with_model(model: Model) -> Self {
        Self { model: Some(model), ..Self::default() }
    }

    /// Says whether the rows are in time order.
    pub fn order(mut self, order: Order) -> Self {
        self.options.order = order;
        self
    }

    /// Gives the length of a cycle in rows, or 0 for none.
    pub fn period(mut self, rows: usize) -> Self {
        self.options.period = Some(rows);
        self
    }

    /// Decides which values are hidden to measure the error, and the draws.
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self
    }

    /// Uses this many threads, in place of [the table's](crate::Data::with_threads); 0 is one for
    /// each core. The result is the same.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Keeps a column's fills within bounds. A side that is `None` keeps the bound that the
    /// column's values suggest, and an infinite one lifts it.
    pub fn bounds(
        mut self,
        column: impl Into<ColumnKey>,
        low: Option<f64>,
        high: Option<f64>,
    ) -> Self {
        self.bounds.push((column.into(), low, high));
        self
    }

    /// Says whether a fill gets the decimals of its column. By default it does in a file, unless
    /// that is a bare array of floats, and does not in an array.
    pub fn round(self, round: bool) -> Self {
        Self { round: Some(round), ..self }
    }

    /// Leaves a run of more than so many gaps in a column wholly unfilled.
    pub fn max_gap(self, rows: usize) -> Self {
        Self { max_gap: Some(rows), ..self }
    }

    /// Sets the share of the true values that intervals hold; 0.9 by default.
    pub fn level(self, level: f64) -> Self {
        Self { level: Some(level), ..self }
    }

    /// Gives each row's time, in nanoseconds since 1970, or `None` where it is unknown. The rows
    /// may then be in any order, and a time that is absent from their grid counts as an empty row.
    pub fn times(mut self, nanoseconds: impl IntoIterator<Item = Option<i128>>) -> Self {
        self.layout.set_times(nanoseconds);
        self
    }

    /// As [`times`](Self::times), for times that are plain numbers, such as years. NaN is unknown.
    pub fn numeric_times(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.layout.set_numeric_times(times);
        self
    }

    /// Gives each row's series, such as a patient or a site. They share a model, but no values.
    pub fn groups(mut self, groups: impl IntoIterator<Item = u64>) -> Self {
        self.layout.groups = Some(groups.into_iter().collect());
        self
    }

    /// Refuses what is wrong whatever the table holds. The jobs begin with it.
    ///
    /// # Errors
    /// If a setting is out of range, contradicts another, or would change a given model.
    pub fn check(&self) -> Result<()> {
        if let Some(value) = self.level.filter(|level| !(*level > 0.0 && *level < 1.0)) {
            return Err(Error::OutOfRange { option: "level", value, range: "between 0 and 1" });
        }
        let Options { order, period, .. } = self.options;
        if period == Some(1) {
            let range = "0 for no cycle, or at least 2";
            return Err(Error::OutOfRange { option: "period", value: 1.0, range });
        }
        for &(_, low, high) in &self.bounds {
            let (low, high) = (low.unwrap_or(f64::MIN), high.unwrap_or(f64::MAX));
            if !(low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY) {
                return Err(subtrack_fill::Error::Bounds { low, high }.into());
            }
        }
        let needs_order = period.filter(|&rows| rows > 0).map(|_| "period");
        if let Some(option) = needs_order.or(self.layout.time_option())
            && order == Order::None
        {
            return Err(Refusal::NeedsOrder { option }.into());
        }
        let Some(filler) = self.model.as_ref().map(Model::filler) else { return Ok(()) };
        if order != Order::Auto && (order == Order::Time) != filler.is_ordered() {
            return Err(Refusal::ModelIsFixed { option: "order" }.into());
        } else if period.is_some_and(|rows| rows != filler.period().unwrap_or(0)) {
            return Err(Refusal::ModelIsFixed { option: "period" }.into());
        }
        Ok(())
    }

    pub(super) fn request(&self, round: bool, has_intervals: bool, draws: usize) -> Request {
        let mut request = Request::default();
        request.round = self.round.unwrap_or(round);
        request.max_gap = self.max_gap;
        request.level = has_intervals.then(|| self.level.unwrap_or(USUAL_LEVEL));
        (request.draws, request.seed) = (draws, self.options.seed);
        request
    }

    /// The bounds, each with its column's index. `positions` are the columns' places in a file.
    pub(super) fn bounds_among(
        &self,
        columns: usize,
        names: Option<&[String]>,
        positions: &[usize],
    ) -> Result<Vec<Bounds<usize>>> {
        let find = |key: &ColumnKey| match key {
            ColumnKey::Index(column) if *column < columns => Ok(*column),
            &ColumnKey::Index(column) => {
                Err(Error::from(subtrack_fill::Error::NoSuchColumn { column, columns }))
            }
            ColumnKey::Name(name) => {
                let named = names.unwrap_or_default().iter().position(|own| own == name);
                let placed = || positions.iter().position(|at| name.parse() == Ok(at + 1));
                named.or_else(placed).ok_or_else(|| {
                    let (name, known) = (name.clone(), names.unwrap_or_default().to_vec());
                    Refusal::NoSuchColumn { option: "bounds", name, known }.into()
                })
            }
        };
        self.bounds.iter().map(|(key, low, high)| Ok((find(key)?, *low, *high))).collect()
    }
}

#[cfg(feature = "files")]
impl Impute {
    /// Names the label of a file that gives the time, or the several that do so together.
    /// Otherwise one is looked for.
    pub fn time(mut self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.layout.time = labels.into_iter().map(Into::into).collect();
        self
    }

    /// Says how the time is spelled, as `strptime` takes it, such as `%d/%m/%Y`.
    pub fn date_format(mut self, format: impl Into<String>) -> Self {
        self.layout.date_format = Some(format.into());
        self
    }

    /// Also writes a filled row for each time that a file lacks.
    pub fn complete_time(mut self, complete: bool) -> Self {
        self.layout.completes_time = complete;
        self
    }

    /// Names the labels of a file that tell its series apart, as [`groups`](Self::groups) does.
    pub fn by(mut self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.layout.by = labels.into_iter().map(Into::into).collect();
        self
    }

    /// Names the label of a long file that says which variable a row holds.
    pub fn long(mut self, label: impl Into<String>) -> Self {
        self.layout.long = Some(label.into());
        self
    }

    /// Opens a file, or with `-` standard input, as this job needs it: in the order of the model's
    /// columns, and with numbers that give the time, series or variable as labels.
    ///
    /// # Errors
    /// If it cannot be read, or does not start as a table that fits `options` and the model.
    pub fn open(
        &self,
        path: impl AsRef<std::path::Path>,
        mut options: subtrack_io::ReadOptions,
    ) -> Result<crate::Data<'static>> {
        let Layout { time, by, long, .. } = &self.layout;
        if let Some(model) = self.model.as_ref().filter(|_| long.is_none()) {
            options = model.read_options(options);
        }
        let mut table = subtrack_io::Table::open(path, options)?;
        table.prefer_labels(time.iter().chain(by).chain(long).cloned());
        crate::Data::keeping(table)
    }
}

//! The fill model.

use std::path::PathBuf;
use std::sync::Mutex;

use numpy::{PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyType;
use serde_json::json;
use subtrack::Saved;
use subtrack::fill::{ColumnKey, Impute, Model, Order, Outputs, StreamingImputer};
use subtrack::internal::AddedRow;

use crate::arrays::{Matrix, Table, from_rows};
use crate::errors::{reserve, value_error};
use crate::figure::Figure;
use crate::frames::NO_TIME;
use crate::pca::{OutlierFields, Pca, outlier_fields};
use crate::watch::{Watch, lock};

/// `_filling.FillOptions`.
#[derive(FromPyObject)]
pub struct FillOptions<'py> {
    model: Option<Bound<'py, FillModel>>,
    order: String,
    period: Option<usize>,
    bounds: Vec<(Key, Option<f64>, Option<f64>)>,
    round: Option<bool>,
    max_gap: Option<usize>,
    seed: u64,
    threads: usize,
    times: Option<Times<'py>>,
    groups: Option<PyReadonlyArray1<'py, u64>>,
    time: Vec<String>,
    date_format: Option<String>,
    complete_time: bool,
    by: Vec<String>,
    long: Option<String>,
}

#[derive(FromPyObject)]
enum Key {
    Index(usize),
    Name(String),
}

#[derive(FromPyObject)]
enum Times<'py> {
    Clock { ticks: PyReadonlyArray1<'py, i64>, nanoseconds_per_tick: i64 },
    Steps(PyReadonlyArray1<'py, f64>),
}

impl FillOptions<'_> {
    fn job(self) -> PyResult<Impute> {
        let order = match self.order.as_str() {
            "auto" => Order::Auto,
            "time" => Order::Time,
            "none" => Order::None,
            other => {
                return Err(value_error(format!(
                    "`order` must be 'auto', 'time' or 'none', got {other:?}"
                )));
            }
        };
        let job =
            self.model.map_or_else(Impute::new, |model| Impute::with_model(model.get().0.clone()));
        let mut job = job.order(order).seed(self.seed).threads(self.threads);
        for (key, low, high) in self.bounds {
            let key = match key {
                Key::Index(index) => ColumnKey::Index(index),
                Key::Name(name) => ColumnKey::Name(name),
            };
            job = job.bounds(key, low, high);
        }
        job = self.period.into_iter().fold(job, Impute::period);
        job = self.round.into_iter().fold(job, Impute::round);
        job = self.max_gap.into_iter().fold(job, Impute::max_gap);
        job = job.time(self.time).complete_time(self.complete_time).by(self.by);
        job = self.date_format.into_iter().fold(job, Impute::date_format);
        job = self.long.into_iter().fold(job, Impute::long);
        if let Some(groups) = self.groups {
            job = job.groups(groups.as_array().iter().copied());
        }
        Ok(match self.times {
            Some(Times::Clock { ticks, nanoseconds_per_tick }) => {
                let time = |&tick| {
                    (tick != NO_TIME).then(|| i128::from(tick) * i128::from(nanoseconds_per_tick))
                };
                job.times(ticks.as_array().iter().map(time))
            }
            Some(Times::Steps(steps)) => job.numeric_times(steps.as_array().iter().copied()),
            None => job,
        })
    }
}

/// `_filling.Wishes`.
#[derive(FromPyObject)]
pub struct Wishes {
    level: Option<f64>,
    draws: usize,
    flags: bool,
    figure: bool,
    save: Option<PathBuf>,
}

/// The tables are the fills, the flags, the lower and upper ends and the draws, as far as they
/// were wished for.
#[pyclass(frozen, get_all, module = "subtrack._native")]
pub struct Filled {
    model: Py<FillModel>,
    tables: Vec<Py<PyArray2<f64>>>,
    wild: Vec<OutlierFields>,
    /// `_source.Added`.
    added: Vec<(usize, usize, Vec<Py<PyAny>>)>,
    figure: Option<Py<Figure>>,
}

#[pyfunction]
pub fn fill(
    py: Python<'_>,
    table: Table<'_>,
    options: FillOptions<'_>,
    wishes: Wishes,
    watch: &Watch,
) -> PyResult<Filled> {
    let view = table.view()?;
    let job = wishes.level.into_iter().fold(options.job()?, Impute::level);
    let extras = usize::from(wishes.flags) + 2 * usize::from(wishes.level.is_some());
    let count = wishes.draws.saturating_add(1 + extras);
    // All at once first: each table alone may fit where all do not.
    reserve::<f64>(view.rows.max(1).saturating_mul(count), view.columns.max(4))?;
    let mut tables = (0..count)
        .map(|_| reserve::<f64>(view.rows, view.columns))
        .collect::<PyResult<Vec<_>>>()?;
    let imputed = watch.run(py, || {
        let mut rest = tables.iter_mut();
        let mut next = || rest.next().expect("the tables were counted");
        let mut outputs = Outputs::from(next());
        if wishes.flags {
            outputs = outputs.flags(next());
        }
        if wishes.level.is_some() {
            outputs = outputs.lower(next()).upper(next());
        }
        if wishes.figure {
            outputs = outputs.figure();
        }
        if let Some(path) = &wishes.save {
            outputs = outputs.save(path);
        }
        job.run(&mut view.data()?, rest.fold(outputs, Outputs::draw), watch)
    })?;
    let added = |row: &AddedRow| {
        let labels = view.frame().map_or(Ok(Vec::new()), |frame| frame.labels_of(py, row))?;
        Ok((row.place, row.beside, labels))
    };
    Ok(Filled {
        added: imputed.added_rows.iter().map(added).collect::<PyResult<_>>()?,
        wild: outlier_fields(&imputed.outliers),
        model: Py::new(py, FillModel(imputed.model))?,
        tables: tables
            .into_iter()
            .map(|values| Ok(from_rows(py, values, view.columns)?.unbind()))
            .collect::<PyResult<_>>()?,
        figure: imputed.figure.map(|figure| Py::new(py, Figure::from(figure))).transpose()?,
    })
}

#[pyclass(frozen, module = "subtrack._native")]
pub struct FillModel(pub Model);

#[pymethods]
impl FillModel {
    /// From the bytes of a model file, which `__reduce__` gave.
    #[new]
    fn new(py: Python<'_>, file: &[u8]) -> PyResult<Self> {
        Watch::default().run(py, || Model::from_bytes(file)).map(Self)
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<(Bound<'py, PyType>, (Vec<u8>,))> {
        let model = &this.get().0;
        Ok((this.get_type(), (Watch::default().run(this.py(), || model.to_bytes())?,)))
    }

    #[staticmethod]
    fn fit(
        py: Python<'_>,
        table: Table<'_>,
        options: FillOptions<'_>,
        watch: &Watch,
    ) -> PyResult<Self> {
        let (view, job) = (table.view()?, options.job()?);
        watch.run(py, || Ok(Self(job.fit(&mut view.data()?, watch)?.model)))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, watch: &Watch) -> PyResult<Self> {
        watch.run(py, || Model::open(path)).map(Self)
    }

    fn save(&self, py: Python<'_>, path: PathBuf, watch: &Watch) -> PyResult<()> {
        watch.run(py, || self.0.save(path))
    }

    #[getter]
    fn names(&self) -> Option<Vec<String>> {
        self.0.names().map(Vec::from)
    }

    /// What was learned, as JSON.
    fn facts(&self) -> String {
        let (model, columns) = (&self.0, self.0.columns());
        let facts = json!({
            "rank": model.rank(),
            "ordered": model.is_ordered(),
            "period": model.period(),
            "expected_error": model.expected_error(),
            "is_empty": columns.iter().map(|column| column.values == 0).collect::<Vec<_>>(),
            "bounds": columns.iter().map(|column| column.bounds).collect::<Vec<_>>(),
        });
        facts.to_string()
    }
}

#[pyclass(frozen, module = "subtrack._native")]
pub struct FillStream(Mutex<StreamingImputer>);

#[pymethods]
impl FillStream {
    #[new]
    fn new(py: Python<'_>, options: FillOptions<'_>, watch: &Watch) -> PyResult<Self> {
        let job = options.job()?;
        watch.run(py, || Ok(Self(Mutex::new(StreamingImputer::new(job)?))))
    }

    fn impute<'py>(
        &self,
        py: Python<'py>,
        table: Table<'_>,
        watch: &Watch,
    ) -> PyResult<Matrix<'py>> {
        let view = table.view()?;
        let mut filled = reserve::<f64>(view.rows, view.columns)?;
        watch.run(py, || lock(&self.0).impute(&mut view.data()?, &mut filled, watch))?;
        from_rows(py, filled, view.columns)
    }

    fn model(&self, py: Python<'_>, watch: &Watch) -> PyResult<FillModel> {
        watch.run(py, || lock(&self.0).model(watch)).map(FillModel)
    }
}

#[derive(IntoPyObject)]
pub enum AnyModel {
    Fill(FillModel),
    Rows(Py<Pca>, Option<Vec<String>>),
}

/// Opens a model file of either kind.
#[pyfunction]
pub fn load_model(py: Python<'_>, path: PathBuf, watch: &Watch) -> PyResult<AnyModel> {
    match watch.run(py, || Saved::open(&path))? {
        Saved::Fill(model) => Ok(AnyModel::Fill(FillModel(model))),
        Saved::Subspace(file) => {
            let (pca, names) = file.into_parts();
            Ok(AnyModel::Rows(Py::new(py, Pca::from(pca))?, names))
        }
        _ => Err(value_error(format!("{} holds a model that cannot fill a table", path.display()))),
    }
}

//! The subspace of real samples.

use std::path::PathBuf;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use subtrack::internal::feed;
use subtrack::io::ModelFile;
use subtrack::{Error, Extras, Fit, Fitted, Outlier, Rank, Settings, StreamingPca, Task, Tracking};

use crate::arrays::{Matrix, Table, Vector, from_matrix, from_rows, matrix};
use crate::errors::{reserve, value_error};
use crate::watch::Watch;

/// `_tables.Outlier`.
pub type OutlierFields = (u64, usize, f64, f64);

pub fn outlier_fields(cells: &[Outlier]) -> Vec<OutlierFields> {
    cells.iter().map(|cell| (cell.row, cell.column.index, cell.value, cell.expected)).collect()
}

/// `_options.PcaSettings`.
#[derive(FromPyObject)]
pub struct PcaSettings {
    algorithm: Option<String>,
    memory: Option<f64>,
    standardize: bool,
    center: bool,
    tau: Option<String>,
    mu: Option<f64>,
    delta: Option<f64>,
    seed: u64,
    robust: bool,
}

impl PcaSettings {
    pub fn parse(self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        settings.algorithm =
            self.algorithm.map(|name| name.parse()).transpose().map_err(value_error)?;
        settings.tau = self.tau.map(|text| text.parse()).transpose().map_err(value_error)?;
        (settings.memory, settings.mu, settings.delta) = (self.memory, self.mu, self.delta);
        (settings.standardize, settings.center) = (self.standardize, self.center);
        (settings.seed, settings.robust) = (self.seed, self.robust);
        Ok(settings)
    }
}

/// `_options.FitOptions`.
#[derive(FromPyObject)]
pub struct FitOptions<'py> {
    /// A model to go on from.
    start: Option<Bound<'py, Pca>>,
    /// `None` to have it chosen.
    rank: Option<usize>,
    passes: Option<u32>,
    holdout: Option<f64>,
    settings: PcaSettings,
    threads: usize,
}

impl FitOptions<'_> {
    fn job(self) -> PyResult<Fit> {
        let mut fit = match self.start {
            Some(start) => Fit::resume(start.get().read().clone()),
            None => Fit::new(self.rank.map_or(Rank::Auto, Rank::Given)),
        };
        if let Some(passes) = self.passes {
            fit = fit.passes(passes);
        }
        if let Some(share) = self.holdout {
            fit = fit.holdout(share);
        }
        Ok(fit.settings(self.settings.parse()?))
    }
}

/// What a fit found besides the model, as JSON.
fn findings(fitted: &Fitted) -> String {
    serde_json::json!({ "holdout": fitted.holdout(), "rank_search": fitted.rank_search() })
        .to_string()
}

#[pyclass(frozen, module = "subtrack._native")]
pub struct Pca(RwLock<StreamingPca>);

impl From<StreamingPca> for Pca {
    fn from(pca: StreamingPca) -> Self {
        Self(RwLock::new(pca))
    }
}

impl Pca {
    pub fn read(&self) -> RwLockReadGuard<'_, StreamingPca> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn extras<'o>(&self, surprise: bool, wild: &'o mut Vec<Outlier>) -> Extras<'o> {
        let extras = Extras::default().surprise(surprise);
        // Asking for the list would put the screen in front of any model.
        if self.read().is_robust() { extras.outliers(wild) } else { extras }
    }

    fn score_width(&self, surprise: bool) -> usize {
        self.read().rank() + if surprise { 3 } else { 1 }
    }

    fn write(&self) -> RwLockWriteGuard<'_, StreamingPca> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Pca {
    /// From the state that `__reduce__` gave, which has a version.
    #[new]
    fn new(py: Python<'_>, state: &str) -> PyResult<Self> {
        py.detach(|| serde_json::from_str::<StreamingPca>(state))
            .map(Self::from)
            .map_err(value_error)
    }

    fn __reduce__<'py>(
        this: &Bound<'py, Self>,
    ) -> PyResult<(Bound<'py, pyo3::types::PyType>, (String,))> {
        let pca = this.get();
        let state =
            this.py().detach(|| serde_json::to_string(&*pca.read())).map_err(value_error)?;
        Ok((this.get_type(), (state,)))
    }

    #[staticmethod]
    fn blank(
        py: Python<'_>,
        dimension: usize,
        rank: usize,
        settings: PcaSettings,
        watch: &Watch,
    ) -> PyResult<Self> {
        let settings = settings.parse()?;
        watch.run(py, || settings.build(dimension, rank)).map(Self::from)
    }

    #[staticmethod]
    fn fit(
        py: Python<'_>,
        table: Table<'_>,
        options: FitOptions<'_>,
        watch: &Watch,
    ) -> PyResult<(Self, String)> {
        let (view, threads, fit) = (table.view()?, options.threads, options.job()?);
        let fitted = watch.run(py, || fit.run(&mut view.data()?.with_threads(threads), watch))?;
        let findings = findings(&fitted);
        Ok((fitted.into_pca().into(), findings))
    }

    /// The table filled, as by the command's `impute --rank`.
    #[staticmethod]
    fn fit_impute<'py>(
        py: Python<'py>,
        table: Table<'_>,
        options: FitOptions<'_>,
        watch: &Watch,
    ) -> PyResult<Matrix<'py>> {
        let (view, threads, fit) = (table.view()?, options.threads, options.job()?);
        let mut filled = reserve::<f64>(view.rows, view.columns)?;
        watch.run(py, || {
            let mut data = view.data()?.with_threads(threads);
            fit.run(&mut data, watch)?.impute(&mut data, &mut filled, watch)
        })?;
        from_rows(py, filled, view.columns)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, watch: &Watch) -> PyResult<(Self, Option<Vec<String>>)> {
        let (pca, names) = watch.run(py, || Ok(ModelFile::open(path)?.into_parts()))?;
        Ok((pca.into(), names))
    }

    fn save(
        &self,
        py: Python<'_>,
        path: PathBuf,
        names: Option<Vec<String>>,
        watch: &Watch,
    ) -> PyResult<()> {
        watch.run(py, || Ok(ModelFile::new(self.read().clone(), names)?.save(path)?))
    }

    fn copy(&self, py: Python<'_>) -> Self {
        py.detach(|| self.read().clone().into())
    }

    /// A copy behind the screen.
    fn screened(&self, py: Python<'_>, watch: &Watch) -> PyResult<Self> {
        watch.run(py, || {
            let mut pca = self.read().clone();
            pca.make_robust()?;
            Ok(pca.into())
        })
    }

    fn update(&self, py: Python<'_>, table: Table<'_>, watch: &Watch) -> PyResult<()> {
        let view = table.view()?;
        watch.run(py, || {
            let mut pca = self.write();
            feed(&mut view.data()?, Task::Tracking, watch, |sample| Ok(pca.update(sample)?))
        })
    }

    /// Each row's scores, its residual and any surprise; and the cells that were set aside.
    fn transform<'py>(
        &self,
        py: Python<'py>,
        table: Table<'_>,
        surprise: bool,
        watch: &Watch,
    ) -> PyResult<(Matrix<'py>, Vec<OutlierFields>)> {
        let (view, width) = (table.view()?, self.score_width(surprise));
        let (mut scores, mut wild) = (reserve::<f64>(view.rows, width)?, Vec::new());
        watch.run(py, || {
            let extras = self.extras(surprise, &mut wild);
            subtrack::transform_with(&self.read(), &mut view.data()?, &mut scores, extras, watch)
        })?;
        Ok((from_rows(py, scores, width)?, outlier_fields(&wild)))
    }

    /// The model after these rows, what it answered to each before it learned from it, and the
    /// cells that it set aside.
    fn track<'py>(
        &self,
        py: Python<'py>,
        table: Table<'_>,
        impute: bool,
        surprise: bool,
        watch: &Watch,
    ) -> PyResult<(Self, Matrix<'py>, Vec<OutlierFields>)> {
        let view = table.view()?;
        let width = if impute { view.columns } else { self.score_width(surprise) };
        let (mut answers, mut wild) = (reserve::<f64>(view.rows, width)?, Vec::new());
        let pca = watch.run(py, || {
            let (mut tracking, mut data) = (Tracking::new(self.read().clone()), view.data()?);
            let extras = self.extras(surprise, &mut wild);
            match impute {
                true => tracking.impute_with(&mut data, &mut answers, extras, watch)?,
                false => tracking.transform_with(&mut data, &mut answers, extras, watch)?,
            };
            Ok(tracking.into_pca())
        })?;
        Ok((pca.into(), from_rows(py, answers, width)?, outlier_fields(&wild)))
    }

    fn reconstruct<'py>(
        &self,
        py: Python<'py>,
        scores: PyReadonlyArray2<'_, f64>,
        watch: &Watch,
    ) -> PyResult<Matrix<'py>> {
        let (scores, dimension) = (matrix(&scores)?, self.read().dimension());
        let mut rows = reserve::<f64>(scores.nrows(), dimension)?;
        watch.run(py, || {
            let pca = self.read();
            for row in scores.row_iter() {
                rows.extend(pca.reconstruct(&row.iter().copied().collect::<Vec<_>>())?);
            }
            Ok(())
        })?;
        from_rows(py, rows, dimension)
    }

    fn components<'py>(&self, py: Python<'py>, watch: &Watch) -> PyResult<Matrix<'py>> {
        let components = watch.run(py, || Ok(self.read().components()?.to_owned()))?;
        from_matrix(py, components.as_ref())
    }

    /// One of the model's lists of numbers, by the name of its method.
    fn vector<'py>(&self, py: Python<'py>, name: &str, watch: &Watch) -> PyResult<Vector<'py>> {
        let values = watch.run(py, || {
            let pca = self.read();
            Ok(match name {
                "mean" => pca.mean()?.to_vec(),
                "scale" => pca.scale()?.to_vec(),
                "explained_variance" => pca.explained_variance()?.to_vec(),
                "explained_variance_ratio" => pca.explained_variance_ratio()?.to_vec(),
                "signal_variance" => pca.signal_variance()?.to_vec(),
                "noise_variance" => vec![pca.noise_variance()?],
                "column_variances" => pca.column_variances(),
                "counts" => pca.counts().iter().map(|&count| count as f64).collect(),
                _ => return Err(Error::Shape(format!("a model has no {name}"))),
            })
        })?;
        Ok(values.into_pyarray(py))
    }

    #[getter]
    fn dimension(&self) -> usize {
        self.read().dimension()
    }

    #[getter]
    fn rank(&self) -> usize {
        self.read().rank()
    }

    #[getter]
    fn is_robust(&self) -> bool {
        self.read().is_robust()
    }

    #[getter]
    fn samples(&self) -> u64 {
        self.read().samples()
    }

    /// Why there is no answer yet, if there is none.
    fn shortage(&self) -> Option<String> {
        self.read().check_enough().err().map(|error| error.to_string())
    }

    /// The keywords with which a new model would learn as this one does.
    fn settings<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (settings, keywords) = (Settings::of(&self.read()), PyDict::new(py));
        keywords.set_item("algorithm", settings.algorithm.map(|algorithm| algorithm.name()))?;
        keywords.set_item("memory", settings.memory)?;
        keywords.set_item("standardize", settings.standardize)?;
        keywords.set_item("robust", settings.robust)?;
        keywords.set_item("center", settings.center)?;
        keywords.set_item("tau", settings.tau.map(|step| step.to_string()))?;
        keywords.set_item("mu", settings.mu)?;
        keywords.set_item("delta", settings.delta)?;
        keywords.set_item("seed", settings.seed)?;
        Ok(keywords)
    }
}

//! Complex samples.

use std::path::PathBuf;
use std::sync::Mutex;

use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyType;
use subtrack::algorithms::{self, ComplexOutcome};
use subtrack::complex::{self, Answer, ComplexData, ComplexSample, c64};
use subtrack::internal::USUAL_PASSES;
use subtrack::io::ComplexModelFile;
use subtrack::{Error, Observer};

use crate::arrays::{Vector, from_matrix, from_rows, matrix};
use crate::errors::{reserve, value_error};
use crate::paper::Knobs;
use crate::pca::PcaSettings;
use crate::watch::{Watch, lock};

type Matrix<'py> = Bound<'py, PyArray2<c64>>;

/// The cells row after row, and the number of columns.
fn rows_of<'a>(array: &'a PyReadonlyArray2<'_, c64>) -> PyResult<(&'a [c64], usize)> {
    match array.is_c_contiguous() {
        true => Ok((array.as_slice()?, array.shape()[1])),
        false => Err(value_error("the array is not in C order")),
    }
}

/// It never changes: learning makes a new one, so that an error loses nothing.
#[pyclass(frozen, module = "subtrack._native")]
pub struct ComplexPca(complex::ComplexPca);

#[pymethods]
impl ComplexPca {
    /// From the state that `__reduce__` gave, which has a version.
    #[new]
    fn new(state: &str) -> PyResult<Self> {
        serde_json::from_str(state).map(Self).map_err(value_error)
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        Ok((this.get_type(), (serde_json::to_string(&this.get().0).map_err(value_error)?,)))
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
        watch.run(py, || settings.build_complex(dimension, rank)).map(Self)
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, watch: &Watch) -> PyResult<Self> {
        watch.run(py, || Ok(Self(ComplexModelFile::open(&path)?)))
    }

    fn save(&self, py: Python<'_>, path: PathBuf, watch: &Watch) -> PyResult<()> {
        watch.run(py, || Ok(ComplexModelFile::save(&self.0, &path)?))
    }

    fn fit(
        &self,
        py: Python<'_>,
        rows: PyReadonlyArray2<'_, c64>,
        passes: Option<u32>,
        watch: &Watch,
    ) -> PyResult<Self> {
        let (cells, columns) = rows_of(&rows)?;
        watch.run(py, || {
            let (mut pca, mut data) = (self.0.clone(), ComplexData::from_rows(cells, columns)?);
            complex::fit(&mut pca, &mut data, passes.unwrap_or(USUAL_PASSES), watch)?;
            Ok(Self(pca))
        })
    }

    /// The rows filled, as by the command's `impute --rank`.
    fn fit_impute<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArray2<'_, c64>,
        passes: Option<u32>,
        watch: &Watch,
    ) -> PyResult<Matrix<'py>> {
        let (cells, columns) = rows_of(&rows)?;
        let mut filled = reserve::<c64>(rows.shape()[0], columns)?;
        watch.run(py, || {
            let (mut pca, mut data) = (self.0.clone(), ComplexData::from_rows(cells, columns)?);
            complex::impute(&mut pca, &mut data, passes.unwrap_or(USUAL_PASSES), &mut filled, watch)
        })?;
        from_rows(py, filled, columns)
    }

    /// The answers to the rows, and with `learns` the model after them.
    fn answer<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArray2<'_, c64>,
        kind: &str,
        learns: bool,
        watch: &Watch,
    ) -> PyResult<(Matrix<'py>, Option<Self>)> {
        let ((cells, columns), rank) = (rows_of(&rows)?, self.0.rank());
        let (answer, width) = match kind {
            "scores" => (Answer::Scores, rank + 1),
            "sources" => (Answer::Sources, 2 * rank + 1),
            "filled" => (Answer::Filled, columns),
            _ => return Err(value_error(format!("there is no answer {kind:?}"))),
        };
        let mut answers = reserve(rows.shape()[0], width)?;
        let after = watch.run(py, || {
            let mut data = ComplexData::from_rows(cells, columns)?;
            let mut after = learns.then(|| self.0.clone());
            match &mut after {
                Some(pca) => {
                    complex::track(pca, &mut data, answer, &mut answers, |_| Ok(()), watch)
                }
                None => complex::apply(&self.0, &mut data, answer, &mut answers, watch),
            }?;
            Ok(after.map(Self))
        })?;
        Ok((from_rows(py, answers, width)?, after))
    }

    fn components<'py>(&self, py: Python<'py>, watch: &Watch) -> PyResult<Matrix<'py>> {
        from_matrix(py, watch.run(py, || Ok(self.0.components()?))?.as_ref())
    }

    /// One of the model's lists of numbers, by the name of its method.
    fn vector<'py>(&self, py: Python<'py>, name: &str, watch: &Watch) -> PyResult<Vector<'py>> {
        let values = watch.run(py, || {
            Ok(match name {
                "explained_variance" => self.0.explained_variance()?,
                "explained_variance_ratio" => self.0.explained_variance_ratio()?,
                "signal_variance" => self.0.signal_variance()?,
                "noise_variance" => vec![self.0.noise_variance()?],
                "frequencies" => self.0.frequencies()?,
                _ => return Err(Error::Shape(format!("a model has no {name}"))),
            })
        })?;
        Ok(values.into_pyarray(py))
    }

    /// Why there is no answer yet, if there is none.
    fn shortage(&self) -> Option<String> {
        self.0.noise_variance().err().map(|error| error.to_string())
    }

    /// Its algorithm and memory.
    fn settings(&self) -> (&'static str, Option<f64>) {
        (self.0.algorithm().name(), self.0.memory())
    }

    #[getter]
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    #[getter]
    fn rank(&self) -> usize {
        self.0.rank()
    }

    #[getter]
    fn samples(&self) -> u64 {
        self.0.samples()
    }
}

#[pyclass(frozen, module = "subtrack._native")]
pub struct ComplexTracker(Mutex<algorithms::ComplexTracker>);

#[pymethods]
impl ComplexTracker {
    #[new]
    fn new(
        name: &str,
        start: PyReadonlyArray2<'_, c64>,
        knobs: Knobs,
        alpha: f64,
        epsilon: Option<f64>,
    ) -> PyResult<Self> {
        let (listing, parameters) = knobs.for_tracker(name, alpha, epsilon)?;
        if !listing.takes_complex() {
            return Err(value_error(format!("{name} takes no complex samples")));
        }
        let tracker = algorithms::ComplexTracker::of(listing, matrix(&start)?, &parameters);
        Ok(Self(Mutex::new(tracker.map_err(value_error)?)))
    }

    /// Each row's coefficients and then its residual norm, or NaN if it was skipped.
    fn update<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArray2<'_, c64>,
        watch: &Watch,
    ) -> PyResult<Matrix<'py>> {
        let ((cells, columns), width) = (rows_of(&rows)?, py.detach(|| lock(&self.0).rank()) + 1);
        let mut fits = reserve(rows.shape()[0], width)?;
        py.detach(|| {
            let mut tracker = lock(&self.0);
            for row in cells.chunks(columns.max(1)).take_while(|_| !watch.is_cancelled()) {
                match tracker.update(ComplexSample::dense(row)).map_err(value_error)? {
                    ComplexOutcome::Used { coefficients, residual_norm, .. } => {
                        fits.extend(coefficients.iter().chain(&[residual_norm.into()]));
                    }
                    ComplexOutcome::Skipped(_) => {
                        fits.resize(fits.len() + width, c64::new(f64::NAN, f64::NAN))
                    }
                }
            }
            PyResult::Ok(())
        })?;
        from_rows(py, fits, width)
    }

    fn basis<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        from_matrix(py, py.detach(|| lock(&self.0).basis()).as_ref())
    }
}

#[pyfunction]
pub fn complex_principal_angles<'py>(
    py: Python<'py>,
    first: PyReadonlyArray2<'_, c64>,
    second: PyReadonlyArray2<'_, c64>,
) -> PyResult<Vector<'py>> {
    let (first, second) = (matrix(&first)?, matrix(&second)?);
    let angles = py.detach(|| algorithms::complex_principal_angles(first, second));
    Ok(angles.map_err(value_error)?.into_pyarray(py))
}

#[pyfunction]
pub fn frequencies<'py>(
    py: Python<'py>,
    basis: PyReadonlyArray2<'_, c64>,
) -> PyResult<Vector<'py>> {
    let basis = matrix(&basis)?;
    Ok(py.detach(|| algorithms::frequencies(basis)).map_err(value_error)?.into_pyarray(py))
}

//! EM over the partitions of a table.

use std::sync::Mutex;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use subtrack::Task;
use subtrack::algorithms::internal::{self as rounds, PartSums};
use subtrack::internal::feed;

use crate::arrays::{Table, Vector};
use crate::pca::Pca;
use crate::watch::{Watch, lock};

#[pyclass(frozen, module = "subtrack._native")]
pub struct PooledFit(Mutex<rounds::PooledFit>);

#[pymethods]
impl PooledFit {
    #[new]
    fn new(py: Python<'_>, start: &Pca, watch: &Watch) -> PyResult<Self> {
        watch.run(py, || Ok(Self(Mutex::new(rounds::PooledFit::new(&start.read())?))))
    }

    fn model<'py>(&self, py: Python<'py>) -> Vector<'py> {
        lock(&self.0).model().into_pyarray(py)
    }

    fn absorb(
        &self,
        py: Python<'_>,
        total: PyReadonlyArray1<'_, f64>,
        watch: &Watch,
    ) -> PyResult<Option<Pca>> {
        let total = total.as_slice()?;
        watch.run(py, || Ok(lock(&self.0).absorb(total)?.map(Pca::from)))
    }
}

#[pyfunction]
pub fn part_sums<'py>(
    py: Python<'py>,
    model: PyReadonlyArray1<'_, f64>,
    rank: usize,
    table: Table<'_>,
    watch: &Watch,
) -> PyResult<Vector<'py>> {
    let (model, view) = (model.as_slice()?, table.view()?);
    let sums = watch.run(py, || {
        let mut sums = PartSums::new(model, view.columns, rank)?;
        feed(&mut view.data()?, Task::Tracking, watch, |sample| Ok(sums.add(sample)?))?;
        Ok(sums.finish())
    })?;
    Ok(sums.into_pyarray(py))
}

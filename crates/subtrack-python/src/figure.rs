//! Pictures.

use std::path::PathBuf;

use pyo3::prelude::*;
use subtrack::plot::{self, Format};

use crate::errors::value_error;
use crate::watch::Watch;

#[pyclass(frozen, module = "subtrack._native")]
pub struct Figure(pub plot::Figure);

#[pymethods]
impl Figure {
    fn render(&self, py: Python<'_>, as_png: bool) -> PyResult<Vec<u8>> {
        let format = if as_png { Format::Png } else { Format::Svg };
        py.detach(|| self.0.render(format)).map_err(value_error)
    }

    fn save(&self, py: Python<'_>, path: PathBuf, watch: &Watch) -> PyResult<()> {
        let bytes = self.render(py, Format::of(&path).map_err(value_error)? == Format::Png)?;
        watch.run(py, || Ok(subtrack::io::internal::replace_file(&path, &bytes)?))
    }
}

//! Pictures.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyType;
use subtrack::plot::{self, Format};

use crate::errors::value_error;
use crate::watch::Watch;

#[pyclass(frozen, module = "subtrack._native")]
pub struct Figure(Picture);

enum Picture {
    Undrawn(Box<plot::Figure>),
    /// All that a pickle can keep.
    Drawn {
        svg: Vec<u8>,
        png: Vec<u8>,
    },
}

type Files = (Vec<u8>, Vec<u8>);

impl From<plot::Figure> for Figure {
    fn from(figure: plot::Figure) -> Self {
        Self(Picture::Undrawn(Box::new(figure)))
    }
}

#[pymethods]
impl Figure {
    #[new]
    fn new(svg: Vec<u8>, png: Vec<u8>) -> Self {
        Self(Picture::Drawn { svg, png })
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<(Bound<'py, PyType>, Files)> {
        let render = |as_png| this.get().render(this.py(), as_png);
        Ok((this.get_type(), (render(false)?, render(true)?)))
    }

    fn render(&self, py: Python<'_>, as_png: bool) -> PyResult<Vec<u8>> {
        let format = if as_png { Format::Png } else { Format::Svg };
        match &self.0 {
            Picture::Undrawn(figure) => py.detach(|| figure.render(format)).map_err(value_error),
            Picture::Drawn { svg, png } => Ok(if as_png { png } else { svg }.clone()),
        }
    }

    fn save(&self, py: Python<'_>, path: PathBuf, watch: &Watch) -> PyResult<()> {
        let bytes = self.render(py, Format::of(&path).map_err(value_error)? == Format::Png)?;
        watch.run(py, || Ok(subtrack::io::internal::replace_file(&path, &bytes)?))
    }
}

//! Frames, which go through the same reader as files, so that they get the command's answers.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use subtrack::internal::AddedRow;
use subtrack::io::internal::{self as io, FrameColumn};
use subtrack::io::{Label, ReadOptions, Table};
use subtrack::{Data, Error};

use crate::fill::FillModel;
use crate::pca::Pca;
use crate::watch::Watch;

/// `_sheets.Numbers`, `_sheets.Times` or `_sheets.Texts`.
#[derive(FromPyObject)]
pub enum Column<'py> {
    Numbers { values: PyReadonlyArray1<'py, f64>, is_whole: bool, is_single: bool },
    Times { ticks: PyReadonlyArray1<'py, i64>, nanoseconds_per_tick: i64, zone: Option<String> },
    Texts { distinct: Vec<String>, codes: PyReadonlyArray1<'py, i64> },
}

/// NumPy's NaT.
pub const NO_TIME: i64 = i64::MIN;

impl Column<'_> {
    fn copy(self) -> FrameColumn {
        match self {
            Self::Numbers { values, is_whole, is_single } => {
                FrameColumn::Numbers { values: values.as_array().to_vec(), is_whole, is_single }
            }
            Self::Times { ticks, nanoseconds_per_tick, zone } => {
                let label = |&tick: &i64| match tick {
                    NO_TIME => Label::Null,
                    _ => Label::DateTime {
                        nanoseconds: i128::from(tick) * i128::from(nanoseconds_per_tick),
                        zone: zone.clone().map(Into::into),
                    },
                };
                let distinct: Vec<_> = ticks.as_array().iter().map(label).collect();
                FrameColumn::Labels { codes: (0..distinct.len() as i64).collect(), distinct }
            }
            Self::Texts { distinct, codes } => FrameColumn::Labels {
                distinct: distinct.into_iter().map(|text| Label::Text(text.into())).collect(),
                codes: codes.as_array().to_vec(),
            },
        }
    }
}

/// `_source.Reading`.
#[derive(FromPyObject)]
pub struct Reading<'py> {
    columns: Vec<String>,
    labels: Vec<String>,
    na: Vec<String>,
    /// The model whose columns are wanted.
    model: Option<Wanted<'py>>,
}

#[derive(FromPyObject)]
enum Wanted<'py> {
    Fill(Bound<'py, FillModel>),
    Rows(Bound<'py, Pca>, Option<Vec<String>>),
}

#[pyclass(frozen, module = "subtrack._native")]
pub struct Frame {
    frame: Arc<io::Frame>,
    options: ReadOptions,
    /// For each fitted column, its place in the frame.
    #[pyo3(get)]
    positions: Vec<usize>,
}

#[pymethods]
impl Frame {
    #[new]
    fn new(
        py: Python<'_>,
        columns: Vec<Column<'_>>,
        names: Option<Vec<String>>,
        rows: usize,
        reading: Reading<'_>,
        watch: &Watch,
    ) -> PyResult<Self> {
        let columns = columns.into_iter().map(Column::copy).collect();
        let options =
            ReadOptions::default().columns(reading.columns).labels(reading.labels).na(reading.na);
        let options = match reading.model {
            Some(Wanted::Fill(model)) => model.get().0.read_options(options),
            Some(Wanted::Rows(pca, names)) => {
                options.matching(pca.get().read().dimension(), names.as_deref())
            }
            None => options,
        };
        let mut frame = Self {
            frame: Arc::new(io::Frame { names, columns, rows }),
            options,
            positions: Vec::new(),
        };
        frame.positions = watch.run(py, || Ok(frame.table().read()?.positions().to_vec()))?;
        Ok(frame)
    }

    /// The rows, and the columns that are fitted.
    #[getter]
    pub fn shape(&self) -> (usize, usize) {
        (self.frame.rows, self.positions.len())
    }
}

impl Frame {
    fn table(&self) -> Table {
        Table::from_frame("the table", self.frame.clone(), self.options.clone())
    }

    /// An added row's labels, as `_source.Added` has them.
    pub fn labels_of(&self, py: Python<'_>, row: &AddedRow) -> PyResult<Vec<Py<PyAny>>> {
        let columns = self.frame.columns.iter().enumerate();
        let columns = columns.filter(|(place, _)| !self.positions.contains(place));
        let convert = |((_, column), label): ((_, &FrameColumn), &Label)| match label {
            _ if *label == column.label(row.beside) => Ok(py.Ellipsis()),
            Label::Null => Ok(py.None()),
            Label::Integer(number) | Label::DateTime { nanoseconds: number, .. } => {
                number.into_py_any(py)
            }
            Label::Float(number) => number.into_py_any(py),
            _ => label.to_string().into_py_any(py),
        };
        columns.zip(&row.labels).map(convert).collect()
    }

    pub fn data(&self) -> Result<Data<'static>, Error> {
        Data::from_table(self.table())
    }
}

//! NumPy's arrays, borrowed on the way in and handed over on the way out.

use numpy::{Element, IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use subtrack::{Absent, Data, Error, MatRef};

use crate::frames::Frame;

pub type Vector<'py> = Bound<'py, PyArray1<f64>>;
pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;

/// `_tables.Table`.
#[derive(FromPyObject)]
pub struct Table<'py> {
    cells: Cells<'py>,
    names: Option<Vec<String>>,
}

#[derive(FromPyObject)]
enum Cells<'py> {
    Dense(PyReadonlyArray2<'py, f64>),
    Frame(Bound<'py, Frame>),
    Sparse {
        offsets: PyReadonlyArray1<'py, usize>,
        indices: PyReadonlyArray1<'py, usize>,
        values: PyReadonlyArray1<'py, f64>,
        shape: (usize, usize),
        has_zeros: bool,
    },
}

/// A table that can be read without the GIL.
#[derive(Clone, Copy)]
pub struct View<'a> {
    layout: Layout<'a>,
    pub rows: usize,
    pub columns: usize,
    names: Option<&'a [String]>,
}

#[derive(Clone, Copy)]
enum Layout<'a> {
    ByRows(&'a [f64]),
    ByColumns(MatRef<'a, f64>),
    Frame(&'a Frame),
    Sparse(&'a [usize], &'a [usize], &'a [f64], Absent),
}

impl Table<'_> {
    pub fn view(&self) -> PyResult<View<'_>> {
        let (layout, (rows, columns)) = match &self.cells {
            Cells::Dense(array) => {
                let matrix = matrix(array)?;
                let layout = match array.is_c_contiguous() {
                    true => Layout::ByRows(array.as_slice()?),
                    false => Layout::ByColumns(matrix),
                };
                (layout, matrix.shape())
            }
            Cells::Frame(frame) => (Layout::Frame(frame.get()), frame.get().shape()),
            Cells::Sparse { offsets, indices, values, shape, has_zeros } => {
                let absent = if *has_zeros { Absent::Zero } else { Absent::Gap };
                let (offsets, indices) = (offsets.as_slice()?, indices.as_slice()?);
                (Layout::Sparse(offsets, indices, values.as_slice()?, absent), *shape)
            }
        };
        Ok(View { layout, rows, columns, names: self.names.as_deref() })
    }
}

impl<'a> View<'a> {
    pub fn frame(self) -> Option<&'a Frame> {
        if let Layout::Frame(frame) = self.layout { Some(frame) } else { None }
    }

    pub fn data(self) -> Result<Data<'a>, Error> {
        let data = match self.layout {
            Layout::ByRows(values) => Data::from_rows(values, self.columns),
            Layout::ByColumns(matrix) => Data::from_matrix(matrix),
            Layout::Frame(frame) => frame.data(),
            Layout::Sparse(offsets, indices, values, absent) => {
                Data::from_sparse_rows(offsets, indices, values, self.columns, absent)
            }
        }?;
        match self.names {
            Some(names) => data.with_names(names),
            None => Ok(data),
        }
    }
}

/// Borrows an array that is contiguous in either order.
pub fn matrix<'a, T: Element>(array: &'a PyReadonlyArray2<'_, T>) -> PyResult<MatRef<'a, T>> {
    let (rows, columns) = (array.shape()[0], array.shape()[1]);
    // By NumPy's flags, not by the strides, which mean nothing in an array without rows.
    let values = array.as_slice()?;
    Ok(match array.is_c_contiguous() {
        true => MatRef::from_row_major_slice(values, rows, columns),
        false => MatRef::from_column_major_slice(values, rows, columns),
    })
}

/// Hands over rows that are laid end to end.
pub fn from_rows<T: Element>(
    py: Python<'_>,
    values: Vec<T>,
    columns: usize,
) -> PyResult<Bound<'_, PyArray2<T>>> {
    let rows = values.len().checked_div(columns).unwrap_or(0);
    values.into_pyarray(py).reshape([rows, columns])
}

pub fn from_matrix<'py, T: Element + Copy>(
    py: Python<'py>,
    matrix: MatRef<'_, T>,
) -> PyResult<Bound<'py, PyArray2<T>>> {
    let values = matrix.row_iter().flat_map(|row| row.iter().copied());
    from_rows(py, values.collect(), matrix.ncols())
}

//! Tables in the caller's memory.

use subtrack_linalg::internal::prefetch;

use super::Data;
use super::source::{Cursor, Heading, Need, Source};
use crate::{Error, MatRef, Result, Sample};

/// A short row comes from memory while those before it are worked on.
const MOST_FETCHED: usize = 512;

/// What it means that a sparse matrix lacks an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absent {
    /// It was not observed. A row's cost then follows the entries that it has.
    Gap,
    /// It was observed to be 0.
    Zero,
}

#[derive(Clone, Copy)]
enum Array<'a> {
    Rows { values: &'a [f64], columns: usize },
    Strided(MatRef<'a, f64>),
    Sparse { offsets: &'a [usize], indices: &'a [usize], values: &'a [f64], absent: Absent },
}

impl<'a> Data<'a> {
    /// Borrows rows of `columns` values that are laid end to end.
    ///
    /// # Errors
    /// If `columns` is 0, or the values do not make whole rows.
    pub fn from_rows(values: &'a [f64], columns: usize) -> Result<Self> {
        if columns > 0 && !values.len().is_multiple_of(columns) {
            let count = values.len();
            return Err(Error::Shape(format!("{count} values do not make rows of {columns}")));
        }
        Self::from_array(Array::Rows { values, columns }, columns)
    }

    /// Borrows a matrix of any layout, such as one that is stored by columns.
    ///
    /// # Errors
    /// If it has no columns.
    pub fn from_matrix(matrix: MatRef<'a, f64>) -> Result<Self> {
        Self::from_array(Array::Strided(matrix), matrix.ncols())
    }

    /// Borrows compressed sparse rows. Row k has the `indices` and `values` from `offsets[k]`
    /// up to `offsets[k + 1]`.
    ///
    /// # Errors
    /// If `columns` is 0, the offsets do not rise from 0 to the number of indices and values, or
    /// a row's indices do not rise or reach `columns`.
    pub fn from_sparse_rows(
        offsets: &'a [usize],
        indices: &'a [usize],
        values: &'a [f64],
        columns: usize,
        absent: Absent,
    ) -> Result<Self> {
        let count = values.len();
        let spans_all = offsets.first() == Some(&0) && offsets.last() == Some(&count);
        if !(spans_all && offsets.is_sorted() && indices.len() == count) {
            return Err(Error::Shape(format!(
                "the offsets must rise from 0 to the number of values, {count}, with an index for \
                 each value"
            )));
        }
        for (row, span) in offsets.windows(2).enumerate() {
            let own = &indices[span[0]..span[1]];
            if !own.is_sorted_by(|a, b| a < b) || own.last().is_some_and(|&last| last >= columns) {
                return Err(Error::Shape(format!(
                    "the indices of row {row} must rise and stay below {columns}"
                )));
            }
        }
        Self::from_array(Array::Sparse { offsets, indices, values, absent }, columns)
    }

    fn from_array(array: Array<'a>, dimension: usize) -> Result<Self> {
        if dimension == 0 {
            return Err(Error::Shape("the table has no columns".to_owned()));
        }
        let heading = Heading {
            input: None,
            format: "array".to_owned(),
            dimension,
            names: None,
            labels: Vec::new(),
            positions: Vec::new(),
            rows: Some(array.rows() as u64),
            is_stream: false,
        };
        let table = Table { array, columns: dimension };
        Ok(Self { array: Some(table), ..Self::new(table, heading) })
    }
}

impl Array<'_> {
    fn rows(&self) -> usize {
        match self {
            Self::Rows { values, columns } => values.len() / columns,
            Self::Strided(matrix) => matrix.nrows(),
            Self::Sparse { offsets, .. } => offsets.len() - 1,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    array: Array<'a>,
    columns: usize,
}

impl Source for Table<'_> {
    fn start(&mut self, _: Need, _: usize) -> Result<Box<dyn Cursor + '_>> {
        let Self { array, columns } = *self;
        Ok(Box::new(Place { array, rows: array.rows(), columns, read: 0, gathered: Vec::new() }))
    }
}

impl subtrack_fill::Rows for Table<'_> {
    fn rows(&self) -> usize {
        self.array.rows()
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn read(&self, first: usize, values: &mut [f64]) -> Result<(), subtrack_fill::Error> {
        let Self { array, columns } = *self;
        let mut place = Place { array, rows: array.rows(), columns, read: first, gathered: vec![] };
        for row in values.chunks_mut(columns) {
            if !matches!(place.advance(), Ok(true)) {
                return Err(subtrack_fill::Error::Read(format!("too few rows from {first} on")));
            }
            super::densify(place.sample(), row);
        }
        Ok(())
    }
}

struct Place<'a> {
    array: Array<'a>,
    rows: usize,
    columns: usize,
    read: usize,
    /// The current row, if it does not lie in the array as a sample.
    gathered: Vec<f64>,
}

impl Cursor for Place<'_> {
    fn advance(&mut self) -> Result<bool> {
        if self.read == self.rows {
            return Ok(false);
        }
        self.gathered.clear();
        match self.array {
            Array::Strided(matrix) => self.gathered.extend(matrix.row(self.read).iter()),
            Array::Sparse { offsets, indices, values, absent: Absent::Zero } => {
                self.gathered.resize(self.columns, 0.0);
                let span = offsets[self.read]..offsets[self.read + 1];
                span.for_each(|entry| self.gathered[indices[entry]] = values[entry]);
            }
            Array::Rows { values, columns } if columns <= MOST_FETCHED => {
                let later = (self.read + 2) * columns;
                (later..later + columns).step_by(8).for_each(|cell| prefetch(values, cell));
            }
            _ => {}
        }
        self.read += 1;
        Ok(true)
    }

    fn sample(&self) -> Sample<'_> {
        let row = self.read - 1;
        match self.array {
            Array::Rows { values, columns } => Sample::dense(&values[row * columns..][..columns]),
            Array::Strided(_) | Array::Sparse { absent: Absent::Zero, .. } => {
                Sample::dense(&self.gathered)
            }
            Array::Sparse { offsets, indices, values, .. } => {
                let span = offsets[row]..offsets[row + 1];
                Sample::sparse(&indices[span.clone()], &values[span])
            }
        }
    }
}

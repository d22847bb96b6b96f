//! The container of a saved state: named arrays, which map onto serde and onto `.npz` alike.

use std::collections::BTreeMap;

use subtrack_linalg::internal::Rows;

use crate::pca::error::PcaError;

/// Leaves room to go on counting.
pub(super) const MOST_SAMPLES: u64 = u64::MAX / 2;

/// The elements of an array, row by row.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "lowercase"))]
pub enum Values {
    /// Finite numbers.
    Floats(Vec<f64>),
    /// Whole numbers.
    Counts(Vec<u64>),
    /// Strings.
    Texts(Vec<String>),
}

/// An array with any number of axes.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Array {
    /// The length of each axis; none for a scalar.
    pub shape: Vec<usize>,
    /// The elements.
    pub values: Values,
}

impl Array {
    /// An array of numbers.
    pub fn floats(shape: &[usize], values: impl IntoIterator<Item = f64>) -> Self {
        Self { shape: shape.to_vec(), values: Values::Floats(values.into_iter().collect()) }
    }

    /// An array of whole numbers.
    pub fn counts(shape: &[usize], values: impl IntoIterator<Item = u64>) -> Self {
        Self { shape: shape.to_vec(), values: Values::Counts(values.into_iter().collect()) }
    }

    /// An array of strings.
    pub fn texts(shape: &[usize], values: impl IntoIterator<Item = String>) -> Self {
        Self { shape: shape.to_vec(), values: Values::Texts(values.into_iter().collect()) }
    }
}

/// A [`StreamingPca`](crate::StreamingPca) as it is stored, not yet checked.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct State {
    /// The version of the layout.
    pub format_version: u64,
    /// The arrays, by name.
    pub arrays: BTreeMap<String, Array>,
}

pub(super) fn damaged(field: &str, problem: impl Into<String>) -> PcaError {
    PcaError::Damaged { field: field.to_owned(), problem: problem.into() }
}

impl State {
    /// The version that this release writes.
    pub const VERSION: u64 = 1;

    /// Passes a version that this release reads.
    ///
    /// # Errors
    /// If `found` is 0 or later than [`VERSION`](Self::VERSION).
    pub fn check_version(found: u64) -> Result<(), PcaError> {
        match found {
            0 => Err(damaged("format_version", "is 0")),
            1..=Self::VERSION => Ok(()),
            _ => Err(PcaError::NewerVersion { found, supported: Self::VERSION }),
        }
    }

    pub(super) fn put(&mut self, name: &str, array: Array) {
        self.arrays.insert(name.to_owned(), array);
    }

    pub(super) fn put_float(&mut self, name: &str, value: f64) {
        self.put(name, Array::floats(&[], [value]));
    }

    pub(super) fn put_count(&mut self, name: &str, value: u64) {
        self.put(name, Array::counts(&[], [value]));
    }

    pub(super) fn put_vector(&mut self, name: &str, values: &[f64]) {
        self.put(name, Array::floats(&[values.len()], values.iter().copied()));
    }

    pub(super) fn put_matrix(&mut self, name: &str, rows: &Rows) {
        let mut values = Vec::with_capacity(rows.nrows() * rows.ncols());
        (0..rows.nrows()).for_each(|i| values.extend_from_slice(&rows[i]));
        self.put(name, Array::floats(&[rows.nrows(), rows.ncols()], values));
    }

    /// The length of a list that may have any.
    pub(super) fn length(&self, name: &str) -> Result<usize, PcaError> {
        match self.arrays.get(name).ok_or_else(|| damaged(name, "is missing"))?.shape[..] {
            [length] => Ok(length),
            _ => Err(damaged(name, "must have one axis")),
        }
    }

    /// Removes an array, so that loading does not hold two copies of the state.
    fn take(&mut self, name: &str, shape: &[usize]) -> Result<Values, PcaError> {
        let array = self.arrays.remove(name).ok_or_else(|| damaged(name, "is missing"))?;
        let found = match &array.values {
            Values::Floats(values) => values.len(),
            Values::Counts(values) => values.len(),
            Values::Texts(values) => values.len(),
        };
        if array.shape != shape {
            Err(damaged(name, format!("must have shape {shape:?}, got {:?}", array.shape)))
        } else if shape.iter().try_fold(1, |size: usize, &n| size.checked_mul(n)) != Some(found) {
            Err(damaged(name, format!("has {found} values, which do not fill shape {shape:?}")))
        } else {
            Ok(array.values)
        }
    }

    pub(super) fn floats(&mut self, name: &str, shape: &[usize]) -> Result<Vec<f64>, PcaError> {
        let Values::Floats(values) = self.take(name, shape)? else {
            return Err(damaged(name, "must hold floating-point numbers"));
        };
        match values.iter().find(|value| !value.is_finite()) {
            Some(value) => Err(damaged(name, format!("must be finite, got {value}"))),
            None => Ok(values),
        }
    }

    pub(super) fn non_negative(
        &mut self,
        name: &str,
        shape: &[usize],
    ) -> Result<Vec<f64>, PcaError> {
        let values = self.floats(name, shape)?;
        match values.iter().find(|value| **value < 0.0) {
            Some(value) => Err(damaged(name, format!("must be at least 0, got {value:e}"))),
            None => Ok(values),
        }
    }

    /// A scalar that is at least 0.
    pub(super) fn amount(&mut self, name: &str) -> Result<f64, PcaError> {
        Ok(self.non_negative(name, &[])?[0])
    }

    /// A list of one number or none.
    pub(super) fn optional(&mut self, name: &str) -> Result<Option<f64>, PcaError> {
        Ok(self.floats(name, &[self.length(name)?.min(1)])?.pop())
    }

    pub(super) fn counts(&mut self, name: &str, shape: &[usize]) -> Result<Vec<u64>, PcaError> {
        match self.take(name, shape)? {
            Values::Counts(values) => Ok(values),
            _ => Err(damaged(name, "must hold whole numbers")),
        }
    }

    /// A whole scalar that is at most `most`.
    pub(super) fn count(&mut self, name: &str, most: u64) -> Result<u64, PcaError> {
        match self.counts(name, &[])?[0] {
            count if count <= most => Ok(count),
            count => Err(damaged(name, format!("must be at most {most}, got {count}"))),
        }
    }

    pub(super) fn text(&mut self, name: &str) -> Result<String, PcaError> {
        match self.take(name, &[])? {
            Values::Texts(values) => Ok(values.concat()),
            _ => Err(damaged(name, "must hold text")),
        }
    }

    pub(super) fn matrix(
        &mut self,
        name: &str,
        nrows: usize,
        ncols: usize,
    ) -> Result<Rows, PcaError> {
        let values = self.floats(name, &[nrows, ncols])?;
        let mut rows = Rows::zeros(nrows, ncols);
        values.chunks(ncols).enumerate().for_each(|(i, row)| rows[i].copy_from_slice(row));
        Ok(rows)
    }
}

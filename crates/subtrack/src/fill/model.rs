//! A fill model with what is known of its table.

use std::sync::Arc;

use subtrack_fill::Filler;

use super::layout::Spacing;
use super::settings::Bounds;
use super::{ColumnSummary, ExpectedError};
use crate::{Error, Result};

/// A model of a table, which fills any table with the same columns. A clone costs little.
///
/// It may hold some thousands of the table's rows, so guard it as you would the table.
#[derive(Clone, Debug)]
pub struct Model {
    filler: Arc<Filler>,
    names: Option<Vec<String>>,
    /// The grid of the table's times, if it had one.
    pub(super) spacing: Option<Spacing>,
}

impl Model {
    pub(super) fn new(
        filler: Filler,
        names: Option<Vec<String>>,
        spacing: Option<Spacing>,
    ) -> Self {
        Self { filler: Arc::new(filler), names, spacing }
    }

    pub(super) fn filler(&self) -> &Filler {
        &self.filler
    }

    /// The number of rows in the table that was fitted.
    pub fn samples(&self) -> u64 {
        self.filler.rows() as u64
    }

    /// The number of directions that the columns share.
    pub fn rank(&self) -> usize {
        self.filler.rank()
    }

    /// Whether the rows are taken to be in time order.
    pub fn is_ordered(&self) -> bool {
        self.filler.is_ordered()
    }

    /// The length of the cycle in rows, if there is one.
    pub fn period(&self) -> Option<usize> {
        self.filler.period()
    }

    /// Whether similar rows have a say in the fills. The model then holds rows of the table.
    pub fn uses_similar_rows(&self) -> bool {
        self.filler.uses_similar_rows()
    }

    /// The error to expect. `None` if the table was too small for any value to be hidden.
    pub fn expected_error(&self) -> Option<&ExpectedError> {
        self.filler.expected_error()
    }

    /// Each column's scale, bounds and decimals.
    pub fn columns(&self) -> Vec<ColumnSummary> {
        self.filler.columns()
    }

    /// The names of the columns, if they have any.
    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// The number of columns.
    pub fn dimension(&self) -> usize {
        self.filler.columns().len()
    }

    pub(super) fn set_bounds(&mut self, bounds: &[Bounds<usize>]) -> Result<()> {
        for &(column, low, high) in bounds {
            Arc::make_mut(&mut self.filler).set_bounds(column, low, high)?;
        }
        Ok(())
    }

    /// Refuses a table of another width, or with a column's name in another place.
    pub(super) fn check_columns(&self, found: usize, names: Option<&[String]>) -> Result<()> {
        let expected = self.dimension();
        if found != expected {
            return Err(subtrack_fill::Error::Width { expected, found }.into());
        }
        let (own, names) = (self.names().unwrap_or_default(), names.unwrap_or_default());
        match own.iter().zip(names).find(|(wanted, name)| wanted != name && own.contains(name)) {
            Some((wanted, name)) => Err(Error::Shape(format!(
                "the table has column {name:?} where the model has {wanted:?}; put the columns in \
                 the model's order"
            ))),
            None => Ok(()),
        }
    }
}

#[cfg(feature = "files")]
mod file {
    use std::path::Path;

    use serde::{Deserialize, Serialize};
    use subtrack_io::ReadOptions;
    use subtrack_io::internal::{Draft, FillFile};

    use super::{Filler, Model, Result, Spacing};

    #[derive(Serialize, Deserialize)]
    struct State<F> {
        filler: F,
        spacing: Option<Spacing>,
    }

    impl Model {
        /// Reads a file that [`save`](Self::save) wrote.
        ///
        /// # Errors
        /// If it cannot be read, holds another kind of model, is damaged or is of a later release.
        pub fn open(path: impl AsRef<Path>) -> Result<Self> {
            Self::of_file(FillFile::open(path.as_ref())?)
        }

        /// Reads the bytes of such a file.
        ///
        /// # Errors
        /// As [`open`](Self::open).
        pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
            Self::of_file(FillFile::from_bytes(bytes)?)
        }

        pub(crate) fn of_file(file: FillFile) -> Result<Self> {
            let is_sound = |state: &State<Filler>, names: Option<&[String]>| {
                names.is_none_or(|names| names.len() == state.filler.columns().len())
                    && state.spacing.is_none_or(Spacing::is_sound)
            };
            let (State { filler, spacing }, names) = file.restore(is_sound)?;
            Ok(Self::new(filler, names, spacing))
        }

        /// The bytes of the model's file, an `.npz` archive that every later release will read.
        ///
        /// # Errors
        /// If the model is too large for the format.
        pub fn to_bytes(&self) -> Result<Vec<u8>> {
            let state = State { filler: self.filler(), spacing: self.spacing };
            Ok(FillFile::bytes_of(&state, self.names())?)
        }

        /// Writes the model's file. An existing one is replaced all at once, or not at all.
        ///
        /// # Errors
        /// If it cannot be written.
        pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
            Ok(Draft::of_bytes(path.as_ref(), &self.to_bytes()?)?.commit().map(drop)?)
        }

        /// Makes `options` read a file's columns in the model's order, matched by name.
        pub fn read_options(&self, options: ReadOptions) -> ReadOptions {
            let is_observed = self.filler().columns().into_iter().map(|column| column.values > 0);
            options.for_observed(is_observed, self.names())
        }
    }
}

//! What a format does to be read.

use std::any::Any;
use std::borrow::Cow;

use crate::error::Fault;
use crate::read::columns::Heading;
use crate::{Label, Message, ReadOptions, Sample};

/// The whole rows of one file, in its own order of columns.
///
/// A sink of the same format may downcast it, to keep what labels and numbers cannot say.
pub(crate) trait Source: Any + Send {
    /// Learns, before the first row, which columns are fitted.
    fn prepare(
        &mut self,
        _heading: &mut Heading,
        _variables: &[usize],
        _options: &ReadOptions,
        _notes: &mut Vec<Message>,
    ) -> Result<(), Fault> {
        Ok(())
    }

    /// Moves to the next row, and says whether there is one.
    fn advance(&mut self, heading: &Heading, notes: &mut Vec<Message>) -> Result<bool, Fault>;

    /// Lets it read ahead of its rows, on so many threads in all. It is told before the first row.
    fn allow_threads(&mut self, _threads: usize) {}

    /// Every column of the current row. Labels may be missing.
    fn row(&self) -> Sample<'_>;

    /// A cell of the current row, in a column that is not fitted.
    fn label(&self, column: usize) -> Label<'_> {
        number_as_label(self.row(), column)
    }

    /// That cell in the file's own bytes, if the file is text.
    fn spelling(&self, _column: usize) -> Option<Cow<'_, [u8]>> {
        None
    }

    /// A column's name in the file's own bytes, if the file is text.
    fn name_spelling(&self, _column: usize) -> Option<&[u8]> {
        None
    }

    /// Whether every cell is a number, so that a file of numbers has room for its labels too.
    fn is_matrix(&self) -> bool {
        false
    }

    /// Whether the file may hold more than the table, such as other sheets.
    fn is_workbook(&self) -> bool {
        false
    }

    /// How a column's numbers are stored.
    fn storage(&self, _column: usize) -> Storage {
        Storage::Spelled
    }

    /// The columns of the current row that have no value and yet are no gaps, such as `<0.5`.
    fn withheld(&self) -> &[usize] {
        &[]
    }

    /// The cells of the lines before the current row, or the end, that were found to be no rows.
    fn asides(&self) -> Vec<Vec<Label<'_>>> {
        vec![]
    }

    /// Whether it heeds [`ReadOptions::na`] and refuses huge values by itself, as a source should
    /// that can name the line.
    fn checks_values(&self) -> bool {
        false
    }
}

pub(crate) fn number_as_label(row: Sample<'_>, column: usize) -> Label<'static> {
    Label::of_number(match row.as_dense() {
        Some(values) => values[column],
        None => row.entries().find(|entry| entry.0 == column).map_or(f64::NAN, |entry| entry.1),
    })
}

/// How a file holds a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Storage {
    /// As people write it, or in a type with a fixed number of decimals.
    Spelled,
    Whole,
    Single,
    Double,
}

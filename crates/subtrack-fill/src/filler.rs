use serde::{Deserialize, Serialize};

use crate::columns::Scale;
use crate::error::{Error, Result};
use crate::filling::{Filled, Filling};
use crate::fit::{ExpectedError, fit};
use crate::model::Model;
use crate::options::{Options, Request};
use crate::table::Rows;
use crate::work::Work;

/// The version of the stored form.
const VERSION: u32 = 1;

/// A model of a table, which fills that table or any other with the same columns.
///
/// It can be stored through serde. The stored form has a version, and is checked when it is read.
/// It may hold some thousands of the table's rows, so guard it as you would the table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct Filler {
    pub(crate) model: Model,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    version: Version,
    model: Model,
}

/// Refuses a later version before the rest is read, which might fail less clearly.
#[derive(Serialize, Deserialize)]
#[serde(try_from = "u32")]
struct Version(u32);

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(found: u32) -> Result<Self, String> {
        let refusal =
            || format!("the fill model has version {found}; this release reads version {VERSION}");
        (found == VERSION).then_some(Self(found)).ok_or_else(refusal)
    }
}

impl From<Filler> for Stored {
    fn from(filler: Filler) -> Self {
        Self { version: Version(VERSION), model: filler.model }
    }
}

impl TryFrom<Stored> for Filler {
    type Error = Error;

    fn try_from(Stored { model, .. }: Stored) -> Result<Self> {
        model.check().map(|()| Self { model })
    }
}

/// What a fit found out about one column.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// How many values it had. With none, its gaps stay.
    pub values: usize,
    /// The scale on which it is modelled.
    pub scale: Scale,
    /// No fill lies below the first or above the second. They may be infinite.
    pub bounds: (f64, f64),
    /// The decimals to which fills are rounded; `None` if its values use every digit.
    pub decimals: Option<u8>,
}

impl Filler {
    /// Learns from a table. A large one is sampled, so time and memory are bounded.
    ///
    /// # Errors
    /// If the table has no value or an infinite one, the options do not suit it, it cannot be
    /// read, or the work is cancelled.
    pub fn fit(table: &dyn Rows, options: &Options, work: &Work<'_>) -> Result<Self> {
        fit(table, options, work).map(|model| Self { model })
    }

    /// Fills a table, and holds the result in memory. The model learns nothing from it.
    ///
    /// # Errors
    /// As [`Self::filling`].
    pub fn fill(&self, table: &dyn Rows, request: &Request, work: &Work<'_>) -> Result<Filled> {
        let mut whole = Filled { draws: vec![Vec::new(); request.draws], ..Filled::default() };
        self.filling(table, request, work)?
            .try_for_each(|rows| rows.map(|rows| whole.append(rows)))?;
        Ok(whole)
    }

    /// Fills a table piece by piece.
    ///
    /// # Errors
    /// If the table has other columns or an infinite value, the level is no probability, the
    /// table cannot be read, or the work is cancelled.
    pub fn filling<'a, 'w>(
        &'a self,
        table: &'a dyn Rows,
        request: &Request,
        work: &'a Work<'w>,
    ) -> Result<Filling<'a, 'w>> {
        Filling::new(&self.model, table, *request, work)
    }

    /// Keeps a column's fills within bounds. A side that is `None` keeps the bound that the
    /// column's values suggest, and an infinite one lifts it.
    ///
    /// # Errors
    /// If there is no such column, or no number lies between the bounds.
    pub fn set_bounds(&mut self, column: usize, low: Option<f64>, high: Option<f64>) -> Result<()> {
        crate::columns::Limits::set(&mut self.model.limits, column, low, high)
    }

    /// What was found out about each column.
    pub fn columns(&self) -> Vec<Column> {
        let Model { limits, panel, origin, .. } = &self.model;
        let column = |k: usize| Column {
            values: origin.counts[k],
            scale: panel.main.transforms[k].scale,
            bounds: limits[k].bounds(),
            decimals: limits[k].decimals(),
        };
        (0..limits.len()).map(column).collect()
    }

    /// The number of rows in the table that was fitted.
    pub fn rows(&self) -> usize {
        self.model.origin.rows
    }

    /// The number of directions that the columns share.
    pub fn rank(&self) -> usize {
        self.model.panel.main.factors.rank
    }

    /// Whether the rows are taken to be in time order.
    pub fn is_ordered(&self) -> bool {
        self.model.panel.main.is_ordered()
    }

    /// The length of the cycle in rows, if there is one.
    pub fn period(&self) -> Option<usize> {
        self.model.panel.main.cycle.as_ref().map(|cycle| cycle.period)
    }

    /// Whether similar rows have a say in the fills. The model then holds rows of the table.
    pub fn uses_similar_rows(&self) -> bool {
        self.model.panel.has_pool()
    }

    /// The error to expect. `None` if the table was too small for any value to be hidden.
    pub fn expected_error(&self) -> Option<&ExpectedError> {
        self.model.expected.as_ref()
    }

    /// Groups of columns that never have values in the same row, so that one group cannot be
    /// filled from another. Empty if all columns are linked.
    pub fn unlinked_columns(&self) -> Vec<Vec<usize>> {
        self.model.panel.strangers()
    }
}

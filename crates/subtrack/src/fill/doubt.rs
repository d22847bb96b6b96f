//! Reasons to doubt a fill.

use crate::terms::list_columns;
use crate::{Column, Terms, Warning};

/// A reason to doubt a fill.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Doubt {
    /// These columns have so few values that their fills are little more than guesses.
    #[non_exhaustive]
    FewValues {
        /// The columns.
        columns: Vec<Column>,
        /// The most values that one of them has.
        most: usize,
    },
    /// Rows without a value were filled, with no time order to go by.
    #[non_exhaustive]
    EmptyRows {
        /// How many.
        rows: u64,
    },
    /// The table is too small for the error to be measured.
    Unmeasured,
    /// On hidden values, the fill is hardly better than each column's mean.
    #[non_exhaustive]
    NoBetterThanMeans {
        /// Its error over theirs.
        ratio: f64,
    },
    /// Some rows have no time, so each is filled from itself.
    #[non_exhaustive]
    RowsWithoutTime {
        /// How many.
        rows: usize,
        /// The first of them, from 0.
        first: usize,
    },
    /// The rows are spaced otherwise than those that the model was fitted to.
    #[non_exhaustive]
    OtherSpacing {
        /// The model's spacing, in words.
        fitted: String,
        /// The table's.
        found: String,
    },
}

impl Doubt {
    /// The doubt as a sentence, with options spelled in `terms`.
    pub fn describe(&self, terms: &dyn Terms) -> String {
        match self {
            Self::FewValues { columns, most } => format!(
                "with no more than {most} value{} to go by, the fills of {} are little more than \
                 guesses",
                if *most == 1 { "" } else { "s" },
                list_columns(columns, terms)
            ),
            Self::EmptyRows { rows } => format!(
                "{} no value at all, and without time order such a row just gets typical values; \
                 if the rows are in time order, pass {}",
                rows_have(*rows),
                terms.setting("order", "time")
            ),
            Self::Unmeasured => "the table is too small to measure the error of its fills, so \
                                 neither they nor their intervals have been tested"
                .to_owned(),
            Self::NoBetterThanMeans { ratio } => format!(
                "on hidden values the fill has {ratio:.2} times the error of each column's mean, so \
                 the table says little about its gaps"
            ),
            Self::RowsWithoutTime { rows, first } => format!(
                "{} no time that can be read, first row {}; such a row is filled from itself alone",
                rows_have(*rows as u64),
                *first as u64 + terms.first_index()
            ),
            Self::OtherSpacing { fitted, found } => format!(
                "the model was fitted to rows that come {fitted}, but these come {found}; a new \
                 model would fill them better"
            ),
        }
    }
}

fn rows_have(rows: u64) -> String {
    if rows == 1 { "1 row has".to_owned() } else { format!("{rows} rows have") }
}

impl From<Doubt> for Warning {
    fn from(doubt: Doubt) -> Self {
        Self::Fill(doubt)
    }
}

//! Why a table cannot be filled as asked.

use super::ModelError;
use crate::terms::list;
use crate::{Error, Terms};

/// Why a table cannot be filled as asked.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Refusal {
    /// The fill model refuses the table or a setting.
    Model(ModelError),
    /// An option needs time order, which was ruled out.
    #[non_exhaustive]
    NeedsOrder {
        /// The option's name.
        option: &'static str,
    },
    /// An option would change a model that has been fitted.
    #[non_exhaustive]
    ModelIsFixed {
        /// The option's name.
        option: &'static str,
    },
    /// An option does not apply to a stream.
    #[non_exhaustive]
    NotForStreams {
        /// The option's name.
        option: &'static str,
    },
    /// An option names a column that the table lacks.
    #[non_exhaustive]
    NoSuchColumn {
        /// The option's name.
        option: &'static str,
        /// The name given.
        name: String,
        /// The columns that the option could name.
        known: Vec<String>,
    },
    /// The table is too wide, or too large and sparse, for every cell to be filled.
    #[non_exhaustive]
    TooSparse {
        /// Its columns.
        columns: usize,
    },
    /// One column was named twice, as the time, the series or the variable.
    TwoRoles(String),
    /// An option needs a time, and no label gives one.
    #[non_exhaustive]
    NoTime {
        /// The option's name.
        option: &'static str,
    },
    /// The label that was named as the time holds something else.
    #[non_exhaustive]
    UnreadableTime {
        /// The first such row, from 0.
        row: usize,
        /// What it holds.
        text: String,
    },
    /// Absent times cannot be written, since the times lie on no grid.
    NoGrid,
    /// Too many times are absent to be written.
    #[non_exhaustive]
    TooManyAbsent {
        /// How many.
        absent: u64,
        /// The limit for this table.
        most: u64,
        /// The longest run of them.
        longest: u64,
        /// The row before that run, from 0.
        after: usize,
    },
    /// Two rows of a long table are for the same cell.
    #[non_exhaustive]
    RepeatedKey {
        /// The rows, from 0.
        rows: [usize; 2],
        /// Their other labels.
        key: String,
        /// Their variable.
        variable: String,
        /// A column of numbers that may be part of the key, if there are several.
        number: Option<String>,
    },
    /// A long table has a variable that the model lacks.
    UnknownVariable(String),
}

impl Refusal {
    pub(crate) fn is_bad_option(&self) -> bool {
        matches!(
            self,
            Self::NeedsOrder { .. }
                | Self::ModelIsFixed { .. }
                | Self::NotForStreams { .. }
                | Self::TwoRoles(_)
                | Self::Model(ModelError::Bounds { .. })
        )
    }

    /// The refusal as a sentence, with options spelled in `terms`.
    pub fn describe(&self, terms: &dyn Terms) -> String {
        match self {
            Self::Model(error) => error.to_string(),
            Self::NeedsOrder { option } => format!(
                "{} needs rows in time order; leave out either it or {}",
                terms.option(option),
                terms.setting("order", "none")
            ),
            Self::ModelIsFixed { option } => format!(
                "a saved model keeps what it has found, so {} cannot change it: leave that out, or \
                 fit a new model",
                terms.option(option)
            ),
            Self::NotForStreams { option } => format!(
                "{} needs the whole table; leave it out, or use {}",
                terms.option(option),
                terms.job("impute")
            ),
            Self::NoSuchColumn { option, name, known } => format!(
                "{} has {name:?}, which is not among the columns that it can name: {}",
                terms.option(option),
                match known.is_empty() {
                    true => "they have no names, so give a position".to_owned(),
                    false => list(known.iter().map(|name| format!("{name:?}"))),
                }
            ),
            Self::TwoRoles(name) => format!(
                "{name:?} is named twice among {}, {} and {}",
                terms.option("time"),
                terms.option("by"),
                terms.option("long")
            ),
            Self::NoTime { option: "date_format" } => format!(
                "no label holds times in the spelling that was given, which is written as in {}; \
                 if the times are plain numbers, name their column with {}",
                terms.setting("date_format", "%d/%m/%Y %H:%M"),
                terms.option("time")
            ),
            Self::NoTime { option } => format!(
                "{} needs each row's time, and no label gives it; name the column with {}, and its \
                 spelling with {}",
                terms.option(option),
                terms.option("time"),
                terms.option("date_format")
            ),
            Self::UnreadableTime { row, text } => format!(
                "row {} has {text:?} for its time, which cannot be read as one; give its spelling, \
                 as in {}",
                *row as u64 + terms.first_index(),
                terms.setting("date_format", "%d/%m/%Y %H:%M")
            ),
            Self::NoGrid => format!(
                "{} needs times on a regular grid, and these are irregular or often repeated; if \
                 the table holds several series, name them with {}",
                terms.option("complete_time"),
                terms.option("by")
            ),
            Self::TooManyAbsent { absent, most, longest, after } => format!(
                "{} would add {absent} rows, and the limit for this table is {most}; {longest} of \
                 them come after row {}, so check the times there",
                terms.option("complete_time"),
                *after as u64 + terms.first_index()
            ),
            Self::RepeatedKey { rows, key, variable, number } => format!(
                "rows {} and {} both hold {variable:?} for {key:?}, but a long table has one row \
                 for each{}",
                rows[0] as u64 + terms.first_index(),
                rows[1] as u64 + terms.first_index(),
                number.as_ref().map_or(String::new(), |name| format!(
                    "; if a column of numbers such as {name:?} tells them apart, name it in {} or {}",
                    terms.option("by"),
                    terms.option("labels")
                ))
            ),
            Self::UnknownVariable(name) => {
                format!("the model has no variable {name:?}; take its rows out, or fit a new model")
            }
            Self::TooSparse { columns } => format!(
                "with its {columns} columns, the table is too wide or too sparse to be modelled \
                 cell by cell; give {}, whose cost follows the observed cells",
                terms.option("rank")
            ),
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Fill(refusal)
    }
}

impl From<ModelError> for Error {
    fn from(error: ModelError) -> Self {
        if error == ModelError::Cancelled { Self::Cancelled } else { Refusal::Model(error).into() }
    }
}

//! Why a table cannot be filled as asked.

use subtrack_fill::Error as Engine;

use crate::terms::list;
use crate::{Error, Terms};

/// Why a table cannot be filled as asked.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Refusal {
    /// The fill model refuses the table or a setting.
    Engine(Engine),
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
}

impl Refusal {
    pub(crate) fn is_bad_option(&self) -> bool {
        matches!(
            self,
            Self::NeedsOrder { .. }
                | Self::ModelIsFixed { .. }
                | Self::NotForStreams { .. }
                | Self::Engine(Engine::Bounds { .. })
        )
    }

    /// The refusal as a sentence, with options spelled in `terms`.
    pub fn describe(&self, terms: &dyn Terms) -> String {
        match self {
            Self::Engine(error) => error.to_string(),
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

impl From<Engine> for Error {
    fn from(error: Engine) -> Self {
        if error == Engine::Cancelled { Self::Cancelled } else { Refusal::Engine(error).into() }
    }
}

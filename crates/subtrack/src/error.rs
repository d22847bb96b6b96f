//! Why a job has no result.

use std::fmt;

use crate::terms::{Library, about, list_columns};
use crate::{Algorithm, Column, PcaError, Sample, Terms};

/// Why a job has no result. Its [`source`](std::error::Error::source) may say more.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The [`Observer`](crate::Observer) asked to stop.
    Cancelled,
    /// An option is outside its range.
    #[non_exhaustive]
    OutOfRange {
        /// The option's name.
        option: &'static str,
        /// The value given.
        value: f64,
        /// What it must be, in words.
        range: &'static str,
    },
    /// The estimator refuses its settings.
    Settings(PcaError),
    /// An option would change a model that was fitted with another.
    #[non_exhaustive]
    SettingIsFixed {
        /// The option's name.
        option: &'static str,
        /// Its value, if it is a switch.
        switch: Option<bool>,
        /// The model's rank.
        rank: usize,
        /// The model's algorithm.
        algorithm: Algorithm,
    },
    /// An array's parts, its names or a model do not have matching sizes. The text says how.
    Shape(String),
    /// A cell of an array is infinite, or beyond [`Sample::MAX_MAGNITUDE`].
    #[non_exhaustive]
    Cell {
        /// Its row, from 0.
        row: u64,
        /// Its column.
        column: Column,
        /// What it holds.
        value: f64,
    },
    /// The rank is above the number of columns.
    #[non_exhaustive]
    RankAboveColumns {
        /// The rank given.
        rank: usize,
        /// The table's columns.
        columns: usize,
    },
    /// The estimator refuses a row, or has seen too little for an answer.
    #[non_exhaustive]
    Pca {
        /// The table's name, if the table as a whole is at fault and has one.
        input: Option<String>,
        /// The refusal.
        error: PcaError,
    },
    /// A row of a stream cannot be answered.
    #[non_exhaustive]
    Row {
        /// The row, from 0.
        row: u64,
        /// Why.
        source: PcaError,
    },
    /// No cell was held out.
    #[non_exhaustive]
    TooSmallToHoldOut {
        /// The table's name, if it has one.
        input: Option<String>,
        /// The share asked for.
        share: f64,
    },
    /// A fit failed when cells were held out from it.
    #[non_exhaustive]
    HeldOut {
        /// The share held out.
        share: f64,
        /// The failure.
        source: Box<Error>,
    },
    /// A trial failed in the search for a rank.
    #[non_exhaustive]
    RankSearch {
        /// The failure.
        source: Box<Error>,
    },
    /// A table cannot be filled as asked.
    Fill(crate::fill::Refusal),
    /// A picture cannot be drawn, or its name asks for no known format.
    #[cfg(feature = "plot")]
    Plot(subtrack_plot::Error),
    /// A table or a model cannot be read or written.
    #[cfg(feature = "files")]
    File(subtrack_io::Error),
    /// The temporary file that holds the rows between passes failed.
    #[cfg(feature = "files")]
    #[non_exhaustive]
    Temporary {
        /// The cause.
        source: std::io::Error,
    },
    /// The theory has no answer to the question.
    #[cfg(feature = "advice")]
    Advice(crate::advice::Refusal),
}

impl Error {
    /// Whether the options are at fault, whatever the data hold.
    pub fn is_bad_option(&self) -> bool {
        match self {
            Self::OutOfRange { .. } | Self::Settings(_) | Self::SettingIsFixed { .. } => true,
            Self::Fill(refusal) => refusal.is_bad_option(),
            #[cfg(feature = "plot")]
            Self::Plot(error) => matches!(error, subtrack_plot::Error::UnknownFormat(_)),
            #[cfg(feature = "advice")]
            Self::Advice(refusal) => refusal.is_bad_option(),
            _ => false,
        }
    }

    /// The error without its source, as `Display` has it, but with options spelled in `terms`.
    pub fn describe(&self, terms: &dyn Terms) -> String {
        match self {
            Self::Cancelled => "the job was cancelled".to_owned(),
            Self::OutOfRange { option, value, range } => {
                format!("{} must be {range}, got {value}", terms.option(option))
            }
            Self::Settings(error) => error.to_string(),
            Self::SettingIsFixed { option, switch, rank, algorithm } => format!(
                "a saved model keeps its settings (rank {rank}, {algorithm}), so {} cannot change \
                 them: leave it out, or fit a new model",
                switch.map_or(terms.option(option), |on| terms.setting(option, &on.to_string()))
            ),
            Self::Shape(problem) => problem.clone(),
            Self::Cell { row, column, value } => format!(
                "row {}, {} holds {value:e}, and the limit is {:e}; if it stands for a missing \
                 value, replace it by NaN",
                row + terms.first_index(),
                list_columns(std::slice::from_ref(column), terms),
                Sample::MAX_MAGNITUDE
            ),
            Self::RankAboveColumns { rank, columns } => format!(
                "rank {rank} needs at least {rank} columns of numbers; the table has {columns}"
            ),
            Self::Pca { input, error } => format!("{}{error}", about(input)),
            Self::Row { row, .. } => {
                format!("row {} cannot be answered", row + terms.first_index())
            }
            Self::TooSmallToHoldOut { input, share } => format!(
                "{}the table is too small to hold out a share of {share} of its cells",
                about(input)
            ),
            Self::HeldOut { share, .. } => format!("with a share of {share} of the cells held out"),
            Self::RankSearch { .. } => terms.setting("rank", "auto"),
            Self::Fill(refusal) => refusal.describe(terms),
            #[cfg(feature = "plot")]
            Self::Plot(error) => error.to_string(),
            #[cfg(feature = "files")]
            Self::File(error) if error.message().is_some() => {
                error.worded(|hint| crate::terms::word_hint(hint, terms))
            }
            #[cfg(feature = "files")]
            Self::File(error) => error.to_string(),
            #[cfg(feature = "files")]
            Self::Temporary { .. } => format!(
                "cannot keep the rows for another pass in {}; set TMPDIR",
                std::env::temp_dir().display()
            ),
            #[cfg(feature = "advice")]
            Self::Advice(refusal) => refusal.describe(terms),
        }
    }

    /// Says in which stage the error arose. A cancellation is no failure of any stage.
    pub(crate) fn within(self, stage: impl FnOnce(Box<Self>) -> Self) -> Self {
        if matches!(self, Self::Cancelled) { self } else { stage(Box::new(self)) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&Library))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Row { source, .. } => Some(source),
            Self::HeldOut { source, .. } | Self::RankSearch { source } => Some(&**source),
            #[cfg(feature = "files")]
            Self::File(error) if error.message().is_none() => error.source(),
            #[cfg(feature = "files")]
            Self::Temporary { source } => Some(source),
            _ => None,
        }
    }
}

impl From<PcaError> for Error {
    fn from(error: PcaError) -> Self {
        Self::Pca { input: None, error }
    }
}

#[cfg(feature = "files")]
impl From<subtrack_io::Error> for Error {
    fn from(error: subtrack_io::Error) -> Self {
        Self::File(error)
    }
}

/// Why a table could not be fitted or filled. Rows and columns count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The values do not make whole rows.
    #[error("{values} values do not make rows of {columns} columns")]
    Shape {
        /// How many values there are.
        values: usize,
        /// How many columns were asked for.
        columns: usize,
    },
    /// The table has another width than the one that was fitted.
    #[error("the model has {expected} columns, but the table has {found}")]
    Width {
        /// The model's columns.
        expected: usize,
        /// The table's columns.
        found: usize,
    },
    /// There is nothing to learn from.
    #[error("the table holds no value: it has {rows} rows of {columns} columns, and only gaps")]
    NoValues {
        /// The table's rows.
        rows: usize,
        /// The table's columns.
        columns: usize,
    },
    /// A value is infinite, or too large to compute with.
    #[error("row {row}, column {column} holds {value:e}; values must be within ±1e150")]
    TooLarge {
        /// The cell's row.
        row: usize,
        /// The cell's column.
        column: usize,
        /// The cell's value.
        value: f64,
    },
    /// The level of an interval is not a probability.
    #[error("the level must be above 0 and below 1, got {0}")]
    Level(f64),
    /// A cycle cannot be learned at this length.
    #[error("the period must be from 2 to {longest} rows, half of the rows fitted, got {period}")]
    Period {
        /// The period that was asked for.
        period: usize,
        /// The longest one that this table allows.
        longest: usize,
    },
    /// A cycle was asked for in rows that were declared to have no order.
    #[error("a period of {0} rows needs rows in time order")]
    PeriodWithoutOrder(usize),
    /// No value lies between the bounds.
    #[error("the lower bound must not be above the upper one, got {low} and {high}")]
    Bounds {
        /// The lower bound.
        low: f64,
        /// The upper bound.
        high: f64,
    },
    /// A column was named that the table lacks.
    #[error("there is no column {column} among {columns}")]
    NoSuchColumn {
        /// The column that was named.
        column: usize,
        /// The table's columns.
        columns: usize,
    },
    /// A stored model does not hold together.
    #[error("the stored fill model is damaged: {0}")]
    Damaged(String),
    /// The rows could not be read.
    #[error("cannot read the rows: {0}")]
    Read(String),
    /// The arithmetic broke down.
    #[error("the fill model cannot be computed for this table: {0}")]
    Numerical(String),
    /// The caller asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl From<subtrack_linalg::Error> for Error {
    fn from(error: subtrack_linalg::Error) -> Self {
        Self::Numerical(error.to_string())
    }
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// One condition that a stored model must meet.
pub(crate) fn require(holds: bool, part: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Damaged(format!("its {part} are not valid"))) }
}

/// Whether there are `count` values, all finite.
pub(crate) fn are_finite<T: Copy + Into<f64>>(values: &[T], count: usize) -> bool {
    values.len() == count && values.iter().all(|&value| value.into().is_finite())
}

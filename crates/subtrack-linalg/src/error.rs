//! The error type, and the range checks that raise it.

/// A bad sample, matrix or parameter. A call that returns one has changed nothing.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The rank is 0 or above the dimension.
    #[error("rank must be from 1 to the dimension {dimension}, got {rank}")]
    Rank {
        /// The rank given.
        rank: usize,
        /// The dimension given.
        dimension: usize,
    },
    /// A dense sample does not have one entry per coordinate.
    #[error("a sample must have {expected} entries, got {found}")]
    Length {
        /// The dimension.
        expected: usize,
        /// The sample's length.
        found: usize,
    },
    /// A sparse sample's indices and values differ in number.
    #[error("a sparse sample needs one value per index, got {indices} indices and {values} values")]
    Unpaired {
        /// The number of indices.
        indices: usize,
        /// The number of values.
        values: usize,
    },
    /// A sparse sample names a coordinate that does not exist.
    #[error("index {index} is out of range for dimension {dimension}")]
    IndexOutOfRange {
        /// The index given.
        index: usize,
        /// The dimension.
        dimension: usize,
    },
    /// A sparse sample names a coordinate twice.
    #[error("index {index} appears twice in one sample")]
    RepeatedIndex {
        /// The repeated index.
        index: usize,
    },
    /// An entry is infinite, or beyond [`Sample::MAX_MAGNITUDE`](crate::Sample::MAX_MAGNITUDE).
    #[error("entry {index} must be finite and at most 1e100 in size, got {value:e}")]
    Magnitude {
        /// The entry's coordinate.
        index: usize,
        /// Its value.
        value: f64,
    },
    /// A matrix has the wrong number of rows or columns.
    #[error("{name} must be {} × {}, got {} × {}", expected.0, expected.1, found.0, found.1)]
    Shape {
        /// The matrix's role.
        name: &'static str,
        /// The rows and columns needed.
        expected: (usize, usize),
        /// The rows and columns given.
        found: (usize, usize),
    },
    /// A matrix holds a NaN or an infinity.
    #[error("a matrix must be finite, got {value} in row {row}, column {column}")]
    NotFinite {
        /// The entry's row, from 0.
        row: usize,
        /// The entry's column, from 0.
        column: usize,
        /// Its value.
        value: f64,
    },
    /// A basis spans fewer directions than it has columns.
    #[error("the columns of a basis must be independent, but column {column} is not")]
    DependentColumn {
        /// The first column, from 0, that is zero or a combination of earlier ones.
        column: usize,
    },
    /// A number is outside its range.
    #[error("{name} must be {range}, got {}", readable(*value))]
    Parameter {
        /// The parameter, by the paper's symbol where it has one.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The allowed range, in words.
        range: &'static str,
    },
    /// Text is none of the forms of a [`Step`](crate::Step).
    #[error("tau must look like 0.5, 0.5/(1+t/2) or 0:2,1.5:1,3:0.4, got {text:?}")]
    StepSyntax {
        /// The text given.
        text: String,
    },
    /// An eigenvalue or singular value iteration failed.
    #[error("the decomposition of a {size} × {size} matrix did not converge")]
    NoConvergence {
        /// The smaller side of the matrix.
        size: usize,
    },
}

/// `{}` alone would write 1e300 as 301 digits.
pub(crate) fn readable(value: f64) -> String {
    let plain = value == 0.0 || (1e-5..1e16).contains(&value.abs());
    if plain { format!("{value}") } else { format!("{value:e}") }
}

impl Error {
    /// An [`Error::Parameter`] that reads "`name` must be `range`, got `value`".
    pub fn parameter(name: &'static str, value: f64, range: &'static str) -> Self {
        Self::Parameter { name, value, range }
    }
}

/// Passes a finite value above 0.
///
/// # Errors
/// For any other.
pub fn check_positive(name: &'static str, value: f64) -> Result<f64, Error> {
    let valid = value > 0.0 && value.is_finite();
    if valid { Ok(value) } else { Err(Error::parameter(name, value, "finite and above 0")) }
}

/// Passes a finite value of 0 or more.
///
/// # Errors
/// For any other.
pub fn check_non_negative(name: &'static str, value: f64) -> Result<f64, Error> {
    let valid = value >= 0.0 && value.is_finite();
    if valid { Ok(value) } else { Err(Error::parameter(name, value, "finite and at least 0")) }
}

/// Passes a value in (0, 1].
///
/// # Errors
/// For any other.
pub fn check_share(name: &'static str, value: f64) -> Result<f64, Error> {
    let valid = value > 0.0 && value <= 1.0;
    if valid { Ok(value) } else { Err(Error::parameter(name, value, "in (0, 1]")) }
}

/// Passes a rank from 1 to the dimension.
///
/// # Errors
/// For any other.
pub fn check_rank(dimension: usize, rank: usize) -> Result<(), Error> {
    if (1..=dimension).contains(&rank) { Ok(()) } else { Err(Error::Rank { rank, dimension }) }
}

//! What can go wrong in a [`StreamingPca`](crate::StreamingPca).

use crate::Algorithm;

/// A bad sample, setting or saved state, or a question asked too early. A call that returns one
/// has changed nothing.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PcaError {
    /// A sample or a number is not valid.
    #[error(transparent)]
    Input(#[from] subtrack_linalg::Error),
    /// The text is not the name of an [`Algorithm`].
    #[error("algorithm must be {}, got {name:?}", Algorithm::in_words(|_| true, "or"))]
    #[non_exhaustive]
    UnknownAlgorithm {
        /// The text given.
        name: String,
    },
    /// The algorithm has no such setting.
    #[error("{setting} is a setting of {owners}, not of {algorithm}")]
    #[non_exhaustive]
    Inapplicable {
        /// The setting given.
        setting: &'static str,
        /// The algorithms that have it, in words.
        owners: &'static str,
        /// The algorithm chosen.
        algorithm: Algorithm,
    },
    /// Two settings decide the same thing.
    #[error("{first} and {second} both set how fast samples are forgotten: give only one")]
    #[non_exhaustive]
    Conflict {
        /// One setting.
        first: &'static str,
        /// The other.
        second: &'static str,
    },
    /// The state cannot be allocated.
    #[error(
        "rank {rank} with {dimension} columns needs {:.1} GB of memory: lower the rank, or \
         choose oja, grouse or petrels",
        *bytes as f64 / 1e9
    )]
    #[non_exhaustive]
    OutOfMemory {
        /// The dimension given.
        dimension: usize,
        /// The rank given.
        rank: usize,
        /// The size of the state.
        bytes: u64,
    },
    /// Too few samples held a value.
    #[error("rank {rank} needs at least {needed} rows that hold a value, got {found}")]
    #[non_exhaustive]
    TooFewSamples {
        /// The rank.
        rank: usize,
        /// The fewest samples that determine a model.
        needed: u64,
        /// The samples so far that were not empty.
        found: u64,
    },
    /// Too few columns were ever observed.
    #[error("rank {rank} needs at least {rank} columns that hold a value, got {found}")]
    #[non_exhaustive]
    TooFewColumns {
        /// The rank.
        rank: usize,
        /// The columns observed so far.
        found: usize,
    },
    /// A saved state comes from a later release.
    #[error(
        "the format's version is {found}, and this release reads up to {supported}: upgrade subtrack"
    )]
    #[non_exhaustive]
    NewerVersion {
        /// The state's version.
        found: u64,
        /// The latest version that this release reads.
        supported: u64,
    },
    /// A saved state is incomplete or inconsistent.
    #[error("the saved state is damaged: `{field}` {problem}")]
    #[non_exhaustive]
    Damaged {
        /// The part of the state.
        field: String,
        /// What is wrong with it.
        problem: String,
    },
    /// The algorithm takes real samples only.
    #[error(
        "{algorithm} does not take complex samples: choose {}",
        Algorithm::in_words(Algorithm::takes_complex, "or")
    )]
    #[non_exhaustive]
    NoComplexForm {
        /// The algorithm chosen.
        algorithm: Algorithm,
    },
    /// The setting is for real samples only.
    #[error("{setting} is for real samples, and these are complex")]
    #[non_exhaustive]
    OnlyForReal {
        /// The setting given.
        setting: &'static str,
    },
    /// A saved state is of complex samples where one of real samples is needed, or the reverse.
    #[error("this is a model of {found} samples, and one of {wanted} samples is needed")]
    #[non_exhaustive]
    WrongField {
        /// `real` or `complex`.
        found: &'static str,
        /// The other.
        wanted: &'static str,
    },
    /// The step is a closure, which cannot be stored.
    #[error("a step made by `Step::from_fn` cannot be saved: use `Step::piecewise_linear`")]
    UnsavableStep,
}

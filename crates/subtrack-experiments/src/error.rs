//! The error type.

use std::io;
use std::path::{Path, PathBuf};

/// Why a manifest could not be read or run. A failed check is no error: see
/// [`Report::passed`](crate::Report::passed).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A manifest has bad syntax, an unknown key or a bad value.
    #[error("{file}:{line}: {problem}")]
    #[non_exhaustive]
    Manifest {
        /// The manifest's path, or its name if it came from no file.
        file: String,
        /// The line, from 1.
        line: u64,
        /// What is wrong, and what is allowed.
        problem: String,
    },
    /// No bundled manifest has this name.
    #[error("no manifest is named `{name}`: give a .toml file, or one of {}",
        crate::Manifest::bundled_names().collect::<Vec<_>>().join(", "))]
    #[non_exhaustive]
    UnknownName {
        /// The name given.
        name: String,
    },
    /// A seed, a shard or another option is outside its range.
    #[error("{0}")]
    Argument(String),
    /// The run would need more memory than the machine has.
    #[error("this run needs about {} of memory on {threads} thread(s), and the machine has {}: \
        lower n, the number of cells, points or trials, or the threads",
        gibibytes(*needed), gibibytes(*available))]
    #[non_exhaustive]
    Memory {
        /// The estimate, in bytes.
        needed: f64,
        /// The machine's memory, in bytes.
        available: f64,
        /// The threads that the estimate is for.
        threads: usize,
    },
    /// The caller asked to stop. The trials that had finished are kept.
    #[error("the run was cancelled")]
    Cancelled,
    /// Shards are missing, unfinished or from another manifest. The text names each.
    #[error("cannot merge: {0}")]
    Merge(String),
    /// A file could not be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// The model or an algorithm refused a value.
    #[error(transparent)]
    Input(#[from] subtrack_linalg::Error),
    /// A limit could not be computed.
    #[error(transparent)]
    Theory(#[from] subtrack_theory::Error),
    /// The figure could not be drawn.
    #[error(transparent)]
    Plot(#[from] subtrack_plot::Error),
}

impl Error {
    /// For `map_err`: names the file that an I/O error is about.
    pub(crate) fn file(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { path: path.to_owned(), cause }
    }
}

fn gibibytes(bytes: f64) -> String {
    format!("{:.1} GiB", bytes / f64::from(1 << 30))
}

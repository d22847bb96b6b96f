//! What can go wrong with a table.

use std::io;

/// Why a table could not be read or written.
///
/// Messages name the way out by the flags of the `subtrack` command. Each is a method of the same
/// name on [`ReadOptions`](crate::ReadOptions).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused, or a compressed stream is damaged.
    #[error("cannot {action} {name}")]
    #[non_exhaustive]
    Io {
        /// `"read"` or `"write"`.
        action: &'static str,
        /// The file's path, or the stream's name.
        name: String,
        /// The cause.
        source: io::Error,
    },
    /// The content is not a table, is past a limit, or does not fit the options.
    #[error("{name}{}: {problem}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Invalid {
        /// The file's path, or the stream's name.
        name: String,
        /// The line of a text file, from 1, if the problem has one.
        line: Option<u64>,
        /// The cause, and what to do about it.
        problem: String,
    },
}

/// An [`Error`] on its way up to the code that knows the file's name.
#[derive(Debug)]
pub(crate) enum Fault {
    Io(io::Error),
    Invalid { line: Option<u64>, problem: String },
}

impl Fault {
    pub fn new(problem: impl Into<String>) -> Self {
        Self::Invalid { line: None, problem: problem.into() }
    }

    pub fn at(line: u64, problem: impl Into<String>) -> Self {
        Self::new(problem).on(line)
    }

    pub fn on(self, line: u64) -> Self {
        match self {
            Self::Invalid { problem, .. } => Self::Invalid { line: Some(line), problem },
            other => other,
        }
    }

    pub fn reading(self, name: &str) -> Error {
        self.named("read", name)
    }

    pub fn writing(self, name: &str) -> Error {
        self.named("write", name)
    }

    fn named(self, action: &'static str, name: &str) -> Error {
        let name = name.to_owned();
        match self {
            Self::Io(source) => Error::Io { action, name, source },
            Self::Invalid { line, problem } => Error::Invalid { name, line, problem },
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

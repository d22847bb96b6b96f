//! What can go wrong with a table.

use std::io;

use crate::{Hint, Message};

/// Why a table could not be read or written.
///
/// Messages name the way out by the methods of [`ReadOptions`](crate::ReadOptions). A program with
/// other names for those words them through [`worded`](Self::worded).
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
    #[error("{}: {problem}", place(name, *line))]
    #[non_exhaustive]
    Invalid {
        /// The file's path, or the stream's name.
        name: String,
        /// The line of a text file, from 1, if the problem has one.
        line: Option<u64>,
        /// The cause, and what to do about it.
        problem: String,
        /// The same, with its hints.
        message: Box<Message>,
    },
}

fn place(name: &str, line: Option<u64>) -> String {
    line.map_or_else(|| name.to_owned(), |line| format!("{name}, line {line}"))
}

impl Error {
    /// The problem with its hints, unless it is the operating system's.
    pub fn message(&self) -> Option<&Message> {
        match self {
            Self::Invalid { message, .. } => Some(message),
            Self::Io { source, .. } => source.get_ref()?.downcast_ref(),
        }
    }

    /// The error and its cause in one line, with each hint as `word` gives it.
    pub fn worded(&self, word: impl Fn(&Hint) -> String) -> String {
        match (self, self.message()) {
            (Self::Invalid { name, line, message, .. }, _) => {
                format!("{}: {}", place(name, *line), message.worded(word))
            }
            (_, Some(message)) => format!("{self}: {}", message.worded(word)),
            (Self::Io { source, .. }, None) => format!("{self}: {source}"),
        }
    }
}

/// An [`Error`] on its way up to the code that knows the file's name.
#[derive(Debug)]
pub(crate) enum Fault {
    Io(io::Error),
    Invalid { line: Option<u64>, problem: Message },
}

impl Fault {
    pub fn new(problem: impl Into<Message>) -> Self {
        Self::Invalid { line: None, problem: problem.into() }
    }

    pub fn at(line: u64, problem: impl Into<Message>) -> Self {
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
            Self::Invalid { line, problem } => Error::Invalid {
                name,
                line,
                problem: problem.to_string(),
                message: Box::new(problem),
            },
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

//! Rows that can be read again, wherever they are kept.

use crate::{Result, Sample, Warning};

/// What is known of a table before its first row.
pub(crate) struct Heading {
    pub input: Option<String>,
    pub format: String,
    pub dimension: usize,
    pub names: Option<Vec<String>>,
    pub labels: Vec<String>,
    /// For a file, the place of each fitted column among all its columns. If it is empty,
    /// each is in its own place.
    pub positions: Vec<usize>,
    pub rows: Option<u64>,
    pub is_stream: bool,
}

impl Heading {
    /// What stands for a fitted column, and for no other, in an option.
    pub fn item(&self, column: usize) -> String {
        let names = self.names.as_deref().unwrap_or_default();
        let is_unique =
            |name: &&String| names.iter().chain(&self.labels).filter(|n| n == name).count() == 1;
        match names.get(column).filter(|name| !name.is_empty()).filter(is_unique) {
            Some(name) => name.clone(),
            None => (self.positions.get(column).unwrap_or(&column) + 1).to_string(),
        }
    }
}

/// What a pass needs of each row.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    /// The sample alone, which a cache can give.
    Numbers,
    /// The labels too, to write them beside an answer.
    Labels,
}

pub(super) trait Source {
    /// Learns whether the numbers will be needed more than once, and gives the warnings so far.
    fn prepare(&mut self, _repeats: bool) -> Vec<Warning> {
        Vec::new()
    }

    /// Whether the next pass over the numbers reads a file, which keeps the threads busy.
    fn parses_again(&self) -> bool {
        false
    }

    /// `threads` is as the caller gave it, so 0 is one for each core.
    fn start(&mut self, need: Need, threads: usize) -> Result<Box<dyn Cursor + '_>>;
}

/// A place in a [`Source`], at first before the first row.
pub(super) trait Cursor {
    /// Moves to the next row, and says whether there is one.
    fn advance(&mut self) -> Result<bool>;

    fn sample(&self) -> Sample<'_>;

    fn take_warnings(&mut self) -> Vec<Warning> {
        Vec::new()
    }

    /// The reader, which holds the row's labels, if the row comes straight from a file.
    #[cfg(feature = "files")]
    fn reader(&mut self) -> Option<&mut subtrack_io::TableReader> {
        None
    }
}

//! Tables in files and pipes.

use std::io;
use std::path::Path;

use subtrack_io::{ReadOptions, Table, TableReader};

use super::cache::Cache;
use super::source::{Cursor, Heading, Need, Source};
use super::{Data, MOST_FILLED_COLUMNS};
use crate::{Error, Result, Sample, Warning};

/// A file whose rows would take more temporary space than this is read again instead.
const MAX_CACHE_BYTES: u64 = 1 << 30;

impl Data<'static> {
    /// Opens a table whose format and layout are detected, for any number of jobs.
    ///
    /// ```no_run
    /// use std::path::Path;
    /// use subtrack::{Data, Fit, Rank, Silent};
    ///
    /// let mut data = Data::open("sensors.csv")?;
    /// let fitted = Fit::new(Rank::Auto).holdout(0.1).run(&mut data, &Silent)?;
    /// fitted.impute(&mut data, Path::new("filled.csv"), &Silent)?;
    /// fitted.save("model.npz")?;
    /// # Ok::<(), subtrack::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the file cannot be read, or does not start as a table.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::keeping(Table::open(path, ReadOptions::default())?)
    }

    /// Reads the start of a table. If it is a pipe, its rows serve only one job.
    ///
    /// # Errors
    /// Those of [`Table::read`].
    pub fn from_table(mut table: Table) -> Result<Self> {
        let first = table.read()?;
        // Too wide to be filled, such a table needs its positions only where they say something.
        let is_plain = first.dimension() > MOST_FILLED_COLUMNS
            && first.positions().iter().copied().eq(0..first.dimension());
        let heading = Heading {
            input: Some(table.name().to_owned()),
            format: first.format().to_owned(),
            dimension: first.dimension(),
            names: first.names().map(Vec::from),
            labels: first.labels(),
            positions: if is_plain { Vec::new() } else { first.positions().to_vec() },
            rows: None,
            is_stream: table.is_stream(),
        };
        let rows = FileRows { table, first: Some(first), wants_cache: false, cache: None };
        Ok(Self::new(rows, heading))
    }

    /// As [`from_table`](Self::from_table), but a pipe is first copied to a temporary file, so that
    /// it serves any number of jobs.
    ///
    /// # Errors
    /// Those of [`Table::keep`] and [`Table::read`].
    pub fn keeping(mut table: Table) -> Result<Self> {
        let is_stream = table.is_stream();
        table.keep()?;
        let mut data = Self::from_table(table)?;
        data.heading.is_stream = is_stream;
        Ok(data)
    }
}

struct FileRows {
    table: Table,
    /// The first pass, until it is made.
    first: Option<TableReader>,
    wants_cache: bool,
    /// All the rows, once a pass has stored them.
    cache: Option<Cache>,
}

impl Source for FileRows {
    fn prepare(&mut self, repeats: bool) -> Vec<Warning> {
        self.wants_cache = repeats;
        self.first.as_mut().map_or(Vec::new(), |first| take_notes(first, &self.table))
    }

    fn parses_again(&self) -> bool {
        self.cache.is_none()
    }

    fn start(&mut self, need: Need, threads: usize) -> Result<Box<dyn Cursor + '_>> {
        let cache = match (need, &mut self.cache) {
            (Need::Numbers, Some(cache)) => return Ok(Box::new(cache.replay()?)),
            (_, cache) => cache,
        };
        let mut reader = self.first.take().map_or_else(|| self.table.read(), Ok)?;
        if !self.table.is_stream() {
            reader.allow_threads(crate::threads::count(threads));
        }
        let (table, wants_cache) = (&self.table, &mut self.wants_cache);
        let mut parsing = Parsing { reader, table, wants_cache, cache, recording: None };
        if need == Need::Numbers && *parsing.wants_cache {
            let created = Cache::new(parsing.reader.dimension());
            let outcome = created.map(|cache| parsing.recording = Some(cache));
            parsing.check_recording(outcome)?;
        }
        Ok(Box::new(parsing))
    }
}

fn take_notes(reader: &mut TableReader, table: &Table) -> Vec<Warning> {
    let warning = |note| Warning::Reading { input: table.name().to_owned(), note };
    reader.take_messages().into_iter().map(warning).collect()
}

/// A pass over the file's own text or bytes.
struct Parsing<'a> {
    reader: TableReader,
    table: &'a Table,
    wants_cache: &'a mut bool,
    cache: &'a mut Option<Cache>,
    recording: Option<Cache>,
}

impl Parsing<'_> {
    /// A file can do without its cache. A stream cannot.
    fn check_recording(&mut self, outcome: io::Result<()>) -> Result<()> {
        if self.table.is_stream() {
            return outcome.map_err(|source| Error::Temporary { source });
        }
        let is_too_large = self.recording.as_ref().is_some_and(|all| all.bytes() > MAX_CACHE_BYTES);
        if outcome.is_err() || is_too_large {
            (self.recording, *self.wants_cache) = (None, false);
        }
        Ok(())
    }
}

impl Cursor for Parsing<'_> {
    fn advance(&mut self) -> Result<bool> {
        let found = self.reader.advance()?;
        if let Some(cache) = &mut self.recording {
            let outcome = if found { cache.push(self.reader.sample()) } else { cache.flush() };
            self.check_recording(outcome)?;
            if !found {
                *self.cache = self.recording.take();
            }
        }
        Ok(found)
    }

    fn sample(&self) -> Sample<'_> {
        self.reader.sample()
    }

    fn take_warnings(&mut self) -> Vec<Warning> {
        take_notes(&mut self.reader, self.table)
    }

    fn reader(&mut self) -> Option<&mut TableReader> {
        Some(&mut self.reader)
    }
}

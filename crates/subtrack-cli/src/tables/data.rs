//! A table's samples, as many times as they are needed.

use std::io;

use anyhow::{Context, Result};
use subtrack_algorithms::Sample;
use subtrack_io::Table;

use super::Pass;
use super::cache::Cache;
use super::census::Reading;
use super::pass::Progress;

/// A file whose rows would take more temporary space than this is read again instead.
const MAX_CACHE_BYTES: u64 = 1 << 30;

pub struct Data {
    table: Table,
    /// The first pass, until it is made.
    first: Option<Pass>,
    cache: Option<Cache>,
    reading: Option<Reading>,
    dimension: usize,
    names: Option<Vec<String>>,
}

impl Data {
    /// Reads the start of the table. Unless it `repeats`, the rows of a stream come only once.
    pub fn new(mut table: Table, repeats: bool) -> Result<Self> {
        let first = Pass::first(&mut table)?;
        let (dimension, names) = (first.reader.dimension(), first.reader.names().map(Vec::from));
        let mut data =
            Self { table, first: Some(first), cache: None, reading: None, dimension, names };
        if repeats {
            let created = Cache::new(dimension).map(|cache| data.cache = Some(cache));
            data.check_cache(created)?;
        }
        Ok(data)
    }

    pub fn name(&self) -> &str {
        self.table.name()
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    /// What was read, once there has been a pass.
    pub fn reading(&self) -> Option<Reading> {
        self.reading.clone()
    }

    /// A pass over the table itself, with its labels.
    pub fn pass(&mut self, task: &str, prints_rows: bool) -> Result<Pass> {
        let pass = self.first.take().map_or_else(|| Pass::again(&mut self.table), Ok)?;
        Ok(pass.with_progress(task, self.reading.as_ref().map(|reading| reading.rows), prints_rows))
    }

    /// Calls `visit` with the number and the sample of each row.
    pub fn each(
        &mut self,
        task: &str,
        visit: &mut dyn FnMut(u64, Sample<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut row = 0;
        let mut visit = |sample: Sample<'_>| {
            row += 1;
            visit(row - 1, sample)
        };
        if let (Some(reading), Some(cache)) = (&self.reading, &mut self.cache) {
            let mut progress = Progress::new(task, Some(reading.rows));
            return cache.replay(|sample| {
                progress.add_row();
                visit(sample)
            });
        }
        let mut pass = self.pass(task, false)?;
        while pass.advance()? {
            visit(pass.reader.sample())?;
            let stored =
                self.cache.as_mut().map_or(Ok(()), |cache| cache.push(pass.reader.sample()));
            self.check_cache(stored)?;
        }
        let flushed = self.cache.as_mut().map_or(Ok(()), Cache::flush);
        self.check_cache(flushed)?;
        self.reading = pass.reading().or(self.reading.take());
        Ok(())
    }

    /// A file can do without its cache. A stream cannot.
    fn check_cache(&mut self, outcome: io::Result<()>) -> Result<()> {
        if self.table.is_stream() {
            return outcome.with_context(|| {
                let folder = std::env::temp_dir();
                format!("cannot keep the rows for another pass in {}; set TMPDIR", folder.display())
            });
        }
        self.cache.take_if(|cache| outcome.is_err() || cache.bytes() > MAX_CACHE_BYTES);
        Ok(())
    }
}

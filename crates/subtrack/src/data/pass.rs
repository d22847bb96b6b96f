//! One pass over a table, with its warnings and progress.

use super::census::{Census, Reading};
use super::source::{Cursor, Heading};
use crate::observer::{Progress, Watch};
use crate::{Column, Error, Result, Sample, Task};

pub(crate) struct Pass<'p> {
    pub(super) cursor: Box<dyn Cursor + 'p>,
    pub(super) heading: &'p Heading,
    reading: &'p mut Option<Reading>,
    /// Only on the first pass, which also does the warning.
    census: Option<Census>,
    pub(super) watch: &'p Watch<'p>,
    progress: Progress<'p>,
    rows: u64,
}

impl<'p> Pass<'p> {
    pub(super) fn new(
        cursor: Box<dyn Cursor + 'p>,
        heading: &'p Heading,
        reading: &'p mut Option<Reading>,
        task: Task,
        watch: &'p Watch,
    ) -> Result<Self> {
        watch.check_cancelled()?;
        let census = reading.is_none().then(|| Census::new(heading.dimension));
        let total = reading.as_ref().map(|reading| reading.rows).or(heading.rows);
        let progress = watch.begin(task, total);
        Ok(Self { cursor, heading, reading, census, watch, progress, rows: 0 })
    }

    /// Moves to the next row, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        self.watch.check_cancelled()?;
        let found = self.cursor.advance()?;
        let warnings = self.cursor.take_warnings();
        if let Some(census) = &mut self.census {
            warnings.into_iter().for_each(|warning| self.watch.warn(warning));
            if found && let Err((column, value)) = census.add(self.cursor.sample()) {
                let column = Column::new(self.heading.names.as_deref(), column);
                return Err(Error::Cell { row: self.rows, column, value });
            }
        }
        if found {
            self.rows += 1;
            self.progress.step();
        }
        Ok(found)
    }

    /// The number of the current row, from 0.
    pub fn row(&self) -> u64 {
        self.rows - 1
    }

    pub fn sample(&self) -> Sample<'_> {
        self.cursor.sample()
    }

    /// The reader, which holds the row's labels, if the row comes straight from a file.
    #[cfg(feature = "files")]
    pub fn reader(&mut self) -> Option<&subtrack_io::TableReader> {
        self.cursor.reader().map(|reader| &*reader)
    }

    /// The columns that have no value in the current row, and yet are no gaps.
    pub fn withheld(&mut self) -> Vec<usize> {
        #[cfg(feature = "files")]
        if let Some(reader) = self.reader() {
            return reader.withheld().collect();
        }
        Vec::new()
    }

    /// After the last row: what was read. A first pass warns of values that look like markers.
    pub fn finish(self) -> &'p Reading {
        let Self { heading, reading, census, watch, progress, .. } = self;
        drop(progress);
        reading.get_or_insert_with(|| {
            let census = census.expect("a table without a reading is counted");
            let warnings = census.suspected_markers(heading);
            let reading = census.reading(heading, &warnings);
            warnings.into_iter().for_each(|warning| watch.warn(warning));
            reading
        })
    }
}

//! One pass over a table's text or bytes, with its warnings and progress.

use std::io::{self, IsTerminal};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use subtrack_io::{Table, TableReader};

use super::census::{Census, Reading};
use super::warn;

/// A count of rows on standard error, if that is a terminal.
pub(super) struct Progress {
    bar: ProgressBar,
    rows: u64,
}

impl Progress {
    pub fn new(task: &str, total: Option<u64>) -> Self {
        let (bar, template) = match total {
            Some(total) => (ProgressBar::new(total), "{msg} {bar:30} {percent}%, {eta} left"),
            None => (ProgressBar::no_length(), "{msg}: {human_pos} rows, {elapsed}"),
        };
        let style = ProgressStyle::with_template(template);
        let bar = bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self {
            bar: bar.with_message(task.to_owned()).with_finish(ProgressFinish::AndClear),
            rows: 0,
        }
    }

    pub fn add_row(&mut self) {
        self.rows += 1;
        if self.rows.is_multiple_of(64) {
            self.bar.set_position(self.rows);
        }
    }
}

pub struct Pass {
    pub reader: TableReader,
    name: String,
    /// Only on the first pass, which also does the warning.
    census: Option<Census>,
    progress: Option<Progress>,
}

impl Pass {
    pub fn first(table: &mut Table) -> Result<Self> {
        let mut pass = Self::again(table)?;
        pass.census = Some(Census::new(pass.reader.dimension()));
        pass.show_notes();
        Ok(pass)
    }

    pub fn again(table: &mut Table) -> Result<Self> {
        let name = table.name().to_owned();
        Ok(Self { reader: table.read()?, name, census: None, progress: None })
    }

    /// Shows progress, unless rows are being printed on the terminal.
    pub fn with_progress(mut self, task: &str, total: Option<u64>, prints_rows: bool) -> Self {
        let is_in_the_way = prints_rows && io::stdout().is_terminal();
        self.progress = (!is_in_the_way).then(|| Progress::new(task, total));
        self
    }

    pub fn advance(&mut self) -> Result<bool> {
        let found = self.reader.advance()?;
        self.show_notes();
        if let Some(census) = self.census.as_mut().filter(|_| found) {
            census.add(self.reader.sample());
        }
        match &mut self.progress {
            Some(progress) if found => progress.add_row(),
            progress => *progress = None,
        }
        Ok(found)
    }

    fn show_notes(&mut self) {
        let notes = self.reader.take_notes();
        for note in notes.iter().filter(|_| self.census.is_some()) {
            let show = || warn(format_args!("{}: {note}", self.name));
            match &self.progress {
                Some(progress) => progress.bar.suspend(show),
                None => show(),
            }
        }
    }

    /// After a first pass: what it read, with a warning for values that look like markers.
    pub fn reading(&self) -> Option<Reading> {
        let census = self.census.as_ref()?;
        for warning in census.suspected_markers(self.reader.names()) {
            warn(format_args!("{}: {warning}", self.name));
        }
        Some(census.reading(&self.name, &self.reader))
    }
}

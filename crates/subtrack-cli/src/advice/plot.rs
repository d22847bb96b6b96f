//! `--plot`

use std::path::PathBuf;

use subtrack_plot::{Figure, Format};

/// A picture's path, whose format is checked before any work.
pub struct PlotFile {
    path: PathBuf,
    format: Format,
}

impl PlotFile {
    pub fn new(path: PathBuf) -> anyhow::Result<Self> {
        Ok(Self { format: Format::of(&path).map_err(crate::usage)?, path })
    }

    pub fn draw(&self, figure: &Figure) -> anyhow::Result<()> {
        Ok(subtrack_io::internal::replace_file(&self.path, &figure.render(self.format)?)?)
    }
}

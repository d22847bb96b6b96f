//! Where the results of a fill go.

#[cfg(feature = "files")]
use std::path::Path;

use super::answers::Part;
use crate::Output;

/// Where the results of a fill go. Each table has the shape of the input, and its values where it
/// has them. No file is replaced until all are complete.
#[derive(Debug, Default)]
#[must_use]
pub struct Outputs<'a> {
    filled: Option<Output<'a>>,
    flags: Option<Output<'a>>,
    lower: Option<Output<'a>>,
    upper: Option<Output<'a>>,
    draws: Vec<Output<'a>>,
    #[cfg(feature = "files")]
    pub(super) outliers: Option<&'a Path>,
    #[cfg(feature = "files")]
    pub(super) model: Option<&'a Path>,
    #[cfg(feature = "files")]
    pub(super) plot: Option<&'a Path>,
    pub(super) has_figure: bool,
}

impl<'a, T: Into<Output<'a>>> From<T> for Outputs<'a> {
    /// The filled table alone.
    fn from(filled: T) -> Self {
        Self { filled: Some(filled.into()), ..Self::default() }
    }
}

impl<'a> Outputs<'a> {
    /// A table with 1 in each cell that was filled, and 0 in the others.
    pub fn flags(self, output: impl Into<Output<'a>>) -> Self {
        Self { flags: Some(output.into()), ..self }
    }

    /// The lower ends of the intervals.
    pub fn lower(self, output: impl Into<Output<'a>>) -> Self {
        Self { lower: Some(output.into()), ..self }
    }

    /// The upper ends of the intervals.
    pub fn upper(self, output: impl Into<Output<'a>>) -> Self {
        Self { upper: Some(output.into()), ..self }
    }

    /// One more plausible table, for multiple imputation.
    pub fn draw(mut self, output: impl Into<Output<'a>>) -> Self {
        self.draws.push(output.into());
        self
    }

    /// Asks for [`Imputation::figure`](super::Imputation::figure).
    #[cfg(feature = "plot")]
    pub fn figure(self) -> Self {
        Self { has_figure: true, ..self }
    }

    /// The format of the figure, if it goes to a file.
    #[cfg(feature = "plot")]
    pub(super) fn plot_format(&self) -> Option<subtrack_plot::Format> {
        #[cfg(feature = "files")]
        return subtrack_plot::Format::of(self.plot?).ok();
        #[cfg(not(feature = "files"))]
        None
    }

    pub(super) fn has_intervals(&self) -> bool {
        self.lower.is_some() || self.upper.is_some() || self.has_figure
    }

    pub(super) fn keeps_model(&self) -> bool {
        #[cfg(feature = "files")]
        return self.model.is_some();
        #[cfg(not(feature = "files"))]
        false
    }

    pub(super) fn draws(&self) -> usize {
        self.draws.len()
    }

    pub(super) fn take_tables(&mut self) -> Vec<(Part, Output<'a>)> {
        let single = [
            (Part::Values, self.filled.take()),
            (Part::Flags, self.flags.take()),
            (Part::Lower, self.lower.take()),
            (Part::Upper, self.upper.take()),
        ];
        let single = single.into_iter().filter_map(|(part, output)| Some((part, output?)));
        single.chain((0..).map(Part::Draw).zip(self.draws.drain(..))).collect()
    }
}

#[cfg(feature = "files")]
impl<'a> Outputs<'a> {
    /// A list of the outliers: `row` from 1, `column`, `value` and `expected`.
    pub fn outliers(self, path: &'a Path) -> Self {
        Self { outliers: Some(path), ..self }
    }

    /// The model, as [`Model::save`](super::Model::save) writes it.
    pub fn save(self, path: &'a Path) -> Self {
        Self { model: Some(path), ..self }
    }

    /// A picture of the gaps and of some fills, as `.svg` or `.png`.
    #[cfg(feature = "plot")]
    pub fn plot(self, path: &'a Path) -> Self {
        Self { plot: Some(path), has_figure: true, ..self }
    }

    /// Refuses files that cannot be written, or would replace each other or the table at `input`.
    /// The filled table may replace it.
    ///
    /// # Errors
    /// For the first such file.
    pub fn check(&self, input: Option<&Path>) -> crate::Result<()> {
        let siblings = [&self.flags, &self.lower, &self.upper].into_iter().flatten();
        let mut paths: Vec<_> = siblings.chain(&self.draws).filter_map(Output::path).collect();
        let filled = self.filled.as_ref().and_then(Output::path);
        paths.iter().chain(&filled).try_for_each(|path| crate::data::check_table_path(path))?;
        self.outliers.map(crate::data::OutlierList::check).transpose()?;
        #[cfg(feature = "plot")]
        self.plot.map(subtrack_plot::Format::of).transpose().map_err(crate::Error::Plot)?;
        paths.extend([self.outliers, self.model, self.plot].into_iter().flatten());
        subtrack_io::internal::check_outputs(input.as_slice(), &paths)?;
        paths.extend(filled);
        Ok(subtrack_io::internal::check_outputs(&[], &paths)?)
    }
}

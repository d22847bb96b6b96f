//! From the flags of `fit` and `impute` to a fitted model.

use std::str::FromStr;

use anyhow::Result;
use subtrack_algorithms::StreamingPca;
use subtrack_io::Table;

use super::holdout::{Holdout, Mask};
use super::learn::{Filler, learn};
use super::{Data, Report, SettingsArgs, rank};
use crate::usage;

#[derive(Clone, Copy, PartialEq)]
pub enum Rank {
    Given(usize),
    Auto,
}

impl FromStr for Rank {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(rank @ 1..=StreamingPca::MAX_RANK) => Ok(Self::Given(rank)),
            _ if text == "auto" => Ok(Self::Auto),
            _ => Err(format!(
                "expected auto, or a whole number from 1 to {}",
                StreamingPca::MAX_RANK
            )),
        }
    }
}

fn parse_share(text: &str) -> Result<f64, String> {
    let share = text.parse().ok().filter(|share| *share > 0.0 && *share < 1.0);
    share.ok_or_else(|| "expected a share between 0 and 1, such as 0.1".into())
}

#[derive(clap::Args)]
pub struct FitArgs {
    /// The number of components, or `auto` to choose it by the error on held-out cells
    #[arg(long, value_name = "D|auto", allow_negative_numbers = true)]
    rank: Option<Rank>,

    /// How often to go through the rows [default: 3 for a file; 1 for a pipe or a resumed model]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    passes: Option<u32>,

    /// Also hide this share of the cells from a second fit, and report its error on them
    #[arg(long, value_name = "SHARE", value_parser = parse_share, allow_negative_numbers = true)]
    holdout: Option<f64>,

    #[command(flatten)]
    settings: SettingsArgs,
}

impl FitArgs {
    /// Checks that there is a rank or else a model, whose flag is `alternative`.
    pub fn check(&self, model: Option<&StreamingPca>, alternative: &str) -> Result<()> {
        match (self.rank, model) {
            (None, None) => Err(usage(format!(
                "say how many components to fit with --rank D or --rank auto, or give a saved \
                 model with {alternative}"
            ))),
            (_, None) => Ok(()),
            (Some(Rank::Auto), Some(_)) => {
                Err(usage(format!("--rank auto cannot change the rank of {alternative}")))
            }
            (Some(Rank::Given(rank)), Some(pca)) => self.settings.check_against(pca, Some(rank)),
            (None, Some(pca)) => self.settings.check_against(pca, None),
        }
    }

    /// A saved model would forget its old rows if the new ones were repeated.
    pub fn passes(&self, table: &Table, resumed: bool) -> u32 {
        self.passes.unwrap_or(if table.is_stream() || resumed { 1 } else { 3 })
    }

    pub fn has_holdout(&self) -> bool {
        self.holdout.is_some()
    }

    /// Whether the rows are needed more than once.
    pub fn repeats(&self, passes: u32) -> bool {
        passes > 1 || self.has_holdout() || self.rank == Some(Rank::Auto)
    }

    /// Learns from `data`, starting from `saved` if there is one. With no passes it only scores.
    pub fn fit(
        &self,
        data: &mut Data,
        saved: Option<StreamingPca>,
        passes: u32,
    ) -> Result<(Filler, Report)> {
        let (dimension, seed) = (data.dimension(), self.settings.seed());
        let mut search = None;
        let start = match (saved, self.rank) {
            (Some(saved), _) => saved,
            (None, Some(Rank::Given(rank))) => self.settings.build(dimension, rank)?,
            (None, _) => {
                let found = search.insert(rank::search(data, &self.settings, passes)?);
                self.settings.build(dimension, found.rank)?
            }
        };
        let mut score = None;
        if let Some(share) = self.holdout {
            // Not the cells that chose the rank, on which it looks better than it is.
            let mask = Mask::new(share, !seed);
            let holdout = Holdout::new(data, mask, start.is_standardized())?;
            score = Some(holdout.score(&holdout.errors(data, start.clone(), passes)?));
        }
        let filler = learn(data, start, passes, None)?;
        let mut report = Report::new(filler.pca(), passes);
        (report.reading, report.rank_search, report.holdout) = (data.reading(), search, score);
        Ok((filler, report))
    }
}

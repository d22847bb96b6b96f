//! The flags that `fit` and `impute` share.

use anyhow::Result;
use subtrack::{Fit, Rank, Settings, StreamingPca};

use super::SettingsArgs;
use super::complex::only_for_real;
use crate::usage;

fn parse_rank(text: &str) -> Result<Rank, String> {
    match text.parse() {
        Ok(rank @ 1..=StreamingPca::MAX_RANK) => Ok(Rank::Given(rank)),
        _ if text == "auto" => Ok(Rank::Auto),
        _ => Err(format!("expected auto, or a whole number from 1 to {}", StreamingPca::MAX_RANK)),
    }
}

fn parse_share(text: &str) -> Result<f64, String> {
    let share = text.parse().ok().filter(|share| *share > 0.0 && *share < 1.0);
    share.ok_or_else(|| "expected a share between 0 and 1, such as 0.1".into())
}

#[derive(clap::Args)]
pub struct FitArgs {
    /// The number of components, or `auto` to choose it by the error on hidden cells
    ///
    /// `auto` hides a tenth of the cells and tries the ranks 1, 2, 3, 4, 6, 8, 11 and so on up to
    /// 64, until two in a row are no better. It then tries ranks in between. It takes the smallest
    /// rank whose mean square error is within one standard error, plus at most 1%, of the lowest.
    #[arg(long, value_name = "D|auto", value_parser = parse_rank, allow_negative_numbers = true)]
    rank: Option<Rank>,

    /// How often to go through the rows [default: 3 for a file; 1 for a pipe or a resumed model]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    passes: Option<u32>,

    /// Also hide this share of the cells from a second fit, and report its error on them
    ///
    /// The error is a root mean square, in standard deviations if --standardize is given. The model
    /// that is saved or used still learns from every cell. The cells are hidden one by one, so gaps
    /// that come in blocks, or at extreme values, are harder to fill than this says. With a saved
    /// model, the test is fair only on rows that it has not learned from.
    #[arg(long, value_name = "SHARE", value_parser = parse_share, allow_negative_numbers = true)]
    holdout: Option<f64>,

    #[command(flatten)]
    settings: SettingsArgs,
}

impl FitArgs {
    /// The fit, which needs a rank or else a `saved` model, whose flag is `alternative`.
    pub fn job(&self, saved: Option<StreamingPca>, alternative: &str) -> Result<Fit> {
        let settings = self.settings.settings();
        let mut fit = match (self.rank, saved) {
            (None, None) => {
                return Err(usage(format!(
                    "say how many components to fit with --rank D or --rank auto, or give a \
                     saved model with {alternative}"
                )));
            }
            (Some(rank), None) => Fit::new(rank),
            (Some(Rank::Auto), Some(_)) => {
                return Err(usage(format!("--rank auto cannot change the rank of {alternative}")));
            }
            (rank, Some(pca)) => {
                let rank = if let Some(Rank::Given(rank)) = rank { Some(rank) } else { None };
                settings.check_against(&pca, rank)?;
                Fit::resume(pca)
            }
        };
        if let Some(passes) = self.passes {
            fit = fit.passes(passes);
        }
        if let Some(share) = self.holdout {
            fit = fit.holdout(share);
        }
        Ok(fit.settings(settings))
    }

    pub fn has_rank(&self) -> bool {
        self.rank.is_some()
    }

    pub fn seed(&self) -> u64 {
        self.settings.settings().seed
    }

    /// The first flag that was given and that only a subspace takes.
    pub fn first_given(&self) -> Option<&'static str> {
        let own = [("--passes", self.passes.is_some()), ("--holdout", self.has_holdout())];
        crate::filling::first_given(own).or(self.settings.first_given())
    }

    pub fn make_robust(&mut self) {
        self.settings.make_robust();
    }

    /// The settings, the rank and the passes, for complex samples.
    pub fn for_complex(&self) -> Result<(Settings, Option<usize>, Option<u32>)> {
        let rank = match self.rank {
            Some(Rank::Given(rank)) => Some(rank),
            Some(_) => return Err(only_for_real("--rank auto")),
            None => None,
        };
        match self.holdout {
            Some(_) => Err(only_for_real("--holdout")),
            None => Ok((self.settings.settings(), rank, self.passes)),
        }
    }

    pub fn has_holdout(&self) -> bool {
        self.holdout.is_some()
    }
}

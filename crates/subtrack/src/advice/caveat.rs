//! Where a question strays from what the theory assumes.

use subtrack_theory::Tuner;

use crate::terms::{number, numbers};
use crate::{Algorithm, Terms};

/// One direction of the subspace.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Direction {
    /// Its place in λ, from 0.
    pub index: usize,
    /// Its standard deviation.
    pub lambda: f64,
}

impl Direction {
    /// Such as "direction 2 (λ = 1)".
    #[doc(hidden)]
    pub fn list(directions: &[Self]) -> String {
        let places: Vec<f64> = directions.iter().map(|one| (one.index + 1) as f64).collect();
        let lambda: Vec<f64> = directions.iter().map(|one| one.lambda).collect();
        let plural = if directions.len() == 1 { "" } else { "s" };
        format!("direction{plural} {} (λ = {})", numbers(&places), numbers(&lambda))
    }
}

/// A reason to doubt the theory's answer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Caveat {
    /// Some columns of the fitted table are observed far more often than others.
    #[non_exhaustive]
    UnevenColumns {
        /// The lowest percentage observed.
        least: f64,
        /// The highest.
        most: f64,
    },
    /// Some rows of the fitted table hold far more values than others.
    #[non_exhaustive]
    UnevenRows {
        /// The mean number of values in a row.
        mean: f64,
        /// Its standard deviation.
        sd: f64,
    },
    /// Some of the fitted model's directions do not stand out from the noise, and are left out.
    #[non_exhaustive]
    FewerDirections {
        /// How many do.
        found: usize,
        /// The model's rank.
        rank: usize,
    },
    /// The fitted model's last direction is weak, so its λ may be too low.
    #[non_exhaustive]
    Unsettled {
        /// How the model was fitted.
        algorithm: Algorithm,
    },
    /// The theory is for many more columns.
    #[non_exhaustive]
    SmallDimension {
        /// The number of columns.
        n: usize,
    },
    /// A row holds too few values for the rank.
    #[non_exhaustive]
    FewEntries {
        /// How many, on average.
        entries: f64,
        /// The rank.
        rank: usize,
    },
    /// The batch start finds some directions no better than chance.
    #[non_exhaustive]
    StartsByChance {
        /// Those directions.
        directions: Vec<Direction>,
    },
    /// The steps are too large for the limit to hold.
    #[non_exhaustive]
    Overload {
        /// `tau` or `mu`.
        option: &'static str,
        /// The number of columns.
        n: usize,
        /// How many times too large.
        factor: f64,
    },
    /// The limit reaches the target, but runs at this n do not.
    #[non_exhaustive]
    TrialsBelowTarget {
        /// The method, as in [`Advice::method`](super::Advice::method).
        method: &'static str,
    },
    /// No setting gets far on the budget.
    Hopeless,
}

impl Caveat {
    pub(crate) fn describe(&self, terms: &dyn Terms) -> String {
        const ASSUMED: &str = "the theory assumes that every entry is as likely to be missing";
        let trials = terms.option("trials");
        match self {
            Self::UnevenColumns { least, most } => format!(
                "the gaps are very uneven: columns are from {least:.0}% to {most:.0}% observed, \
                 and {ASSUMED}"
            ),
            Self::UnevenRows { mean, sd } => format!(
                "the gaps are very uneven: rows hold {mean:.0} ± {sd:.0} values, and {ASSUMED}"
            ),
            Self::FewerDirections { found, rank } => format!(
                "only {found} of the model's {rank} directions stand out from the noise, so this \
                 is the answer for {}",
                terms.setting("rank", &found.to_string())
            ),
            Self::Unsettled { algorithm } => format!(
                "the model's last direction is weak, so its λ may be too low: fit with {}",
                match algorithm {
                    Algorithm::Em => format!("more {}", terms.option("passes")),
                    _ => terms.setting("algorithm", "em"),
                }
            ),
            Self::SmallDimension { n } => format!(
                "n = {n} is small: the theory is for large n, and a run can stray from it by about \
                 1/√n = {:.2}; {trials} shows the spread",
                (*n as f64).sqrt().recip()
            ),
            Self::FewEntries { entries, rank } => format!(
                "few observed entries per row: {} on average, where the limit needs {} or more at \
                 rank {rank}; its cosines are too high, and {trials} shows by how much",
                number(*entries),
                Tuner::MIN_ENTRIES_PER_DIRECTION * *rank as f64
            ),
            Self::StartsByChance { directions } => format!(
                "fit's first samples are too few to find {}, so luck decides how soon a run does: \
                 {trials} shows the spread, and {} sets another start",
                Direction::list(directions),
                terms.option("q0")
            ),
            Self::Overload { option, n, factor } => format!(
                "{} is too large for the limit to hold at n = {n}, where updates overshoot: divide \
                 it by {}, or see what happens with {trials}",
                terms.option(option),
                number(*factor)
            ),
            Self::TrialsBelowTarget { method } => format!(
                "at this n the trials of `{method}` stay below the target: allow more samples"
            ),
            Self::Hopeless => format!(
                "no setting gets far on this budget: raise {}, or give {} to learn by how much",
                terms.option("samples"),
                terms.option("target")
            ),
        }
    }
}

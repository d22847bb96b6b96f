//! Questions that the theory cannot answer.

use crate::terms::number;
use crate::{Algorithm, Error, Terms};

/// Why the theory has no answer to a question.
#[derive(Debug)]
#[non_exhaustive]
pub enum Refusal {
    /// A parameter is out of range, or the equations cannot be solved.
    Theory(subtrack_theory::Error),
    /// The reduced chain refuses its settings.
    Trials(subtrack_experiments::Error),
    /// The theory does not cover this algorithm.
    NotCovered(Algorithm),
    /// The batch limit was given this option of the trackers.
    NotForEm(&'static str),
    /// PETRELS was given a step.
    StepForPetrels,
    /// Oja's method or GROUSE was given PETRELS' settings.
    DiscountForStep,
    /// PETRELS' discount would not be positive.
    #[non_exhaustive]
    MuTooLarge {
        /// The value given.
        mu: f64,
        /// The number of columns.
        n: usize,
    },
    /// The rank is not far below the number of columns.
    #[non_exhaustive]
    RankTooHigh {
        /// The number of directions.
        rank: usize,
        /// The number of columns.
        n: usize,
    },
    /// The first overlap does not fit the rank.
    #[non_exhaustive]
    StartShape {
        /// The number of directions.
        rank: usize,
        /// The rows given.
        rows: Vec<Vec<f64>>,
    },
    /// No direction of the fitted model stands out from the noise.
    NoSignal,
    /// Neither the plan nor a fitted model gives a number of samples.
    NoSamples,
    /// The fitted model's rows would all go into the start.
    #[non_exhaustive]
    AllSpentOnStart {
        /// The model's rows.
        samples: u64,
        /// The rows that the start takes.
        spent: u64,
    },
    /// The settings are given, and there is no target to reach with them.
    NothingToTune,
    /// The trials would take hours.
    #[non_exhaustive]
    TooMuchWork {
        /// The number of runs.
        trials: usize,
        /// The length of each.
        samples: u64,
    },
}

impl Refusal {
    pub(crate) fn is_bad_option(&self) -> bool {
        use subtrack_theory::Error::{Input, SingularStart};
        match self {
            Self::Theory(error) => matches!(error, Input(_) | SingularStart { .. }),
            Self::Trials(error) => matches!(error, subtrack_experiments::Error::Argument(_)),
            Self::NoSignal => false,
            _ => true,
        }
    }

    pub(crate) fn describe(&self, terms: &dyn Terms) -> String {
        let [tau, mu, delta, lambda, q0, samples, trials] =
            ["tau", "mu", "delta", "lambda", "q0", "samples", "trials"].map(|x| terms.option(x));
        match self {
            Self::Theory(error) => error.to_string(),
            Self::Trials(error) => error.to_string(),
            Self::NotForEm(option) => {
                format!(
                    "{} is for oja, grouse and petrels: em has nothing to set",
                    terms.option(option)
                )
            }
            Self::NotCovered(Algorithm::Em) => {
                format!(
                    "em has nothing to tune, and {} gives its accuracy by the batch limit",
                    terms.job("predict")
                )
            }
            Self::NotCovered(algorithm) => {
                format!("the theory covers oja, grouse and petrels, not {algorithm}")
            }
            Self::StepForPetrels => format!("petrels has no {tau}: give it {mu} and {delta}"),
            Self::DiscountForStep => {
                format!("{mu} and {delta} are for petrels: give oja and grouse {tau}")
            }
            Self::MuTooLarge { mu: value, n } => format!(
                "the discount 1 - mu/n must be positive: lower {mu} from {} to well below n = {n}",
                number(*value)
            ),
            Self::RankTooHigh { rank, n } => format!(
                "the theory is for a rank far below n, got rank {rank} and n = {n}: raise {} to at \
                 least {}, or give {lambda} fewer values",
                terms.option("n"),
                2 * rank
            ),
            Self::StartShape { rank, rows } => format!(
                "the rank is {rank}, so {q0} needs one number, one per direction, or a \
                 {rank} × {rank} matrix; got {rows:?}"
            ),
            Self::NoSignal => format!(
                "no direction stands out from the noise: fit more rows, or give {lambda} and the \
                 rest without {}",
                terms.option("model")
            ),
            Self::NoSamples => format!("give {samples}, the length of the run"),
            Self::AllSpentOnStart { samples: rows, spent } => format!(
                "the model has {rows} rows, and fit's start takes {spent} before any step: give \
                 {samples}, the number of rows that will follow those"
            ),
            Self::NothingToTune => format!(
                "{tau} and {mu} leave nothing to tune: drop them, add {}, or use {}",
                terms.option("target"),
                terms.job("predict")
            ),
            Self::TooMuchWork { trials: count, samples: length } => format!(
                "{count} trials of {} samples would take hours: lower {trials} or {samples}, or \
                 give {q0} a number and no {trials} for the limit alone",
                number(*length as f64)
            ),
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Advice(refusal)
    }
}

impl From<subtrack_theory::Error> for Error {
    fn from(error: subtrack_theory::Error) -> Self {
        Refusal::Theory(error).into()
    }
}

//! The flags that set up the estimator.

use subtrack::{Algorithm, Settings, Step};

#[derive(clap::Args)]
#[command(next_help_heading = "The subspace (with --rank)")]
pub struct SettingsArgs {
    #[arg(long, value_name = "NAME", help = algorithm_help())]
    algorithm: Option<Algorithm>,

    /// Follow a subspace that drifts, by remembering about this many rows
    #[arg(long, value_name = "SAMPLES", allow_negative_numbers = true)]
    memory: Option<f64>,

    /// Scale each column to unit variance. Use this if the columns have different units
    #[arg(long, alias = "standardise")]
    standardize: bool,

    /// Treat a cell as a gap if it is far from what the rest of its row predicts
    #[arg(long)]
    robust: bool,

    /// Fit no mean, so that the subspace passes through the origin
    #[arg(long, alias = "no-centre")]
    no_center: bool,

    /// The step of oja, grouse and grasta [default: from the data]
    ///
    /// It may depend on the time t, which is the number of rows so far divided by the number n of
    /// columns. Give a constant (0.5), a formula ("0.5/(1+t/2)"), or points t:tau to be joined by
    /// straight lines (0:2,1.5:1.2).
    #[arg(long, value_name = "STEP", allow_negative_numbers = true)]
    tau: Option<Step>,

    /// How fast PETRELS forgets: each row discounts the past by 1 − MU/n, for n columns [default:
    /// from the data]
    #[arg(long, allow_negative_numbers = true)]
    mu: Option<f64>,

    /// How fast PETRELS starts: its first gain is DELTA/n [default: from the data]
    #[arg(long, allow_negative_numbers = true)]
    delta: Option<f64>,

    /// The seed of everything random, such as which cells are hidden for testing [default: 0]
    #[arg(long, value_name = "N", help_heading = None::<&str>)]
    seed: Option<u64>,
}

fn algorithm_help() -> String {
    format!(
        "How to learn: {} [default: em; petrels for complex samples]",
        Algorithm::in_words(|_| true, "or")
    )
}

impl SettingsArgs {
    /// The first flag that was given and that only a subspace takes.
    pub fn first_given(&self) -> Option<&'static str> {
        crate::filling::first_given([
            ("--algorithm", self.algorithm.is_some()),
            ("--memory", self.memory.is_some()),
            ("--standardize", self.standardize),
            ("--robust", self.robust),
            ("--no-center", self.no_center),
            ("--tau", self.tau.is_some()),
            ("--mu", self.mu.is_some()),
            ("--delta", self.delta.is_some()),
        ])
    }

    pub fn make_robust(&mut self) {
        self.robust = true;
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.algorithm = self.algorithm;
        settings.memory = self.memory;
        settings.standardize = self.standardize;
        settings.robust = self.robust;
        settings.center = !self.no_center;
        settings.tau = self.tau.clone();
        settings.mu = self.mu;
        settings.delta = self.delta;
        settings.seed = self.seed.unwrap_or(0);
        settings
    }
}

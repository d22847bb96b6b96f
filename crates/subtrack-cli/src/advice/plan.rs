//! The flags that say which run a question is about.

use subtrack::advice::Plan;
use subtrack::{Algorithm, Step};

/// The algorithms that the theory covers.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum AlgorithmName {
    Oja,
    Grouse,
    Petrels,
    Em,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The algorithm")]
struct AlgorithmArgs {
    /// The algorithm. Only `predict` takes em [default: the one that --tau or --mu implies; without
    /// those, `tune` advises on both GROUSE and PETRELS]
    #[arg(long)]
    algorithm: Option<AlgorithmName>,
    /// The step of Oja and GROUSE [default: the best constant]
    ///
    /// It may depend on the time t = samples/n. Give a constant (0.5), a formula ("0.5/(1+t/2)"),
    /// or points t:tau to be joined by straight lines (0:2,1.5:1,3:0.4). The step then stays at the
    /// last point.
    #[arg(long, value_name = "STEP", conflicts_with_all = ["mu", "delta"])]
    tau: Option<Step>,
    /// How fast PETRELS forgets: each sample discounts the past by 1 − MU/n [default: the best]
    #[arg(long)]
    mu: Option<f64>,
    /// How fast PETRELS starts: its first gain is DELTA/n [default: the best; with --mu, 1/(α λ² +
    /// σ²) for the largest λ]
    #[arg(long)]
    delta: Option<f64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Simulated runs")]
struct TrialArgs {
    /// Add error bars, from this many simulated runs [default: none, or 40 where the equations
    /// cannot answer, as with --q0 random]
    ///
    /// The runs use the reduced chain, which follows only the overlap with the true subspace. Its
    /// time grows with the runs and the samples, but not with n.
    #[arg(long, value_name = "N")]
    trials: Option<usize>,
    /// The seed of those runs
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(clap::Args)]
pub struct PlanArgs {
    #[command(flatten)]
    algorithm: AlgorithmArgs,
    #[command(flatten)]
    trials: TrialArgs,
}

impl PlanArgs {
    pub fn plan(self, samples: Option<u64>) -> Plan {
        let AlgorithmArgs { algorithm, tau, mu, delta } = self.algorithm;
        let mut plan = Plan::default();
        plan.algorithm = algorithm.map(|name| match name {
            AlgorithmName::Oja => Algorithm::Oja,
            AlgorithmName::Grouse => Algorithm::Grouse,
            AlgorithmName::Petrels => Algorithm::Petrels,
            AlgorithmName::Em => Algorithm::Em,
        });
        (plan.tau, plan.mu, plan.delta, plan.samples) = (tau, mu, delta, samples);
        (plan.trials, plan.seed) = (self.trials.trials, self.trials.seed);
        plan
    }
}

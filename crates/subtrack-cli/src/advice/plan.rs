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
    /// One of the paper's algorithms, or for `predict` the default, em
    #[arg(long)]
    algorithm: Option<AlgorithmName>,
    /// The step of Oja and GROUSE at time t = samples/n: 0.5, "0.5/(1+t/2)", or points t:tau
    /// such as 0:2,1.5:1,3:0.4
    #[arg(long, value_name = "STEP", conflicts_with_all = ["mu", "delta"])]
    tau: Option<Step>,
    /// PETRELS' discount is 1 - mu/n
    #[arg(long)]
    mu: Option<f64>,
    /// PETRELS' first gain is delta/n
    #[arg(long)]
    delta: Option<f64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Finite n")]
struct TrialArgs {
    /// Add error bars at this n, from so many runs of the reduced chain [default: 40 where
    /// the chain is needed, as with --q0 random]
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

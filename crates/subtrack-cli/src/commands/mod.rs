//! One module per subcommand.

mod fit;
mod impute;
mod predict;
mod run;
mod show;
mod simulate;
mod track;
mod transform;
mod tune;

#[derive(clap::Subcommand)]
pub enum Command {
    Impute(Box<impute::Args>),
    Fit(fit::Args),
    Transform(transform::Args),
    Track(track::Args),
    Show(show::Args),
    Simulate(simulate::Args),
    /// Say what accuracy to expect from an algorithm, without running it
    Predict(predict::Args),
    /// Find the best settings for Oja, GROUSE or PETRELS, or how many samples they need
    Tune(tune::Args),
    /// Run an experiment from a manifest, such as one of the paper's figures
    Run(run::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Fit(args) => fit::run(args),
            Self::Impute(args) => impute::run(*args),
            Self::Transform(args) => transform::run(args),
            Self::Track(args) => track::run(args),
            Self::Show(args) => show::run(args),
            Self::Simulate(args) => simulate::run(args),
            Self::Predict(args) => predict::run(args),
            Self::Tune(args) => tune::run(args),
            Self::Run(args) => run::run(args),
        }
    }
}

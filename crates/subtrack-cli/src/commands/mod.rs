//! One module per subcommand.

mod run;
mod show;
mod simulate;

#[derive(clap::Subcommand)]
pub enum Command {
    Show(show::Args),
    Simulate(simulate::Args),
    /// Run an experiment from a manifest, such as one of the paper's figures
    Run(run::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Show(args) => show::run(args),
            Self::Simulate(args) => simulate::run(args),
            Self::Run(args) => run::run(args),
        }
    }
}

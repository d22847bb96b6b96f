//! One module per subcommand.

mod run;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run an experiment from a manifest, such as one of the paper's figures
    Run(run::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Run(args) => run::run(args),
        }
    }
}

//! `subtrack run`: an experiment from a manifest.

use subtrack_experiments::command;

#[derive(clap::Args)]
#[command(
    mut_arg("manifests", |manifests| manifests.required(false).required_unless_present("list")),
    after_help = "Examples:
  subtrack run fig3 --quick   draw the paper's Figure 3, at a small size, in results/fig3
  subtrack run mine.toml      run your own manifest"
)]
pub struct Args {
    #[command(flatten)]
    run: command::Args,
    /// List the bundled manifests
    #[arg(long, exclusive = true)]
    list: bool,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let outcome = if args.list { command::list() } else { command::run(&args.run) };
    outcome.map_err(|error| if command::is_usage(&error) { crate::usage(error) } else { error })
}

//! Project tasks, run as `cargo xtask`.

mod gallery;

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use subtrack_experiments::command;

/// Reproduces the paper's figures and claims.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run manifests: trials, checks against theory, data and figures
    #[command(after_help = "Example:\n  cargo xtask reproduce fig3 --quick")]
    Reproduce(command::Args),
    /// List the manifests in experiments/
    List,
    /// Refresh the pictures and checks.csv in docs/figures/ from full-scale runs
    ///
    /// Trials that are kept in DIR are reused, and only the others are run.
    Gallery {
        /// The manifests to refresh
        #[arg(value_name = "NAME", default_value = "all")]
        manifests: Vec<PathBuf>,
        /// Where the runs are kept
        #[arg(long, value_name = "DIR", default_value = "results")]
        out: PathBuf,
    },
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Reproduce(args) => command::run(&args),
        Task::List => command::list(),
        Task::Gallery { manifests, out } => {
            gallery::refresh(&command::Args { manifests, out, ..Default::default() })
        }
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if error.downcast_ref().is_some_and(|e: &io::Error| e.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {error:#}");
    ExitCode::from(if command::is_usage(&error) { 2 } else { 1 })
}

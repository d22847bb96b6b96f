//! The `subtrack` command: fill the gaps in a table, or track its subspace.

mod advice;
mod commands;
mod tables;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

/// Streaming PCA for data with missing entries.
#[derive(Parser)]
#[command(name = "subtrack", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// Arguments that parse but cannot be acted on.
#[derive(Debug)]
struct Usage(String);

impl std::fmt::Display for Usage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// An error that ends the command with the exit code of wrong usage.
fn usage(message: impl ToString) -> anyhow::Error {
    Usage(message.to_string()).into()
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

fn main() -> ExitCode {
    match Cli::parse().command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            // Standard error may be closed too, and then there is nobody to tell.
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
        }
    }
}

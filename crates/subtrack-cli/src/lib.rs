//! The `subtrack` command: fill the gaps in a table, or track its subspace.
//!
//! It is a library only so that the Python package can hold the command too. Not a stable API.

#![doc(hidden)]

mod advice;
mod commands;
mod filling;
mod tables;
mod terminal;

use std::ffi::OsString;
use std::io::{self, Write};

use clap::Parser;

/// Fill the gaps in a table, or track the subspace of a stream with missing entries
#[derive(Parser)]
#[command(
    name = "subtrack",
    version,
    max_term_width = 100,
    after_help = "\
To fill the gaps in a table, this is all that you need:
  subtrack impute data.csv -o filled.csv

`subtrack COMMAND --help` explains a command's options, with examples."
)]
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

/// The error and its causes, with options spelled as flags.
fn explain(error: &anyhow::Error) -> String {
    let word = |cause: &(dyn std::error::Error + 'static)| match cause.downcast_ref() {
        Some(error) => subtrack::Error::describe(error, &terminal::Flags),
        None => cause.to_string(),
    };
    error.chain().map(word).collect::<Vec<_>>().join(": ")
}

fn is_usage(error: &anyhow::Error) -> bool {
    error.is::<Usage>() || error.downcast_ref().is_some_and(subtrack::Error::is_bad_option)
}

/// Runs the command on `arguments`, the program's name first, and returns its exit code.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = Cli::parse_from(arguments).command.run();
    // Inside another program, nothing else would.
    let _ = io::stdout().flush();
    match outcome {
        Ok(()) => 0,
        Err(error) if is_closed_pipe(&error) => 0,
        Err(error) => {
            // Standard error may be closed too, and then there is nobody to tell.
            let _ = writeln!(io::stderr(), "error: {}", explain(&error));
            if is_usage(&error) { 2 } else { 1 }
        }
    }
}

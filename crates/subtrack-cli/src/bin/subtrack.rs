//! The `subtrack` command.

fn main() -> std::process::ExitCode {
    subtrack_cli::run(std::env::args_os()).into()
}

//! How the library's progress and messages look on a terminal.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use subtrack::{Observer, Task, Terms, Warning};

/// Spells options as flags.
pub struct Flags;

impl Terms for Flags {
    fn option(&self, name: &str) -> String {
        format!("--{}", name.replace('_', "-"))
    }

    fn setting(&self, name: &str, value: &str) -> String {
        match (name, value) {
            (_, "true") => self.option(name),
            (_, "false") => self.option(&format!("no_{name}")),
            ("na", _)
                if !value.starts_with('"')
                    && !value.chars().all(|c| c.is_alphanumeric() || "=_.+-".contains(c)) =>
            {
                format!("--na='{}'", value.replace('\'', r"'\''"))
            }
            // A marker is often negative.
            ("na", _) => format!("--na={value}"),
            ("date_format" | "by" | "long", _)
                if !value.chars().all(|c| c.is_alphanumeric() || ",_.".contains(c)) =>
            {
                format!("{} '{}'", self.option(name), value.replace('\'', r"'\''"))
            }
            _ => format!("{} {value}", self.option(name)),
        }
    }

    fn job(&self, name: &str) -> String {
        format!("`subtrack {name}`")
    }

    fn first_index(&self) -> u64 {
        1
    }
}

pub fn warn(message: impl Display) {
    // Standard error may be closed, and a warning is no reason to stop.
    let _ = writeln!(io::stderr(), "warning: {message}");
}

/// Shows warnings on standard error, and progress too if that is a terminal.
#[derive(Default)]
pub struct Terminal {
    bar: Mutex<Option<ProgressBar>>,
    hides_progress: bool,
    hides_warnings: bool,
}

impl Terminal {
    /// For a job that writes rows to `output`. A bar would be in their way on the screen.
    pub fn beside(output: Option<&Path>) -> Self {
        Self { hides_progress: output.is_none() && io::stdout().is_terminal(), ..Self::default() }
    }

    /// As [`beside`](Self::beside), but a pipe has no end to make progress towards.
    pub fn for_stream(data: &subtrack::Data, output: Option<&Path>) -> Self {
        let terminal = Self::beside(output);
        Self { hides_progress: terminal.hides_progress || data.is_stream(), ..terminal }
    }

    /// For a job whose warnings come after its answer.
    pub fn without_warnings() -> Self {
        Self { hides_warnings: true, ..Self::default() }
    }

    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Terminal {
    fn begin(&self, task: Task, total: Option<u64>) {
        if self.hides_progress {
            return;
        }
        let (bar, template) = match total {
            Some(total) => (ProgressBar::new(total), "{msg} {bar:30} {percent}%, {eta} left"),
            None => (ProgressBar::no_length(), "{msg}: {human_pos} rows, {elapsed}"),
        };
        let style = ProgressStyle::with_template(template);
        let bar = bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        *self.bar() =
            Some(bar.with_message(task.to_string()).with_finish(ProgressFinish::AndClear));
    }

    fn advance(&self, steps: u64) {
        self.bar().iter().for_each(|bar| bar.inc(steps));
    }

    fn end(&self) {
        *self.bar() = None;
    }

    fn warn(&self, warning: &Warning) {
        if self.hides_warnings {
            return;
        }
        let show = || warn(warning.describe(&Flags));
        match &*self.bar() {
            Some(bar) => bar.suspend(show),
            None => show(),
        }
    }
}

//! The observer of a job, which Python polls.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use subtrack::{Observer, Task, Terms, Warning};

use crate::errors::exception;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Holds a job's progress and warnings, and spells its options as keywords.
#[pyclass(frozen, module = "subtrack._native")]
#[derive(Default)]
pub struct Watch {
    /// The keywords that differ from the library's names.
    keywords: HashMap<String, String>,
    is_cancelled: AtomicBool,
    task: Mutex<Option<(String, Option<u64>)>>,
    done: AtomicU64,
    warnings: Mutex<Vec<String>>,
}

#[pymethods]
impl Watch {
    #[new]
    fn new(keywords: HashMap<String, String>) -> Self {
        Self { keywords, ..Self::default() }
    }

    fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// The latest task, its steps so far, and its steps in all.
    fn progress(&self) -> Option<(String, u64, Option<u64>)> {
        lock(&self.task).clone().map(|(task, total)| (task, self.done.load(Relaxed), total))
    }

    fn warnings(&self) -> Vec<String> {
        lock(&self.warnings).clone()
    }
}

impl Watch {
    /// Does `work` without the GIL, and words its error.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T, subtrack::Error> + Send,
    ) -> PyResult<T> {
        py.detach(|| work().map_err(|error| exception(&error, self)))
    }

    pub fn set_progress(&self, task: String, done: u64, total: Option<u64>) {
        let mut latest = lock(&self.task);
        *latest = Some((task, total));
        self.done.store(done, Relaxed);
    }

    pub fn add_warning(&self, text: String) {
        lock(&self.warnings).push(text);
    }
}

impl Observer for Watch {
    fn begin(&self, task: Task, total: Option<u64>) {
        self.set_progress(task.to_string(), 0, total);
    }

    fn advance(&self, steps: u64) {
        self.done.fetch_add(steps, Relaxed);
    }

    fn warn(&self, warning: &Warning) {
        self.add_warning(warning.describe(self));
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}

impl Terms for Watch {
    fn option(&self, name: &str) -> String {
        format!("`{}`", self.keywords.get(name).map_or(name, String::as_str))
    }

    fn setting(&self, name: &str, value: &str) -> String {
        let keyword = self.keywords.get(name).map_or(name, String::as_str);
        match value {
            // As text, a column's position counts from 1, as it does in `value`.
            _ if name == "by" && value.contains(',') => {
                format!("by={:?}", value.split(',').collect::<Vec<_>>())
            }
            _ if ["by", "columns", "labels", "long"].contains(&name) => format!("{name}={value:?}"),
            "true" => format!("{keyword}=True"),
            "false" => format!("{keyword}=False"),
            _ if value.parse::<f64>().is_ok() => format!("{keyword}={value}"),
            _ => format!("{keyword}={value:?}"),
        }
    }

    fn markers(&self, codes: &[String]) -> String {
        let entry = |code: &String| {
            code.rsplit_once('=').map(|(column, number)| format!("{column:?}: {number}"))
        };
        match (codes.iter().map(entry).collect::<Option<Vec<_>>>(), codes) {
            (Some(entries), _) => format!("na={{{}}}", entries.join(", ")),
            (None, [code]) => format!("na={code}"),
            (None, _) => format!("na=[{}]", codes.join(", ")),
        }
    }

    fn job(&self, name: &str) -> String {
        format!("subtrack.{name}()")
    }
}

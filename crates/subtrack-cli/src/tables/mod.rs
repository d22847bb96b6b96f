//! What `fit`, `impute`, `transform` and `track` share.

mod cache;
mod census;
mod data;
mod fitting;
mod holdout;
mod input;
mod learn;
mod pass;
mod rank;
mod report;
mod settings;

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Result, bail};
use subtrack_algorithms::{Projection, Sample};
use subtrack_io::{ModelFile, TableWriter};

pub use data::Data;
pub use fitting::FitArgs;
pub use input::InputArgs;
pub use pass::Pass;
pub use report::{Report, ReportArgs};
pub use settings::SettingsArgs;

use crate::usage;

fn warn(message: impl Display) {
    // Standard error may be closed, and a warning is no reason to stop.
    let _ = writeln!(io::stderr(), "warning: {message}");
}

/// A column as a user would name it.
fn column_name(names: Option<&[String]>, column: usize) -> String {
    match names.map(|names| &names[column]).filter(|name| !name.is_empty()) {
        Some(name) => format!("{name:?}"),
        None => (column + 1).to_string(),
    }
}

/// Such as `columns "a", "b" and 7 more`.
fn list_columns(names: Option<&[String]>, columns: &[usize]) -> String {
    let all = columns.iter().map(|&column| column_name(names, column));
    format!("column{} {}", if columns.len() == 1 { "" } else { "s" }, list(all))
}

fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().saturating_sub(8);
    let shown = items.take(8).collect::<Vec<_>>().join(", ");
    if more == 0 { shown } else { format!("{shown} and {more} more") }
}

/// Puts a sample into `row`, which has one place for each column.
pub fn densify(sample: Sample<'_>, row: &mut [f64]) {
    match sample.as_dense() {
        Some(values) => row.copy_from_slice(values),
        None => {
            row.fill(f64::NAN);
            sample.entries().for_each(|(column, value)| row[column] = value);
        }
    }
}

/// The header of a table of projections.
pub fn projection_names(rank: usize) -> Vec<String> {
    (1..=rank).map(|component| format!("pc{component}")).chain(["residual".into()]).collect()
}

/// The row that goes under [`projection_names`]: all gaps if there is no model yet.
pub fn projection_row(projection: Option<&Projection>, rank: usize) -> Vec<f64> {
    match projection {
        Some(projection) => [projection.scores(), &[projection.residual_norm()]].concat(),
        None => vec![f64::NAN; rank + 1],
    }
}

/// Finds out before the work whether its result can be written.
pub fn check_table_output(path: Option<&Path>) -> Result<()> {
    // Opening a named pipe would use up its reader.
    if let Some(path) = path.filter(|path| path.is_file() || !path.exists()) {
        drop(TableWriter::create(Some(path), 1, None)?);
    }
    Ok(())
}

/// As [`check_table_output`], and keeps a slip of the hand from replacing a table by a model.
pub fn check_model_output(path: Option<&Path>) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let is_table = ["csv", "tsv", "tab", "txt", "dat", "npy", "mtx", "gz"].map(|e| extension == e);
    if path == Path::new("-") || is_table.contains(&true) {
        let path = path.display();
        return Err(usage(format!(
            "a model is saved as an .npz file, so {path} is no name for it"
        )));
    }
    if let Some(folder) = path.parent().filter(|f| !f.as_os_str().is_empty() && !f.is_dir()) {
        bail!("cannot write {}: there is no folder {}", path.display(), folder.display());
    }
    Ok(())
}

pub fn open_model(path: Option<&Path>) -> Result<Option<ModelFile>> {
    Ok(path.map(ModelFile::open).transpose()?)
}

//! What `fit`, `impute`, `transform` and `track` share.

pub mod complex;
mod fitting;
mod input;
mod report;
mod settings;

use std::path::Path;

use anyhow::{Result, bail};
use subtrack_io::ModelFile;

pub use fitting::FitArgs;
pub use input::InputArgs;
pub use report::{Report, ReportArgs, count, reading_lines, write_lines, write_table};
pub use settings::SettingsArgs;

use crate::{is_closed_pipe, usage};

/// Where rows go: to the file, or else to standard output.
pub fn destination(path: Option<&Path>) -> &Path {
    path.unwrap_or(Path::new("-"))
}

/// Finds out before the work whether its result can be written.
pub fn check_table_output(path: Option<&Path>) -> Result<()> {
    Ok(path.map_or(Ok(()), subtrack::internal::check_table_path)?)
}

/// As [`check_table_output`], and keeps a slip of the hand from replacing a table by a model.
pub fn check_model_output(path: Option<&Path>) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let tables = "csv tsv tab txt dat npy mtx gz xlsx xlsm xls ods parquet";
    if path == Path::new("-") || tables.split(' ').any(|table| extension == table) {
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

/// Refuses outputs that cannot be written, or would replace one of `inputs` or each other.
pub fn check_apart(inputs: &[Option<&Path>], outputs: &[Option<&Path>]) -> Result<()> {
    let [inputs, outputs] =
        [inputs, outputs].map(|paths| paths.iter().flatten().copied().collect::<Vec<_>>());
    Ok(subtrack_io::internal::check_outputs(&inputs, &outputs)?)
}

/// As [`check_apart`], for the list of outliers beside a command's `others`, inputs and outputs.
pub fn check_outliers(path: Option<&Path>, others: &[Option<&Path>]) -> Result<()> {
    let Some(path) = path else { return Ok(()) };
    others.iter().try_for_each(|&other| match other {
        Some(other) if other.is_file() => check_apart(&[Some(other)], &[Some(path)]),
        _ => check_apart(&[], &[other, Some(path)]),
    })?;
    Ok(subtrack_io::internal::CellList::check(path)?)
}

pub fn open_model(path: Option<&Path>) -> Result<Option<ModelFile>> {
    Ok(path.map(ModelFile::open).transpose()?)
}

/// A closed pipe is otherwise no failure, and a script would take the model for saved.
pub fn unless_closed<T>(
    written: Result<T, subtrack::Error>,
    row: u64,
    save: Option<&Path>,
) -> Result<T> {
    let written = written.map_err(anyhow::Error::from);
    if let (Err(error), Some(path)) = (&written, save)
        && is_closed_pipe(error)
    {
        let path = path.display();
        bail!("the output was closed at row {row}, so the final model is not saved to {path}");
    }
    written
}

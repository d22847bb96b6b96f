//! What `fit`, `impute`, `transform` and `track` share.

mod fitting;
mod input;
mod report;
mod settings;

use std::path::Path;

use anyhow::{Result, bail};
use subtrack_io::{ModelFile, TableWriter};

pub use fitting::FitArgs;
pub use input::InputArgs;
pub use report::{Report, ReportArgs};
pub use settings::SettingsArgs;

use crate::usage;

/// Where rows go: to the file, or else to standard output.
pub fn destination(path: Option<&Path>) -> &Path {
    path.unwrap_or(Path::new("-"))
}

/// Finds out before the work whether its result can be written.
pub fn check_table_output(path: Option<&Path>) -> Result<()> {
    // Opening a named pipe would use up its reader. Only the copy of a workbook can have macros.
    let path =
        path.filter(|path| path.extension().is_none_or(|end| !end.eq_ignore_ascii_case("xlsm")));
    if let Some(path) = path.filter(|path| path.is_file() || !path.exists()) {
        drop(TableWriter::create(Some(path), 1, None)?);
    }
    Ok(())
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
    Ok(subtrack_io::check_outputs(&inputs, &outputs)?)
}

pub fn open_model(path: Option<&Path>) -> Result<Option<ModelFile>> {
    Ok(path.map(ModelFile::open).transpose()?)
}

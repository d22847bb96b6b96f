//! The fill model's part in `impute`, `track --impute` and `show`.

mod flags;
mod report;
mod show;
mod stream;
mod table;

use std::path::Path;

use anyhow::Result;
use subtrack::Saved;
use subtrack::fill::Model;
use subtrack_io::ModelFile;

pub use self::flags::{FillArgs, TableArgs};
pub use self::show::show;
pub use self::stream::{StreamFiles, stream};
pub use self::table::{TableFiles, table};
use crate::usage;

/// A saved model, as one of its two kinds.
pub fn open_either(path: Option<&Path>) -> Result<(Option<ModelFile>, Option<Model>)> {
    Ok(match path.map(Saved::open).transpose()? {
        None => (None, None),
        Some(Saved::Subspace(model)) => (Some(*model), None),
        Some(Saved::Fill(model)) => (None, Some(model)),
        Some(_) => anyhow::bail!("this command cannot use that kind of model"),
    })
}

/// Refuses a flag that only a subspace takes.
pub fn refuse_for_fill(flag: Option<&str>, is_saved: bool) -> Result<()> {
    let Some(flag) = flag else { return Ok(()) };
    let cure = match (flag, is_saved) {
        (_, true) => "leave it out, or give a model from `subtrack fit`",
        ("--holdout", _) => "leave it out, since the fill measures its own error, or add --rank",
        ("--standardize", _) => "leave it out, since the fill scales each column, or add --rank",
        ("--robust", _) => "leave it out, since the fill finds outliers anyway, or add --rank",
        _ => "leave it out, or add --rank",
    };
    Err(usage(format!("{flag} is for a subspace of a given rank, not for the fill model; {cure}")))
}

/// Refuses a flag that only the fill model takes.
pub fn refuse_for_subspace(flag: Option<&str>) -> Result<()> {
    flag.map_or(Ok(()), |flag| {
        Err(usage(format!(
            "{flag} is for the fill model, which `impute` and `track --impute` use when they have \
             neither --rank nor a model from `subtrack fit`; leave out one or the other"
        )))
    })
}

/// The first flag that was given.
pub fn first_given<const N: usize>(flags: [(&'static str, bool); N]) -> Option<&'static str> {
    flags.into_iter().find(|(_, is_given)| *is_given).map(|(flag, _)| flag)
}

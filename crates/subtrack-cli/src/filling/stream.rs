//! `subtrack track --impute` with the fill model.

use std::path::Path;

use anyhow::Result;
use subtrack::fill::{Model, StreamingImputer};

use super::FillArgs;
use super::report::FillReport;
use crate::tables::{InputArgs, ReportArgs, destination, unless_closed};
use crate::terminal::Terminal;

/// The files that `track` names, which it has checked.
pub struct StreamFiles<'a> {
    pub data: &'a Path,
    pub output: Option<&'a Path>,
    pub save: Option<&'a Path>,
    pub save_every: Option<u64>,
    pub model: Option<Model>,
}

pub fn stream(
    files: StreamFiles<'_>,
    (fill, seed): (&FillArgs, u64),
    input: &InputArgs,
    report: &ReportArgs,
) -> Result<()> {
    let StreamFiles { data, output, save, save_every, model } = files;
    let options =
        model.iter().fold(input.options(None), |options, model| model.read_options(options));
    let mut stream = StreamingImputer::new(fill.job(model, seed).threads(input.threads()))?;
    if let Some((rows, path)) = save_every.zip(save) {
        stream = stream.save_every(rows, path);
    }
    let mut data = input.open_live(data, options)?;
    let terminal = Terminal::for_stream(&data, output);
    let written = stream.impute(&mut data, destination(output), &terminal);
    let written = unless_closed(written, stream.rows(), save)?;
    if let Some(path) = save {
        stream.model(&terminal)?.save(path)?;
    }
    let summary = FillReport::of_stream(written, output.into_iter().chain(save));
    report.print_beside(&summary, output)
}

//! `subtrack impute` with the fill model.

use std::path::{Path, PathBuf};

use anyhow::Result;
use subtrack::fill::{Model, Outputs};

use super::report::FillReport;
use super::{FillArgs, TableArgs};
use crate::tables::{InputArgs, ReportArgs, check_apart, check_model_output, destination};
use crate::terminal::Terminal;
use crate::usage;

/// The files that `impute` names with either model.
pub struct TableFiles<'a> {
    pub data: &'a Path,
    pub output: Option<&'a Path>,
    pub outliers: Option<&'a Path>,
    pub model: Option<(&'a Path, Model)>,
}

fn draw_paths(pattern: Option<&Path>, draws: u16) -> Result<Vec<PathBuf>> {
    let pattern = pattern.and_then(Path::to_str).filter(|pattern| pattern.contains("{}"));
    let pattern = pattern.ok_or_else(|| {
        usage("--draws writes several files, so their name needs {} for the number, as in -o 'draw-{}.csv'")
    })?;
    Ok((1..=draws).map(|draw| pattern.replace("{}", &draw.to_string()).into()).collect())
}

pub fn table(
    files: TableFiles<'_>,
    (fill, more, seed): (&FillArgs, &TableArgs, u64),
    input: &InputArgs,
    report: &ReportArgs,
) -> Result<()> {
    let (saved, model) = files.model.unzip();
    let job = more.apply(fill.job(model, seed)).threads(input.threads());
    job.check()?;
    let [lower, upper, flags, plot, save] =
        [&more.lower, &more.upper, &more.flags, &more.plot, &more.save].map(Option::as_deref);
    if more.level.is_some() && lower.or(upper).or(plot).is_none() {
        return Err(usage("--level is for intervals, so add --lower FILE and --upper FILE"));
    }
    let draws = more.draws.map(|draws| draw_paths(files.output, draws)).transpose()?;
    let (mut outputs, mut paths) = match &draws {
        Some(draws) => {
            let paths: Vec<&Path> = draws.iter().map(PathBuf::as_path).collect();
            (paths.iter().copied().fold(Outputs::default(), Outputs::draw), paths)
        }
        None => (Outputs::from(destination(files.output)), vec![destination(files.output)]),
    };
    outputs = lower.into_iter().fold(outputs, Outputs::lower);
    outputs = upper.into_iter().fold(outputs, Outputs::upper);
    outputs = flags.into_iter().fold(outputs, Outputs::flags);
    outputs = files.outliers.into_iter().fold(outputs, Outputs::outliers);
    outputs = plot.into_iter().fold(outputs, Outputs::plot);
    outputs = save.into_iter().fold(outputs, Outputs::save);
    paths.extend([lower, upper, flags, files.outliers, plot].into_iter().flatten());
    check_model_output(save)?;
    outputs.check(Some(files.data))?;
    check_apart(&[saved], &paths.iter().copied().map(Some).collect::<Vec<_>>())?;
    // Neither a bar nor the summary may go where a table goes.
    let file = paths.first().copied().filter(|_| !paths.contains(&Path::new("-")));

    let mut data = job.open(files.data, input.options(None))?;
    let imputed = job.run(&mut data, outputs, &Terminal::beside(file))?;
    let summary =
        FillReport::of_table(&imputed, saved.is_some(), paths.iter().copied().chain(save));
    report.print_beside(&summary, file)
}

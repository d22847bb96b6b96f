//! `subtrack track`

use std::path::{Path, PathBuf};

use anyhow::Result;
use subtrack_algorithms::StreamingPca;
use subtrack_io::{FilledWriter, LabelledWriter, ModelFile};

use crate::tables::{
    InputArgs, Pass, Report, ReportArgs, SettingsArgs, check_model_output, check_table_output,
    densify, open_model, projection_names, projection_row,
};
use crate::usage;

/// Answer each row of a live stream as it arrives, then learn from it
#[derive(clap::Args)]
#[command(after_help = "\
An answer has the row's labels, the scores pc1, pc2, ..., and the residual; a large residual marks
an unusual row. The first few rows, before there is a model, are answered with gaps.

Examples:
  tail -n +1 -f sensors.csv | subtrack track --rank 3 --memory 5000
  subtrack track log.csv --resume model.npz --impute --save model.npz")]
pub struct Args {
    /// The stream, with a sample in each row; - for standard input
    #[arg(default_value = "-")]
    data: PathBuf,

    /// The number of components
    #[arg(long, value_name = "D", required_unless_present = "resume", allow_negative_numbers = true,
          value_parser = given_rank)]
    rank: Option<usize>,

    /// Answer with the row, its gaps filled, instead of scores
    #[arg(long)]
    impute: bool,

    /// Go on from this saved model, with its settings
    #[arg(long, value_name = "MODEL.npz")]
    resume: Option<PathBuf>,

    /// Save the model when the stream ends
    #[arg(long, value_name = "MODEL.npz")]
    save: Option<PathBuf>,

    /// Write the answers to this file, which appears when the stream ends
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    settings: SettingsArgs,

    #[command(flatten)]
    input: InputArgs,
}

fn given_rank(text: &str) -> Result<usize, String> {
    let most = StreamingPca::MAX_RANK;
    text.parse().ok().filter(|rank| (1..=most).contains(rank)).ok_or_else(|| {
        format!("expected a whole number from 1 to {most}; `subtrack fit --rank auto` finds one")
    })
}

pub fn run(args: Args) -> Result<()> {
    let (output, rank) = (args.output.as_deref(), args.rank);
    let saved = open_model(args.resume.as_deref())?;
    if let Some(saved) = &saved {
        args.settings.check_against(saved.pca(), rank)?;
    }
    check_model_output(args.save.as_deref())?;
    check_table_output(output)?;
    let mut table = args.input.open_live(&args.data, saved.as_ref())?;
    let live = table.is_stream();
    if live && args.input.is_transposed() {
        return Err(usage("--transpose needs the whole table, so track takes it only for a file"));
    }
    let mut pass = Pass::first(&mut table)?;
    if !live {
        pass = pass.with_progress("tracking", None, output.is_none());
    }
    let (mut pca, names) = match saved {
        Some(saved) => saved.into_parts(),
        None => (args.settings.build(pass.reader.dimension(), rank.unwrap_or(1))?, None),
    };
    let filled_cells = match args.impute {
        true => Some(fill(&mut pca, &mut pass, output, live)?),
        false => project(&mut pca, &mut pass, output, live).map(|()| None)?,
    };

    let mut report = Report::new(&pca, 1);
    (report.reading, report.filled_cells) = (pass.reading(), filled_cells);
    report.wrote(output);
    report.wrote(args.save.as_deref());
    if let Some(path) = &args.save {
        ModelFile::new(pca, names.or_else(|| pass.reader.names().map(Vec::from)))?.save(path)?;
    }
    args.report.print_beside(&report, output)
}

fn project(
    pca: &mut StreamingPca,
    pass: &mut Pass,
    output: Option<&Path>,
    live: bool,
) -> Result<()> {
    let mut writer = LabelledWriter::create(output, &pass.reader, &projection_names(pca.rank()))?;
    while pass.advance()? {
        let projection = pca.track(pass.reader.sample())?;
        writer.write(&pass.reader, &projection_row(projection.as_ref(), pca.rank()))?;
        if live {
            writer.flush()?;
        }
    }
    Ok(writer.finish()?)
}

/// Returns how many cells it filled.
fn fill(pca: &mut StreamingPca, pass: &mut Pass, output: Option<&Path>, live: bool) -> Result<u64> {
    let mut writer = FilledWriter::create(output, &mut pass.reader)?;
    let (mut row, mut filled) = (vec![f64::NAN; pca.dimension()], 0);
    let gaps = |row: &[f64]| row.iter().filter(|value| value.is_nan()).count() as u64;
    while pass.advance()? {
        densify(pass.reader.sample(), &mut row);
        filled += gaps(&row);
        pca.track_impute(&mut row)?;
        filled -= gaps(&row);
        writer.write(&pass.reader, &row)?;
        if live {
            writer.flush()?;
        }
    }
    writer.finish(&pass.reader)?;
    Ok(filled)
}

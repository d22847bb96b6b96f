//! `subtrack impute`

use std::path::PathBuf;

use anyhow::Result;
use subtrack_io::{FilledWriter, ModelFile};

use crate::tables::{Data, FitArgs, InputArgs, ReportArgs, check_table_output, open_model};

/// Write a table back with its gaps filled
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  subtrack impute data.csv --rank 5 -o filled.csv
  subtrack impute data.csv --rank auto --holdout 0.1 -o filled.csv
  subtrack impute new.csv --model model.npz > filled.csv")]
pub struct Args {
    /// The table, with a sample in each row: text, .npy or Matrix Market; - for standard input
    data: PathBuf,

    /// Where to write: .csv, .tsv, .txt, .npy or .mtx, each also .gz [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Fill with this saved model, instead of fitting one
    #[arg(long, value_name = "MODEL.npz", conflicts_with_all = ["rank", "passes"])]
    model: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    fitting: FitArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let output = args.output.as_deref();
    let saved = open_model(args.model.as_deref())?;
    args.fitting.check(saved.as_ref().map(ModelFile::pca), "--model")?;
    check_table_output(output)?;
    let mut table = args.input.open(&args.data, saved.as_ref())?;
    let passes = if saved.is_some() { 0 } else { args.fitting.passes(&table, false) };
    if passes > 0 || args.fitting.has_holdout() {
        table.keep()?;
    }
    let mut data = Data::new(table, args.fitting.repeats(passes))?;
    let saved = saved.map(|model| model.into_parts().0);
    let (mut filler, mut report) = args.fitting.fit(&mut data, saved, passes)?;
    filler.warn_of_columns(data.names());

    let mut pass = data.pass("filling", output.is_none())?;
    let mut writer = FilledWriter::create(output, &mut pass.reader)?;
    let mut filled_cells = 0;
    while pass.advance()? {
        let sample = pass.reader.sample();
        let row = filler.fill(sample)?;
        filled_cells +=
            (row.iter().filter(|v| !v.is_nan()).count() - sample.entries().count()) as u64;
        writer.write(&pass.reader, row)?;
    }
    writer.finish(&pass.reader)?;
    report.reading = pass.reading().or(report.reading);
    report.filled_cells = Some(filled_cells);
    report.wrote(output);
    args.report.print_beside(&report, output)
}

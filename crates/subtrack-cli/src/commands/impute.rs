//! `subtrack impute`

use std::path::PathBuf;

use anyhow::Result;
use subtrack::Data;
use subtrack_io::Table;

use crate::tables::{
    FitArgs, InputArgs, Report, ReportArgs, check_apart, check_table_output, destination,
    open_model,
};
use crate::terminal::Terminal;

/// Write a table back with its gaps filled
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  subtrack impute data.csv --rank 5 -o filled.csv
  subtrack impute data.csv --rank auto --holdout 0.1 -o filled.csv
  subtrack impute new.csv --model model.npz > filled.csv")]
pub struct Args {
    /// The table, with a sample in each row: text, a workbook, Parquet, .npy or Matrix Market; - for
    /// standard input
    data: PathBuf,

    /// Where to write: .csv, .tsv, .txt, .xlsx, .parquet, .npy or .mtx, each also .gz [default:
    /// standard output]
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
    let (options, learns) = (args.input.options(saved.as_ref()), saved.is_none());
    let fit = args.fitting.job(saved.map(|model| model.into_parts().0), "--model")?;
    let fit = if learns { fit } else { fit.passes(0) };
    check_table_output(output)?;
    check_apart(&[args.model.as_deref()], &[output])?;
    let table = Table::open(&args.data, options)?;
    let mut data = match learns || args.fitting.has_holdout() {
        true => Data::keeping(table)?,
        false => Data::from_table(table)?,
    };

    let fitted = fit.run(&mut data, &Terminal::default())?;
    let written = fitted.impute(&mut data, destination(output), &Terminal::beside(output))?;
    let mut report = Report::of_fit(&fitted, Some(&written.reading));
    report.filled_cells = Some(written.filled_cells);
    report.wrote(output);
    args.report.print_beside(&report, output)
}

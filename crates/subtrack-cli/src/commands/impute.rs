//! `subtrack impute`

use std::path::PathBuf;

use anyhow::Result;
use subtrack::Data;
use subtrack_io::Table;

use crate::filling::{self, FillArgs, TableArgs, TableFiles};
use crate::tables::{
    FitArgs, InputArgs, Report, ReportArgs, check_apart, check_table_output, destination,
};
use crate::terminal::Terminal;

/// Write a table back with its gaps filled
#[derive(clap::Args)]
#[command(after_help = "\
It fills from the other columns, time and similar rows, with nothing to tune. With --rank, it
fills each row from itself alone, by a subspace of that rank.

Examples:
  subtrack impute data.csv -o filled.csv
  subtrack impute data.csv -o filled.csv --lower low.csv --upper high.csv --plot gaps.png
  subtrack impute visits.csv --by patient --time date -o filled.csv --save model.npz
  subtrack impute new.csv --model model.npz > filled.csv
  subtrack impute data.csv --rank auto --holdout 0.1 -o filled.csv")]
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

    /// List the wild cells, with their expected values
    #[arg(long, value_name = "FILE")]
    outliers: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    fill: FillArgs,

    #[command(flatten)]
    table: TableArgs,

    #[command(flatten, next_help_heading = "The subspace (with --rank)")]
    fitting: FitArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let output = args.output.as_deref();
    let (saved, fill_model) = filling::open_either(args.model.as_deref())?;
    if saved.is_none() && !args.fitting.has_rank() {
        filling::refuse_for_fill(args.fitting.first_given(), fill_model.is_some())?;
        let (outliers, model) = (args.outliers.as_deref(), args.model.as_deref().zip(fill_model));
        let files = TableFiles { data: &args.data, output, outliers, model };
        let flags = (&args.fill, &args.table, args.fitting.seed());
        return filling::table(files, flags, &args.input, &args.report);
    }
    filling::refuse_for_subspace(args.fill.first_given().or(args.table.first_given()))?;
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

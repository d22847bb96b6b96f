//! `subtrack impute`

use std::path::PathBuf;

use anyhow::Result;
use subtrack::Data;
use subtrack::complex::{Answer, apply, impute};
use subtrack::internal::USUAL_PASSES;
use subtrack_io::Table;

use crate::filling::{self, FillArgs, TableArgs, TableFiles};
use crate::tables::{
    FitArgs, InputArgs, Report, ReportArgs, check_apart, check_outliers, check_table_output,
    complex, destination,
};
use crate::terminal::Terminal;

/// Write a table back with its gaps filled
#[derive(clap::Args)]
#[command(after_help = "\
Each gap is filled from the other columns, from its neighbours in time and from similar rows. \
There is nothing to tune. Everything else in the table stays as it was, and OUT may be the table \
itself.

With --rank, or a model from `subtrack fit`, a simpler method fills each row from its own values \
alone. It uses no time, bounds or rounding, and is usually less accurate.

Examples:
  subtrack impute data.csv -o filled.csv
  subtrack impute data.csv -o filled.csv --lower low.csv --upper high.csv --plot gaps.png
  subtrack impute visits.csv --by patient --time date -o filled.csv --save model.npz
  subtrack impute new.csv --model model.npz > filled.csv
  subtrack impute data.csv --rank auto --holdout 0.1 -o filled.csv")]
pub struct Args {
    /// The table, with a sample in each row. It may be text, a workbook, Parquet, .npy or Matrix
    /// Market, and - reads standard input
    data: PathBuf,

    /// Where to write. The extension picks the format: .csv, .tsv, .txt, .xlsx, .parquet, .npy or
    /// .mtx, with .gz added to compress it [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Fill with this saved model, which learns nothing from the table
    #[arg(long, value_name = "MODEL.npz", conflicts_with_all = ["rank", "passes"])]
    model: Option<PathBuf>,

    /// Write a list of the outliers, with the values that were expected there. With --rank, this
    /// turns on --robust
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

pub fn run(mut args: Args) -> Result<()> {
    if complex::is_complex(&args.data) {
        return run_complex(args);
    }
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
    let outliers = args.outliers.as_deref();
    check_outliers(
        outliers,
        &[Some(&args.data), args.model.as_deref(), Some(destination(output))],
    )?;
    if outliers.is_some() {
        args.fitting.make_robust();
    }
    let (options, learns) = (args.input.options(saved.as_ref()), saved.is_none());
    let fit = args.fitting.job(saved.map(|model| model.into_parts().0), "--model")?;
    let fit = if learns { fit } else { fit.passes(0) };
    check_table_output(output)?;
    check_apart(&[args.model.as_deref()], &[output])?;
    let table = Table::open(&args.data, options)?;
    let data = match learns || args.fitting.has_holdout() || outliers.is_some() {
        true => Data::keeping(table)?,
        false => Data::from_table(table)?,
    };
    let mut data = data.with_threads(args.input.threads());

    let fitted = fit.run(&mut data, &Terminal::default())?;
    // First, since the filled table may take the place of the input.
    let listed =
        outliers.map(|path| fitted.outliers(&mut data, path, &Terminal::default())).transpose()?;
    let written = fitted.impute(&mut data, destination(output), &Terminal::beside(output))?;
    let mut report = Report::of_fit(&fitted, Some(&written.reading));
    report.filled_cells = Some(written.filled_cells);
    report.outlier_cells = listed.map(|listed| listed.outlier_cells);
    report.wrote(output);
    report.wrote(outliers);
    args.report.print_beside(&report, output)
}

fn run_complex(args: Args) -> Result<()> {
    let (output, saved) = (args.output.as_deref(), args.model.as_deref());
    check_apart(&[saved], &[output])?;
    check_table_output(output)?;
    let for_fill = args.fill.first_given().or(args.table.first_given());
    let flags = [("--outliers", args.outliers.is_some()), complex::given(for_fill)];
    let mut data = complex::open(&args.data, &args.input, &flags)?;
    let (settings, rank, passes) = args.fitting.for_complex()?;
    let mut pca = complex::model(saved, &settings, rank, &data)?;
    let (path, terminal) = (destination(output), Terminal::beside(output));
    let passes = match (saved, pca.memory()) {
        (Some(_), _) => 0,
        (None, Some(_)) => 1,
        (None, None) => passes.unwrap_or(USUAL_PASSES),
    };
    let written = match passes {
        0 => apply(&pca, &mut data, Answer::Filled, path, &terminal)?,
        _ => impute(&mut pca, &mut data, passes, path, &terminal)?,
    };
    let mut report = Report::of_complex(&pca, passes);
    (report.reading, report.filled_cells) = (Some(written.reading), Some(written.filled_cells));
    report.wrote(output);
    args.report.print_beside(&report, output)
}

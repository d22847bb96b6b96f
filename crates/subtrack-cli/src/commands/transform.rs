//! `subtrack transform`

use std::path::PathBuf;

use anyhow::Result;
use subtrack::complex::{Answer, apply};
use subtrack::{Data, Extras, transform_with};
use subtrack_io::{ComplexModelFile, ModelFile};

use crate::tables::{
    InputArgs, Report, ReportArgs, check_apart, check_outliers, complex, destination,
};
use crate::terminal::Terminal;

/// Write each row's scores along a saved model's components, and its residual
#[derive(clap::Args)]
#[command(after_help = "\
The output has the table's labels, the scores pc1, pc2 and so on, and the residual. The residual \
is the norm of what the model fails to explain in the row's observed cells. A row with no value \
gets 0 for all of these.

Example:
  subtrack transform data.csv --model model.npz -o scores.csv")]
pub struct Args {
    /// The table, with a sample in each row. It may be text, a workbook, Parquet, .npy or Matrix
    /// Market, and - reads standard input
    data: PathBuf,

    /// The model, as `fit` saved it
    #[arg(long, value_name = "MODEL.npz")]
    model: PathBuf,

    /// Where to write. The extension picks the format: .csv, .tsv, .txt, .xlsx, .parquet, .npy or
    /// .mtx, with .gz added to compress it [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Treat a cell as a gap if it is far from what the rest of its row predicts
    #[arg(long)]
    robust: bool,

    /// Write a list of the outliers, with the values that were expected there. This turns on
    /// --robust
    #[arg(long, value_name = "FILE")]
    outliers: Option<PathBuf>,

    /// Add two columns for alarms: `chance` is the probability of so large a residual, and `blame`
    /// names the column that adds most to it
    #[arg(long)]
    surprise: bool,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let output = args.output.as_deref();
    if complex::is_complex(&args.data) {
        return run_complex(args);
    }
    let outliers = args.outliers.as_deref();
    check_outliers(outliers, &[Some(&args.data), Some(&args.model), Some(destination(output))])?;
    let model = ModelFile::open(&args.model)?;
    check_apart(&[Some(&args.model)], &[output])?;
    let table = args.input.open(&args.data, Some(&model))?;
    let mut data = Data::from_table(table)?.with_threads(args.input.threads());
    let mut pca = model.into_parts().0;
    if args.robust {
        pca.make_robust()?;
    }
    let extras = Extras::default().surprise(args.surprise);
    let extras = outliers.into_iter().fold(extras, Extras::outliers);
    let written =
        transform_with(&pca, &mut data, destination(output), extras, &Terminal::beside(output))?;
    let mut report = Report::new(&pca, 0);
    report.outlier_cells = pca.is_robust().then_some(written.outlier_cells);
    report.wrote(outliers);
    report.reading = Some(written.reading);
    report.wrote(output);
    args.report.print_beside(&report, output)
}

fn run_complex(args: Args) -> Result<()> {
    let output = args.output.as_deref();
    let flags = [
        ("--robust", args.robust),
        ("--outliers", args.outliers.is_some()),
        ("--surprise", args.surprise),
    ];
    let mut data = complex::open(&args.data, &args.input, &flags)?;
    check_apart(&[Some(&args.model)], &[output])?;
    let pca = ComplexModelFile::open(&args.model)?;
    let written =
        apply(&pca, &mut data, Answer::Scores, destination(output), &Terminal::beside(output))?;
    let mut report = Report::of_complex(&pca, 0);
    report.reading = Some(written.reading);
    report.wrote(output);
    args.report.print_beside(&report, output)
}

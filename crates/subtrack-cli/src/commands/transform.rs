//! `subtrack transform`

use std::path::PathBuf;

use anyhow::Result;
use subtrack::{Data, transform};
use subtrack_io::ModelFile;

use crate::tables::{InputArgs, Report, ReportArgs, check_apart, destination};
use crate::terminal::Terminal;

/// Write each row's scores and residual under a saved model
#[derive(clap::Args)]
#[command(after_help = "\
The output has the table's labels, the scores pc1, pc2, ..., and the residual: the norm of what
the model leaves of the row's observed cells.

Example:
  subtrack transform data.csv --model model.npz -o scores.csv")]
pub struct Args {
    /// The table, with a sample in each row: text, a workbook, Parquet, .npy or Matrix Market; - for
    /// standard input
    data: PathBuf,

    /// The model, as `fit` saved it
    #[arg(long, value_name = "MODEL.npz")]
    model: PathBuf,

    /// Where to write: .csv, .tsv, .txt, .xlsx, .parquet, .npy or .mtx, each also .gz [default:
    /// standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let output = args.output.as_deref();
    let model = ModelFile::open(&args.model)?;
    check_apart(&[Some(&args.model)], &[output])?;
    let pca = model.pca();
    let mut data = Data::from_table(args.input.open(&args.data, Some(&model))?)?;
    let written = transform(pca, &mut data, destination(output), &Terminal::beside(output))?;
    let mut report = Report::new(pca, 0);
    report.reading = Some(written.reading);
    report.wrote(output);
    args.report.print_beside(&report, output)
}

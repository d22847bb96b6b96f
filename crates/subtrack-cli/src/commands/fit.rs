//! `subtrack fit`

use std::path::PathBuf;

use anyhow::Result;
use subtrack::Data;
use subtrack_io::{ComplexModelFile, ModelFile, Table};

use crate::tables::{
    FitArgs, InputArgs, Report, ReportArgs, check_apart, check_model_output, check_outliers,
    complex, open_model,
};
use crate::terminal::Terminal;

/// Learn the subspace of a table with gaps, and save it as a model
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  subtrack fit data.csv --rank 5 -o model.npz
  subtrack fit data.csv --rank auto --holdout 0.1 -o model.npz
  subtrack fit more.csv --resume model.npz -o model.npz")]
pub struct Args {
    /// The table, with a sample in each row. It may be text, a workbook, Parquet, .npy or Matrix
    /// Market, and - reads standard input
    data: PathBuf,

    /// Where to save the model. Without this option, only the summary is printed
    #[arg(short, long, value_name = "MODEL.npz")]
    output: Option<PathBuf>,

    /// Go on learning from this saved model, which keeps its settings
    #[arg(long, value_name = "MODEL.npz")]
    resume: Option<PathBuf>,

    /// Write a list of the outliers, with the values that were expected there. This turns on
    /// --robust
    #[arg(long, value_name = "FILE")]
    outliers: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    fitting: FitArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub fn run(mut args: Args) -> Result<()> {
    if complex::is_complex(&args.data) {
        return run_complex(args);
    }
    let outliers = args.outliers.as_deref();
    check_outliers(outliers, &[Some(&args.data), args.output.as_deref(), args.resume.as_deref()])?;
    if outliers.is_some() {
        args.fitting.make_robust();
    }
    let saved = open_model(args.resume.as_deref())?;
    let options = args.input.options(saved.as_ref());
    let (saved, names) = saved.map(ModelFile::into_parts).unzip();
    let mut fit = args.fitting.job(saved, "--resume")?;
    if let Some(names) = names.flatten() {
        fit = fit.names(names);
    }
    check_model_output(args.output.as_deref())?;
    check_apart(&[Some(&args.data)], &[args.output.as_deref()])?;
    let table = Table::open(&args.data, options)?;
    let data = if outliers.is_some() { Data::keeping(table) } else { Data::from_table(table) };
    let mut data = data?.with_threads(args.input.threads());

    let fitted = fit.run(&mut data, &Terminal::default())?;
    let mut report = Report::of_fit(&fitted, data.reading());
    if let Some(path) = outliers {
        report.outlier_cells =
            Some(fitted.outliers(&mut data, path, &Terminal::default())?.outlier_cells);
        report.wrote(outliers);
    }
    if let Some(path) = &args.output {
        fitted.save(path)?;
    }
    report.wrote(args.output.as_deref());
    args.report.print(&report)
}

fn run_complex(args: Args) -> Result<()> {
    let output = args.output.as_deref();
    check_model_output(output)?;
    check_apart(&[Some(&args.data)], &[output])?;
    let mut data =
        complex::open(&args.data, &args.input, &[("--outliers", args.outliers.is_some())])?;
    let (pca, mut report) = complex::learn(args.resume.as_deref(), &args.fitting, &mut data)?;
    output.map(|path| ComplexModelFile::save(&pca, path)).transpose()?;
    report.wrote(output);
    args.report.print(&report)
}

//! `subtrack fit`

use std::path::PathBuf;

use anyhow::Result;
use subtrack_io::ModelFile;

use crate::tables::{Data, FitArgs, InputArgs, ReportArgs, check_model_output, open_model};

/// Learn the subspace of a table with gaps, and save it as a model
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  subtrack fit data.csv --rank 5 -o model.npz
  subtrack fit data.csv --rank auto --holdout 0.1 -o model.npz
  subtrack fit more.csv --resume model.npz -o model.npz")]
pub struct Args {
    /// The table, with a sample in each row: text, .npy or Matrix Market; - for standard input
    data: PathBuf,

    /// Where to save the model; without it, only the summary is printed
    #[arg(short, long, value_name = "MODEL.npz")]
    output: Option<PathBuf>,

    /// Go on from this saved model, with its settings
    #[arg(long, value_name = "MODEL.npz")]
    resume: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    fitting: FitArgs,

    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<()> {
    let saved = open_model(args.resume.as_deref())?;
    args.fitting.check(saved.as_ref().map(ModelFile::pca), "--resume")?;
    check_model_output(args.output.as_deref())?;
    let table = args.input.open(&args.data, saved.as_ref())?;
    let passes = args.fitting.passes(&table, saved.is_some());
    let mut data = Data::new(table, args.fitting.repeats(passes))?;

    let (saved, names) = saved.map(ModelFile::into_parts).unzip();
    let names = names.flatten().or_else(|| data.names().map(Vec::from));
    let (filler, mut report) = args.fitting.fit(&mut data, saved, passes)?;
    filler.warn_of_columns(names.as_deref());
    if let Some(path) = &args.output {
        ModelFile::new(filler.into_pca(), names)?.save(path)?;
    }
    report.wrote(args.output.as_deref());
    args.report.print(&report)
}

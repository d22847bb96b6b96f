//! `subtrack track`

use std::path::PathBuf;

use anyhow::{Result, bail};
use subtrack::complex::{Answer, ComplexPca, track};
use subtrack::{Extras, StreamingPca, Tracking};
use subtrack_io::ComplexModelFile;

use crate::filling::{self, FillArgs, StreamFiles};
use crate::tables::{
    InputArgs, Report, ReportArgs, SettingsArgs, check_apart, check_model_output, check_outliers,
    check_table_output, complex, destination, unless_closed,
};
use crate::terminal::Terminal;
use crate::usage;

/// Score or fill each row of a live stream as it arrives, and then learn from it
#[derive(clap::Args)]
#[command(after_help = "\
For each row it writes the labels, the scores pc1, pc2 and so on, and the residual. A large \
residual marks an unusual row. Until there is a model, which takes D + 1 rows with values, these \
are empty.

On a pipe, each answer is written before the next row is read. The first row alone then decides \
what the columns are, so give --header or --labels if it is not enough to tell.

Examples:
  tail -n +1 -f sensors.csv | subtrack track --impute
  tail -n +1 -f sensors.csv | subtrack track --rank 3 --save model.npz --save-every 1000
  subtrack track log.csv --resume model.npz --impute --save model.npz")]
pub struct Args {
    /// The stream, with a sample in each row. By default it is standard input
    #[arg(default_value = "-")]
    data: PathBuf,

    /// The number of components
    #[arg(long, value_name = "D", required_unless_present_any = ["resume", "impute"], allow_negative_numbers = true,
          value_parser = given_rank)]
    rank: Option<usize>,

    /// Write each row with its gaps filled, instead of its scores. Without --rank, the earlier rows
    /// help to fill it
    #[arg(long)]
    impute: bool,

    /// Add two columns for alarms: `chance` is the probability of so large a residual, and `blame`
    /// names the column that adds most to it
    #[arg(long, conflicts_with = "impute")]
    surprise: bool,

    /// Write a list of the outliers, with the values that were expected there. This turns on
    /// --robust
    #[arg(long, value_name = "FILE")]
    outliers: Option<PathBuf>,

    /// Add the frequencies f1, f2 and so on of the sources, in cycles per sensor. This is for
    /// complex samples from a line of sensors
    #[arg(long, conflicts_with = "impute")]
    sources: bool,

    /// Go on learning from this saved model, which keeps its settings
    #[arg(long, value_name = "MODEL.npz")]
    resume: Option<PathBuf>,

    /// Save the model when the stream ends
    ///
    /// If the command is interrupted or meets a bad row, it does not save, and an existing file
    /// stays as it was. The same holds if the program that reads the answers stops early, and the
    /// command then reports an error.
    #[arg(long, value_name = "MODEL.npz")]
    save: Option<PathBuf>,

    /// Also save after every so many rows, so that an interruption loses only the latest rows
    #[arg(long, value_name = "ROWS", requires = "save", allow_negative_numbers = true,
          value_parser = clap::value_parser!(u64).range(1..))]
    save_every: Option<u64>,

    /// Write the answers to this file, which appears only when the stream ends. To watch a file
    /// grow, redirect the output with > instead
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    settings: SettingsArgs,

    #[command(flatten)]
    fill: FillArgs,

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
    let outliers = args.outliers.as_deref();
    if complex::is_complex(&args.data) {
        return run_complex(args);
    } else if args.sources {
        return Err(usage("--sources needs complex samples, as an .npy file"));
    }
    check_outliers(
        outliers,
        &[
            Some(&args.data),
            args.resume.as_deref(),
            args.save.as_deref(),
            Some(destination(output)),
        ],
    )?;
    let (saved, fill_model) = filling::open_either(args.resume.as_deref())?;
    let settings = args.settings.settings();
    if let Some(saved) = &saved {
        settings.check_against(saved.pca(), rank)?;
    }
    check_model_output(args.save.as_deref())?;
    check_table_output(output)?;
    check_apart(&[Some(&args.data)], &[args.save.as_deref()])?;
    check_apart(&[args.resume.as_deref()], &[output])?;
    check_apart(&[], &[Some(destination(output)), args.save.as_deref()])?;
    if fill_model.is_some() && !args.impute {
        bail!("a fill model gives no scores; add --impute, or resume a model from `subtrack fit`");
    } else if fill_model.is_some() || (saved.is_none() && rank.is_none()) {
        let flag = rank
            .map(|_| "--rank")
            .or(args.settings.first_given())
            .or(outliers.map(|_| "--outliers"));
        filling::refuse_for_fill(flag, fill_model.is_some())?;
        let (data, save, save_every) = (&args.data, args.save.as_deref(), args.save_every);
        let files = StreamFiles { data, output, save, save_every, model: fill_model };
        return filling::stream(files, (&args.fill, settings.seed), &args.input, &args.report);
    }
    filling::refuse_for_subspace(args.fill.first_given())?;
    let mut data = args.input.open_live(&args.data, args.input.options(saved.as_ref()))?;
    let (mut pca, names) = match saved {
        Some(saved) => saved.into_parts(),
        None => (settings.build(data.dimension(), rank.unwrap_or(1))?, None),
    };
    if settings.robust {
        pca.make_robust()?;
    }
    let mut tracking = Tracking::new(pca);
    if let Some(names) = names {
        tracking = tracking.names(names);
    }
    if let Some((rows, path)) = args.save_every.zip(args.save.as_deref()) {
        tracking = tracking.save_every(rows, path);
    }
    let terminal = Terminal::for_stream(&data, output);
    let extras = Extras::default().surprise(args.surprise);
    let extras = outliers.into_iter().fold(extras, Extras::outliers);
    let written = match args.impute {
        true => tracking.impute_with(&mut data, destination(output), extras, &terminal),
        false => tracking.transform_with(&mut data, destination(output), extras, &terminal),
    };
    let written = unless_closed(written, tracking.rows(), args.save.as_deref())?;

    let mut report = Report::new(tracking.pca(), 1);
    report.reading = Some(written.reading);
    report.filled_cells = args.impute.then_some(written.filled_cells);
    report.outlier_cells = tracking.pca().is_robust().then_some(written.outlier_cells);
    report.wrote(output);
    report.wrote(outliers);
    report.wrote(args.save.as_deref());
    if let Some(path) = &args.save {
        tracking.save(path)?;
    }
    args.report.print_beside(&report, output)
}

fn run_complex(args: Args) -> Result<()> {
    let (output, save) = (args.output.as_deref(), args.save.as_deref());
    check_model_output(save)?;
    check_apart(&[Some(&args.data)], &[save])?;
    check_apart(&[args.resume.as_deref()], &[output])?;
    check_apart(&[], &[Some(destination(output)), save])?;
    let flags = [
        ("--outliers", args.outliers.is_some()),
        ("--surprise", args.surprise),
        complex::given(args.fill.first_given()),
    ];
    let mut data = complex::open(&args.data, &args.input, &flags)?;
    let mut pca =
        complex::model(args.resume.as_deref(), &args.settings.settings(), args.rank, &data)?;
    let answer = match (args.impute, args.sources) {
        (true, _) => Answer::Filled,
        (false, true) => Answer::Sources,
        (false, false) => Answer::Scores,
    };
    let mut rows = 0_u64;
    let save_if_due = |pca: &ComplexPca| {
        rows += 1;
        match save.zip(args.save_every) {
            Some((path, every)) if rows.is_multiple_of(every) && pca.noise_variance().is_ok() => {
                Ok(ComplexModelFile::save(pca, path)?)
            }
            _ => Ok(()),
        }
    };
    let written = track(
        &mut pca,
        &mut data,
        answer,
        destination(output),
        save_if_due,
        &Terminal::beside(output),
    );
    let written = unless_closed(written, rows, save)?;
    save.map(|path| ComplexModelFile::save(&pca, path)).transpose()?;
    let mut report = Report::of_complex(&pca, 1);
    report.reading = Some(written.reading);
    report.filled_cells = args.impute.then_some(written.filled_cells);
    report.wrote(output);
    report.wrote(save);
    args.report.print_beside(&report, output)
}

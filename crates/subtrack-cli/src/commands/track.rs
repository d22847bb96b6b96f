//! `subtrack track`

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use subtrack_algorithms::StreamingPca;
use subtrack_io::{FilledWriter, LabelledWriter, ModelFile};

use crate::tables::{
    InputArgs, Pass, Report, ReportArgs, SettingsArgs, check_model_output, check_table_output,
    densify, open_model, projection_names, projection_row,
};
use crate::{is_closed_pipe, usage};

/// Answer each row of a live stream as it arrives, then learn from it
#[derive(clap::Args)]
#[command(after_help = "\
An answer has the row's labels, the scores pc1, pc2, ..., and the residual; a large residual marks
an unusual row. The first few rows, before there is a model, are answered with gaps.

Examples:
  tail -n +1 -f sensors.csv | subtrack track --rank 3 --save model.npz --save-every 1000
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

    /// Also save after every so many rows, so that an interrupt or a bad row loses only the last
    #[arg(long, value_name = "ROWS", requires = "save", allow_negative_numbers = true,
          value_parser = clap::value_parser!(u64).range(1..))]
    save_every: Option<u64>,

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
    let (pca, names) = match saved {
        Some(saved) => saved.into_parts(),
        None => (args.settings.build(pass.reader.dimension(), rank.unwrap_or(1))?, None),
    };
    let names = names.or_else(|| pass.reader.names().map(Vec::from));
    let checkpoint = args.save.as_deref().zip(args.save_every);
    let mut tracking = Tracking { pca, names, pass, live, checkpoint, rows: 0 };
    let filled_cells = match args.impute {
        true => tracking.fill(output).map(Some),
        false => tracking.project(output).map(|()| None),
    };
    // A closed pipe is otherwise no failure, and a script would take the model for saved.
    if let (Err(error), Some(path)) = (&filled_cells, &args.save)
        && is_closed_pipe(error)
    {
        let (row, path) = (tracking.rows, path.display());
        bail!("the output was closed at row {row}, so the final model is not saved to {path}");
    }
    let filled_cells = filled_cells?;

    let Tracking { pca, names, pass, .. } = tracking;
    let mut report = Report::new(&pca, 1);
    (report.reading, report.filled_cells) = (pass.reading(), filled_cells);
    report.wrote(output);
    report.wrote(args.save.as_deref());
    if let Some(path) = &args.save {
        ModelFile::new(pca, names)?.save(path)?;
    }
    args.report.print_beside(&report, output)
}

struct Tracking<'a> {
    pca: StreamingPca,
    names: Option<Vec<String>>,
    pass: Pass,
    live: bool,
    /// Where to save along the way, and after how many rows.
    checkpoint: Option<(&'a Path, u64)>,
    rows: u64,
}

impl Tracking<'_> {
    /// Moves to the next row. A save that is due comes first, since the row may be long in coming.
    fn advance(&mut self) -> Result<bool> {
        if let Some((path, every)) = self.checkpoint
            && self.rows > 0
            && self.rows.is_multiple_of(every)
            && self.pca.components().is_ok()
        {
            ModelFile::new(self.pca.clone(), self.names.clone())?.save(path)?;
        }
        self.rows += 1;
        self.pass.advance()
    }

    fn context(&self) -> String {
        format!("row {} cannot be answered", self.rows)
    }

    fn project(&mut self, output: Option<&Path>) -> Result<()> {
        let rank = self.pca.rank();
        let mut writer =
            LabelledWriter::create(output, &self.pass.reader, &projection_names(rank))?;
        while self.advance()? {
            let projection =
                self.pca.track(self.pass.reader.sample()).with_context(|| self.context())?;
            writer.write(&self.pass.reader, &projection_row(projection.as_ref(), rank))?;
            if self.live {
                writer.flush()?;
            }
        }
        Ok(writer.finish()?)
    }

    /// Returns how many cells it filled.
    fn fill(&mut self, output: Option<&Path>) -> Result<u64> {
        let mut writer = FilledWriter::create(output, &mut self.pass.reader)?;
        let (mut row, mut filled) = (vec![f64::NAN; self.pca.dimension()], 0);
        let gaps = |row: &[f64]| row.iter().filter(|value| value.is_nan()).count() as u64;
        while self.advance()? {
            densify(self.pass.reader.sample(), &mut row);
            filled += gaps(&row);
            self.pca.track_impute(&mut row).with_context(|| self.context())?;
            filled -= gaps(&row);
            writer.write(&self.pass.reader, &row)?;
            if self.live {
                writer.flush()?;
            }
        }
        writer.finish(&self.pass.reader)?;
        Ok(filled)
    }
}

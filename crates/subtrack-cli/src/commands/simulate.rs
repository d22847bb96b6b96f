//! `subtrack simulate`: a stream from the paper's model.

use std::path::PathBuf;

use subtrack::StreamingPca;
use subtrack_io::TableWriter;
use subtrack_model::{Law, Sample, SampleBuffer, Signal, Stream, random_basis, trial_rng};

use crate::tables::{check_apart, destination};
use crate::usage;

/// 8 GB of subspace.
const MOST_CELLS: usize = 1_000_000_000;

/// Make up a table with gaps, from the paper's model
///
/// Each row is U c + a. U is a random orthonormal basis, the coefficients c have the standard
/// deviations LAMBDA, and the noise a has the standard deviation SIGMA. Each entry is observed with
/// probability ALPHA.
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "\
Example:
  subtrack simulate --n 200 --lambda 5,4 --alpha 0.5 --sigma 1 --samples 10000 \\
      -o stream.csv --truth U.npy"
)]
pub struct Args {
    /// The number of columns
    #[arg(long)]
    n: usize,
    /// The standard deviation along each direction of the subspace, such as 5,4
    #[arg(long, required = true, value_delimiter = ',')]
    lambda: Vec<f64>,
    /// The share of entries observed, in (0, 1]
    #[arg(long, default_value_t = 1.0)]
    alpha: f64,
    /// The standard deviation of the noise
    #[arg(long, default_value_t = 1.0)]
    sigma: f64,
    /// The number of rows
    #[arg(long, value_name = "K", value_parser = positive_count)]
    samples: u64,
    /// Where to write the rows: .csv, .tsv, .txt, .npy or, for sparse rows, .mtx [default: CSV on
    /// standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Where to write U, with n rows and a column for each LAMBDA
    #[arg(long, value_name = "U.npy")]
    truth: Option<PathBuf>,
    /// The distribution of the noise
    #[arg(long, value_enum, value_name = "LAW", default_value_t)]
    noise: LawName,
    /// The distribution of the coefficients
    #[arg(long, value_enum, value_name = "LAW", default_value_t)]
    coefficients: LawName,
    /// The seed of U and of the rows
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum LawName {
    #[default]
    Gaussian,
    Rademacher,
    Uniform,
    Laplace,
}

impl From<LawName> for Law {
    fn from(name: LawName) -> Self {
        match name {
            LawName::Gaussian => Self::Gaussian,
            LawName::Rademacher => Self::Rademacher,
            LawName::Uniform => Self::Uniform,
            LawName::Laplace => Self::Laplace,
        }
    }
}

fn positive_count(text: &str) -> Result<u64, &'static str> {
    let count = crate::advice::count(text).ok().filter(|count| *count > 0);
    count.ok_or("give a whole number from 1 to 1e15, such as 20000 or 2e4")
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let Args { n, lambda, output, truth, .. } = &args;
    let signal = Signal::new(lambda, args.alpha, args.sigma).map_err(usage)?;
    let (rank, most) = (signal.rank(), StreamingPca::MAX_DIMENSION.min(MOST_CELLS / signal.rank()));
    if !(rank..=most).contains(n) {
        return Err(usage(format!(
            "--n must be from {rank}, the number of lambdas, to {most}, got {n}"
        )));
    }
    let place = |path: Option<&PathBuf>| {
        std::path::absolute(path.map_or("-".as_ref(), PathBuf::as_path)).ok()
    };
    if truth.is_some() && place(truth.as_ref()) == place(output.as_ref()) {
        return Err(usage("--truth and the rows must go to different places"));
    }
    check_apart(&[], &[Some(destination(output.as_deref())), truth.as_deref()])?;
    // The draw of U holds a few matrices of its size at once, and would abort for want of one.
    let cells = n.saturating_mul(4 * rank + 8);
    if Vec::<f64>::new().try_reserve_exact(cells).is_err() {
        let size = (cells as f64 * 8e-6).ceil();
        anyhow::bail!(
            "--n {n} with {rank} lambdas needs about {size} MB of memory, which is not free"
        );
    }
    let mut rows = TableWriter::create(output.as_deref(), *n, None)?;
    let truth =
        truth.as_deref().map(|path| TableWriter::create(Some(path), rank, None)).transpose()?;

    let mut rng = trial_rng(args.seed, 0);
    let basis = random_basis(*n, rank, &mut rng)?;
    let stream = Stream::new(basis.as_ref(), &signal, rng)?;
    let mut stream =
        stream.with_noise(args.noise.into()).with_coefficients(args.coefficients.into());
    // U comes first, so that it is there when a reader of the rows closes the pipe early.
    if let Some(mut truth) = truth {
        for row in basis.row_iter() {
            truth.write(Sample::dense(&row.iter().copied().collect::<Vec<_>>()))?;
        }
        truth.finish()?;
    }
    let mut buffer = SampleBuffer::default();
    for _ in 0..args.samples {
        stream.draw(&mut buffer);
        rows.write(buffer.sample())?;
    }
    Ok(rows.finish()?)
}

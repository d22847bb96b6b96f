//! The command line that `subtrack run` and `cargo xtask reproduce` share.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressState, ProgressStyle};

use crate::{Error, Manifest, Report, Run, Shard};

/// What to run, and where.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
pub struct Args {
    /// A bundled manifest's name, the path of a .toml manifest, or `all`
    #[arg(value_name = "MANIFEST", required = true)]
    pub manifests: Vec<PathBuf>,
    /// Run at the small size in the manifest's `quick` table
    #[arg(long)]
    pub quick: bool,
    /// Write each manifest's files in DIR/NAME. For a path, NAME is the file's stem
    #[arg(long, value_name = "DIR", default_value = "results")]
    pub out: PathBuf,
    /// How many trials to run at once (by default, one per core)
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Replace the manifest's seed
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Run every trial again, even those kept from an earlier run
    #[arg(long)]
    pub fresh: bool,
    /// Run only part I of N of the trials, counting from 1, and keep it for --merge
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
    /// Write the results from N finished shards
    #[arg(long, value_name = "N", conflicts_with_all = ["shard", "fresh"])]
    pub merge: Option<u32>,
}

/// Whether an error of [`run`] is one of wrong usage.
pub fn is_usage(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(Error::UnknownName { .. } | Error::Argument(_)))
}

/// Prints each bundled manifest's name and title.
///
/// # Errors
/// If standard output is closed.
pub fn list() -> anyhow::Result<()> {
    for name in Manifest::bundled_names() {
        writeln!(io::stdout(), "{name:<16}{}", Manifest::bundled(name)?.title())?;
    }
    Ok(())
}

/// Reads all the manifests that `args` names, at the size and with the seed that it asks for.
///
/// # Errors
/// If one is unknown or invalid, or two would share a folder.
pub fn manifests(args: &Args) -> Result<Vec<Manifest>, Error> {
    let mut manifests = Vec::new();
    for target in &args.manifests {
        manifests.extend(find(target)?);
    }
    for (index, manifest) in manifests.iter().enumerate() {
        let name = manifest.name();
        if manifests[..index].iter().any(|earlier| earlier.name() == name) {
            return Err(Error::Argument(format!("two manifests are named `{name}`")));
        }
    }
    let adjust = |manifest: Manifest| {
        let manifest = if args.quick { manifest.quick() } else { manifest };
        if let Some(seed) = args.seed { manifest.with_seed(seed) } else { Ok(manifest) }
    };
    manifests.into_iter().map(adjust).collect()
}

fn find(target: &Path) -> Result<Vec<Manifest>, Error> {
    let name = target.to_string_lossy();
    let looks_like_path = target.extension().is_some() || target.components().count() > 1;
    match Manifest::bundled(&name) {
        _ if name == "all" => Manifest::bundled_names().map(Manifest::bundled).collect(),
        Err(_) if looks_like_path || target.is_file() => Ok(vec![Manifest::read(target)?]),
        bundled => Ok(vec![bundled?]),
    }
}

/// Runs the manifests in turn, and prints a line per check.
///
/// # Errors
/// If a run fails, or a check does. A failed check does not stop the manifests after it.
pub fn run(args: &Args) -> anyhow::Result<()> {
    let mut failed = Vec::new();
    for manifest in manifests(args)? {
        let Some(report) = run_one(args, &manifest)? else { continue };
        if !report.passed() {
            failed.push(manifest.name().to_owned());
        }
        let mut lines = report.checks().iter();
        match lines.try_for_each(|check| writeln!(io::stdout(), "{}: {check}", manifest.name())) {
            // The files are the result, whether or not anybody reads the checks.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
            printed => printed?,
        }
    }
    anyhow::ensure!(failed.is_empty(), "a check failed in {}", failed.join(", "));
    Ok(())
}

/// A shard has no report.
fn run_one(args: &Args, manifest: &Manifest) -> Result<Option<Report>, Error> {
    let (name, began) = (manifest.name(), Instant::now());
    if args.quick && !manifest.has_quick_table {
        let _ = writeln!(io::stderr(), "{name}: has no [quick] table, so it runs at its full size");
    }
    let folder = args.out.join(name);
    let earlier = recorded_settings(&folder).filter(|_| args.quick);
    let bar = progress_bar(name);
    let mut run =
        Run::new(manifest, &folder).on_progress(|share| bar.set_position((share * TICKS) as u64));
    if let Some(threads) = args.threads {
        run = run.threads(threads);
    }
    if args.fresh {
        run = run.fresh();
    }
    let note = |text: String| {
        bar.finish_and_clear();
        let seconds = began.elapsed().as_secs_f64();
        // Nothing is lost if nobody reads the notes.
        let _ = writeln!(io::stderr(), "{name}: {text}{} in {seconds:.1} s", folder.display());
    };
    let report = match (args.shard, args.merge) {
        (Some(shard), _) => {
            note(format!("kept shard {shard}, of {} trials, under ", run.execute_shard(shard)?));
            return Ok(None);
        }
        (None, Some(shards)) => run.merge(shards)?,
        (None, None) => run.execute()?,
    };
    let reused = match report.reused_trials() {
        0 => String::new(),
        reused => format!("reused {reused} of {} trials, and ", report.trials()),
    };
    let unchecked = if report.checks().is_empty() {
        "checked nothing (no theory, or under 5 trials); "
    } else {
        ""
    };
    note(format!("{unchecked}{reused}wrote "));
    if earlier.is_some() && earlier != recorded_settings(&folder) {
        let _ = writeln!(
            io::stderr(),
            "{name}: this replaced the figure and data of a run of another size; its command, \
             without --quick, draws them again from the kept trials"
        );
    }
    Ok(Some(report))
}

/// The manifest of the run whose results are in a folder, apart from its seed.
fn recorded_settings(folder: &Path) -> Option<toml::Table> {
    let record: toml::Table =
        std::fs::read_to_string(folder.join("run.toml")).ok()?.parse().ok()?;
    let mut manifest = record.get("manifest")?.as_table()?.clone();
    manifest.remove("seed");
    Some(manifest)
}

const TICKS: f64 = 1e6;

/// Shows on a terminal only.
fn progress_bar(name: &str) -> ProgressBar {
    // Trials end in bursts, which mislead an estimate from the recent rate.
    let time_left = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        let done = f64::from(state.fraction());
        if done > 0.0 {
            let left = (state.elapsed().as_secs_f64() * (1.0 - done) / done).ceil() as u64;
            let _ = write!(out, "{} min {:02} s left", left / 60, left % 60);
        }
    };
    let style = ProgressStyle::with_template("{prefix} {bar:36} {percent:>3}%  {left}")
        .expect("the template is valid")
        .with_key("left", time_left);
    let bar = ProgressBar::new(TICKS as u64).with_style(style).with_prefix(name.to_owned());
    bar.enable_steady_tick(Duration::from_millis(500));
    bar
}

//! `subtrack show`: what a model file holds.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;
use subtrack_io::{ComplexModelFile, ModelFile};
use subtrack_plot::{Axis, Color, Figure, Format, Panel, Series};

use crate::tables::{Report, complex, write_table};
use crate::{filling, usage};

/// How many columns are listed unless `--top` says otherwise, in a table too wide to list whole.
const LISTED: usize = 40;
const MOST_PLOTTED: usize = 7;
/// Past this many columns, bars are thinner than a pixel or two.
const MOST_BARS: usize = 200;

/// Describe a saved model
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  subtrack show model.npz --plot components.png")]
pub struct Args {
    /// A model from `subtrack fit`, or from --save
    #[arg(value_name = "MODEL.npz")]
    model: PathBuf,
    /// Draw a subspace's variances and its first seven components, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// List at most this many columns. For a subspace, they are those that weigh most
    #[arg(long, value_name = "N", default_value_t = LISTED)]
    top: usize,
    /// Print everything as JSON
    #[arg(long, conflicts_with = "top")]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let format = args.plot.as_deref().map(Format::of).transpose().map_err(usage)?;
    if ComplexModelFile::recognises(&args.model) {
        return show_complex(&args);
    }
    let model = match filling::open_either(Some(&args.model))? {
        (Some(model), _) => model,
        _ if format.is_some() => {
            return Err(usage(
                "a fill model has no components to draw; `subtrack impute --plot` draws its fills",
            ));
        }
        (_, fill) => {
            return fill.map_or(Ok(()), |model| filling::show(&model, args.top, args.json));
        }
    };
    if let Some((path, format)) = args.plot.as_deref().zip(format) {
        subtrack_io::internal::check_outputs(&[&args.model], &[path])?;
        let name = args.model.file_name().unwrap_or_default().to_string_lossy();
        let is_named = model.names().unwrap_or_default().iter().all(|name| format.can_draw(name));
        if !is_named && model.pca().dimension() <= MOST_BARS {
            crate::terminal::warn(
                "no font was found that draws all the names, so the columns are numbered; an .svg \
                 plot names them",
            );
        }
        let title = if format.can_draw(&name) { &*name } else { "Model" };
        let picture = figure(&model, is_named)?.title(title).render(format)?;
        subtrack_io::internal::replace_file(path, &picture)?;
    }
    let mut out = BufWriter::new(io::stdout().lock());
    if args.json {
        writeln!(out, "{}", as_json(&model)?)?;
    } else {
        write_variances(&mut out, &model)?;
        write_columns(&mut out, &model, args.top)?;
    }
    Ok(out.flush()?)
}

fn show_complex(args: &Args) -> Result<()> {
    if args.plot.is_some() {
        return Err(complex::only_for_real("--plot"));
    }
    let report = Report::of_complex(&ComplexModelFile::open(&args.model)?, 0);
    let text = if args.json { serde_json::to_string(&report)? + "\n" } else { report.to_string() };
    Ok(io::stdout().write_all(text.as_bytes())?)
}

fn as_json(model: &ModelFile) -> Result<serde_json::Value> {
    let pca = model.pca();
    let components = pca.components()?.row_iter().map(|row| row.iter().copied().collect());
    Ok(json!({
        "algorithm": pca.algorithm().name(),
        "dimension": pca.dimension(),
        "rank": pca.rank(),
        "samples": pca.samples(),
        "observed_share": pca.observed_share(),
        "center": pca.is_centered(),
        "standardize": pca.is_standardized(),
        "robust": pca.is_robust(),
        "memory": pca.memory(),
        "explained_variance": pca.explained_variance()?,
        "explained_variance_ratio": pca.explained_variance_ratio()?,
        "signal_variance": pca.signal_variance()?,
        "noise_variance": pca.noise_variance()?,
        "columns": model.names(),
        "counts": pca.counts(),
        "mean": pca.mean()?,
        "scale": pca.scale()?,
        "components": components.collect::<Vec<Vec<f64>>>(),
    }))
}

/// Four significant digits or more.
fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e7 => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
        size if size.is_nan() => "-".to_owned(),
        _ => format!("{value:.3e}"),
    }
}

fn description(model: &ModelFile) -> String {
    let pca = model.pca();
    let settings = [
        Some(format!("rank {} by {}", pca.rank(), pca.algorithm())),
        (!pca.is_centered()).then(|| "not centred".to_owned()),
        pca.is_standardized().then(|| "standardised".to_owned()),
        pca.memory().map(|memory| format!("memory {memory}")),
    ];
    let settings: Vec<String> = settings.into_iter().flatten().collect();
    let (rows, columns) = (pca.samples(), pca.dimension());
    let observed = number(100.0 * pca.observed_share());
    format!("{rows} rows × {columns} columns, {observed}% observed; {}", settings.join(", "))
}

fn write_variances(out: &mut impl Write, model: &ModelFile) -> Result<()> {
    let pca = model.pca();
    let mut rows =
        vec![["component", "variance", "share", "cumulative"].map(String::from).to_vec()];
    let (percent, mut sum) = (|share: f64| format!("{:.1}%", 100.0 * share), 0.0);
    for (j, (&variance, &share)) in
        pca.explained_variance()?.iter().zip(pca.explained_variance_ratio()?).enumerate()
    {
        sum += share;
        rows.push(vec![format!("PC{}", j + 1), number(variance), percent(share), percent(sum)]);
    }
    writeln!(out, "{}\n", description(model))?;
    write_table(out, &rows)?;
    Ok(writeln!(out, "\nnoise variance {}", number(pca.noise_variance()?))?)
}

fn column_name(model: &ModelFile, column: usize) -> String {
    match model.names() {
        Some(names) => names[column].replace(char::is_control, " "),
        None => (column + 1).to_string(),
    }
}

fn write_columns(out: &mut impl Write, model: &ModelFile, top: usize) -> Result<()> {
    let pca = model.pca();
    let (components, variances) = (pca.components()?, pca.explained_variance()?);
    let explained =
        |i: usize| components.col(i).iter().zip(variances).map(|(x, v)| x * x * v).sum();
    let explained: Vec<f64> = (0..pca.dimension()).map(explained).collect();
    let mut listed: Vec<usize> = (0..pca.dimension()).collect();
    listed.sort_by(|&a, &b| explained[b].total_cmp(&explained[a]));
    listed.truncate(top);
    listed.sort_unstable();
    if listed.is_empty() {
        return Ok(());
    }

    let mut header = ["column", "observed", "mean"].map(String::from).to_vec();
    header.extend(pca.is_standardized().then(|| "scale".to_owned()));
    header.extend((1..=pca.rank()).map(|j| format!("PC{j}")));
    let mut rows = vec![header];
    let decimals = (pca.dimension().ilog10() / 2 + 3) as usize;
    for &i in &listed {
        let mut row =
            vec![column_name(model, i), pca.counts()[i].to_string(), number(pca.mean()?[i])];
        row.extend(pca.is_standardized().then_some(number(pca.scale()?[i])));
        row.extend(components.col(i).iter().map(|x| format!("{:.decimals$}", x + 0.0)));
        rows.push(row);
    }
    writeln!(out)?;
    write_table(out, &rows)?;
    if top < pca.dimension() {
        let all = pca.dimension();
        writeln!(
            out,
            "\nThese are the {top} columns that weigh most; --top {all} or --json gives all."
        )?;
    }
    Ok(())
}

fn figure(model: &ModelFile, is_named: bool) -> Result<Figure> {
    let pca = model.pca();
    let (ratios, components) = (pca.explained_variance_ratio()?, pca.components()?);
    let shares = ratios.iter().enumerate().map(|(j, share)| (j as f64, 100.0 * share));
    let numbers = Axis::named("component", (1..=pca.rank()).map(|j| j.to_string()));
    let variances = Panel::new(numbers, Axis::linear("share of the variance (%)"))
        .title("Explained variance")
        .with(Series::bars(shares).color(Color::GREY));

    let dimension = pca.dimension();
    let panels = components.row_iter().zip(ratios).take(MOST_PLOTTED).enumerate().map(
        |(j, (row, share))| {
            let points = row.iter().enumerate().map(|(i, x)| (i as f64, *x));
            let (axis, series) = if dimension <= MOST_BARS {
                let name = |i| if is_named { column_name(model, i) } else { (i + 1).to_string() };
                let names = (0..dimension).map(name);
                (Axis::named("column", names), Series::bars(points))
            } else {
                (
                    Axis::linear("column"),
                    Series::line(envelope(&points.map(|(i, x)| (i + 1.0, x)).collect::<Vec<_>>())),
                )
            };
            let title = format!("PC{}: {:.1}%", j + 1, 100.0 * share);
            Panel::new(axis, Axis::linear("loading")).title(title).with(series.color(Color::nth(j)))
        },
    );
    let caption =
        format!("{}; noise variance {}.", description(model), number(pca.noise_variance()?));
    Ok(Figure::new([variances].into_iter().chain(panels)).caption(caption))
}

/// The highest and lowest point of each of about 1000 runs, which draw as all the points would.
fn envelope(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let extremes = |run: &[(f64, f64)]| {
        let lower = |a: (f64, f64), b: &(f64, f64)| if b.1 < a.1 { *b } else { a };
        let higher = |a: (f64, f64), b: &(f64, f64)| if b.1 > a.1 { *b } else { a };
        let (low, high) = (run.iter().fold(run[0], lower), run.iter().fold(run[0], higher));
        if low.0 < high.0 { [low, high] } else { [high, low] }
    };
    points.chunks(points.len().div_ceil(1000)).flat_map(extremes).collect()
}

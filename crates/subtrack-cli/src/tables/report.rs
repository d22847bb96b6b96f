//! The summary of what a command read and found.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use serde::Serialize;
use subtrack::complex::ComplexPca;
use subtrack::internal::list;
use subtrack::{Algorithm, Fitted, HoldoutScore, RankTrial, Reading, StreamingPca};

#[derive(clap::Args)]
pub struct ReportArgs {
    /// Print the summary as JSON. It goes to standard error if the table is on standard output
    #[arg(long)]
    json: bool,
}

impl ReportArgs {
    /// For a command whose result is the summary.
    pub fn print(&self, report: &(impl Serialize + fmt::Display)) -> Result<()> {
        Ok(io::stdout().write_all(self.text(report)?.as_bytes())?)
    }

    /// For a command whose result is a table, which went to `output`.
    pub fn print_beside(
        &self,
        report: &(impl Serialize + fmt::Display),
        output: Option<&Path>,
    ) -> Result<()> {
        if self.json && output.is_some_and(|path| path != Path::new("-")) {
            return self.print(report);
        }
        // The table is written, so a closed standard error is no failure.
        let _ = io::stderr().write_all(self.text(report)?.as_bytes());
        Ok(())
    }

    fn text(&self, report: &(impl Serialize + fmt::Display)) -> Result<String> {
        Ok(if self.json {
            serde_json::to_string_pretty(report)? + "\n"
        } else {
            report.to_string()
        })
    }
}

#[derive(Serialize)]
pub struct Report {
    #[serde(flatten)]
    pub reading: Option<Reading>,
    algorithm: &'static str,
    rank: usize,
    /// 0 if a saved model was only applied.
    passes: u32,
    /// The rows behind the model, those of earlier runs included.
    samples: u64,
    #[serde(flatten)]
    variances: Option<Variances>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rank_search: Vec<RankTrial>,
    #[serde(skip_serializing_if = "Option::is_none")]
    holdout: Option<HoldoutScore>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub filled_cells: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outlier_cells: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    written: Vec<String>,
}

#[derive(Serialize)]
struct Variances {
    explained_variance: Vec<f64>,
    explained_variance_ratio: Vec<f64>,
    noise_variance: f64,
}

impl Variances {
    /// `None` if there are too few rows or columns for a model.
    fn of(pca: &StreamingPca) -> Option<Self> {
        Some(Self {
            explained_variance: pca.explained_variance().ok()?.to_vec(),
            explained_variance_ratio: pca.explained_variance_ratio().ok()?.to_vec(),
            noise_variance: pca.noise_variance().ok()?,
        })
    }
}

impl Report {
    pub fn new(pca: &StreamingPca, passes: u32) -> Self {
        Self::of_model(pca.algorithm(), (pca.rank(), pca.samples()), Variances::of(pca), passes)
    }

    fn of_model(
        algorithm: Algorithm,
        (rank, samples): (usize, u64),
        variances: Option<Variances>,
        passes: u32,
    ) -> Self {
        Self {
            reading: None,
            algorithm: algorithm.name(),
            rank,
            passes,
            samples,
            variances,
            rank_search: vec![],
            holdout: None,
            filled_cells: None,
            outlier_cells: None,
            written: vec![],
        }
    }

    pub fn of_complex(pca: &ComplexPca, passes: u32) -> Self {
        let variances = || {
            Some(Variances {
                explained_variance: pca.explained_variance().ok()?,
                explained_variance_ratio: pca.explained_variance_ratio().ok()?,
                noise_variance: pca.noise_variance().ok()?,
            })
        };
        Self::of_model(pca.algorithm(), (pca.rank(), pca.samples()), variances(), passes)
    }

    pub fn of_fit(fitted: &Fitted, reading: Option<&Reading>) -> Self {
        Self {
            reading: reading.cloned(),
            rank_search: fitted.rank_search().to_vec(),
            holdout: fitted.holdout().cloned(),
            ..Self::new(fitted.pca(), fitted.passes())
        }
    }

    pub fn wrote(&mut self, path: Option<&Path>) {
        let path = path.filter(|path| *path != Path::new("-"));
        self.written.extend(path.map(|path| path.display().to_string()));
    }
}

/// Four significant digits.
fn figure(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-3..1e6 => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    }
}

/// The decimals of a percentage. A sparse table is not 100.0% missing.
fn places(share: f64) -> usize {
    if share > 0.999 && share < 1.0 { 4 } else { 1 }
}

fn percent(share: f64) -> String {
    format!("{:.*}%", places(share), 100.0 * share)
}

pub fn count(number: u64, noun: &str) -> String {
    let plural = if noun.ends_with('s') { "es" } else { "s" };
    format!("{number} {noun}{}", if number == 1 { "" } else { plural })
}

/// What was read. `remark` follows the labels.
pub fn reading_lines(reading: &Reading, remark: &str) -> Vec<(&'static str, String)> {
    let input = reading.input.as_deref().unwrap_or_default();
    let empty = Some(reading.empty_rows).filter(|rows| *rows > 0);
    let table = format!(
        "{} × {}, {} missing{}",
        count(reading.rows, "row"),
        count(reading.columns as u64, "column"),
        percent(reading.missing_share),
        empty.map_or(String::new(), |rows| format!(", {}", count(rows, "empty row"))),
    );
    let mut lines = vec![("read", format!("{input} ({})", reading.format)), ("table", table)];
    if !reading.labels.is_empty() {
        let labels = reading.labels.iter().map(|label| label.replace(char::is_control, " "));
        lines.push(("labels", format!("{} ({remark})", list(labels))));
    }
    lines
}

pub fn write_lines(out: &mut impl fmt::Write, lines: &[(&str, String)]) -> fmt::Result {
    lines.iter().try_for_each(|(topic, text)| writeln!(out, "{topic:<10} {text}"))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line = |topic: &str, text: String| write_lines(f, &[(topic, text)]);
        for (topic, text) in self.reading.iter().flat_map(|read| reading_lines(read, "not fitted"))
        {
            line(topic, text)?;
        }
        if !self.rank_search.is_empty() {
            let trials = self.rank_search.iter().map(|t| format!("{}: {:.3}", t.rank, t.ratio));
            line("rank auto", format!("{}, by held-out error over the column means'", self.rank))?;
            line("", trials.collect::<Vec<_>>().join("  "))?;
        }
        let mut model = format!("rank {} by {}", self.rank, self.algorithm);
        if self.passes > 0 {
            model += &format!(", {}", count(self.passes.into(), "pass"));
        }
        if self.passes == 0 || self.reading.as_ref().is_none_or(|read| read.rows != self.samples) {
            model += &format!(", from {} in all", count(self.samples, "row"));
        }
        line("model", model)?;
        if let Some(variances) = &self.variances {
            let shares = &variances.explained_variance_ratio;
            let total = shares.iter().sum::<f64>().min(1.0);
            let places = places(total);
            let each = list(shares.iter().map(|share| format!("{:.places$}%", 100.0 * share)));
            line("explains", format!("{} of the variance: {each}", percent(total)))?;
            line(
                "noise",
                format!("standard deviation {}", figure(variances.noise_variance.sqrt())),
            )?;
        }
        if let Some(score) = &self.holdout {
            line(
                "holdout",
                format!(
                    "root mean square error {} on {}; the column means have {}, a ratio of {:.3}",
                    figure(score.error),
                    count(score.cells, "hidden cell"),
                    figure(score.column_means_error),
                    score.ratio,
                ),
            )?;
        }
        if let Some(cells) = self.filled_cells {
            line("filled", count(cells, "cell"))?;
        }
        if let Some(cells) = self.outlier_cells {
            line("outliers", format!("{} set aside", count(cells, "cell")))?;
        }
        self.written.iter().try_for_each(|path| line("wrote", path.clone()))
    }
}

/// The first column is set to the left, and the others to the right.
pub fn write_table(out: &mut impl Write, rows: &[Vec<String>]) -> io::Result<()> {
    let width = |k: usize| rows.iter().map(|row| row[k].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    for row in rows {
        let gap = |k: usize| " ".repeat(widths[k] - row[k].chars().count());
        write!(out, "{}{}", row[0], gap(0))?;
        (1..row.len()).try_for_each(|k| write!(out, "  {}{}", gap(k), row[k]))?;
        writeln!(out)?;
    }
    Ok(())
}

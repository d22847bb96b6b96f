//! `subtrack predict --algorithm em`: the batch limit.

use std::io::Write;

use serde::Serialize;
use subtrack::advice::{Direction, Plan, batch_limit};

use super::{PlotFile, Question, cosines, number, tell};
use crate::terminal::{Flags, Terminal};

const NOTE: &str = "this holds over several passes; one pass may fall short on a weak direction";

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    question: &'a Question,
    algorithm: &'static str,
    samples: u64,
    t: f64,
    engine: &'static str,
    cosines: &'a [f64],
    batch_cosines: &'a [f64],
    samples_needed: &'a [f64],
    /// Places in `lambda`, from 1.
    lost: Vec<usize>,
    note: &'static str,
    warnings: Vec<String>,
}

pub fn run(
    question: &Question,
    plan: &Plan,
    plot: Option<PlotFile>,
    json: bool,
) -> anyhow::Result<()> {
    let forecast = batch_limit(&question.scenario, plan, &Terminal::without_warnings())?;
    if let Some(plot) = plot {
        plot.draw(&forecast.figure(&question.scenario)?)?;
    }
    let (samples, needed, lost) = (forecast.samples, &forecast.samples_needed, &forecast.lost);
    let report = Report {
        question,
        algorithm: "em",
        samples,
        t: forecast.time,
        engine: "batch limit",
        cosines: &forecast.cosines,
        batch_cosines: &forecast.cosines,
        samples_needed: needed,
        lost: lost.iter().map(|place| place + 1).collect(),
        note: NOTE,
        warnings: forecast.warnings.iter().map(|warning| warning.describe(&Flags)).collect(),
    };
    let text = |out: &mut dyn Write| {
        writeln!(out, "model       {}", question.scenario)?;
        writeln!(out, "settings    --algorithm em, which reaches the batch limit")?;
        writeln!(out, "samples     {samples} (t = {})\n\nangle   cosine", number(forecast.time))?;
        for (angle, cosine) in (1..).zip(cosines(&forecast.cosines)) {
            writeln!(out, "{angle:>5}   {cosine:>6}")?;
        }
        writeln!(out, "\nnote        {NOTE}")?;
        if lost.is_empty() {
            return writeln!(out, "lost        no direction");
        }
        let names = Direction::list(&question.scenario.directions(lost));
        let most = needed.iter().copied().fold(0.0, f64::max);
        writeln!(out, "lost        {names}: no method sees all before {} samples", number(most))
    };
    tell(json, &report, text, &report.warnings)
}

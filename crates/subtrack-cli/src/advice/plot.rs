//! `--plot`: the cosines against the samples.

use std::path::PathBuf;

use subtrack_plot::{Axis, Color, Figure, Format, Marker, Panel, Series};
use subtrack_theory::{Settings, limit};

use super::{Finite, Scenario, refusal};

const POINTS: u32 = 200;
/// Above this rank only the first and the last angle are named in the legend.
const MAX_NAMED: usize = 6;

/// One run to draw, in a panel of its own.
pub struct Curve<'a> {
    pub title: &'a str,
    pub settings: &'a Settings,
    pub samples: u64,
    pub finite: Option<&'a Finite>,
    /// Drawn as dashed levels.
    pub steady: &'a [f64],
}

/// A picture's path, whose format is checked before any work.
pub struct PlotFile {
    path: PathBuf,
    format: Format,
}

impl PlotFile {
    pub fn new(path: PathBuf) -> anyhow::Result<Self> {
        Ok(Self { format: Format::of(&path).map_err(crate::usage)?, path })
    }

    pub fn draw(&self, scenario: &Scenario, curves: &[Curve]) -> anyhow::Result<()> {
        let panels = curves.iter().map(|curve| panel(scenario, curve));
        let figure = Figure::new(panels.collect::<anyhow::Result<Vec<_>>>()?);
        let mut caption = format!("{}.", scenario.model_text());
        if !scenario.is_random() {
            caption += " Lines: the limit for large n.";
        }
        if let Some(finite) = curves.iter().find_map(|curve| curve.finite) {
            caption +=
                &format!(" Markers: mean ± 1 sd of {} runs of the reduced chain.", finite.count);
        }
        let bytes = figure.caption(caption).render(self.format)?;
        Ok(subtrack_io::internal::replace_file(&self.path, &bytes)?)
    }
}

fn panel(scenario: &Scenario, curve: &Curve) -> anyhow::Result<Panel> {
    let (rank, end) = (scenario.signal.rank(), curve.samples as f64);
    // Denser early, where the cosines move fastest.
    let samples: Vec<f64> =
        (0..=POINTS).map(|point| end * (f64::from(point) / f64::from(POINTS)).powi(2)).collect();
    let times: Vec<f64> = samples.iter().map(|samples| samples / scenario.n as f64).collect();
    let limits = limit(&scenario.signal, curve.settings, scenario.overlap.as_ref(), &times);
    let limits = limits.map_err(refusal)?;

    let x = Axis::linear("samples").range(0.0, end.max(1.0));
    let y = Axis::linear("cosine of the principal angle").range(0.0, 1.0);
    let mut panel = Panel::new(x, y).title(curve.title);
    for angle in 0..rank {
        let mut series = Vec::new();
        if !scenario.is_random() {
            series.push(Series::line(samples.iter().zip(&limits).map(|(&x, y)| (x, y[angle]))));
        }
        if let Some(Finite { path, .. }) = curve.finite {
            let means =
                path.iter().map(|(samples, spread)| (*samples as f64, spread.mean()[angle]));
            let bars = path.iter().map(|(_, spread)| spread.sd()[angle]);
            series.push(Series::markers(means, Marker::nth(angle)).error_bars(bars));
        }
        for (place, one) in series.into_iter().enumerate() {
            let named = place == 0 && (rank <= MAX_NAMED || angle == 0 || angle + 1 == rank);
            let one = if named { one.label(format!("angle {}", angle + 1)) } else { one };
            panel = panel.with(one.color(Color::nth(angle)));
        }
    }
    for (angle, &level) in curve.steady.iter().enumerate() {
        let line = Series::line([(0.0, level), (end, level)]).dashed().color(Color::GREY);
        panel = panel.with(if angle == 0 { line.label("steady state") } else { line });
    }
    Ok(panel)
}

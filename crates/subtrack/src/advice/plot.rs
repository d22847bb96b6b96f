//! The cosines against the samples.

use subtrack_plot::{Axis, Color, Figure, Marker, Panel, Series};
use subtrack_theory::{Settings, limit};

use super::{Scenario, Trials};
use crate::Result;

const POINTS: u32 = 200;
/// Above this rank the colours would repeat, so the angles between the first and the last are grey.
const MAX_COLOURED: usize = 7;

/// One run to draw, in a panel of its own.
pub(super) struct Curve<'a> {
    pub title: &'a str,
    pub settings: &'a Settings,
    pub samples: u64,
    pub finite: Option<&'a Trials>,
    /// Drawn as dashed levels.
    pub steady: &'a [f64],
}

pub(super) fn figure(scenario: &Scenario, curves: &[Curve]) -> Result<Figure> {
    let limits = curves.iter().map(|curve| limits(scenario, curve));
    let limits = limits.collect::<Result<Vec<_>>>()?;
    let runs = || curves.iter().zip(&limits);
    let lowest = runs().map(|(curve, limits)| lowest(curve, limits)).fold(1.0, f64::min);
    // Curves that stay near 1 get an axis that shows them.
    let floor = if lowest > 0.6 { 1.0 - 1.1 * (1.0 - lowest).max(1e-6) } else { 0.0 };
    let panels = runs().map(|(curve, limits)| panel(scenario, curve, limits, floor));
    let figure = Figure::new(panels);
    let mut caption = format!("{scenario}.");
    if !scenario.is_random() {
        caption += " Lines: the limit for large n.";
    }
    if let Some(finite) = curves.iter().find_map(|curve| curve.finite) {
        caption += &format!(" Markers: mean ± 1 sd of {} runs of the reduced chain.", finite.count);
    }
    Ok(figure.caption(caption))
}

/// Numbers of samples, and the limit's cosines after each.
type Limits = (Vec<f64>, Vec<Vec<f64>>);

fn limits(scenario: &Scenario, curve: &Curve) -> Result<Limits> {
    let end = curve.samples as f64;
    // Denser early, where the cosines move fastest.
    let samples: Vec<f64> =
        (0..=POINTS).map(|point| end * (f64::from(point) / f64::from(POINTS)).powi(2)).collect();
    let times: Vec<f64> = samples.iter().map(|samples| samples / scenario.n as f64).collect();
    let limits = limit(&scenario.signal, curve.settings, scenario.overlap.as_ref(), &times);
    Ok((samples, limits?))
}

/// The lowest cosine that a curve's panel shows.
fn lowest(curve: &Curve, (_, limits): &Limits) -> f64 {
    let spreads = curve.finite.iter().flat_map(|finite| &finite.path);
    let bars = spreads.flat_map(|(_, spread)| spread.mean().iter().zip(spread.sd()));
    let lines = limits.iter().flatten().chain(curve.steady).copied();
    lines.chain(bars.map(|(mean, sd)| mean - sd)).fold(1.0, f64::min)
}

fn panel(scenario: &Scenario, curve: &Curve, (samples, limits): &Limits, floor: f64) -> Panel {
    let (rank, end) = (scenario.signal.rank(), curve.samples as f64);
    let units =
        [(1e12, " (trillions)"), (1e9, " (billions)"), (1e6, " (millions)"), (1e3, " (thousands)")];
    let (unit, suffix) =
        units.into_iter().find(|(unit, _)| end >= 10.0 * unit).unwrap_or((1.0, ""));
    let x = Axis::linear(format!("samples{suffix}")).range(0.0, end.max(1.0) / unit);
    let y = Axis::linear("cosine of the principal angle").range(floor, 1.0);
    let mut panel = Panel::new(x, y).title(curve.title);
    for (angle, &level) in curve.steady.iter().enumerate() {
        let line = Series::line([(0.0, level), (end / unit, level)]).dashed().color(Color::GREY);
        panel = panel.with(if angle == 0 { line.label("steady state") } else { line });
    }
    for angle in 0..rank {
        let (color, label) = style(angle, rank);
        let mut series = Vec::new();
        if !scenario.is_random() {
            let points = samples.iter().zip(limits).map(|(x, y)| (x / unit, y[angle]));
            series.push(Series::line(points));
        }
        if let Some(Trials { path, .. }) = curve.finite {
            let means = path.iter().map(|(x, spread)| (*x as f64 / unit, spread.mean()[angle]));
            let bars = path.iter().map(|(_, spread)| spread.sd()[angle]);
            series.push(Series::markers(means, Marker::nth(angle)).error_bars(bars));
        }
        if let Some(label) = label {
            series[0] = series[0].clone().label(label);
        }
        panel = series.into_iter().fold(panel, |panel, one| panel.with(one.color(color)));
    }
    panel
}

/// An angle's colour, and its entry in the legend if it has one.
fn style(angle: usize, rank: usize) -> (Color, Option<String>) {
    let name = Some(format!("angle {}", angle + 1));
    match angle {
        _ if rank <= MAX_COLOURED || angle == 0 => (Color::nth(angle), name),
        _ if angle + 1 == rank => (Color::nth(1), name),
        _ => (Color::GREY, (angle == 1).then(|| format!("angles 2 to {}", rank - 1))),
    }
}

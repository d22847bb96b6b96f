//! The batch limit, which is what to expect of EM.

use subtrack_plot::{Axis, Color, Figure, Panel, Series};

use super::{Caveat, Plan, Refusal, Scenario};
use crate::observer::Watch;
use crate::{Observer, Result, Warning};

/// What batch PCA finds, and so online EM over several passes. One pass may fall short of it on a
/// weak direction. [`batch_limit`] makes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BatchForecast {
    /// The number of samples.
    pub samples: u64,
    /// The same in the theory's time: samples/n.
    pub time: f64,
    /// The cosines of the principal angles, largest first.
    pub cosines: Vec<f64>,
    /// For each λ in turn, the number of samples from which its direction begins to show.
    pub samples_needed: Vec<f64>,
    /// The directions, from 0, that need more samples than there are.
    pub lost: Vec<usize>,
    /// Reasons to doubt it.
    pub warnings: Vec<Warning>,
}

/// Says what accuracy to expect of the default algorithm. The start plays no part.
///
/// # Errors
/// If the plan lacks a length, has a tracker's settings or asks for trials.
pub fn batch_limit(
    scenario: &Scenario,
    plan: &Plan,
    observer: &dyn Observer,
) -> Result<BatchForecast> {
    let given = [
        ("tau", plan.tau.is_some()),
        ("mu", plan.mu.is_some()),
        ("delta", plan.delta.is_some()),
        ("trials", plan.trials.is_some()),
    ];
    if let Some((option, _)) = given.into_iter().find(|(_, is_given)| *is_given) {
        return Err(Refusal::NotForEm(option).into());
    }
    let (watch, samples) =
        (Watch::new(observer), plan.samples.map_or_else(|| scenario.fitted_rows(), Ok)?);
    let applies = |caveat: &Caveat| !matches!(caveat, Caveat::StartsByChance { .. });
    scenario
        .caveats(None)
        .into_iter()
        .filter(applies)
        .for_each(|caveat| watch.warn(Warning::Advice(caveat)));
    let (n, noise) = (scenario.n as f64, scenario.signal.sigma().powi(2));
    let needed: Vec<f64> =
        scenario.signal.strengths().iter().map(|strength| n * (noise / strength).powi(2)).collect();
    Ok(BatchForecast {
        samples,
        time: samples as f64 / n,
        cosines: scenario.batch_cosines(samples)?,
        lost: (0..needed.len()).filter(|&place| needed[place] >= samples as f64).collect(),
        samples_needed: needed,
        warnings: watch.into_warnings(),
    })
}

impl BatchForecast {
    /// The cosines against the samples, for the `scenario` that was asked about.
    ///
    /// # Errors
    /// If λ or σ is out of range.
    pub fn figure(&self, scenario: &Scenario) -> Result<Figure> {
        let at = |step| {
            let time = self.time * f64::from(step) / 400.0;
            Ok((time * scenario.n as f64, subtrack_theory::batch_cosines(&scenario.signal, time)?))
        };
        let points = (0..=400).map(at).collect::<Result<Vec<_>>>()?;
        let up = Axis::linear("cosines of the principal angles").range(0.0, 1.0);
        let mut panel = Panel::new(Axis::linear("samples"), up).title("the batch limit");
        for angle in 0..self.cosines.len() {
            let line =
                Series::line(points.iter().map(|(samples, cosines)| (*samples, cosines[angle])));
            panel = panel.with(line.color(Color::nth(angle)).label(format!("angle {}", angle + 1)));
        }
        Ok(Figure::new([panel]))
    }
}

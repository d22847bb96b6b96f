//! What theory says of a setting. NaN stands where it says nothing.

use subtrack_algorithms::internal::Limit;
use subtrack_linalg::internal::singular_values;
use subtrack_linalg::{Mat, MatRef, Step};
use subtrack_theory as theory;

use crate::Error;
use crate::setting::measure::{Escape, Measure};
use crate::setting::{Setting, Tau, Tuning, diagonal};

/// Values by time, then by angle.
pub(crate) type Curves = Vec<Vec<f64>>;

/// Which theory the cosines are held to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Against {
    Limit,
    SteadyState,
}

impl Against {
    pub const NAMES: [(&str, Self); 2] =
        [("limit", Self::Limit), ("steady-state", Self::SteadyState)];

    pub fn description(self) -> &'static str {
        match self {
            Self::Limit => "limit",
            Self::SteadyState => "steady state",
        }
    }
}

/// The theory of `measure` at ascending `times`. For the error it is the cosine that the error is
/// taken from.
pub(crate) fn predict(
    setting: &Setting,
    measure: Measure,
    against: Against,
    times: &[f64],
) -> Result<Curves, Error> {
    let rank = setting.heard.rank();
    let nothing = || vec![vec![f64::NAN; rank]; times.len()];
    if !has_theory(setting) {
        return Ok(nothing());
    }
    let start = setting.start.overlap();
    Ok(match (measure, start) {
        (Measure::Distance, _) => nothing(),
        (Measure::SquaredCosine, _) => {
            let mut curves = predict(setting, Measure::Cosine, against, times)?;
            curves.iter_mut().flatten().for_each(|cosine| *cosine *= *cosine);
            curves
        }
        (Measure::Cosine | Measure::Error, _) if against == Against::SteadyState => {
            vec![steady_cosines(setting)?; times.len()]
        }
        (Measure::EscapeTime, start) => {
            // A random start overlaps each direction by about n^(−1/2).
            let typical = || diagonal(&vec![(setting.n as f64).powf(-0.5); rank]);
            let watched = setting.clock.times();
            let (cosines, _) = follow(setting, start.unwrap_or_else(typical), &watched)?;
            let mut escape = Escape::new(rank);
            watched.iter().zip(&cosines).for_each(|(&time, cosines)| escape.see(time, cosines));
            vec![escape.times; times.len()]
        }
        (_, None) => nothing(),
        (Measure::Step, Some(start)) => follow(setting, start, times)?.1,
        (Measure::Cosine | Measure::Error, Some(start)) => follow(setting, start, times)?.0,
    })
}

pub(crate) fn has_theory(setting: &Setting) -> bool {
    if setting.outliers.share > 0.0 && !setting.method.robust {
        return false;
    }
    match setting.method.algorithm.0.limit {
        Limit::FirstOrder | Limit::Petrels => true,
        Limit::PetrelsIfComplete => setting.heard.alpha() == 1.0,
        Limit::Unknown => false,
    }
}

/// The constant τ, or μ: the parameter that has a threshold.
pub(crate) fn forgetting(setting: &Setting) -> Option<f64> {
    match &setting.method.tuning {
        Tuning::Step(Tau::Given(step)) => step.as_constant(),
        Tuning::Step(Tau::Advised(..)) => None,
        Tuning::Discount { mu, .. } => Some(*mu),
    }
}

/// How far below its threshold each direction is, strongest first. A lost one is negative.
pub(crate) fn margins(setting: &Setting) -> Option<Vec<f64>> {
    let thresholds = match setting.method.tuning {
        Tuning::Step(_) => theory::tau_thresholds(&setting.heard),
        Tuning::Discount { .. } => theory::mu_thresholds(&setting.heard),
    };
    let value = forgetting(setting).filter(|_| has_theory(setting))?;
    Some(thresholds.iter().map(|threshold| threshold - value).collect())
}

fn steady_cosines(setting: &Setting) -> Result<Vec<f64>, Error> {
    let value = forgetting(setting).expect("reading refuses a steady state for a varying step");
    Ok(match setting.method.tuning {
        Tuning::Step(_) => theory::first_order_steady_cosines(&setting.heard, value)?,
        Tuning::Discount { .. } => theory::petrels_steady_cosines(&setting.heard, value)?,
    })
}

/// The limiting cosines and effective steps. An abrupt change scales Q by its overlap, and leaves
/// the clock and PETRELS' gain as they were. One with no overlap is a random start.
fn follow(setting: &Setting, start: Mat<f64>, times: &[f64]) -> Result<(Curves, Curves), Error> {
    let (signal, rank) = (&setting.heard, setting.heard.rank());
    let split = setting.change.map_or(times.len(), |c| times.partition_point(|&t| t < c.at));
    let (before, after) = times.split_at(split);
    let change = setting.change.filter(|change| change.overlap > 0.0 && !after.is_empty());
    let padded = |mut curves: Curves| {
        curves.resize(times.len(), vec![f64::NAN; rank]);
        curves
    };
    let since = |at: f64| after.iter().map(|time| time - at).collect::<Vec<_>>();
    let scaled =
        |overlap: MatRef<'_, f64>, by: f64| Mat::from_fn(rank, rank, |i, j| by * overlap[(i, j)]);

    match setting.method.tuning {
        Tuning::Step(ref tau) => {
            let step = setting.step(tau)?;
            let steps = times.iter().map(|&time| vec![step.at(time); rank]).collect();
            let limit = theory::first_order(signal, &step, start.as_ref())?;
            let mut cosines = limit.cosines_at(before)?;
            if let Some(change) = change {
                let start = scaled(limit.overlaps_at(&[change.at])?[0].as_ref(), change.overlap);
                let later = match step.as_constant() {
                    Some(_) => step,
                    None => Step::from_fn(move |time| step.at(time + change.at)),
                };
                let limit = theory::first_order(signal, &later, start.as_ref())?;
                cosines.extend(limit.cosines_at(&since(change.at))?);
            }
            Ok((padded(cosines), steps))
        }
        Tuning::Discount { mu, delta } => {
            let limit = theory::petrels(signal, mu, delta, start.as_ref())?;
            let mut states = limit.states_at(before)?;
            if let Some(change) = change {
                let state = &limit.states_at(&[change.at])?[0];
                let start = scaled(state.overlap(), change.overlap);
                let limit = theory::petrels(signal, mu, delta, start.as_ref())?;
                states.extend(limit.with_gain(state.gain())?.states_at(&since(change.at))?);
            }
            let cosines = states.iter().map(|state| singular_values(state.overlap()));
            let steps = states.iter().map(|state| singular_values(state.gain()));
            let (cosines, steps) =
                (cosines.collect::<Result<_, _>>()?, steps.collect::<Result<_, _>>()?);
            Ok((padded(cosines), padded(steps)))
        }
    }
}

//! Runs one trial of several settings on shared draws, and records their measures.

mod complex;
mod direct;
pub(crate) mod reduced;

use subtrack_linalg::internal::singular_values;
use subtrack_linalg::{Mat, MatRef, principal_angles};
use subtrack_model::Rng;

use crate::Error;
use crate::setting::measure::{Escape, Measure};
use crate::setting::{Engine, Setting, Tuning, samples_by};

/// Settings that advance together. An index is a setting's place among them.
trait Simulation {
    fn advance(&mut self, steps: u64) -> Result<(), Error>;

    /// Makes the abrupt change of subspace that the settings describe.
    fn change(&mut self) -> Result<(), Error>;

    /// The cosines of the principal angles between the truth and the estimate, largest first.
    fn cosines(&self, index: usize) -> Result<Vec<f64>, Error>;

    /// The state of a setting's rule: for PETRELS, it starts with the entries of R.
    fn rule_state(&self, index: usize) -> &[f64];

    /// The estimate X, if the engine holds one.
    fn basis(&self, _index: usize) -> Option<Mat<f64>> {
        None
    }
}

/// What to record.
#[derive(Clone, Copy)]
pub(crate) struct Recording<'a> {
    pub measures: &'a [Measure],
    /// Only at the last time, as a sweep does.
    pub final_only: bool,
    /// The settings come in runs of this many algorithms. A distance is to the first of a run.
    pub algorithms: usize,
}

impl Recording<'_> {
    pub fn times(&self, setting: &Setting) -> Vec<f64> {
        if self.final_only { vec![setting.clock.end] } else { setting.clock.times() }
    }

    /// How many numbers a trial gives for one setting.
    pub fn values(&self, setting: &Setting) -> usize {
        let times = if self.final_only { 1 } else { setting.clock.points };
        times * self.measures.len() * setting.signal.rank()
    }
}

/// One trial's numbers, by setting, then time, measure and angle. For a measure that is a function
/// of the cosine, the number is the cosine.
///
/// The settings must agree in all but their method, and for the reduced engine their λ and σ.
pub(crate) fn simulate(
    settings: &[&Setting],
    recording: Recording,
    rng: Rng,
) -> Result<Vec<f64>, Error> {
    let shared = settings[0];
    let mut simulation = match shared.engine {
        Engine::Direct if shared.is_complex => complex::start(settings, rng)?,
        Engine::Direct => direct::start(settings, rng)?,
        Engine::Reduced => reduced::simulation::start(settings, rng)?,
    };
    let watching = recording.measures.contains(&Measure::EscapeTime);
    let times = if watching { shared.clock.times() } else { recording.times(shared) };
    let mut escapes: Vec<_> = settings.iter().map(|_| Escape::new(shared.signal.rank())).collect();
    let mut values = vec![Vec::new(); settings.len()];
    let (mut done, mut change) = (0, shared.change);

    for (point, &time) in times.iter().enumerate() {
        let mut advance_to = |simulation: &mut dyn Simulation, time| {
            let steps = samples_by(time, shared.n).saturating_sub(done);
            done += steps;
            simulation.advance(steps)
        };
        if let Some(change) = change.take_if(|change| change.at <= time) {
            advance_to(&mut *simulation, change.at)?;
            simulation.change()?;
        }
        advance_to(&mut *simulation, time)?;

        if watching {
            for (index, escape) in escapes.iter_mut().enumerate() {
                escape.see(time, &simulation.cosines(index)?);
            }
        }
        let is_last = point + 1 == times.len()
            || recording.measures == [Measure::EscapeTime] && escapes.iter().all(Escape::is_over);
        if recording.final_only && !is_last {
            continue;
        }
        for (index, setting) in settings.iter().enumerate() {
            for measure in recording.measures {
                values[index].extend(match measure {
                    Measure::Cosine | Measure::SquaredCosine | Measure::Error => {
                        simulation.cosines(index)?
                    }
                    Measure::Step => steps(&*simulation, index, setting, time)?,
                    Measure::Distance => {
                        distances(&*simulation, index, index - index % recording.algorithms)?
                    }
                    Measure::EscapeTime => escapes[index].times.clone(),
                });
            }
        }
        if is_last {
            break;
        }
    }
    Ok(values.concat())
}

/// The singular values of Q = UᵀX.
fn cosines_of(overlap: Mat<f64>) -> Result<Vec<f64>, Error> {
    let values = singular_values(overlap.as_ref())?;
    Ok(values.into_iter().map(|cosine| cosine.clamp(0.0, 1.0)).collect())
}

fn steps(
    simulation: &dyn Simulation,
    index: usize,
    setting: &Setting,
    time: f64,
) -> Result<Vec<f64>, Error> {
    let rank = setting.signal.rank();
    if let Tuning::Step(tau) = &setting.method.tuning {
        return Ok(vec![setting.step(tau)?.at(time); rank]);
    }
    let gain =
        MatRef::from_row_major_slice(&simulation.rule_state(index)[..rank * rank], rank, rank);
    Ok(singular_values(gain)?.iter().map(|gain| gain * setting.n as f64).collect())
}

fn distances(simulation: &dyn Simulation, index: usize, first: usize) -> Result<Vec<f64>, Error> {
    let [estimate, reference] = [index, first]
        .map(|index| simulation.basis(index).expect("reading refuses `distance` without bases"));
    let angles = principal_angles(reference.as_ref(), estimate.as_ref())?;
    Ok(angles.iter().rev().map(|angle| if index == first { 0.0 } else { angle.sin() }).collect())
}

/// A trial's rough time in nanoseconds, and its peak memory in bytes.
pub(crate) fn demands(settings: &[&Setting]) -> (f64, f64) {
    let shared = settings[0];
    let (step, bytes) = match shared.engine {
        Engine::Direct => direct::demands(settings),
        Engine::Reduced => reduced::simulation::demands(settings),
    };
    (1e4 + step * shared.n as f64 * shared.clock.end, bytes)
}

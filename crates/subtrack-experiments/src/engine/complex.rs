//! Direct simulation with complex samples.

use subtrack_algorithms::{ComplexSample, ComplexTracker, c64, complex_principal_angles};
use subtrack_model::{ComplexStream, Rng, random_complex_basis};

use super::Simulation;
use crate::Error;
use crate::setting::Setting;

struct Complex {
    stream: ComplexStream,
    row: Vec<c64>,
    trackers: Vec<ComplexTracker>,
}

pub(super) fn start(settings: &[&Setting], mut rng: Rng) -> Result<Box<dyn Simulation>, Error> {
    let shared = settings[0];
    let random = random_complex_basis(shared.n, shared.signal.rank(), &mut rng)?;
    let stream = ComplexStream::new(shared.n, &shared.signal, rng)?;
    let start = match shared.start.overlap() {
        Some(overlap) => stream.start_with_overlap(overlap.as_ref())?,
        None => random,
    };
    let tracker = |setting: &&Setting| -> Result<_, Error> {
        Ok(ComplexTracker::of(setting.method.algorithm.0, start.as_ref(), &setting.parameters()?)?)
    };
    let trackers = settings.iter().map(tracker).collect::<Result<_, _>>()?;
    Ok(Box::new(Complex { stream, row: Vec::new(), trackers }))
}

impl Simulation for Complex {
    fn advance(&mut self, steps: u64) -> Result<(), Error> {
        for _ in 0..steps {
            self.stream.draw(&mut self.row);
            for tracker in &mut self.trackers {
                tracker.update(ComplexSample::dense(&self.row))?;
            }
        }
        Ok(())
    }

    fn change(&mut self) -> Result<(), Error> {
        unreachable!("reading refuses a change for complex samples")
    }

    fn cosines(&self, index: usize) -> Result<Vec<f64>, Error> {
        let angles =
            complex_principal_angles(self.stream.truth(), self.trackers[index].basis().as_ref())?;
        Ok(angles.into_iter().map(f64::cos).collect())
    }

    fn rule_state(&self, _: usize) -> &[f64] {
        unreachable!("reading refuses the measure `step` for complex samples")
    }
}

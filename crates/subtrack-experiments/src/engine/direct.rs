//! Direct simulation: real samples of dimension n, through the real trackers.

use subtrack_algorithms::internal::{Gains, Listing};
use subtrack_algorithms::{Rule, Screened, Track, Tracker};
use subtrack_linalg::Mat;
use subtrack_linalg::internal::product;
use subtrack_model::{Rng, SampleBuffer, Stream, random_basis, start_with_overlap};

use super::{Simulation, cosines_of};
use crate::Error;
use crate::setting::{Setting, diagonal};

/// Samples drawn at a time. The truth stays in cache while they are drawn, and then each basis
/// while it learns from them.
const BLOCK: usize = 16;

enum Learner {
    Rule(Box<Tracker<Box<dyn Rule>>>),
    Other(Box<dyn Track>),
}

struct Direct {
    stream: Stream,
    next_truth: Option<Mat<f64>>,
    block: Vec<SampleBuffer>,
    learners: Vec<Learner>,
}

pub(super) fn start(settings: &[&Setting], mut rng: Rng) -> Result<Box<dyn Simulation>, Error> {
    let shared = settings[0];
    let (n, rank) = (shared.n, shared.signal.rank());
    let truth = random_basis(n, rank, &mut rng)?;
    let start = match shared.start.overlap() {
        Some(overlap) => start_with_overlap(truth.as_ref(), overlap.as_ref(), &mut rng)?,
        None => random_basis(n, rank, &mut rng)?,
    };
    let next_truth = shared.change.map(|change| {
        start_with_overlap(truth.as_ref(), diagonal(&vec![change.overlap; rank]).as_ref(), &mut rng)
    });
    let learner = |setting: &&Setting| -> Result<Learner, Error> {
        Ok(match setting.method.algorithm.0 {
            Listing { tracker, .. } if setting.method.robust => Learner::Other(Box::new(
                Screened::new(tracker(start.as_ref(), &setting.parameters()?)?),
            )),
            Listing { rule: None, tracker, .. } => {
                Learner::Other(tracker(start.as_ref(), &setting.parameters()?)?)
            }
            Listing { rule: Some(_), .. } => {
                Learner::Rule(Box::new(Tracker::new(start.as_ref(), setting.rule()?)?))
            }
        })
    };
    Ok(Box::new(Direct {
        learners: settings.iter().map(learner).collect::<Result<_, _>>()?,
        next_truth: next_truth.transpose()?,
        block: (0..BLOCK).map(|_| SampleBuffer::default()).collect(),
        stream: Stream::new(truth.as_ref(), &shared.signal, rng)?
            .with_noise(shared.noise)
            .with_coefficients(shared.coefficients)
            .with_outliers(
                shared.outliers.share,
                shared.outliers.sizes[0],
                shared.outliers.sizes[1],
            )?,
    }))
}

impl Direct {
    fn estimate(&self, index: usize) -> Mat<f64> {
        match &self.learners[index] {
            Learner::Rule(tracker) => tracker.basis(),
            Learner::Other(tracker) => tracker.basis(),
        }
    }
}

impl Simulation for Direct {
    fn advance(&mut self, mut steps: u64) -> Result<(), Error> {
        while steps > 0 {
            let block = &mut self.block[..steps.min(BLOCK as u64) as usize];
            for buffer in block.iter_mut() {
                self.stream.draw(buffer);
            }
            for learner in &mut self.learners {
                let tracker: &mut dyn Track = match learner {
                    Learner::Rule(tracker) => &mut **tracker,
                    Learner::Other(tracker) => &mut **tracker,
                };
                for buffer in block.iter() {
                    tracker.update(buffer.sample())?;
                }
            }
            steps -= block.len() as u64;
        }
        Ok(())
    }

    fn change(&mut self) -> Result<(), Error> {
        if let Some(truth) = self.next_truth.take() {
            self.stream.set_truth(truth.as_ref())?;
        }
        Ok(())
    }

    fn cosines(&self, index: usize) -> Result<Vec<f64>, Error> {
        cosines_of(product(self.stream.truth().transpose(), self.estimate(index).as_ref()))
    }

    fn rule_state(&self, index: usize) -> &[f64] {
        match &self.learners[index] {
            Learner::Rule(tracker) => tracker.rule_state(),
            Learner::Other(_) => &[],
        }
    }

    fn basis(&self, index: usize) -> Option<Mat<f64>> {
        Some(self.estimate(index))
    }
}

/// A step's rough time in nanoseconds, and the peak memory in bytes.
pub(super) fn demands(settings: &[&Setting]) -> (f64, f64) {
    let signal = &settings[0].signal;
    let (n, rank) = (settings[0].n as f64, signal.rank() as f64);
    let observed = n * signal.alpha();
    // Per coordinate: the block, and the truth, the start and the copies that a QR makes.
    let (mut time, mut numbers) = (2.0 * observed, 2.0 * BLOCK as f64 + 8.0 * rank);
    for setting in settings {
        let gains = setting.method.algorithm.0.gains == Gains::PerColumn;
        time += 150.0 + observed * rank * if gains { 2.0 * rank } else { 0.4 };
        numbers += rank + 8.0 + if gains { rank * rank } else { 0.0 };
    }
    let factor = if settings[0].is_complex { 4.0 } else { 1.0 };
    (factor * time, factor * 8.0 * n * numbers)
}

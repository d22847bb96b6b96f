//! A long stream, with everything in it that can go wrong.

use anyhow::{Context, Result, ensure};
use subtrack_algorithms::principal_angles;
use subtrack_model::{SampleBuffer, Signal, Stream, random_basis, trial_rng};

use crate::learner::Learner;

const DIMENSION: usize = 16;
const LAMBDA: [f64; 2] = [3.0, 2.0];
const ALPHA: f64 = 0.75;

/// A settled learner's angles are near 0.02, and a lost one's near 1.3.
const RECOVERED: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    Calm,
    /// Bursts of empty samples and of all-zero ones, between ordinary ones.
    Bursts,
    /// The first coordinate goes unobserved.
    Hidden,
    /// Every so often a whole sample, or one entry, is 10¹² times too large.
    Outliers,
    /// Calm, with a new subspace.
    Change,
}

/// Each lasts a tenth of the run.
const PHASES: [Phase; 10] = {
    use Phase::*;
    [Calm, Bursts, Calm, Hidden, Calm, Outliers, Calm, Change, Calm, Calm]
};

/// The worst that a soak saw.
#[derive(Clone, Copy, Debug, Default)]
pub struct Findings {
    /// The largest error of orthonormality, at any of 1000 checks.
    pub orthonormality: f64,
    /// The largest principal angle to the truth at the end of a calm phase, in radians.
    pub angle: f64,
}

/// Gives the learner `name` about `samples` samples, at least 200,000.
///
/// # Errors
/// If it fails, overflows, strays from orthonormal by 1e-10, or does not recover.
pub fn soak(name: &str, samples: u64) -> Result<Findings> {
    let mut rng = trial_rng(1, 0);
    let mut random = || random_basis(DIMENSION, LAMBDA.len(), &mut rng);
    let signal = Signal::new(&LAMBDA, ALPHA, 0.1)?;
    let mut stream = Stream::new(random()?.as_ref(), &signal, trial_rng(1, 1))?;
    let mut learner = Learner::new(name, random()?.as_ref(), ALPHA, signal.strengths()[1])?;
    let (mut buffer, mut row, mut worst) =
        (SampleBuffer::default(), [0.0; DIMENSION], Findings::default());
    for (index, phase) in PHASES.into_iter().enumerate() {
        if phase == Phase::Change {
            stream.set_truth(random()?.as_ref())?;
        }
        let place = || format!("{name}, phase {} ({phase:?})", index + 1);
        for stretch in 0..100 {
            for k in 0..samples / 1000 {
                stream.draw(&mut buffer);
                row.copy_from_slice(buffer.sample().as_dense().context("dense at this α")?);
                match (phase, stretch % 4, k) {
                    (Phase::Bursts, 1, _) => row.fill(f64::NAN),
                    (Phase::Bursts, 3, _) => row.fill(0.0),
                    (Phase::Hidden, ..) => row[0] = f64::NAN,
                    (Phase::Outliers, 1, 50) => row.iter_mut().for_each(|value| *value *= 1e12),
                    (Phase::Outliers, 3, 50) => row[stretch % DIMENSION] = -1e12,
                    _ => {}
                }
                learner.update(&row).with_context(place)?;
            }
            let probe: Vec<f64> = (0..DIMENSION).map(|i| stream.truth()[(i, 0)]).collect();
            // A probe would end the hidden coordinate's absence.
            let probe = (phase != Phase::Hidden).then_some(&probe[..]);
            let error = learner.orthonormality_error(probe).with_context(place)?;
            ensure!(error < 1e-10, "{}: the basis is {error:e} from orthonormal", place());
            worst.orthonormality = worst.orthonormality.max(error);
        }
        if matches!(phase, Phase::Calm | Phase::Change) {
            let angle = principal_angles(stream.truth(), learner.basis()?.as_ref())?[1];
            ensure!(angle < RECOVERED, "{}: an angle is still {angle}", place());
            worst.angle = worst.angle.max(angle);
        }
    }
    Ok(worst)
}

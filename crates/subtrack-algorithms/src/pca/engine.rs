//! The paper's trackers behind one type, which can be taken apart and put together.

use subtrack_linalg::{Error, Mat, Sample};

use super::Algorithm;
use super::builder::Settings;
use super::pace::{Pace, PacedRule};
use crate::{DEFAULT_EPSILON, FullPetrels, Outcome, Track, Tracker};

/// All that a tracker knows.
pub(super) struct Parts {
    /// Orthonormal.
    pub basis: Mat<f64>,
    /// d × d gains: one for PETRELS, one for each column for full PETRELS, and otherwise none.
    pub gains: Vec<f64>,
    /// For each gain, the samples by which its forgetting is behind.
    pub absences: Vec<u64>,
    pub pace: Pace,
}

impl Parts {
    pub fn gain_count(settings: &Settings) -> usize {
        match settings.algorithm {
            Algorithm::FullPetrels => settings.dimension,
            Algorithm::Petrels => 1,
            Algorithm::Em | Algorithm::Oja | Algorithm::Grouse => 0,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Engine {
    Rule(Box<Tracker<PacedRule>>),
    Full(Box<FullPetrels>, Pace),
}

impl Engine {
    pub fn new(
        Parts { basis, gains, absences, pace }: Parts,
        settings: &Settings,
    ) -> Result<Self, Error> {
        if settings.algorithm == Algorithm::FullPetrels {
            let tracker =
                FullPetrels::from_parts(basis.as_ref(), gains, &absences, pace.mu(settings))?;
            return Ok(Self::Full(Box::new(tracker), pace));
        }
        let rule = PacedRule { settings: settings.clone(), pace, first_gain: gains };
        Ok(Self::Rule(Box::new(Tracker::new(basis.as_ref(), rule)?)))
    }

    pub fn parts(&self) -> Parts {
        let (basis, gains, absences) = match self {
            Self::Rule(tracker) => {
                let gain = &tracker.rule_state()[..tracker.rule().first_gain.len()];
                (tracker.basis(), gain.to_vec(), vec![0; gain.len().min(1)])
            }
            Self::Full(tracker, _) => tracker.parts(),
        };
        Parts { basis, gains, absences, pace: self.pace().clone() }
    }

    pub fn update(
        &mut self,
        sample: Sample<'_>,
        settings: &Settings,
    ) -> Result<Outcome<'_>, Error> {
        // XᵀΩX is near αI for most samples. Far below that, the coefficients are amplified noise,
        // which can hold PETRELS in a wrong subspace for ever.
        let epsilon = (0.03 * self.pace().observed_share).max(DEFAULT_EPSILON);
        match self {
            Self::Rule(tracker) => {
                tracker.set_epsilon(epsilon);
                tracker.update(sample)
            }
            Self::Full(tracker, pace) => {
                tracker.set_epsilon(epsilon);
                tracker.set_mu(pace.mu(settings))?;
                tracker.update(sample)
            }
        }
    }

    pub fn basis(&self) -> Mat<f64> {
        match self {
            Self::Rule(tracker) => tracker.basis(),
            Self::Full(tracker, _) => tracker.basis(),
        }
    }

    pub fn pace(&self) -> &Pace {
        match self {
            Self::Rule(tracker) => &tracker.rule().pace,
            Self::Full(_, pace) => pace,
        }
    }

    pub fn pace_mut(&mut self) -> &mut Pace {
        match self {
            Self::Rule(tracker) => &mut tracker.rule_mut().pace,
            Self::Full(_, pace) => pace,
        }
    }
}

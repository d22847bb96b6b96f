//! A few networks that each learn without one fold of the lessons. Together they have used all of
//! them, and yet every lesson has one that never saw it, whose error there is an honest one.

use serde::{Deserialize, Serialize};

use super::case::{Case, FOLDS, Lesson};
use super::network::{Network, Task};
use crate::error::Result;
use crate::stats::centre_and_spread;
use crate::work::Work;

/// A fold with fewer lessons teaches nothing that holds.
const LEAST_LESSONS: usize = 100;

/// Empty if the networks did no better than chance would.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Committee<const OUTPUTS: usize>(Vec<Network<OUTPUTS>>);

impl<const OUTPUTS: usize> Committee<OUTPUTS> {
    pub fn train(
        lessons: &[Lesson],
        columns: usize,
        task: &impl Task<OUTPUTS>,
        seed: u64,
        work: &Work<'_>,
    ) -> Result<Self> {
        work.proceed()?;
        if (0..FOLDS)
            .any(|fold| lessons.iter().filter(|lesson| lesson.fold == fold).count() < LEAST_LESSONS)
        {
            return Ok(Self(Vec::new()));
        }
        let trained =
            work.split(FOLDS, 1, |fold| Network::train(lessons, fold.start, columns, task, seed));
        let (networks, gains): (Vec<_>, Vec<_>) = trained.into_iter().unzip();
        let (gain, spread) = centre_and_spread(&gains.concat());
        let is_real = gain > spread / (lessons.len() as f64).sqrt()
            && gains.iter().all(|gains| !gains.is_empty());
        Ok(Self(if is_real { networks } else { Vec::new() }))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The mean of `read` over the networks' outputs; for a lesson, only that of its own fold.
    pub fn ask<const N: usize>(
        &self,
        case: &Case,
        fold: Option<usize>,
        read: impl Fn([f32; OUTPUTS]) -> [f32; N],
    ) -> Option<[f32; N]> {
        let asked = self.0.get(fold.map_or(0..FOLDS, |fold| fold..fold + 1))?;
        let mut mean = [0.0; N];
        for network in asked {
            mean.iter_mut()
                .zip(read(network.apply(case)))
                .for_each(|(mean, own)| *mean += own / asked.len() as f32);
        }
        Some(mean)
    }

    pub fn is_sound(&self, columns: usize) -> bool {
        [0, FOLDS].contains(&self.0.len()) && self.0.iter().all(|network| network.is_sound(columns))
    }
}

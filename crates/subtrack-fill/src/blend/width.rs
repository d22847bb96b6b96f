//! How far a fill tends to be off: a width for each gap, and one shape for all errors over their
//! widths. The shape is measured, since real errors have heavier tails than the model's.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};

use super::case::{Case, Lesson};
use super::committee::Committee;
use super::network::Task;
use crate::columns::Transform;
use crate::error::{Result, are_finite};
use crate::stats::{mean, quantile, sorted};
use crate::work::Work;

/// The shape is kept at normal scores from −4 to 4, this far apart.
const SCORE_STEP: f64 = 0.125;
const KNOTS_EACH_SIDE: usize = 32;
/// The model's own, normal shape counts as this many trial cells.
const PRIOR_CELLS: f64 = 10.0;
/// A tail is measured as far out as this many errors lie beyond it, and continued from there.
const TAIL_CELLS: f64 = 3.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Width {
    committee: Committee<1>,
    knots: Vec<f64>,
}

/// The scale of a Laplace distribution. Here a lesson's truth is its error, in deviations.
struct Sizing {
    typical: f32,
}

impl Task<1> for Sizing {
    const VISITS: usize = 60_000;

    fn start(&self) -> [f32; 1] {
        [self.typical]
    }

    #[inline(always)]
    fn loss(&self, lesson: &Lesson, &[output]: &[f32; 1]) -> (f64, [f32; 1]) {
        // The floor keeps exact fills from driving the width to zero.
        let size = (lesson.truth.abs() as f32 + 0.01) * (-output).exp();
        let counted = if size > 10.0 { 10.0 * (1.0 + (size / 10.0).ln()) } else { size };
        (f64::from(counted + output), [1.0 - size.min(10.0)])
    }

    fn plain_loss(&self, lesson: &Lesson) -> f64 {
        self.loss(lesson, &self.start()).0
    }
}

impl Width {
    /// Takes lessons that have been through the gate.
    pub fn train(
        mut lessons: Vec<Lesson>,
        transforms: &[Transform],
        seed: u64,
        work: &Work<'_>,
    ) -> Result<Self> {
        for Lesson { case, truth, .. } in &mut lessons {
            *truth = (transforms[case.column].forward(*truth) - case.centre) / case.deviation;
        }
        let typical =
            mean(lessons.iter().map(|lesson| lesson.truth.abs().min(10.0) + 0.01)).ln() as f32;
        let committee =
            Committee::train(&lessons, transforms.len(), &Sizing { typical }, seed, work)?;
        let mut width = Self { committee, knots: Vec::new() };
        let errors = lessons.iter().map(|Lesson { case, truth, fold, .. }| {
            truth * case.deviation / width.of(case, Some(*fold))
        });
        width.knots = knots(&sorted(errors.collect()));
        Ok(width)
    }

    pub fn of(&self, case: &Case, fold: Option<usize>) -> f64 {
        let factor = self.committee.ask(case, fold, |[output]| [output.clamp(-6.0, 6.0).exp()]);
        case.deviation * factor.map_or(1.0, |[factor]| factor.into())
    }

    /// The error, in widths, that is as rare as this normal score.
    pub fn error_at(&self, score: f64) -> f64 {
        let position = score / SCORE_STEP + KNOTS_EACH_SIDE as f64;
        let below = (position.max(0.0) as usize).min(2 * KNOTS_EACH_SIDE - 1);
        self.knots[below] + (position - below as f64) * (self.knots[below + 1] - self.knots[below])
    }

    /// The errors, in widths, between which this share of all lie.
    pub fn errors_within(&self, level: f64) -> [f64; 2] {
        let score = Normal::standard().inverse_cdf(0.5 - level / 2.0);
        [self.error_at(score).min(0.0), self.error_at(-score).max(0.0)]
    }

    pub fn is_sound(&self, columns: usize) -> bool {
        are_finite(&self.knots, 2 * KNOTS_EACH_SIDE + 1) && self.committee.is_sound(columns)
    }
}

fn knots(errors: &[f64]) -> Vec<f64> {
    let (count, normal) = (errors.len() as f64, Normal::standard());
    let measured_to = -normal.inverse_cdf((TAIL_CELLS / count).min(0.25));
    let trust = count / (count + PRIOR_CELLS);
    let knot = |score: f64| {
        if errors.is_empty() {
            return score;
        }
        let within = score.clamp(-measured_to, measured_to);
        let (middle, edge) = (quantile(errors, 0.5), quantile(errors, normal.cdf(within)));
        let beyond = if within == score { 1.0 } else { (score / within).powf(1.3) };
        trust * (middle + (edge - middle) * beyond) + (1.0 - trust) * score
    };
    (0..=2 * KNOTS_EACH_SIDE)
        .map(|k| knot((k as f64 - KNOTS_EACH_SIDE as f64) * SCORE_STEP))
        .collect()
}

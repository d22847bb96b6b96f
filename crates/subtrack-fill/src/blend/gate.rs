//! The weights of the guesses.

use serde::{Deserialize, Serialize};

use super::case::{Case, Clue, GUESSES, Guess, Lesson};
use super::committee::Committee;
use super::network::Task;
use crate::columns::Transform;
use crate::error::Result;
use crate::stats::mean;
use crate::work::Work;

/// The weight of the squared error beside the absolute one, each over the model's own.
const SQUARED: f64 = 0.5;
/// Beyond this many root mean squares an error counts linearly, so that one cell cannot rule.
const SQUARED_UP_TO: f64 = 8.0;

/// Without a network, the main model has all the weight.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Gate(Committee<GUESSES>);

struct Weighing<'a> {
    transforms: &'a [Transform],
    spreads: &'a [f64],
    /// The mean absolute error and the root mean square of the main model.
    typical: (f64, f64),
}

#[inline(always)]
fn weights(outputs: &[f32; GUESSES]) -> [f32; GUESSES] {
    let largest = outputs.iter().fold(f32::MIN, |a, &b| if b > a { b } else { a });
    let mut weights = [0.0; GUESSES];
    for (weight, output) in weights.iter_mut().zip(outputs) {
        // (1 + x/256)^256 is near enough to the exponential, and is vectorised.
        let x = output - largest;
        *weight = (0..8)
            .fold(1.0 + (if x > -20.0 { x } else { -20.0 }) / 256.0, |power, _| power * power);
    }
    let total = weights.iter().sum::<f32>().recip();
    weights.map(|weight| weight * total)
}

#[inline(always)]
fn blended(weights: &[f32; GUESSES], case: &Case) -> f32 {
    weights.iter().zip(&case.offsets).map(|(weight, offset)| weight * offset).sum()
}

impl Weighing<'_> {
    /// The error in standard deviations of the column, and its slope by the offset.
    #[inline(always)]
    fn error(&self, Lesson { case, truth, .. }: &Lesson, offset: f32) -> (f64, f64) {
        let standard = case.centre + case.deviation * f64::from(offset);
        let (fill, slope) = self.transforms[case.column].backward_with_slope(standard);
        (
            (fill - truth) / self.spreads[case.column],
            slope * case.deviation / self.spreads[case.column],
        )
    }

    #[inline(always)]
    fn cost(&self, error: f64) -> (f64, f64) {
        let (absolute, root) = self.typical;
        let near = (error / root).clamp(-SQUARED_UP_TO, SQUARED_UP_TO);
        let squared = near * (2.0 * error / root - near);
        (
            error.abs() / absolute + SQUARED * squared,
            error.signum() / absolute + 2.0 * SQUARED * near / root,
        )
    }
}

impl Task<GUESSES> for Weighing<'_> {
    const VISITS: usize = 160_000;

    fn start(&self) -> [f32; GUESSES] {
        std::array::from_fn(|guess| if guess == Guess::Model as usize { 4.0 } else { 0.0 })
    }

    #[inline(always)]
    fn loss(&self, lesson: &Lesson, outputs: &[f32; GUESSES]) -> (f64, [f32; GUESSES]) {
        let mut weights = weights(outputs);
        let offset = blended(&weights, &lesson.case);
        let (error, slope) = self.error(lesson, offset);
        let (cost, pull) = self.cost(error);
        for (weight, own) in weights.iter_mut().zip(&lesson.case.offsets) {
            *weight *= (pull * slope) as f32 * (own - offset);
        }
        (cost, weights)
    }

    fn plain_loss(&self, lesson: &Lesson) -> f64 {
        self.cost(self.error(lesson, 0.0).0).0
    }
}

impl Gate {
    pub fn train(
        lessons: &[Lesson],
        transforms: &[Transform],
        spreads: &[f64],
        seed: u64,
        work: &Work<'_>,
    ) -> Result<Self> {
        let mut task = Weighing { transforms, spreads, typical: (1.0, 1.0) };
        let moment =
            |power| mean(lessons.iter().map(|l| task.error(l, 0.0).0.abs().powi(power))).max(1e-30);
        task.typical = (moment(1), moment(2).sqrt());
        Committee::train(lessons, spreads.len(), &task, seed, work).map(Self)
    }

    /// Moves the case's centre to the blend of its guesses.
    pub fn apply(&self, case: &mut Case, fold: Option<usize>) {
        let Some(weights) = self.0.ask(case, fold, |outputs| weights(&outputs)) else { return };
        let offset = blended(&weights, case);
        let discord: f32 =
            weights.iter().zip(&case.offsets).map(|(w, own)| w * (own - offset).abs()).sum();
        case.centre += case.deviation * f64::from(offset);
        case.tell_size(Clue::GateOffset, case.deviation * f64::from(offset));
        case.tell_size(Clue::GateDiscord, case.deviation * f64::from(discord));
    }

    pub fn is_used(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn is_sound(&self, columns: usize) -> bool {
        self.0.is_sound(columns)
    }
}

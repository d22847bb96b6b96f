//! A network with one hidden layer, trained by Adam. It is small enough to train in a blink.

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

use super::case::{Case, INPUTS, Lesson};
use crate::error::are_finite;
use crate::gauss::small::vectorized;
use crate::random::{Purpose, stream};
use crate::stats::{centre_and_spread, mean};

const HIDDEN: usize = 32;
const BATCH: usize = 64;
const RATE: f32 = 0.01;
const DECAY: f32 = 0.1;
const MOST_EPOCHS: usize = 30;
/// How often in its training a network is tried on the lessons that it does not learn from.
const CHECKS: usize = 4;
/// With this many runs of lessons for each, the columns get a bias of their own in the hidden layer.
const RUNS_PER_COLUMN: usize = 100;

type Layer = [f32; HIDDEN];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Network<const OUTPUTS: usize> {
    /// What standardizes the inputs.
    centres: Vec<f32>,
    factors: Vec<f32>,
    /// Rows of [`HIDDEN`]: one for each input, the hidden biases, one for each output, the output
    /// biases, and then one for each column or none.
    weights: Vec<f32>,
}

/// What a network is to learn.
pub(super) trait Task<const OUTPUTS: usize>: Sync {
    /// How many lessons it goes through, counting repeats.
    const VISITS: usize;
    /// The outputs of a network that has learned nothing.
    fn start(&self) -> [f32; OUTPUTS];
    /// The loss, and its gradient.
    fn loss(&self, lesson: &Lesson, outputs: &[f32; OUTPUTS]) -> (f64, [f32; OUTPUTS]);
    /// The loss of doing without a network.
    fn plain_loss(&self, lesson: &Lesson) -> f64;
}

#[inline(always)]
fn add_scaled(out: &mut Layer, weight: f32, values: &Layer) {
    for k in 0..HIDDEN {
        out[k] = weight.mul_add(values[k], out[k]);
    }
}

impl<const OUTPUTS: usize> Network<OUTPUTS> {
    const FIRST_OUTPUT: usize = INPUTS + 1;
    const FIRST_COLUMN: usize = Self::FIRST_OUTPUT + OUTPUTS + 1;

    fn new(
        lessons: &[Lesson],
        columns: usize,
        start: [f32; OUTPUTS],
        random: &mut impl Rng,
    ) -> Self {
        let (mut centres, mut factors) = (Vec::new(), Vec::new());
        for input in 0..INPUTS {
            let some = lessons.iter().step_by(lessons.len().div_ceil(4096));
            let values: Vec<f64> = some.map(|lesson| lesson.case.inputs[input].into()).collect();
            let (centre, spread) = centre_and_spread(&values);
            centres.push(centre as f32);
            factors.push(if spread > 1e-4 { spread.max(0.2).recip() as f32 } else { 0.0 });
        }
        let own = if lessons.iter().filter(|l| l.is_first).count() >= RUNS_PER_COLUMN * columns {
            columns
        } else {
            0
        };
        let mut weights = vec![0.0; (Self::FIRST_COLUMN + own) * HIDDEN];
        let reach = (INPUTS as f32).sqrt().recip();
        weights[..INPUTS * HIDDEN].fill_with(|| random.random_range(-reach..reach));
        weights[(Self::FIRST_COLUMN - 1) * HIDDEN..][..OUTPUTS].copy_from_slice(&start);
        Self { centres, factors, weights }
    }

    #[inline(always)]
    fn forward(&self, case: &Case) -> ([f32; INPUTS], Layer, [f32; OUTPUTS]) {
        let rows = self.weights.as_chunks::<HIDDEN>().0;
        let (centres, factors, mut inputs) =
            (&self.centres[..INPUTS], &self.factors[..INPUTS], case.inputs);
        for k in 0..INPUTS {
            inputs[k] = ((inputs[k] - centres[k]) * factors[k]).clamp(-6.0, 6.0);
        }
        let mut sums =
            [rows[INPUTS], rows.get(Self::FIRST_COLUMN + case.column).copied().unwrap_or_default()];
        for (inputs, rows) in inputs.as_chunks::<2>().0.iter().zip(rows.as_chunks::<2>().0) {
            add_scaled(&mut sums[0], inputs[0], &rows[0]);
            add_scaled(&mut sums[1], inputs[1], &rows[1]);
        }
        let (mut hidden, mut outputs) = ([0.0; HIDDEN], [0.0; OUTPUTS]);
        for k in 0..HIDDEN {
            let sum = sums[0][k] + sums[1][k];
            hidden[k] = if sum > 0.0 { sum } else { 0.0 };
        }
        for k in 0..OUTPUTS {
            let mut lanes = [0.0; 8];
            for (a, b) in rows[Self::FIRST_OUTPUT + k]
                .as_chunks::<8>()
                .0
                .iter()
                .zip(hidden.as_chunks::<8>().0)
            {
                for lane in 0..8 {
                    lanes[lane] = a[lane].mul_add(b[lane], lanes[lane]);
                }
            }
            outputs[k] = rows[Self::FIRST_COLUMN - 1][k] + lanes.iter().sum::<f32>();
        }
        (inputs, hidden, outputs)
    }

    pub fn apply(&self, case: &Case) -> [f32; OUTPUTS] {
        vectorized(
            #[inline(always)]
            || self.forward(case).2,
        )
    }

    #[inline(always)]
    fn add_gradient(&self, lesson: &Lesson, task: &impl Task<OUTPUTS>, gradient: &mut [Layer]) {
        let rows = self.weights.as_chunks::<HIDDEN>().0;
        let (inputs, hidden, outputs) = self.forward(&lesson.case);
        let (pulls, mut back) =
            (task.loss(lesson, &outputs).1.map(|pull| pull * lesson.weight), [0.0; HIDDEN]);
        for k in 0..OUTPUTS {
            add_scaled(&mut back, pulls[k], &rows[Self::FIRST_OUTPUT + k]);
            add_scaled(&mut gradient[Self::FIRST_OUTPUT + k], pulls[k], &hidden);
            gradient[Self::FIRST_COLUMN - 1][k] += pulls[k];
        }
        for k in 0..HIDDEN {
            back[k] = if hidden[k] > 0.0 { back[k] } else { 0.0 };
        }
        for (row, input) in gradient.iter_mut().zip(inputs) {
            add_scaled(row, input, &back);
        }
        add_scaled(&mut gradient[INPUTS], 1.0, &back);
        if let Some(row) = gradient.get_mut(Self::FIRST_COLUMN + lesson.case.column) {
            add_scaled(row, 1.0, &back);
        }
    }

    /// Learns from the lessons outside `fold`. Gives the network that did best on those within it,
    /// with its gain on each of them.
    pub fn train<T: Task<OUTPUTS>>(
        lessons: &[Lesson],
        fold: usize,
        columns: usize,
        task: &T,
        seed: u64,
    ) -> (Self, Vec<f64>) {
        let (held, mut taught): (Vec<&Lesson>, Vec<&Lesson>) =
            lessons.iter().partition(|l| l.fold == fold);
        let mut random = stream(seed, Purpose::Network, fold);
        let mut network = Self::new(lessons, columns, task.start(), &mut random);
        let visits = T::VISITS.min(MOST_EPOCHS * taught.len());
        let steps = visits.div_ceil(CHECKS * BATCH);
        let (mut adam, mut gradient) =
            (Adam::new(network.weights.len(), CHECKS * steps), vec![0.0; network.weights.len()]);
        let (mut best, mut next) =
            ((f64::NEG_INFINITY, (network.clone(), Vec::new())), taught.len());
        for _ in 0..CHECKS {
            for _ in 0..steps {
                if next + BATCH > taught.len() {
                    taught.shuffle(&mut random);
                    next = 0;
                }
                let batch = taught[next..].iter().take(BATCH);
                next += BATCH;
                vectorized(
                    #[inline(always)]
                    || {
                        gradient.fill(0.0);
                        for lesson in batch {
                            network.add_gradient(lesson, task, gradient.as_chunks_mut().0);
                        }
                        adam.step(&mut network.weights, &gradient, Self::FIRST_COLUMN - 1);
                    },
                );
            }
            let gain = |l: &&Lesson| {
                f64::from(l.weight) * (task.plain_loss(l) - task.loss(l, &network.apply(&l.case)).0)
            };
            let gains: Vec<f64> = held.iter().map(gain).collect();
            let gain = mean(gains.iter().copied());
            if gain > best.0 {
                best = (gain, (network.clone(), gains));
            }
        }
        best.1
    }

    pub fn is_sound(&self, columns: usize) -> bool {
        let has_rows = |own: &usize| are_finite(&self.weights, (Self::FIRST_COLUMN + own) * HIDDEN);
        are_finite(&self.centres, INPUTS)
            && are_finite(&self.factors, INPUTS)
            && [0, columns].iter().any(has_rows)
    }
}

/// Adam with weight decay, at a rate that rises briefly and then falls to zero.
struct Adam {
    mean: Vec<f32>,
    square: Vec<f32>,
    done: usize,
    steps: usize,
}

impl Adam {
    fn new(size: usize, steps: usize) -> Self {
        Self { mean: vec![0.0; size], square: vec![0.0; size], done: 0, steps }
    }

    /// The row `spared` does not decay.
    #[inline(always)]
    fn step(&mut self, weights: &mut [f32], gradient: &[f32], spared: usize) {
        const MEMORY: (f32, f32) = (0.9, 0.99);
        self.done += 1;
        let rate = RATE
            * (self.done as f32 / 20.0).min(1.0)
            * (1.0 - self.done as f32 / (self.steps + 1) as f32);
        let unbiased = rate * (1.0 - MEMORY.1.powi(self.done as i32)).sqrt();
        let kept: Layer = weights.as_chunks().0[spared];
        let moments = self.mean.iter_mut().zip(&mut self.square);
        for ((weight, pull), (mean, square)) in weights.iter_mut().zip(gradient).zip(moments) {
            // The tiny terms keep the moments of an idle weight out of the slow subnormal range.
            *mean = MEMORY.0 * *mean + (1.0 - MEMORY.0) * pull + 1e-20;
            *square = MEMORY.1 * *square + (1.0 - MEMORY.1) * pull * pull + 1e-20;
            *weight -= unbiased * *mean / (square.sqrt() + 1e-6) + rate * DECAY * *weight;
        }
        add_scaled(&mut weights.as_chunks_mut().0[spared], rate * DECAY, &kept);
    }
}

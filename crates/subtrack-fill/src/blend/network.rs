//! A network with one hidden layer, trained by Adam. It is small enough to train in a blink.

use std::sync::OnceLock;

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

use super::case::{Case, GUESSES, INPUTS, Lesson};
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

const MOST_OUTPUTS: usize = GUESSES.next_multiple_of(8);

type Layer = [f32; HIDDEN];
type Outputs = [f32; MOST_OUTPUTS];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Network<const OUTPUTS: usize> {
    /// What standardizes the inputs.
    centres: Vec<f32>,
    factors: Vec<f32>,
    /// Rows of [`HIDDEN`]: one for each input, the hidden biases, one for each output, the output
    /// biases, and then one for each column or none.
    weights: Vec<f32>,
    /// Kept once the network is applied, and dropped if it learns on.
    #[serde(skip)]
    turned: OnceLock<Box<[Outputs; HIDDEN]>>,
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
fn add_scaled<const N: usize>(out: &mut [f32; N], weight: f32, values: &[f32; N]) {
    for k in 0..N {
        out[k] = weight.mul_add(values[k], out[k]);
    }
}

/// The two `starts` plus `Σ weight(k) · rows[k]`, in two sums that need not wait for each other.
#[inline(always)]
fn weighted_sum<const N: usize>(
    starts: [[f32; N]; 2],
    count: usize,
    weight: impl Fn(usize) -> f32,
    rows: &[[f32; N]],
) -> [f32; N] {
    let [mut even, mut odd] = starts;
    for pair in 0..count / 2 {
        add_scaled(&mut even, weight(2 * pair), &rows[2 * pair]);
        add_scaled(&mut odd, weight(2 * pair + 1), &rows[2 * pair + 1]);
    }
    if count % 2 == 1 {
        add_scaled(&mut even, weight(count - 1), &rows[count - 1]);
    }
    add_scaled(&mut even, 1.0, &odd);
    even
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
        Self { centres, factors, weights, turned: OnceLock::new() }
    }

    /// The output layer with a row for each hidden unit, so that it is applied as the first is.
    fn turned(&self) -> [Outputs; HIDDEN] {
        let rows = &self.weights.as_chunks::<HIDDEN>().0[Self::FIRST_OUTPUT..][..OUTPUTS];
        std::array::from_fn(|unit| {
            std::array::from_fn(|k| rows.get(k).map_or(0.0, |row| row[unit]))
        })
    }

    /// Standardizes the inputs, and gives the hidden layer.
    #[inline(always)]
    fn perceive(&self, case: &Case, inputs: &mut [f32; INPUTS]) -> Layer {
        let rows = self.weights.as_chunks::<HIDDEN>().0;
        let (centres, factors) = (&self.centres[..INPUTS], &self.factors[..INPUTS]);
        for k in 0..INPUTS {
            inputs[k] = ((case.inputs[k] - centres[k]) * factors[k]).clamp(-6.0, 6.0);
        }
        let own = rows.get(Self::FIRST_COLUMN + case.column).copied().unwrap_or_default();
        let mut hidden = weighted_sum([rows[INPUTS], own], INPUTS, |k| inputs[k], &rows[..INPUTS]);
        for sum in &mut hidden {
            *sum = if *sum > 0.0 { *sum } else { 0.0 };
        }
        hidden
    }

    #[inline(always)]
    fn conclude(&self, hidden: &Layer, turned: &[Outputs; HIDDEN]) -> [f32; OUTPUTS] {
        let biases = &self.weights[(Self::FIRST_COLUMN - 1) * HIDDEN..][..OUTPUTS];
        let sums = weighted_sum([[0.0; MOST_OUTPUTS]; 2], HIDDEN, |unit| hidden[unit], turned);
        let mut outputs = [0.0; OUTPUTS];
        for k in 0..OUTPUTS {
            outputs[k] = biases[k] + sums[k];
        }
        outputs
    }

    pub fn apply(&self, case: &Case) -> [f32; OUTPUTS] {
        let turned = self.turned.get_or_init(|| Box::new(self.turned()));
        vectorized(
            #[inline(always)]
            || self.conclude(&self.perceive(case, &mut [0.0; INPUTS]), turned),
        )
    }

    /// Each row of the gradient is summed over the whole batch at once, so it stays in registers.
    #[inline(always)]
    fn set_gradient(&self, batch: &[&Lesson], task: &impl Task<OUTPUTS>, gradient: &mut [Layer]) {
        let (rows, turned) = (self.weights.as_chunks::<HIDDEN>().0, self.turned());
        let (mut inputs, mut pulls) = ([[0.0; INPUTS]; BATCH], [[0.0; OUTPUTS]; BATCH]);
        let (mut hidden, mut back) = ([[0.0; HIDDEN]; BATCH], [[0.0; HIDDEN]; BATCH]);
        gradient.fill([0.0; HIDDEN]);
        for (at, lesson) in batch.iter().enumerate().take(BATCH) {
            hidden[at] = self.perceive(&lesson.case, &mut inputs[at]);
            let (_, own) = task.loss(lesson, &self.conclude(&hidden[at], &turned));
            for k in 0..OUTPUTS {
                pulls[at][k] = own[k] * lesson.weight;
                gradient[Self::FIRST_COLUMN - 1][k] += pulls[at][k];
            }
            let layer = &rows[Self::FIRST_OUTPUT..][..OUTPUTS];
            let sums = weighted_sum([[0.0; HIDDEN]; 2], OUTPUTS, |k| pulls[at][k], layer);
            for unit in 0..HIDDEN {
                back[at][unit] = if hidden[at][unit] > 0.0 { sums[unit] } else { 0.0 };
            }
            add_scaled(&mut gradient[INPUTS], 1.0, &back[at]);
            if let Some(row) = gradient.get_mut(Self::FIRST_COLUMN + lesson.case.column) {
                add_scaled(row, 1.0, &back[at]);
            }
        }
        for (k, row) in gradient[..INPUTS].iter_mut().enumerate() {
            *row = weighted_sum([[0.0; HIDDEN]; 2], BATCH, |at| inputs[at][k], &back);
        }
        for (k, row) in gradient[Self::FIRST_OUTPUT..][..OUTPUTS].iter_mut().enumerate() {
            *row = weighted_sum([[0.0; HIDDEN]; 2], BATCH, |at| pulls[at][k], &hidden);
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
                let batch = &taught[next..];
                next += BATCH;
                vectorized(
                    #[inline(always)]
                    || {
                        network.set_gradient(batch, task, gradient.as_chunks_mut().0);
                        adam.step(&mut network.weights, &gradient, Self::FIRST_COLUMN - 1);
                    },
                );
            }
            network.turned.take();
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

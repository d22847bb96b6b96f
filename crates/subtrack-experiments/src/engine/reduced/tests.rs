//! The chain against direct simulation.

use subtrack_algorithms::{Grouse, Oja, Petrels, Rule, Step, Track, Tracker};
use subtrack_linalg::faer::mat;
use subtrack_linalg::internal::{product, singular_values};
use subtrack_model::{
    Mat, SampleBuffer, Signal, Stream, random_basis, random_overlap, start_with_overlap, trial_rng,
};

use super::*;

const TRIALS: u64 = 400;

struct Setting {
    n: usize,
    signal: Signal,
    /// `None` is a random start.
    overlap: Option<Mat<f64>>,
    steps: u64,
    tau: f64,
}

impl Setting {
    fn new(n: usize, lambda: &[f64], alpha: f64, overlap: Option<Mat<f64>>, steps: u64) -> Self {
        Self { n, signal: Signal::new(lambda, alpha, 0.8).unwrap(), overlap, steps, tau: 0.4 }
    }

    fn rules(&self) -> [Box<dyn Rule>; 3] {
        let step = Step::inverse_time(self.tau, 4.0).unwrap();
        let petrels = Petrels::new(1.5, self.tau, self.signal.alpha()).unwrap();
        [Box::new(Oja::new(step.clone())), Box::new(Grouse::new(step)), Box::new(petrels)]
    }

    fn direct(&self, trial: u64) -> Vec<Mat<f64>> {
        let (mut rng, rank) = (trial_rng(1, trial), self.signal.rank());
        let truth = random_basis(self.n, rank, &mut rng).unwrap();
        let start = match &self.overlap {
            Some(overlap) => start_with_overlap(truth.as_ref(), overlap.as_ref(), &mut rng),
            None => random_basis(self.n, rank, &mut rng),
        };
        let start = start.unwrap();
        let mut trackers = self.rules().map(|rule| Tracker::new(start.as_ref(), rule).unwrap());
        let mut stream = Stream::new(truth.as_ref(), &self.signal, rng).unwrap();
        let mut buffer = SampleBuffer::default();
        for _ in 0..self.steps {
            stream.draw(&mut buffer);
            trackers.iter_mut().for_each(|tracker| _ = tracker.update(buffer.sample()).unwrap());
        }
        trackers.map(|tracker| product(truth.transpose(), tracker.basis().as_ref())).into()
    }

    fn reduced(&self, trial: u64) -> Vec<Mat<f64>> {
        let (mut rng, rank) = (trial_rng(2, trial), self.signal.rank());
        let random = || random_overlap(self.n, rank, &mut rng).unwrap();
        let overlap = self.overlap.clone().unwrap_or_else(random);
        let chain = |rule| Chain::new(self.n, &self.signal, rule, overlap.as_ref()).unwrap();
        let mut chains = self.rules().map(chain);
        let mut draws = Draws::new(self.n, rank, self.signal.alpha(), rng).unwrap();
        advance(&mut chains, &mut draws, self.steps).unwrap();
        chains.iter().map(Chain::overlap).collect()
    }
}

/// For each rule and angle, the cosine's mean and variance, each with its squared standard error.
fn moments(trial: impl Fn(u64) -> Vec<Mat<f64>>) -> Vec<(f64, f64)> {
    let cosines = |q: &Mat<f64>| singular_values(q.as_ref()).unwrap();
    let runs: Vec<Vec<f64>> =
        (0..TRIALS).map(|index| trial(index).iter().flat_map(cosines).collect()).collect();
    let count = TRIALS as f64;
    let of_column = |k: usize| {
        let mean = runs.iter().map(|run| run[k]).sum::<f64>() / count;
        let [second, fourth] =
            [2, 4].map(|p| runs.iter().map(|run| (run[k] - mean).powi(p)).sum::<f64>() / count);
        [(mean, second / count), (second, (fourth - second * second) / count)]
    };
    (0..runs[0].len()).flat_map(of_column).collect()
}

/// The largest gap between the engines' means or variances, in standard errors.
fn largest_gap(direct: &Setting, reduced: &Setting) -> f64 {
    let pairs = moments(|k| direct.direct(k)).into_iter().zip(moments(|k| reduced.reduced(k)));
    pairs.map(|(a, b)| (a.0 - b.0).abs() / (a.1 + b.1).sqrt()).fold(0.0, f64::max)
}

/// Some 60 comparisons are made, and one in 16,000 exceeds this by chance.
const ALLOWED: f64 = 4.0;

fn assert_engines_agree(setting: &Setting) {
    let gap = largest_gap(setting, setting);
    assert!(gap < ALLOWED, "{gap} standard errors");
}

fn tilted() -> Option<Mat<f64>> {
    Some(mat![[0.5, 0.2], [-0.1, 0.4]])
}

#[test]
fn complete_samples_agree_even_in_few_dimensions() {
    assert_engines_agree(&Setting::new(6, &[2.0, 1.0], 1.0, tilted(), 12));
}

#[test]
fn half_observed_samples_agree() {
    assert_engines_agree(&Setting::new(200, &[3.0, 2.0], 0.5, tilted(), 200));
}

#[test]
fn a_random_start_agrees() {
    assert_engines_agree(&Setting::new(200, &[3.0], 0.5, None, 300));
}

#[test]
fn very_few_observed_entries_agree() {
    // Four entries a sample: one in eleven is skipped, and two in five have fewer than 2d.
    let setting = Setting { tau: 0.02, ..Setting::new(200, &[20.0, 15.0], 0.02, tilted(), 200) };
    assert_engines_agree(&setting);
}

#[test]
fn a_slightly_different_model_is_told_apart() {
    let [direct, reduced] =
        [0.5, 0.45].map(|alpha| Setting::new(200, &[3.0, 2.0], alpha, tilted(), 200));
    assert!(largest_gap(&direct, &reduced) > ALLOWED);
}

#[test]
fn a_grid_is_one_chain_per_cell() {
    let cell = |k: f64| Cell { lambda: 1.0 + k, sigma: 0.2 * k, mu: 3.0, delta: 0.5, q0: 0.08 * k };
    let cells: Vec<Cell> = (1..12).map(f64::from).map(cell).collect();
    let draws = || Draws::new(300, 1, 0.4, trial_rng(3, 0)).unwrap();
    let mut grid = PetrelsGrid::new(300, 0.4, &cells).unwrap();
    grid.advance(&mut draws(), 500);
    for (k, cell) in cells.iter().enumerate() {
        let signal = Signal::new(&[cell.lambda], 0.4, cell.sigma).unwrap();
        let rule = Box::new(Petrels::new(cell.mu, cell.delta, 0.4).unwrap());
        let mut chains = [Chain::new(300, &signal, rule, mat![[cell.q0]].as_ref()).unwrap()];
        advance(&mut chains, &mut draws(), 500).unwrap();
        assert!((chains[0].overlap()[(0, 0)] - grid.overlaps()[k]).abs() < 1e-10);
        assert!((chains[0].rule_state()[0] / grid.gains()[k] - 1.0).abs() < 1e-10);
    }
}

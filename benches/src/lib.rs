//! Workloads and timing, shared by the criterion benchmarks and the `measure` program.

mod passes;

use std::time::Instant;

pub use passes::Passes;

use subtrack_algorithms::internal::{Parameters, tracker_named};
use subtrack_algorithms::{Error, Step, Track};
use subtrack_model::{
    Mat, SampleBuffer, Signal, Stream, random_basis, start_with_overlap, trial_rng,
};

/// The step of Oja's method and GROUSE in every workload.
pub const TAU: f64 = 0.5;
/// PETRELS' rate of forgetting.
pub const MU: f64 = 5.0;
/// PETRELS' first step.
pub const DELTA: f64 = 1.0;

/// The paper's three algorithms.
pub const RULES: [&str; 3] = ["oja", "grouse", "petrels"];

/// The size of a problem.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The dimension.
    pub n: usize,
    /// The rank.
    pub d: usize,
    /// The share of entries observed.
    pub alpha: f64,
}

/// The shapes that are compared with the peers.
pub const SHAPES: [Shape; 6] = [
    Shape { n: 10_000, d: 1, alpha: 0.5 },
    Shape { n: 20_000, d: 4, alpha: 0.5 },
    Shape { n: 10_000, d: 10, alpha: 0.1 },
    Shape { n: 200, d: 10, alpha: 0.5 },
    Shape { n: 4096, d: 32, alpha: 0.3 },
    Shape { n: 1_000_000, d: 10, alpha: 0.001 },
];

impl std::fmt::Display for Shape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "n={} d={} alpha={}", self.n, self.d, self.alpha)
    }
}

impl Shape {
    /// A stream with λ from 5 down towards 2 and σ = 1, and a start at overlap 0.5.
    ///
    /// # Errors
    /// If the shape is impossible.
    pub fn problem(self) -> Result<(Stream, Mat<f64>), Error> {
        let mut rng = trial_rng(1, 0);
        let truth = random_basis(self.n, self.d, &mut rng)?;
        let overlap = Mat::from_fn(self.d, self.d, |i, j| 0.5 * f64::from(i == j));
        let start = start_with_overlap(truth.as_ref(), overlap.as_ref(), &mut rng)?;
        let lambda: Vec<f64> = (0..self.d).map(|j| 5.0 - 3.0 * j as f64 / self.d as f64).collect();
        let signal = Signal::new(&lambda, self.alpha, 1.0)?;
        Ok((Stream::new(truth.as_ref(), &signal, rng)?, start))
    }
}

/// A start, and samples drawn beforehand.
pub struct Workload {
    /// Its size.
    pub shape: Shape,
    /// The start.
    pub start: Mat<f64>,
    /// Enough samples to visit every row of the basis, and too many to fit or to predict.
    pub pool: Vec<SampleBuffer>,
}

impl Workload {
    /// Draws the samples.
    ///
    /// # Errors
    /// If the shape is impossible.
    pub fn new(shape: Shape) -> Result<Self, Error> {
        let (mut stream, start) = shape.problem()?;
        // 4 d values in each row, as far as 32 MB go.
        let visits = (4.0 * shape.d as f64).min(2e6 / shape.n as f64).max(3.0);
        let count = ((visits / shape.alpha) as usize).max(400_000 / shape.n).max(8 * shape.d);
        let mut pool = vec![SampleBuffer::default(); count];
        pool.iter_mut().for_each(|buffer| stream.draw(buffer));
        Ok(Self { shape, start, pool })
    }

    /// The tracker of this name in the catalogue, at the start.
    ///
    /// # Errors
    /// If the settings do not suit the shape.
    pub fn tracker(&self, name: &str) -> Result<Box<dyn Track + Send>, Error> {
        let (step, blank) = (Step::constant(TAU)?, Parameters::new(self.shape.alpha));
        let listing = tracker_named(name).unwrap_or_else(|| panic!("no tracker is named {name}"));
        (listing.tracker)(self.start.as_ref(), &Parameters { step, mu: MU, delta: DELTA, ..blank })
    }

    /// Hands `work` the next sample of the pool at each call.
    pub fn cycle<T>(&self, mut work: impl FnMut(subtrack_model::Sample<'_>) -> T) -> impl FnMut() {
        let mut next = 0;
        move || {
            std::hint::black_box(work(self.pool[next].sample()));
            next = if next + 1 == self.pool.len() { 0 } else { next + 1 };
        }
    }

    /// Updates the tracker `name` with the next sample at each call.
    ///
    /// # Errors
    /// As [`Workload::tracker`].
    pub fn updates(&self, name: &str) -> Result<impl FnMut(), Error> {
        let mut tracker = self.tracker(name)?;
        Ok(self.cycle(move |sample| _ = tracker.update(sample).expect("the pool is valid")))
    }
}

/// The mean time of a call, in the fastest of 9 rounds that take about `seconds` in all. Other work
/// on the machine only ever adds time.
pub fn seconds_per_call(seconds: f64, mut work: impl FnMut()) -> f64 {
    let mut round = |calls: u64| {
        let began = Instant::now();
        (0..calls).for_each(|_| work());
        began.elapsed().as_secs_f64()
    };
    let mut calls = 1;
    while round(calls) < seconds / 14.0 {
        calls *= 2;
    }
    (0..9).map(|_| round(calls) / calls as f64).fold(f64::INFINITY, f64::min)
}

//! What the limits cannot say: the spread of runs at a given n, and the escape from a random start.
//!
//! ```
//! use subtrack_experiments::finite::{Settings, Signal, Start, Trials};
//!
//! let signal = Signal::new(&[3.0], 0.5, 1.0)?;
//! let settings = Settings::FirstOrder { step: "0.5".parse()? };
//! let spreads = Trials::new(&signal, 1000, Start::Random, 10)?.run(&settings, &[0, 8000], |_| ())?;
//! assert!(spreads[0].mean()[0] < 0.1 && spreads[1].mean()[0] > 0.8);
//! # Ok::<(), subtrack_experiments::Error>(())
//! ```

use rayon::prelude::*;
use subtrack_algorithms::{Grouse, Oja, Petrels, Rule};
use subtrack_linalg::internal::singular_values;
use subtrack_model::{Rng, random_overlap, trial_rng};
pub use subtrack_theory::{Mat, Settings, Signal, Start, Step};
use subtrack_theory::{Method, Tuner};

use crate::Error;
use crate::engine::reduced::{Chain, Draws, advance};
use crate::evidence::statistics::Moments;

/// Samples between two reports of progress.
const STRIDE: u64 = 10_000;
const MAX_TRIALS: usize = 100_000;

/// Independent runs of the reduced chain, whose cost per sample does not grow with n.
///
/// The chain assumes Gaussian noise. It is exact for complete data, and an approximation otherwise.
#[derive(Clone, Debug)]
pub struct Trials {
    signal: Signal,
    dimension: usize,
    planned: Mat<f64>,
    by_chance: Vec<usize>,
    count: usize,
    seed: u64,
    oja: bool,
}

/// The cosines of the principal angles over the trials, largest first.
#[derive(Clone, Debug, PartialEq)]
pub struct Spread {
    mean: Vec<f64>,
    sd: Vec<f64>,
}

impl Spread {
    /// Each cosine's mean.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// Each cosine's standard deviation from run to run.
    pub fn sd(&self) -> &[f64] {
        &self.sd
    }
}

impl Trials {
    /// `count` runs from `start`. Each draws its own overlap for the directions that begin at chance.
    ///
    /// # Errors
    /// If `count` is not from 2 to 100,000, and those of [`Start::overlap`].
    pub fn new(
        signal: &Signal,
        dimension: usize,
        start: impl Into<Start>,
        count: usize,
    ) -> Result<Self, Error> {
        if !(2..=MAX_TRIALS).contains(&count) {
            return Err(Error::Argument(format!(
                "trials must be from 2 to {MAX_TRIALS}, got {count}"
            )));
        }
        let start = start.into();
        Ok(Self {
            signal: signal.clone(),
            dimension,
            planned: start.overlap(signal, dimension)?,
            by_chance: start.by_chance(signal, dimension),
            count,
            seed: 0,
            oja: false,
        })
    }

    /// Seeds the runs. The default is 0, and the number of threads never changes a result.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether a step drives Oja's method rather than GROUSE. They differ only at finite n.
    #[must_use]
    #[doc(hidden)]
    pub fn with_oja(self, oja: bool) -> Self {
        Self { oja, ..self }
    }

    /// The spread after each number of `samples`. Any thread may call `progress` with a number of
    /// samples that it has just simulated.
    ///
    /// # Errors
    /// If `samples` is out of order, n is below twice the rank, or the algorithm refuses its settings.
    pub fn run(
        &self,
        settings: &Settings,
        samples: &[u64],
        progress: impl Fn(u64) + Sync,
    ) -> Result<Vec<Spread>, Error> {
        self.run_while(settings, samples, |steps| {
            progress(steps);
            true
        })
    }

    /// As [`run`](Self::run), for as long as `progress` returns `true`.
    ///
    /// # Errors
    /// Also [`Error::Cancelled`].
    pub fn run_while(
        &self,
        settings: &Settings,
        samples: &[u64],
        progress: impl Fn(u64) -> bool + Sync,
    ) -> Result<Vec<Spread>, Error> {
        if !samples.is_sorted() {
            return Err(Error::Argument(format!(
                "samples must be in rising order, got {samples:?}"
            )));
        }
        let trial = |index: usize| self.trial(index, settings, samples, &progress);
        let runs = (0..self.count).into_par_iter().map(trial).collect::<Result<Vec<_>, _>>()?;
        let rank = self.signal.rank();
        let spread = |point: usize| {
            let moments = |angle| Moments::of(runs.iter().map(|run| run[point * rank + angle]));
            let (mean, sd) = (0..rank).map(moments).map(|one| (one.mean, one.sd)).unzip();
            Spread { mean, sd }
        };
        Ok((0..samples.len()).map(spread).collect())
    }

    /// The advice of `tuner`, which must be for the same model and start, with the chain as judge.
    ///
    /// Where the tuner holds the step back because the limit would no longer apply, this tries
    /// larger ones for as long as they do better. It costs at most five [`run`](Self::run)s.
    ///
    /// # Errors
    /// Those of [`Tuner::best`] and [`run`](Self::run).
    #[doc(hidden)]
    pub fn refine(
        &self,
        tuner: &Tuner,
        method: &Method,
        samples: u64,
    ) -> Result<(Settings, Spread), Error> {
        let try_out = |tuner: &Tuner| {
            let advice = tuner.best(method, samples)?;
            let spread = self.run(advice.settings(), &[samples], |_| ())?.remove(0);
            Ok::<_, Error>((tuner.aim().of(&spread.mean), advice, spread))
        };
        let mut best = try_out(tuner)?;
        for load in [0.35, 0.5, 0.7, 0.9] {
            if !best.1.is_capped() {
                break;
            }
            let bolder = try_out(&tuner.clone().with_max_load(load)?)?;
            if bolder.0 <= best.0 {
                break;
            }
            best = bolder;
        }
        Ok((best.1.settings().clone(), best.2))
    }

    /// One run's cosines, point after point.
    fn trial(
        &self,
        index: usize,
        settings: &Settings,
        samples: &[u64],
        progress: &dyn Fn(u64) -> bool,
    ) -> Result<Vec<f64>, Error> {
        let (n, signal) = (self.dimension, &self.signal);
        let mut rng = trial_rng(self.seed, index as u64);
        let overlap = self.first_overlap(&mut rng)?;
        let mut chains = [Chain::new(n, signal, self.rule(settings)?, overlap.as_ref())?];
        let mut draws = Draws::new(n, signal.rank(), signal.alpha(), rng)?;
        let (mut done, mut cosines) = (0, Vec::new());
        for &goal in samples {
            while done < goal {
                let steps = STRIDE.min(goal - done);
                advance(&mut chains, &mut draws, steps)?;
                if !progress(steps) {
                    return Err(Error::Cancelled);
                }
                done += steps;
            }
            let values = singular_values(chains[0].overlap().as_ref())?;
            cosines.extend(values.into_iter().map(|cosine| cosine.min(1.0)));
        }
        Ok(cosines)
    }

    fn first_overlap(&self, rng: &mut Rng) -> Result<Mat<f64>, Error> {
        let mut overlap = self.planned.clone();
        if !self.by_chance.is_empty() {
            let random = random_overlap(self.dimension, self.by_chance.len(), rng)?;
            for (i, &row) in self.by_chance.iter().enumerate() {
                for (j, &column) in self.by_chance.iter().enumerate() {
                    overlap[(row, column)] = random[(i, j)];
                }
            }
        }
        Ok(overlap)
    }

    fn rule(&self, settings: &Settings) -> Result<Box<dyn Rule>, Error> {
        Ok(match settings {
            Settings::FirstOrder { step } if self.oja => Box::new(Oja::new(step.clone())),
            Settings::FirstOrder { step } => Box::new(Grouse::new(step.clone())),
            &Settings::Petrels { mu, delta } => {
                Box::new(Petrels::new(mu, delta, self.signal.alpha())?)
            }
            other => return Err(Error::Argument(format!("the chain has no rule for {other:?}"))),
        })
    }
}

//! The model and the start, and how far they are from the theory's assumptions.

use subtrack_theory::{Mat, MatRef, Settings, Signal, Start, Tuner};

use super::estimate::Estimate;
use super::{Caveat, Direction, Q0, Refusal};
use crate::terms::{number, numbers};
use crate::{Result, StreamingPca};

const SMALL_DIMENSION: usize = 500;
/// Above this [`Settings::load`] the limit no longer holds.
const OVERLOAD: f64 = 0.3;
/// The load to which the tuner keeps.
const SAFE_LOAD: f64 = 0.25;

/// The parts of a [`Scenario`], not yet checked.
#[derive(Clone, Debug)]
#[must_use]
pub struct ScenarioBuilder {
    n: usize,
    lambda: Vec<f64>,
    alpha: f64,
    sigma: f64,
    q0: Q0,
    estimate: Option<Estimate>,
}

impl ScenarioBuilder {
    /// Sets the number of columns.
    pub fn n(self, n: usize) -> Self {
        Self { n, ..self }
    }

    /// Sets each direction's standard deviation.
    pub fn lambda(self, lambda: &[f64]) -> Self {
        Self { lambda: lambda.to_vec(), ..self }
    }

    /// Sets the share of entries that are observed.
    pub fn alpha(self, alpha: f64) -> Self {
        Self { alpha, ..self }
    }

    /// Sets the noise's standard deviation.
    pub fn sigma(self, sigma: f64) -> Self {
        Self { sigma, ..self }
    }

    /// Sets the start, which is otherwise the one that a fit makes.
    pub fn q0(self, q0: Q0) -> Self {
        Self { q0, ..self }
    }

    /// Checks the parts.
    ///
    /// # Errors
    /// If a number is out of range, n is below twice the rank, or the start does not fit the rank.
    pub fn build(self) -> Result<Scenario> {
        let Self { n, lambda, alpha, sigma, q0, estimate } = self;
        let signal = Signal::new(&lambda, alpha, sigma).map_err(subtrack_theory::Error::from)?;
        if n < 2 * signal.rank() {
            return Err(Refusal::RankTooHigh { rank: signal.rank(), n }.into());
        }
        let start = q0.resolve(signal.rank())?;
        let overlap = start.overlap(&signal, n)?;
        Ok(Scenario { n, signal, start, overlap, estimate })
    }
}

/// The data, as the paper's model has them, and where a run on them begins.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(super) n: usize,
    pub(super) signal: Signal,
    pub(super) start: Start,
    pub(super) overlap: Mat<f64>,
    estimate: Option<Estimate>,
}

impl Scenario {
    /// Complete samples of `n` columns, with the deviations `lambda` over noise of deviation 1.
    pub fn builder(n: usize, lambda: &[f64]) -> ScenarioBuilder {
        let lambda = lambda.to_vec();
        ScenarioBuilder { n, lambda, alpha: 1.0, sigma: 1.0, q0: Q0::Batch, estimate: None }
    }

    /// Data like those that `pca` was fitted to.
    ///
    /// # Errors
    /// If it has seen too little, or no direction stands out from the noise.
    pub fn like(pca: &StreamingPca) -> Result<ScenarioBuilder> {
        let estimate = Estimate::of(pca)?;
        let builder = Self::builder(pca.dimension(), &estimate.lambda);
        let builder = builder.alpha(pca.observed_share()).sigma(estimate.sigma);
        Ok(ScenarioBuilder { estimate: Some(estimate), ..builder })
    }

    /// The number of columns.
    pub fn n(&self) -> usize {
        self.n
    }

    /// λ, α and σ.
    pub fn signal(&self) -> &Signal {
        &self.signal
    }

    /// Where a run begins.
    pub fn start(&self) -> &Start {
        &self.start
    }

    /// The overlap that the limit starts from.
    pub fn overlap(&self) -> MatRef<'_, f64> {
        self.overlap.as_ref()
    }

    /// The directions at these places in λ. A place past the last is left out.
    #[doc(hidden)]
    pub fn directions(&self, places: &[usize]) -> Vec<Direction> {
        let at =
            |&index: &usize| Some(Direction { index, lambda: *self.signal.lambda().get(index)? });
        places.iter().filter_map(at).collect()
    }

    /// The rows that the model was fitted to, less those that the start takes.
    pub(super) fn fitted_samples(&self) -> Result<u64> {
        let Some(Estimate { samples, .. }) = self.estimate else {
            return Err(Refusal::NoSamples.into());
        };
        let spent = self.spent_on_start();
        if samples <= spent {
            return Err(Refusal::AllSpentOnStart { samples, spent }.into());
        }
        Ok(samples - spent)
    }

    pub(super) fn spent_on_start(&self) -> u64 {
        if let Start::Batch(spent) = self.start { spent } else { 0 }
    }

    pub(super) fn fitted_rows(&self) -> Result<u64> {
        Ok(self.estimate.as_ref().ok_or(Refusal::NoSamples)?.samples)
    }

    pub(super) fn batch_cosines(&self, samples: u64) -> Result<Vec<f64>> {
        Ok(subtrack_theory::batch_cosines(&self.signal, samples as f64 / self.n as f64)?)
    }

    pub(super) fn is_random(&self) -> bool {
        self.start == Start::Random
    }

    pub(super) fn has_few_entries(&self) -> bool {
        let entries = self.signal.alpha() * self.n as f64;
        entries < Tuner::MIN_ENTRIES_PER_DIRECTION * self.signal.rank() as f64
    }

    /// A tuner that holds PETRELS' `delta`, if given.
    pub(super) fn tuner(&self, delta: Option<f64>) -> Result<Tuner> {
        let tuner = Tuner::new(&self.signal, self.n, self.start.clone())?;
        Ok(match delta {
            Some(delta) => tuner.with_delta(delta)?,
            None => tuner,
        })
    }

    /// Each way in which the data, and the steps of `settings`, are far from what the theory assumes.
    pub(super) fn caveats(&self, settings: Option<&Settings>) -> Vec<Caveat> {
        let mut caveats = self.estimate.as_ref().map_or(Vec::new(), |model| model.caveats.clone());
        let (n, rank) = (self.n, self.signal.rank());
        if n < SMALL_DIMENSION {
            caveats.push(Caveat::SmallDimension { n });
        }
        if self.has_few_entries() {
            caveats.push(Caveat::FewEntries { entries: self.signal.alpha() * n as f64, rank });
        }
        let by_chance = self.start.by_chance(&self.signal, n);
        if !self.is_random() && !by_chance.is_empty() {
            caveats.push(Caveat::StartsByChance { directions: self.directions(&by_chance) });
        }
        caveats.extend(settings.and_then(|settings| self.overload(settings)));
        caveats
    }

    fn overload(&self, settings: &Settings) -> Option<Caveat> {
        let load = settings.load(&self.signal, self.n);
        let option = if matches!(settings, Settings::Petrels { .. }) { "mu" } else { "tau" };
        let factor = (load / SAFE_LOAD * 10.0).ceil() / 10.0;
        (load > OVERLOAD).then_some(Caveat::Overload { option, n: self.n, factor })
    }
}

/// Such as `n = 2000; λ = 5, 2; α = 0.5; σ = 1`.
impl std::fmt::Display for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { n, signal, .. } = self;
        let (alpha, sigma) = (number(signal.alpha()), number(signal.sigma()));
        write!(f, "n = {n}; λ = {}; α = {alpha}; σ = {sigma}", numbers(signal.lambda()))
    }
}

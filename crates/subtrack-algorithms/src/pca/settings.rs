//! What the user chose, and its checks.

use std::str::FromStr;
use std::sync::LazyLock;

use subtrack_linalg::internal::{
    check_non_negative, check_positive, check_rank, packed_len, padded,
};
use subtrack_linalg::{Error, Step};

use super::error::PcaError;
use crate::Algorithm;
use crate::trackers::steering::Gains;

pub(crate) const MAX_DIMENSION: usize = 100_000_000;
pub(crate) const MAX_RANK: usize = 1000;

/// The samples of the warm-up, unless the rank is high, the samples very wide or the memory short.
pub(crate) const WARM_UP: usize = 200;

/// At a high rank the warm-up has this many samples for each direction.
const WARM_UP_PER_DIRECTION: usize = 10;

/// With fewer samples for each of a column's unknowns, a fit explains much of their noise too.
const SAMPLES_PER_UNKNOWN_TO_JUDGE: usize = 8;

pub(crate) fn usual_warm_up(rank: usize) -> usize {
    WARM_UP.max(WARM_UP_PER_DIRECTION * rank)
}

/// Whether so many columns make a sweep over their sums slow, and a copy of them dear.
pub(crate) fn is_vast(columns: usize) -> bool {
    columns > 1 << 16
}

impl FromStr for Algorithm {
    type Err = PcaError;

    fn from_str(name: &str) -> Result<Self, PcaError> {
        let known = Self::ALL.iter().find(|known| known.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| PcaError::UnknownAlgorithm { name: name.to_owned() })
    }
}

fn takes(algorithm: Algorithm, setting: &str) -> bool {
    algorithm.listing().is_some_and(|listing| listing.knob.keys().contains(&setting))
}

/// The settings that only some algorithms take, each with those algorithms in words.
static OWNERS: LazyLock<[(&str, String); 3]> = LazyLock::new(|| {
    ["tau", "mu", "delta"].map(|key| (key, Algorithm::in_words(|owner| takes(owner, key), "and")))
});

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub dimension: usize,
    pub rank: usize,
    pub algorithm: Algorithm,
    pub center: bool,
    pub standardize: bool,
    pub robust: bool,
    pub memory: Option<f64>,
    pub seed: u64,
    pub step: Option<Step>,
    pub mu: Option<f64>,
    pub delta: Option<f64>,
}

impl Settings {
    pub fn check(&self) -> Result<(), PcaError> {
        let out_of_range = |name, value, range| Err(Error::parameter(name, value, range).into());
        check_rank(self.dimension, self.rank)?;
        if self.dimension > MAX_DIMENSION {
            return out_of_range("the dimension", self.dimension as f64, "at most 100000000");
        }
        if self.rank > MAX_RANK {
            return out_of_range("rank", self.rank as f64, "at most 1000");
        }
        if let Some(memory) = self.memory
            && !(memory.is_finite() && memory > self.rank as f64)
        {
            return out_of_range("memory", memory, "a finite number of samples above the rank");
        }
        if let Some(mu) = self.mu
            && check_non_negative("mu", mu)? >= self.dimension as f64
        {
            return out_of_range("mu", mu, "below the dimension");
        }
        self.delta.map(|delta| check_positive("delta", delta)).transpose()?;

        let algorithm = self.algorithm;
        let given = [self.step.is_some(), self.mu.is_some(), self.delta.is_some()];
        for ((setting, owners), is_given) in OWNERS.iter().zip(given) {
            if is_given && !takes(algorithm, setting) {
                return Err(PcaError::Inapplicable { setting, owners, algorithm });
            }
        }
        if self.mu.is_some() && self.memory.is_some() {
            return Err(PcaError::Conflict { first: "mu", second: "memory" });
        }
        Ok(())
    }

    /// Roughly the most that the state takes.
    fn bytes(&self) -> u64 {
        let Settings { dimension, rank, algorithm, .. } = *self;
        let rank = rank.min(1 << 20);
        let moments = padded(packed_len(rank + 1)) + padded(rank + 1);
        let copies = match algorithm.listing().map(|listing| listing.gains) {
            None | Some(Gains::PerColumn) => 2,
            Some(Gains::None | Gains::One | Gains::Scatter | Gains::GainAndRoot) => 0,
        };
        let per_column = copies * moments + 6 * padded(rank) + 32;
        (8 * per_column as u64).saturating_mul(dimension as u64)
    }

    /// Asking now turns an abort at the end of the warm-up into an error.
    pub fn check_memory(&self) -> Result<(), PcaError> {
        let (dimension, rank, bytes) = (self.dimension, self.rank, self.bytes());
        let mut probe = Vec::<u8>::new();
        let reserved = probe.try_reserve_exact(usize::try_from(bytes).unwrap_or(usize::MAX));
        drop(std::hint::black_box(probe));
        reserved.map_err(|_| PcaError::OutOfMemory { dimension, rank, bytes })
    }

    /// The fewest non-empty samples whose model can say what is unusual.
    pub fn fewest_to_judge(&self) -> usize {
        SAMPLES_PER_UNKNOWN_TO_JUDGE * (self.rank + 1)
    }

    /// The fewest non-empty samples that determine a model.
    pub fn fewest_samples(&self) -> usize {
        self.rank + usize::from(self.center)
    }
}

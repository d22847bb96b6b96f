//! The reduced chain: the overlap Q = UᵀX at finite n, at a cost that does not grow with n.
//!
//! With Gaussian noise it is exact in law at α = 1. For α < 1 it lets the mask act in a random
//! basis, which is an approximation. No draw depends on the state, λ, σ or the rule, so all the
//! chains of one n, rank and α can share theirs.

mod chain;
mod grid;
pub(super) mod simulation;

#[cfg(test)]
mod tests;

pub(crate) use chain::Chain;
pub(crate) use grid::{Cell, PetrelsGrid};
use subtrack_algorithms::DEFAULT_EPSILON;
use subtrack_model::internal::ChainDraws;
use subtrack_model::{Error, Rng};

/// The draws of one trial.
pub(crate) struct Draws(ChainDraws);

impl Draws {
    pub(crate) fn new(n: usize, rank: usize, alpha: f64, rng: Rng) -> Result<Self, Error> {
        ChainDraws::new(n, rank, alpha, DEFAULT_EPSILON, rng).map(Self)
    }
}

/// Gives every chain the next `steps` samples. All have the n, rank and α of `draws`.
pub(crate) fn advance(chains: &mut [Chain], draws: &mut Draws, steps: u64) -> Result<(), Error> {
    for _ in 0..steps {
        let draw = draws.0.draw();
        chains.iter_mut().try_for_each(|chain| chain.step(draw))?;
    }
    Ok(())
}

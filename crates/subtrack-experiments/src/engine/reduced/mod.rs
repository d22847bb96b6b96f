//! The reduced chain: the overlap Q = UᵀX at finite n, at a cost that does not grow with n.
//!
//! With Gaussian noise it is exact in law at α = 1. For α < 1 it lets the mask act in a random
//! basis, which is an approximation. No draw depends on the state, λ, σ or the rule, so all the
//! chains of one n, rank and α can share theirs.
//!
//! A sample matters only through its parts in the 2d-dimensional span of X and U, and the norm of the
//! rest. One step, in the frame of X and its complement in that span:
//!
//! 1. Draw the number of observed entries m from Binomial(n, α), and factors B and B′ of two Wishart
//!    matrices of size 2d, with m and n − m degrees of freedom. L = chol(BBᵀ + B′B′ᵀ)⁻¹B is the mask as
//!    that frame sees it. At α = 1, L = I.
//! 2. Let E stack Qᵀ on (I − QQᵀ)^½, which is U in the frame. Let A be the first d columns of Lᵀ, and
//!    b = LᵀE c + σg, with g standard normal.
//! 3. The coefficients w minimise ‖b − Aw‖. With e = b − Aw, the residual has
//!    ‖r‖² = ‖e‖² + σ²χ²(m − 2d). The test for skipping a sample sees AᵀA.
//! 4. The rule gives a direction u and an angle θ. With T = I + (cos θ − 1) uuᵀ,
//!    Q ← Q T + (sin θ/‖r‖) EᵀL e uᵀ.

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

//! The Gaussian model of a table whose columns are centred and scaled. Row t is
//!
//! ```text
//! y_t = m + X w_t + e_t,   w_t = A w_(t−1) + N(0, Q),   e_(t,i) = ρ_i e_(t−1,i) + N(0, ψ_i (1 − ρ_i²))
//! ```
//!
//! Rows in any order have A = 0 and ρ = 0, which is factor analysis. The model is learned by EM.

mod bridge;
mod factors;
mod infer;
mod learn;
mod persistence;
mod regress;
mod simulate;
pub(crate) mod small;
mod smoother;
mod sparse;
#[cfg(test)]
mod tests;
mod turn;

pub(crate) use bridge::{Bridge, Prediction};
pub(crate) use factors::Factors;
pub(crate) use persistence::{Lags, fade};

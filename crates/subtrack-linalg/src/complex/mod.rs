//! Complex samples, a tall complex matrix with vector kernels, and small complex algebra.

pub(crate) mod angles;
pub(crate) mod columns;
mod kernels;
pub(crate) mod sample;
pub(crate) mod schur;
pub(crate) mod square;

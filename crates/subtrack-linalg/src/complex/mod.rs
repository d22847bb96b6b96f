//! Complex samples, a tall complex matrix with vector kernels, and small complex algebra.

pub(crate) mod angles;
mod gathered;
mod masked;
pub(crate) mod sample;
pub(crate) mod schur;
pub(crate) mod square;
pub(crate) mod storage;

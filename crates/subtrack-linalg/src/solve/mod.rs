//! Small positive definite systems. faer's general routines spend more on set-up than these sizes
//! need for the whole job.
//!
//! | to get | use |
//! |---|---|
//! | one solution, or whether the matrix is definite | [`cholesky::Cholesky`] |
//! | the inverse too, even of a singular matrix | [`invert::Eliminator`] |
//! | the solutions of many systems, one in each lane of a vector | [`packed::solve_lanes`] |
//! | a triangular root, inlined at a constant size | [`root::lower_root`] |

pub(crate) mod cholesky;
pub(crate) mod invert;
pub(crate) mod packed;
pub(crate) mod root;

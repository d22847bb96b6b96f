#![doc = include_str!("../README.md")]

mod angles;
mod decompose;
mod error;
mod isa;
mod sample;
mod step;

pub use angles::{orthonormalize, principal_angles};
pub use error::Error;
pub use faer::{self, Mat, MatRef};
pub use sample::Sample;
pub use step::Step;

/// Shared with subtrack's other crates, which pin this crate's exact version. Not a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::angles::check_basis;
    pub use crate::decompose::{
        product, singular_values, symmetric_eigen, symmetric_function, thin_q, thin_svd,
    };
    pub use crate::error::{check_non_negative, check_positive, check_rank, check_share};
    pub use crate::isa::InstructionSet;
}

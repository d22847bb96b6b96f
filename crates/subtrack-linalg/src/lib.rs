#![doc = include_str!("../README.md")]

mod angles;
mod backlog;
mod basis;
mod centered;
mod complex;
mod decompose;
mod error;
mod factor;
mod isa;
mod kernels;
mod observed;
mod rows;
mod sample;
mod scramble;
mod solve;
mod step;
mod storage;
mod tiles;
mod turn;

pub use angles::{orthonormalize, principal_angles};
pub use complex::angles::complex_principal_angles;
pub use complex::sample::ComplexSample;
pub use error::Error;
pub use faer::{self, Mat, MatRef, c64};
pub use observed::Skip;
pub use sample::Sample;
pub use step::Step;
pub use turn::Turn;

/// Shared with subtrack's other crates, which pin this crate's exact version. Not a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::angles::check_overlap;
    pub use crate::backlog::{Backlog, ColumnSums};
    pub use crate::basis::FactoredBasis;
    pub use crate::centered::CenteredTiles;
    pub use crate::complex::schur::schur;
    pub use crate::complex::square::{Square, inner, squared_norm};
    pub use crate::complex::storage::{ComplexStorage, SampleSums};
    pub use crate::decompose::{
        dot, product, singular_values, symmetric_eigen, symmetric_function, thin_q, thin_svd,
    };
    pub use crate::error::{check_non_negative, check_positive, check_rank, check_share};
    pub use crate::isa::InstructionSet;
    pub use crate::kernels::centered::{Totals, count_observed};
    pub use crate::kernels::dense::{combine_rows, standardize};
    pub use crate::kernels::masked::keep;
    pub use crate::kernels::memory::{for_each_column, prefetch, room_for_columns};
    pub use crate::kernels::roots::root_and_inverse;
    pub use crate::kernels::scan::sum_of_squares;
    pub use crate::observed::{Entries, Observed, reason_to_skip};
    pub use crate::rows::{Rows, padded};
    pub use crate::scramble::{random_bits, signed_unit, split_mix};
    pub use crate::solve::cholesky::Cholesky;
    pub use crate::solve::invert::{Eliminator, inverse};
    pub use crate::solve::packed::{packed_at, packed_len, solve_lanes};
    pub use crate::solve::root::lower_root;
    pub use crate::storage::{Layout, Storage, View};
}

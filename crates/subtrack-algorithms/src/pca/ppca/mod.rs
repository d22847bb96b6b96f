//! Probabilistic PCA: the model, and the two steps of EM.

pub(crate) mod adder;
pub(crate) mod maximize;
pub(crate) mod model;
pub(crate) mod moments;
pub(crate) mod overfit;
pub(crate) mod posterior;
mod regress;
pub(crate) mod sifter;

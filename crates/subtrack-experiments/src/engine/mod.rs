//! The engines that run trials.

pub(crate) mod reduced;

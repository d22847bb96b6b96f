//! The samples that are held in memory, and batch EM on them.

pub(crate) mod batch_em;
pub(crate) mod cleaning;
pub(crate) mod extension;
pub(crate) mod momentum;
mod narrow;
pub(crate) mod reservoir;
pub(crate) mod second_start;

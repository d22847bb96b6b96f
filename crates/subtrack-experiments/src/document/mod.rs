//! A manifest's TOML, before it means anything.

pub(crate) mod entry;
pub(crate) mod sections;

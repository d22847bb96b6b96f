//! Writing tables.

mod output;
mod table;

pub use table::TableWriter;

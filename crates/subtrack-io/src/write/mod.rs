//! Writing tables.

mod filled;
mod labelled;
pub(crate) mod output;
mod table;

pub use filled::FilledWriter;
pub use labelled::LabelledWriter;
pub use table::TableWriter;

//! Writing tables.

mod behind;
pub(crate) mod cells;
pub(crate) mod draft;
mod filled;
mod labelled;
pub(crate) mod output;
mod paths;
mod table;

pub use filled::FilledWriter;
pub use labelled::LabelledWriter;
pub use paths::check_outputs;
pub use table::TableWriter;

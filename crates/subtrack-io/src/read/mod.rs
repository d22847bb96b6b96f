//! Reading tables: [`Table`] finds the format, a source yields whole rows in that format, and
//! [`TableReader`] picks from them the variables, which are the columns to fit.

pub(crate) mod columns;
pub(crate) mod element;
pub(crate) mod input;
pub(crate) mod markers;
mod options;
mod reader;
mod table;
pub(crate) mod transpose;

pub use options::{Decimal, ReadOptions, Separator};
pub use reader::TableReader;
pub use table::Table;

use crate::error::Fault;

pub(crate) fn check_width(columns: u64) -> Result<usize, Fault> {
    match usize::try_from(columns) {
        Ok(0) => Err(Fault::new("the table has no columns")),
        Ok(width) if width <= Table::MAX_COLUMNS => Ok(width),
        _ => Err(Fault::new(format!(
            "the table has {columns} columns; the limit is {}",
            Table::MAX_COLUMNS
        ))),
    }
}

/// Text from a file, made safe and short enough for a message.
pub(crate) fn quote(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few items, and how many more there are.
pub(crate) fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().saturating_sub(5);
    let shown = items.take(5).collect::<Vec<_>>().join(", ");
    if more == 0 { shown } else { format!("{shown} and {more} more") }
}

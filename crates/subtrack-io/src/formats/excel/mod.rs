//! Workbooks. A sheet is read as the text that it shows, so titles, units and footnotes are found
//! as in any text. An `.xlsx` file is copied with only its gaps rewritten.

mod book;
mod cells;
mod fresh;
mod patch;
mod render;
mod sink;
mod source;
mod styles;
mod xml;

use super::Format;

pub(super) const FORMAT: Format = Format {
    extensions: &["xlsx", "xlsm"],
    recognises: |input| Ok([book::ZIP, book::COMPOUND].iter().any(|m| input.start.starts_with(m))),
    transposes: false,
    open: source::open,
    create: sink::create,
};

/// Of filled cells: a pale yellow.
const SHADE: u32 = 0xff_f2_cc;

/// A row and a column, from 0.
type Position = (u32, u32);

/// Such as `B7`.
fn address((row, column): Position) -> String {
    let column = rust_xlsxwriter::utility::column_number_to_name(column as u16);
    format!("{column}{}", u64::from(row) + 1)
}

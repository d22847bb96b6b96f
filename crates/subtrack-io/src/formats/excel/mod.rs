//! Workbooks. A sheet is read as the text that it shows, so titles, units and footnotes are found
//! as in any text. An `.xlsx` file is copied with only its gaps rewritten.

mod book;
mod cells;
mod extras;
mod formulas;
mod fresh;
mod merges;
mod patch;
mod render;
mod rows;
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

/// Of an address such as `AB7`, from 0.
fn column_of(address: &str) -> u32 {
    let letters = address.bytes().take_while(u8::is_ascii_alphabetic).take(3);
    let digit = |letter: u8| u32::from(letter.to_ascii_uppercase() - b'A') + 1;
    letters.fold(0, |column, letter| column * 26 + digit(letter)).saturating_sub(1)
}

/// Such as `B7`.
fn address((row, column): Position) -> String {
    let column = rust_xlsxwriter::utility::column_number_to_name(column as u16);
    format!("{column}{}", u64::from(row) + 1)
}

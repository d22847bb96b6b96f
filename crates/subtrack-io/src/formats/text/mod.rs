//! Delimited text. Its form is detected from the first lines, and every later row is held to it.

mod ahead;
mod annotations;
mod asides;
mod cells;
mod dates;
mod hashes;
mod head;
mod labels;
mod layout;
mod number;
mod numeric_header;
mod plain;
mod records;
mod rows;
mod sink;
mod skipped;
mod source;

pub(crate) use self::sink::{end_line, push_fields};
#[cfg(feature = "parquet")]
pub(crate) use labels::too_long;
pub(crate) use labels::{Kind, classify_numbers, remark_on_columns};
#[cfg(feature = "excel")]
pub(crate) use number::Cell;
pub(crate) use records::Records;
pub(crate) use sink::push_number;
pub(crate) use source::TextSource;

use super::Format;

pub(super) const FORMAT: Format = Format {
    extensions: &["csv", "tsv", "tab", "txt", "dat"],
    recognises: |input| input.decode().map(|_| true),
    transposes: false,
    open: |input, options, notes| {
        let (source, heading) = TextSource::new(input, options, notes)?;
        Ok((Box::new(source), heading))
    },
    create: sink::create,
};

pub(crate) fn decode_name(bytes: &[u8]) -> String {
    number::decode(bytes).trim_matches(number::is_padding).to_owned()
}

//! Parquet files. A copy rewrites only the columns that change, a row group at a time, so types,
//! categories and the metadata of pandas stay as they are.

mod copy;
mod file;
mod fresh;
mod source;
mod values;

use super::{Format, Shape};
use crate::error::Fault;

pub(super) const FORMAT: Format = Format {
    extensions: &["parquet", "pq"],
    // A text may start with a column called PAR1.
    recognises: |input| {
        let is_binary = |byte: &u8| *byte < b' ' && !b"\t\r\n".contains(byte);
        Ok(
            matches!(&input.start[..], [b'P', b'A', b'R', b'1' | b'E', rest @ ..] if rest.iter().any(is_binary)),
        )
    },
    transposes: false,
    open: source::open,
    create: |shape, _| match shape {
        Shape::Copy { reader } if let Some(source) = reader.source_as() => copy::create(source),
        _ => fresh::create(shape),
    },
};

fn unwritable(error: impl std::fmt::Display) -> Fault {
    Fault::new(error.to_string())
}

//! NumPy's `.npy` arrays, of two dimensions.

mod header;
mod sink;
mod source;

pub(crate) use header::{Header, header};

use super::Format;

pub(super) const FORMAT: Format = Format {
    extensions: &["npy"],
    recognises: |input| Ok(input.start.starts_with(header::MAGIC)),
    transposes: true,
    open: source::open,
    create: sink::create,
};

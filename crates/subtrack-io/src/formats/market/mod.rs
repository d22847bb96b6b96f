//! Matrix Market files, for wide and sparse data.

mod sink;
mod sort;
mod source;

use super::Format;

pub(super) const FORMAT: Format = Format {
    extensions: &["mtx"],
    recognises: |input| Ok(source::has_banner(&input.decode()?.start)),
    transposes: true,
    open: source::open,
    create: sink::create,
};

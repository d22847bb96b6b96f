//! Writes the coordinates of the observed entries.

use std::io::Write;

use crate::TableReader;
use crate::error::Fault;
use crate::formats::sink::Matrix;
use crate::formats::text::push_number;
use crate::formats::{Created, Row, Shape, Sink};
use crate::write::output::Output;

struct MarketSink {
    matrix: Matrix,
    entries: u64,
}

pub(super) fn create(shape: Shape<'_>, output: &mut Output) -> Created {
    Ok(Box::new(MarketSink { matrix: Matrix::new(shape, output)?, entries: 0 }))
}

impl Sink for MarketSink {
    fn write(&mut self, _: &mut Output, row: Row<'_>) -> Result<(), Fault> {
        let number = self.matrix.rows + 1;
        Ok(self.matrix.push(row.values, |values, bytes| {
            for (index, value) in values.entries() {
                // Writing to a vector cannot fail.
                let _ = write!(bytes, "{number} {} ", index + 1);
                push_number(bytes, value);
                bytes.push(b'\n');
                self.entries += 1;
            }
        })?)
    }

    fn finish(self: Box<Self>, output: &mut Output, _: Option<&TableReader>) -> Result<(), Fault> {
        let (rows, columns, entries) = (self.matrix.rows, self.matrix.width, self.entries);
        let header =
            format!("%%MatrixMarket matrix coordinate real general\n{rows} {columns} {entries}\n");
        Ok(self.matrix.finish(header.as_bytes(), output)?)
    }
}

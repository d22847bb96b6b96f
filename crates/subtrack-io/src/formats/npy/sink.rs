//! Writes a row-major array of 64-bit floats.

use crate::TableReader;
use crate::error::Fault;
use crate::formats::sink::Matrix;
use crate::formats::{Created, Row, Shape, Sink, densify};
use crate::write::output::Output;

struct ArraySink {
    matrix: Matrix,
    dense: Vec<f64>,
}

pub(super) fn create(shape: Shape<'_>, output: &mut Output) -> Created {
    Ok(Box::new(ArraySink { matrix: Matrix::new(shape, output)?, dense: vec![] }))
}

impl Sink for ArraySink {
    fn write(&mut self, _: &mut Output, row: Row<'_>) -> Result<(), Fault> {
        let width = self.matrix.width;
        Ok(self.matrix.push(row.values, |values, bytes| {
            let values = densify(values, width, &mut self.dense);
            bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        })?)
    }

    fn finish(self: Box<Self>, output: &mut Output, _: Option<&TableReader>) -> Result<(), Fault> {
        let header = super::header("<f8", &[self.matrix.rows, self.matrix.width as u64]);
        Ok(self.matrix.finish(&header, output)?)
    }
}

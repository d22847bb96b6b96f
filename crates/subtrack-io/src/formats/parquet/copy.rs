//! Copies a Parquet file. A column chunk without changes keeps its bytes.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::{Array, ArrayRef};
use arrow_schema::Field;
use arrow_select::interleave::interleave;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::{Compression, Type as Physical};
use parquet::column::writer::ColumnCloseResult;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::file::{ParquetFile, unreadable};
use super::source::ParquetSource;
use super::{unwritable, values};
use crate::error::Fault;
use crate::formats::guard::guarded;
use crate::formats::{Created, Row, Sink, Source};
use crate::read::{list, quote};
use crate::write::output::Output;
use crate::{Label, TableReader};

struct CopySink {
    file: ParquetFile,
    /// Emptied into the output after each row group.
    writer: SerializedFileWriter<Vec<u8>>,
    /// The row group in hand, and the number of rows before it.
    group: usize,
    start: u64,
    /// The number of the file's last row that was written, from 1.
    last: u64,
    /// The rows written for it: each one's place in it, unless it is new.
    rows: Vec<Option<usize>>,
    /// For each column its new numbers, with their places in `rows`.
    edits: Vec<Vec<(usize, f64)>>,
    /// For each column the labels of the new rows, with their places in `rows`.
    added: Vec<Vec<(usize, Label<'static>)>>,
    is_rounded: Vec<bool>,
}

pub(super) fn create(source: &ParquetSource) -> Created {
    let (file, width) = (source.file.clone(), source.file.schema().fields().len());
    let metadata = file.metadata.metadata();
    let first = metadata.row_groups().first().and_then(|group| group.columns().first());
    // Copied chunks come without an index of their pages, so none may have one.
    let properties = WriterProperties::builder()
        .set_compression(first.map_or(Compression::SNAPPY, |column| column.compression()))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .set_key_value_metadata(metadata.file_metadata().key_value_metadata().cloned());
    let schema = file.metadata.parquet_schema().root_schema_ptr();
    let writer = SerializedFileWriter::new(vec![], schema, Arc::new(properties.build()))
        .map_err(unwritable)?;
    let (edits, added, is_rounded) = (vec![vec![]; width], vec![vec![]; width], vec![false; width]);
    Ok(Box::new(CopySink {
        file,
        writer,
        group: 0,
        start: 0,
        last: 0,
        rows: vec![],
        edits,
        added,
        is_rounded,
    }))
}

impl Sink for CopySink {
    fn write(&mut self, output: &mut Output, row: Row<'_>) -> Result<(), Fault> {
        let source = row.reader.and_then(TableReader::source_as::<ParquetSource>);
        let rows = source
            .map(|source| source.rows)
            .filter(|rows| *rows > self.start || row.added.is_some());
        let rows =
            rows.ok_or_else(|| Fault::new("the row is from another table, or out of order"))?;
        while row.added.is_none() && rows > self.start.saturating_add(self.group_rows()?) {
            self.flush(output)?;
        }
        if row.added.is_none() {
            self.last = rows;
        }
        let at = self.rows.len();
        self.rows.push(row.added.is_none().then(|| (rows - 1 - self.start) as usize));
        for (column, &value) in row.values.as_dense().unwrap_or_default().iter().enumerate() {
            let kind = self.file.schema().field(column).data_type();
            if row.changed[column] {
                let held = values::nearest(value, kind);
                self.is_rounded[column] |= (held - value).abs() > 1e-9 * value.abs();
                self.edits[column].push((at, held));
            } else if row.added.is_some() {
                // A list, say, cannot be made from its text, but can be taken from the row above.
                let label = row.label(column);
                let is_repeated = !values::can_build(kind)
                    && label != Label::Null
                    && self.last == rows
                    && source.is_some_and(|source| source.label(column) == label);
                if !is_repeated {
                    self.added[column].push((at, label.into_owned()));
                }
            }
        }
        Ok(())
    }

    fn finish(
        mut self: Box<Self>,
        output: &mut Output,
        _: Option<&TableReader>,
    ) -> Result<(), Fault> {
        if !self.rows.is_empty() {
            self.flush(output)?;
        }
        let fields = self.file.schema().fields().iter().zip(&self.is_rounded);
        let rounded: Vec<_> = fields
            .filter(|(_, is_rounded)| **is_rounded)
            .map(|(field, _)| quote(field.name()))
            .collect();
        if !rounded.is_empty() {
            let columns = list(rounded.into_iter());
            output.notes.push(format!("the values for {columns} are rounded to the nearest that the column's type holds").into());
        }
        Ok(output.write_all(&self.writer.into_inner().map_err(unwritable)?)?)
    }
}

impl CopySink {
    fn group_rows(&self) -> Result<u64, Fault> {
        let group = self.file.metadata.metadata().row_groups().get(self.group);
        Ok(group
            .ok_or_else(|| unreadable("it has fewer row groups than rows need"))?
            .num_rows()
            .unsigned_abs())
    }

    /// Writes the row group in hand, and moves to the next.
    fn flush(&mut self, output: &mut Output) -> Result<(), Fault> {
        let count = self.group_rows()?;
        if !self.rows.is_empty() {
            guarded(|| self.write_group(count))?;
            output.write_all(&std::mem::take(self.writer.inner_mut()))?;
        }
        (self.group, self.start) = (self.group + 1, self.start + count);
        self.rows.clear();
        self.edits.iter_mut().for_each(Vec::clear);
        self.added.iter_mut().for_each(Vec::clear);
        Ok(())
    }

    fn write_group(&mut self, count: u64) -> Result<(), Fault> {
        let has_same_rows = self.rows.iter().copied().eq((0..count as usize).map(Some));
        let is_rewritten = |column: &usize| !has_same_rows || !self.edits[*column].is_empty();
        let columns: Vec<usize> = (0..self.edits.len()).filter(is_rewritten).collect();
        let mut rewritten = self.rewrite(&columns)?.into_iter();
        let mut group = self.writer.next_row_group().map_err(unwritable)?;
        let (old, schema) = (
            self.file.metadata.metadata().row_group(self.group),
            self.file.metadata.parquet_schema(),
        );
        for (leaf, chunk) in old.columns().iter().enumerate() {
            let is_rewritten = columns.binary_search(&schema.get_column_root_idx(leaf)).is_ok();
            let written = match is_rewritten.then(|| rewritten.next()).flatten() {
                Some(writer) => writer.close().and_then(|new| new.append_to_row_group(&mut group)),
                None => {
                    let kept = ColumnCloseResult {
                        bytes_written: chunk.compressed_size().unsigned_abs(),
                        rows_written: count,
                        metadata: chunk.clone(),
                        bloom_filter: None,
                        column_index: None,
                        offset_index: None,
                    };
                    group.append_column(&self.file.chunks, kept)
                }
            };
            written.map_err(unwritable)?;
        }
        group.close().map(drop).map_err(unwritable)
    }

    /// Reads these columns of the group again, and gives a full writer for each of their leaves.
    fn rewrite(&self, columns: &[usize]) -> Result<Vec<ArrowColumnWriter>, Fault> {
        if columns.is_empty() {
            return Ok(vec![]);
        }
        let (schema, parquet) = (self.file.schema(), self.file.metadata.parquet_schema());
        let kinds: Vec<_> =
            columns.iter().map(|&c| parquet.root_schema().get_fields()[c].clone()).collect();
        if kinds
            .iter()
            .any(|kind| kind.is_primitive() && kind.get_physical_type() == Physical::INT96)
        {
            return Err(Fault::new(
                "no row can be added to a file whose times have the old type INT96; save it again, or write CSV",
            ));
        }
        // A writer for just these columns leaves the others free to be of any type.
        let root =
            Type::group_type_builder("schema").with_fields(kinds).build().map_err(unwritable)?;
        let part =
            SerializedFileWriter::new(io::sink(), Arc::new(root), self.writer.properties().clone());
        let fields = Arc::new(schema.project(columns).map_err(unwritable)?);
        let factory = ArrowRowGroupWriterFactory::try_new(&part.map_err(unwritable)?, fields);
        let mut writers =
            factory.and_then(|factory| factory.create_column_writers(0)).map_err(unwritable)?;

        let mask = ProjectionMask::roots(parquet, columns.iter().copied());
        let batches = self.file.batches().with_row_groups(vec![self.group]).with_projection(mask);
        let mut batches = batches.build().map_err(unreadable)?.peekable();
        let (mut first, mut done) = (0, 0);
        while let Some(batch) = batches.next().transpose().map_err(unreadable)? {
            let end = if batches.peek().is_some() { first + batch.num_rows() } else { usize::MAX };
            let count =
                self.rows[done..].iter().take_while(|row| row.is_none_or(|row| row < end)).count();
            let mut leaves = writers.iter_mut();
            for (&column, old) in columns.iter().zip(batch.columns()) {
                let new = self.edited(column, old, first, done..done + count)?;
                for (leaf, writer) in compute_leaves(schema.field(column), &new)
                    .map_err(unwritable)?
                    .iter()
                    .zip(&mut leaves)
                {
                    writer.write(leaf).map_err(unwritable)?;
                }
            }
            (first, done) = (end, done + count);
        }
        Ok(writers)
    }

    /// These of the written `rows` of a column, whose old cells from `first` on are in `old`.
    fn edited(
        &self,
        column: usize,
        old: &ArrayRef,
        first: usize,
        rows: std::ops::Range<usize>,
    ) -> Result<ArrayRef, Fault> {
        let field = self.file.schema().field(column);
        let number = |value: f64| match !field.is_nullable() && field.data_type().is_floating() {
            true => Label::Float(value),
            false => Label::of_number(value),
        };
        let numbers =
            within(&self.edits[column], &rows).iter().map(|&(at, value)| (at, number(value)));
        let (places, labels): (Vec<_>, Vec<_>) =
            numbers.chain(within(&self.added[column], &rows).iter().cloned()).unzip();
        let new =
            values::array(&labels, field.data_type()).map_err(|label| misfit(field, label))?;
        if new.null_count() > 0 && !field.is_nullable() {
            return Err(misfit(field, &Label::Null));
        }
        let (mut picks, mut above) = (Vec::with_capacity(rows.len()), 0);
        for row in &self.rows[rows.clone()] {
            above = row.map_or(above, |row| row - first);
            picks.push((0, above));
        }
        places.iter().enumerate().for_each(|(index, at)| picks[at - rows.start] = (1, index));
        interleave(&[old, &new], &picks).map_err(unwritable)
    }
}

fn within<'a, T>(cells: &'a [(usize, T)], rows: &std::ops::Range<usize>) -> &'a [(usize, T)] {
    let place = |row: usize| cells.partition_point(|cell| cell.0 < row);
    &cells[place(rows.start)..place(rows.end)]
}

pub(super) fn misfit(field: &Field, label: &Label<'_>) -> Fault {
    let value =
        if *label == Label::Null { "an empty cell".into() } else { quote(&label.to_string()) };
    Fault::new(format!(
        "the column {} has the type {}, which cannot hold {value}; write CSV instead",
        quote(field.name()),
        field.data_type()
    ))
}

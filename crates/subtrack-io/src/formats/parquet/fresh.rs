//! Writes a Parquet file anew. A label's type is its source's, or that of the first row group.

use std::collections::{HashMap, HashSet};
use std::io::Write;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch};
use arrow_schema::{DataType, Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use serde_json::json;

use super::copy::misfit;
use super::source::ParquetSource;
use super::{unwritable, values};
use crate::error::Fault;
use crate::formats::text::decode_name;
use crate::formats::{Created, Field, Row, Shape, Sink, densify};
use crate::message::say;
use crate::write::output::Output;
use crate::{Hint, Label, TableReader};

/// What the cells of a row group may take in memory.
const GROUP_BYTES: usize = if cfg!(test) { 1 << 10 } else { 32 << 20 };

enum Column {
    Numbers(usize, Vec<f64>),
    /// With the type, if the source has one.
    Labels(usize, Vec<Label<'static>>, Option<DataType>),
}

struct FreshSink {
    names: Vec<String>,
    columns: Vec<Column>,
    pandas: Option<String>,
    /// That of the source, if it is Parquet.
    own: Option<SchemaRef>,
    width: usize,
    is_copy: bool,
    /// Emptied into the output after each row group.
    writer: Option<(ArrowWriter<Vec<u8>>, SchemaRef)>,
    bytes: usize,
    /// How many cells and lines of text had no room.
    dropped: usize,
    /// How many whole numbers lost digits.
    rounded: usize,
    dense: Vec<f64>,
}

pub(super) fn create(shape: Shape<'_>) -> Created {
    let source = match shape {
        Shape::Answers { reader, .. } => reader.source_as::<ParquetSource>(),
        _ => None,
    };
    let own_type =
        |column: usize| Some(source?.file.schema().fields().get(column)?.data_type().clone());
    let column = |field| match field {
        Field::Value(index) => Column::Numbers(index, vec![]),
        Field::Label(column) => {
            Column::Labels(column, vec![], own_type(column).filter(values::can_build))
        }
    };
    let columns: Vec<Column> = shape.fields().into_iter().map(column).collect();
    // Readers need a name for each column, and no name twice.
    let (given, mut seen) = (shape.names().unwrap_or_default(), HashSet::new());
    let name = |column: usize| {
        let name = given.get(column).map(|name| decode_name(name)).filter(|name| !name.is_empty());
        let mut name = name.unwrap_or_else(|| format!("column{}", column + 1));
        while !seen.insert(name.clone()) {
            name += &format!("_{}", column + 1);
        }
        name
    };
    let names: Vec<String> = (0..columns.len()).map(name).collect();
    let pandas = source.and_then(|source| pandas_index(source.file.pandas()?, &names));
    let (width, is_copy) = (shape.width(), matches!(shape, Shape::Copy { .. }));
    Ok(Box::new(FreshSink {
        names,
        columns,
        pandas,
        own: source.map(|source| source.file.metadata.schema().clone()),
        width,
        is_copy,
        writer: None,
        bytes: 0,
        dropped: 0,
        rounded: 0,
        dense: vec![],
    }))
}

/// What pandas needs to give the answers the index of the rows, if they have all its columns.
fn pandas_index(notes: serde_json::Value, names: &[String]) -> Option<String> {
    let index = notes["index_columns"].as_array()?;
    let is_written =
        |name: &serde_json::Value| name.as_str().is_none_or(|name| names.iter().any(|n| n == name));
    let columns: Vec<_> =
        notes["columns"].as_array()?.iter().filter(|c| index.contains(&c["field_name"])).collect();
    let (creator, version) = (&notes["creator"], &notes["pandas_version"]);
    let notes = json!({ "index_columns": index, "columns": columns, "column_indexes": [], "creator": creator, "pandas_version": version });
    index.iter().all(is_written).then(|| notes.to_string())
}

impl Sink for FreshSink {
    fn write(&mut self, output: &mut Output, row: Row<'_>) -> Result<(), Fault> {
        self.count_asides(row.reader.filter(|_| row.added.is_none()));
        let values = densify(row.values, self.width, &mut self.dense);
        for column in &mut self.columns {
            match column {
                Column::Numbers(index, numbers) => {
                    numbers.push(values[*index]);
                    self.dropped += usize::from(
                        values[*index].is_nan()
                            && row.cell(Field::Value(*index), values) != Label::Null,
                    );
                    self.rounded += usize::from(row.long_whole(*index, values[*index]).is_some());
                    self.bytes += size_of::<f64>();
                }
                Column::Labels(column, labels, _) => {
                    let label = row.label(*column).into_owned();
                    self.bytes += size_of::<Label<'_>>()
                        + if let Label::Text(text) = &label { text.len() } else { 0 };
                    labels.push(label);
                }
            }
        }
        if self.bytes >= GROUP_BYTES { self.flush(output) } else { Ok(()) }
    }

    fn finish(
        mut self: Box<Self>,
        output: &mut Output,
        reader: Option<&TableReader>,
    ) -> Result<(), Fault> {
        self.count_asides(reader);
        self.flush(output)?;
        if self.dropped > 0 {
            let count = self.dropped;
            output.notes.push(format!("Parquet has no room for text among numbers, such as a limit or a footnote, so the copy lacks it ({count} in all)").into());
        }
        if self.rounded > 0 {
            output.notes.push(say![
                format!(
                    "fitted columns are stored as 64-bit floats, so long whole numbers lose their \
                     last digits ({} in all); to keep them, name their columns in ",
                    self.rounded
                ),
                Hint::Labels(None)
            ]);
        }
        let bytes =
            self.writer.map(|(writer, _)| writer.into_inner()).transpose().map_err(unwritable)?;
        Ok(output.write_all(&bytes.unwrap_or_default())?)
    }
}

impl FreshSink {
    fn count_asides(&mut self, reader: Option<&TableReader>) {
        self.dropped +=
            reader.filter(|_| self.is_copy).map_or(0, |reader| reader.source().asides().len());
    }

    fn start(&self) -> Result<(ArrowWriter<Vec<u8>>, SchemaRef), Fault> {
        let field = |(name, column): (&String, &Column)| {
            let kind = match column {
                Column::Numbers(..) => DataType::Float64,
                Column::Labels(_, labels, own) => {
                    own.clone().unwrap_or_else(|| values::type_of(labels))
                }
            };
            let field = arrow_schema::Field::new(name, kind, true);
            match (column, &self.own) {
                // It says that whole numbers stand for pandas' periods, for one.
                (Column::Labels(at, _, Some(_)), Some(own)) => {
                    field.with_metadata(own.field(*at).metadata().clone())
                }
                _ => field,
            }
        };
        let fields: Vec<_> = self.names.iter().zip(&self.columns).map(field).collect();
        let notes: HashMap<String, String> =
            self.pandas.iter().map(|notes| ("pandas".into(), notes.clone())).collect();
        let pairs =
            notes.iter().map(|(key, value)| KeyValue::new(key.clone(), value.clone())).collect();
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_key_value_metadata(Some(pairs));
        let schema = Arc::new(Schema::new_with_metadata(fields, notes));
        let writer = ArrowWriter::try_new(vec![], schema.clone(), Some(properties.build()));
        Ok((writer.map_err(unwritable)?, schema))
    }

    fn flush(&mut self, output: &mut Output) -> Result<(), Fault> {
        let started = self.writer.take().map_or_else(|| self.start(), Ok)?;
        let (writer, schema) = self.writer.insert(started);
        let mut arrays: Vec<ArrayRef> = Vec::new();
        for (column, field) in self.columns.iter_mut().zip(schema.fields()) {
            arrays.push(match column {
                Column::Numbers(_, numbers) => Arc::new(
                    numbers.drain(..).map(|n| (!n.is_nan()).then_some(n)).collect::<Float64Array>(),
                ),
                Column::Labels(_, labels, _) => {
                    let labels = std::mem::take(labels);
                    values::array(&labels, field.data_type())
                        .map_err(|label| misfit(field, label))?
                }
            });
        }
        self.bytes = 0;
        let batch = RecordBatch::try_new(schema.clone(), arrays).map_err(unwritable)?;
        writer.write(&batch).and_then(|()| writer.flush()).map_err(unwritable)?;
        Ok(output.write_all(&std::mem::take(writer.inner_mut()))?)
    }
}

//! Opens a Parquet file within limits.

use std::io::{BufReader, Read};
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema};
use bytes::Bytes;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::{Compression, Type as Physical};
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{ChunkReader, Length};

use crate::error::Fault;
use crate::formats::guard::damaged;
use crate::read::input::FileCursor;

/// A file may unpack to this many bytes and this many cells, and to more in proportion to its size.
const FREE: u128 = 1 << 28;
const BYTES_PER_BYTE: u128 = 1000;
const CELLS_PER_BYTE: u128 = 10_000;
/// About so many cells are decoded at a time.
const BATCH_CELLS: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct Chunks(FileCursor);

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.0.length
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<FileCursor>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        let mut file = self.0.clone();
        file.position = start;
        Ok(BufReader::new(file))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if start.saturating_add(length as u64) > self.len() {
            return Err(ParquetError::EOF("a part reaches past the end".into()));
        }
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

#[derive(Clone)]
pub(super) struct ParquetFile {
    pub chunks: Chunks,
    /// Its schema has the values of a categorical column, not their numbers.
    pub metadata: ArrowReaderMetadata,
    pub is_categorical: Vec<bool>,
}

impl ParquetFile {
    pub fn open(file: FileCursor) -> Result<Self, Fault> {
        let chunks = Chunks(file);
        let mut metadata =
            ArrowReaderMetadata::load(&chunks, ArrowReaderOptions::new()).map_err(unreadable)?;
        let (mut bytes, mut cells) = (0, 0);
        for group in metadata.metadata().row_groups() {
            for column in group.columns() {
                if column.compression() == Compression::LZO {
                    return Err(Fault::new(
                        "the file is compressed by LZO; save it with snappy, zstd or gzip",
                    ));
                }
                bytes += u128::from(column.uncompressed_size().unsigned_abs());
                cells += u128::from(
                    column.num_values().unsigned_abs().max(group.num_rows().unsigned_abs()),
                );
            }
        }
        let size = u128::from(chunks.len());
        if bytes > FREE + BYTES_PER_BYTE * size || cells > FREE + CELLS_PER_BYTE * size {
            return Err(Fault::new(format!(
                "the file's {size} bytes claim to unpack to {bytes} bytes and {cells} cells; the \
                 limit is {FREE} of each, plus {BYTES_PER_BYTE} bytes and {CELLS_PER_BYTE} cells \
                 for each byte"
            )));
        }
        let schema = metadata.schema().clone();
        let plain = |field: &Arc<Field>| match field.data_type() {
            DataType::Dictionary(_, values) => {
                Some(Arc::new((**field).clone().with_data_type((**values).clone())))
            }
            _ => None,
        };
        let is_categorical: Vec<bool> =
            schema.fields().iter().map(|field| plain(field).is_some()).collect();
        if is_categorical.contains(&true) {
            let fields: Vec<_> =
                schema.fields().iter().map(|field| plain(field).unwrap_or(field.clone())).collect();
            let schema = Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()));
            let options = ArrowReaderOptions::new().with_schema(schema);
            metadata = ArrowReaderMetadata::try_new(metadata.metadata().clone(), options)
                .map_err(unreadable)?;
        }
        Ok(Self { chunks, metadata, is_categorical })
    }

    /// The bytes that it may unpack to.
    pub fn room(&self) -> u128 {
        FREE + BYTES_PER_BYTE * u128::from(self.chunks.len())
    }

    pub fn schema(&self) -> &Schema {
        self.metadata.schema()
    }

    pub fn batches(&self) -> ParquetRecordBatchReaderBuilder<Chunks> {
        let rows =
            (BATCH_CELLS / self.metadata.parquet_schema().num_columns().max(1)).clamp(16, 1024);
        // Every row can repeat one text that is as long as its whole column.
        let texts = |group: &RowGroupMetaData| -> u128 {
            let texts = group.columns().iter().filter(|c| c.column_type() == Physical::BYTE_ARRAY);
            texts.map(|column| u128::from(column.uncompressed_size().unsigned_abs())).sum()
        };
        let longest = self.metadata.metadata().row_groups().iter().map(texts).max().unwrap_or(0);
        let rows = (self.room() / longest.max(1)).clamp(1, rows as u128) as usize;
        ParquetRecordBatchReaderBuilder::new_with_metadata(
            self.chunks.clone(),
            self.metadata.clone(),
        )
        .with_batch_size(rows)
    }

    /// What pandas noted of its frame.
    pub fn pandas(&self) -> Option<serde_json::Value> {
        serde_json::from_str(self.schema().metadata().get("pandas")?).ok()
    }
}

pub(super) fn unreadable(error: impl std::fmt::Display) -> Fault {
    match error.to_string().to_lowercase().contains("encrypt") {
        true => Fault::new("the Parquet file is encrypted; save a copy without encryption"),
        false => damaged(error),
    }
}

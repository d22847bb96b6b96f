//! Tables through the public interface.

mod binary;
mod live;
mod oddities;
#[cfg(feature = "parquet")]
mod parquet;
mod properties;
mod text;
mod threads;
#[cfg(feature = "excel")]
mod workbooks;
mod writing;

use std::io::Cursor;

use crate::{Error, ReadOptions, Table, TableReader};

const GAP: Option<f64> = None;

/// All that a pass yields.
#[derive(Debug, Default)]
struct Contents {
    names: Option<Vec<String>>,
    labels: Vec<String>,
    rows: Vec<Vec<Option<f64>>>,
    notes: String,
}

fn current_row(reader: &TableReader) -> Vec<Option<f64>> {
    let mut row = vec![GAP; reader.dimension()];
    reader.sample().entries().for_each(|(column, value)| row[column] = Some(value));
    row
}

fn read_all(mut table: Table) -> Result<Contents, Error> {
    let mut reader = table.read()?;
    let mut rows = Vec::new();
    while reader.advance()? {
        rows.push(current_row(&reader));
    }
    let (names, labels) = (reader.names().map(Vec::from), reader.labels());
    Ok(Contents { names, labels, rows, notes: reader.take_notes().join("\n") })
}

fn table(bytes: impl AsRef<[u8]>, options: ReadOptions) -> Table {
    Table::from_stream("t", Cursor::new(bytes.as_ref().to_vec()), options)
}

fn auto() -> ReadOptions {
    ReadOptions::default()
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>, options: ReadOptions) -> Contents {
    match read_all(table(&bytes, options)) {
        Ok(contents) => contents,
        Err(error) => panic!("{error:?} in {:?}", String::from_utf8_lossy(bytes.as_ref())),
    }
}

/// Checks that the table is refused, in a message with all of `parts`.
#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, options: ReadOptions, parts: &[&str]) {
    let error = read_all(table(bytes, options)).expect_err("it was read");
    let cause = std::error::Error::source(&error).map(ToString::to_string);
    let message = format!("{error}: {}", cause.unwrap_or_default());
    assert!(parts.iter().all(|part| message.contains(part)), "{message} lacks one of {parts:?}");
}

/// The labels of each row, between bars.
#[cfg(any(feature = "excel", feature = "parquet"))]
fn labels_of(bytes: impl AsRef<[u8]>) -> Vec<String> {
    let (mut reader, mut rows) = (table(bytes, auto()).read().unwrap(), Vec::new());
    while reader.advance().unwrap() {
        let labels = (0..reader.labels().len()).map(|at| reader.label(at).to_string());
        rows.push(labels.collect::<Vec<_>>().join("|"));
    }
    rows
}

/// Rows in which NaN is a gap.
fn rows<const N: usize>(values: &[[f64; N]]) -> Vec<Vec<Option<f64>>> {
    values.iter().map(|row| row.map(|value| Some(value).filter(|v| !v.is_nan())).into()).collect()
}

fn names(names: &[&str]) -> Option<Vec<String>> {
    Some(names.iter().map(|&name| name.into()).collect())
}

fn utf16(text: &str, big_endian: bool) -> Vec<u8> {
    let bytes = if big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
    text.encode_utf16().flat_map(bytes).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut encoder = flate2::read::GzEncoder::new(bytes, flate2::Compression::fast());
    std::io::copy(&mut encoder, &mut packed).unwrap();
    packed
}

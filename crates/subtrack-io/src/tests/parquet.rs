//! The fixture is a made-up frame in two row groups, as pandas wrote it through pyarrow.

use std::sync::Arc;

use ::parquet::arrow::ArrowWriter;
use ::parquet::arrow::arrow_reader::ArrowReaderMetadata;
use ::parquet::basic::Compression;
use ::parquet::file::properties::WriterProperties;
use arrow_array::{ArrayRef, DictionaryArray, Int64Array, RecordBatch, StringArray};
use bytes::Bytes;

use super::writing::{edited, filled};
use super::*;

const FRAME: &[u8] = include_bytes!("../../fixtures/weather.parquet");
const NAN: f64 = f64::NAN;

fn metadata(file: &[u8]) -> ArrowReaderMetadata {
    ArrowReaderMetadata::load(&Bytes::copy_from_slice(file), Default::default()).unwrap()
}

#[test]
fn types_decide_what_is_fitted() {
    let frame = read(FRAME, auto());
    assert_eq!(frame.rows, rows(&[[1.5, 2.0], [NAN, NAN], [3.0, 4.0], [5.0, NAN]]));
    assert_eq!(frame.labels, ["size", "tags", "wait", "time"]);
    assert_eq!(labels_of(FRAME)[2], "S|[2, 3]|00:00:03|2024-01-03 00:00:00+01:00");
    let reader = table(FRAME, auto()).read().unwrap();
    assert!(!reader.has_whole_type(0) && reader.has_whole_type(1) && !reader.is_float_array());
    assert_refused(FRAME, auto().columns(["wait"]), &["\"wait\"", "Duration"]);
    assert_eq!(read("PAR1,PAR2\n1,2\n", auto()).rows.len(), 1);
}

#[test]
fn a_copy_keeps_its_types_its_metadata_and_its_row_groups() {
    let copy = filled(FRAME, auto(), "o.parquet");
    assert_eq!(read(&copy, auto()).rows, rows(&[[1.5, 2.0], [0.5, 1.0], [3.0, 4.0], [5.0, 1.0]]));
    assert_eq!(labels_of(&copy), labels_of(FRAME));
    assert_eq!(metadata(&copy).schema(), metadata(FRAME).schema());
    assert_eq!(metadata(&copy).metadata().num_row_groups(), 2);
}

#[test]
fn cells_are_replaced_and_rows_added() {
    let plain = filled("k,a,b\nx,1,2\ny,3,5\n", auto(), "o.parquet");
    let (copy, _) = edited(plain, "o.parquet");
    assert_eq!(read(&copy, auto()).rows, rows(&[[0.0, 1.0], [2.5, NAN], [3.0, 5.0]]));
    assert_eq!(labels_of(copy), ["x", "x", "y"]);
}

#[test]
fn text_becomes_several_row_groups_with_typed_labels() {
    let text =
        (0..100).fold("id,a,b\n".to_owned(), |text, id| format!("{text}{id},{}.5,\n", id % 7));
    let file = filled(text, auto(), "o.parquet");
    assert!(metadata(&file).metadata().num_row_groups() > 1);
    assert!(metadata(&file).schema().field(0).data_type().is_integer());
    assert_eq!(read(file, auto()).rows[99], [Some(1.5), Some(0.5)]);
}

#[test]
fn damage_and_encryption_are_named() {
    assert_refused(&FRAME[..FRAME.len() - 20], auto(), &["cut short or damaged"]);
    let encrypted = [b"PARE", &FRAME[4..FRAME.len() - 4], b"PARE"].concat();
    assert_refused(encrypted, auto(), &["encrypted"]);
}

fn packed(columns: [(&str, ArrayRef); 2], compression: Compression) -> Vec<u8> {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let properties = WriterProperties::builder().set_compression(compression).build();
    let mut writer = ArrowWriter::try_new(vec![], batch.schema(), Some(properties)).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn long_whole_numbers_are_labels() {
    let (keys, values) = (Int64Array::from(vec![i64::MAX, 3]), Int64Array::from(vec![1, 2]));
    let columns: [(_, ArrayRef); 2] = [("hash", Arc::new(keys)), ("a", Arc::new(values))];
    let file = packed(columns, Compression::BROTLI(Default::default()));
    assert_eq!(filled(file, auto(), "o.csv"), b"hash,a\n9223372036854775807,1\n3,2\n");
}

#[test]
fn one_long_text_in_every_row_counts_towards_the_limit() {
    let text = Arc::new(StringArray::from(vec!["x".repeat(100_000)]));
    let texts = DictionaryArray::new(Int64Array::from(vec![0; 3000]), text);
    let columns: [(_, ArrayRef); 2] =
        [("s", Arc::new(texts)), ("a", Arc::new(Int64Array::from(vec![1; 3000])))];
    assert_refused(packed(columns, Compression::SNAPPY), auto(), &["unpacks past"]);
}

#[test]
fn an_added_row_may_repeat_a_list() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("o.parquet");
    let mut reader = table(FRAME, auto()).read().unwrap();
    let mut writer = crate::FilledWriter::create(Some(&path), &mut reader).unwrap();
    while reader.advance().unwrap() {
        writer.write(&reader, &[0.5; 2]).unwrap();
        let labels: Vec<_> = (0..4).map(|at| reader.label(at)).collect();
        writer.insert(&reader, &labels, &[0.5; 2]).unwrap();
    }
    writer.finish(&reader).unwrap();
    let twice: Vec<_> = labels_of(FRAME).into_iter().flat_map(|row| [row.clone(), row]).collect();
    assert_eq!(labels_of(std::fs::read(path).unwrap()), twice);
}

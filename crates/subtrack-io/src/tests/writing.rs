use std::fs;

use super::*;
use crate::{FilledWriter, LabelledWriter, Sample, TableWriter};

/// The file that `name` holds after each gap has been filled with 0.5.
pub(super) fn filled(bytes: impl AsRef<[u8]>, options: ReadOptions, name: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let mut reader = table(bytes, options).read().unwrap();
    let mut writer = FilledWriter::create(Some(&path), &mut reader).unwrap();
    while reader.advance().unwrap() {
        writer.write(&reader, &vec![0.5; reader.dimension()]).unwrap();
    }
    writer.finish(&reader).unwrap();
    fs::read(path).unwrap()
}

#[test]
fn only_the_gaps_change() {
    for (text, expected) in [
        (
            "\u{feff}Title\r\nk;a;b;\r\n\"x;\"\"\r\ny\"; 1,50 ;NA;\r\n# c\r\nNA;;+2;\r\n# end\r\n",
            "\u{feff}Title\r\nk;a;b;\r\n\"x;\"\"\r\ny\"; 1,50 ;0,5;\r\n# c\r\nNA;0,5;+2;\r\n# end\r\n",
        ),
        ("a,b\n\"1,5\",\n", "a,b\n\"1,5\",\"0,5\"\n"),
        ("  1e0   ?  3\n", "  1e0   0.5  3\n"),
    ] {
        assert_eq!(String::from_utf8(filled(text, auto(), "out")).unwrap(), expected);
    }
    assert_eq!(filled(b"k,a,b\n\xe4,,1\n", auto(), "out.csv"), b"k,a,b\n\xe4,0.5,1\n");
}

#[test]
fn another_extension_converts() {
    let text = "k;a b;c\nx, \"y\";1,50;\n;7;8\n";
    assert_eq!(filled(text, auto(), "o.txt"), b"k \"a b\" c\n\"x, \"\"y\"\"\" 1.5 0.5\n\"\" 7 8\n");
    assert_eq!(
        read(filled(text, auto(), "o.npy.gz"), auto()).rows,
        rows(&[[1.5, 0.5], [7.0, 8.0]])
    );
}

#[test]
fn a_transposed_table_is_turned_back() {
    let options = auto().transpose(true).columns(["g1", "g3"]);
    let written = filled("k,s,t\ng1,1.0,\ng2,,4\ng3,,6\n", options, "o.csv");
    assert_eq!(written, b"k,s,t\ng1,1.0,0.5\ng2,,4\ng3,0.5,6\n");
    let sparse = "%%MatrixMarket matrix coordinate real general\n2 3 2\n1 3 7\n2 1 8\n";
    assert_eq!(filled(sparse, auto().transpose(true), "o.csv"), b"0.5,0.5,7.0\n8.0,0.5,0.5\n");
}

#[test]
fn an_infinity_in_a_column_that_is_not_fitted_is_carried_through() {
    let sparse = "%%MatrixMarket matrix coordinate real general\n1 2 1\n1 1 -inf\n";
    assert_eq!(filled(sparse, auto().labels(["1"]), "o.csv"), b"-inf,0.5\n");
}

#[test]
fn answers_follow_their_labels() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("o.csv");
    let mut reader = table("a\tcity\tb\n1\tBern, \"CH\"\t2\n", auto()).read().unwrap();
    let mut writer =
        LabelledWriter::create(Some(&path), &reader, &["p".into(), "q".into()]).unwrap();
    reader.advance().unwrap();
    writer.write(&reader, &[0.1, f64::NAN]).unwrap();
    writer.finish().unwrap();
    assert_eq!(fs::read_to_string(path).unwrap(), "city,p,q\n\"Bern, \"\"CH\"\"\",0.1,\n");
}

#[test]
fn a_bad_row_or_extension_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    assert!(TableWriter::create(Some(&folder.path().join("o.json")), 2, None).is_err());
    let mut writer = TableWriter::create(Some(&folder.path().join("o.npy")), 2, None).unwrap();
    assert!(writer.write(Sample::dense(&[1.0])).is_err());
    assert!(writer.write(Sample::dense(&[1.0, f64::INFINITY])).is_err());
    assert!(writer.write(Sample::sparse(&[2], &[1.0])).is_err());
    drop(writer);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

/// Flags the first row, leaves the second's gaps, and adds a row with the labels of each.
pub(super) fn edited(bytes: impl AsRef<[u8]>, name: &str) -> (Vec<u8>, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let mut reader = table(bytes, auto()).read().unwrap();
    let mut writer = FilledWriter::create(Some(&path), &mut reader).unwrap();
    reader.advance().unwrap();
    writer.write_replaced(&reader, &[0.0, 1.0]).unwrap();
    let labels: Vec<_> =
        (0..reader.labels().len()).map(|at| reader.label(at).into_owned()).collect();
    writer.insert(&reader, &labels, &[2.5, f64::NAN]).unwrap();
    while reader.advance().unwrap() {
        writer.write(&reader, &[f64::NAN; 2]).unwrap();
    }
    let notes = writer.finish_with_notes(&reader).unwrap();
    (fs::read(path).unwrap(), notes.iter().map(ToString::to_string).collect())
}

#[test]
fn cells_are_replaced_and_rows_added_in_the_tables_own_spelling() {
    let text = "k;a;b;\r\nx y;1,50;;\r\nz;;7,5;\r\n";
    assert_eq!(edited(text, "o.csv").0, b"k;a;b;\r\nx y;0;1;\r\nx y;2,5;;\r\nz;;7,5;\r\n");
    assert_eq!(edited(text, "o.txt").0, b"k a b\n\"x y\" 0 1\n\"x y\" 2.5 NaN\nz NaN 7.5\n");
    let nan = f64::NAN;
    assert_eq!(
        read(edited(text, "o.npy").0, auto()).rows,
        rows(&[[0.0, 1.0], [2.5, nan], [nan, 7.5]])
    );
}

#[test]
fn a_replaced_cell_does_not_keep_its_flag() {
    for name in ["o.csv", "o.tsv"] {
        assert!(
            !edited("k,a,b\nx,: p,2 e\ny,1,5\n", name).0.iter().any(|byte| b"pe".contains(byte))
        );
    }
}

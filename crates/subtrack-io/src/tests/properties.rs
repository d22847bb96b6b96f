//! Random tables in random spellings, from a fixed seed.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::writing::filled;
use super::*;
use crate::{Sample, TableWriter};

type Rows = Vec<Vec<Option<f64>>>;

/// The first row is whole and shows its decimal mark, and the last is no padding, so that there is
/// one right reading.
fn values() -> impl Strategy<Value = Rows> {
    let value = prop_oneof![
        -1e6..1e6,
        (-999..999).prop_map(f64::from),
        (-1.0..1.0).prop_map(|v| v * 1e-30)
    ];
    let row = move |width| vec(prop::option::weighted(0.7, value.clone()), width);
    (2..7usize).prop_flat_map(move |width| {
        vec(row(width), 0..30).prop_map(move |mut rows| {
            rows.insert(0, vec![Some(0.25); width]);
            rows.push(vec![Some(7.0); width]);
            rows
        })
    })
}

#[derive(Clone, Debug)]
struct Spelling {
    separator: &'static str,
    line_end: &'static str,
    missing: &'static str,
    above: &'static str,
    encoding: u8,
    /// Decimal commas, quotes on all cells, a trailing separator, a header, labels, gzip.
    flags: [bool; 6],
}

fn spelling() -> impl Strategy<Value = Spelling> {
    (
        select(vec![",", ";", "\t", "|", " ", "   "]),
        select(vec!["\n", "\r\n", "\r"]),
        select(vec!["", "NA", "nan", "n/a", "#N/A", "NULL", "None", "?", ".", "-"]),
        select(vec!["", "Measurements", "# runs 1, 2, 3; 4; 5"]),
        0..6u8,
        any::<[bool; 6]>(),
    )
        .prop_map(|(separator, line_end, missing, above, encoding, flags)| Spelling {
            separator,
            line_end,
            missing,
            above,
            encoding,
            flags,
        })
}

impl Spelling {
    fn write(&self, rows: &Rows, label: &str) -> Vec<u8> {
        let [commas, quote_all, trailing, header, labelled, packed] = self.flags;
        let line = |first: String, cells: Vec<String>| {
            let quote = |cell: String| {
                let special =
                    cell.contains(['"', '\n', '\r', ' ', '\t']) || cell.contains(self.separator);
                let vanishes = cell.is_empty() && self.separator.starts_with(' ');
                if quote_all || special || vanishes {
                    format!("\"{}\"", cell.replace('"', "\"\""))
                } else {
                    cell
                }
            };
            let cells: Vec<String> =
                labelled.then_some(first).into_iter().chain(cells).map(quote).collect();
            cells.join(self.separator) + if trailing { self.separator } else { "" } + self.line_end
        };
        let mut text = self.above.to_owned() + self.line_end;
        if header {
            text += &line("site".into(), (0..rows[0].len()).map(|c| format!("é{c}")).collect());
        }
        for row in rows {
            let number =
                |value: f64| format!("{value:?}").replace('.', if commas { "," } else { "." });
            let cells = row.iter().map(|cell| cell.map_or(self.missing.into(), number));
            text += &line(format!("s{label}"), cells.collect());
        }
        let bytes = match self.encoding {
            0 => text.into_bytes(),
            1 => format!("\u{feff}{text}").into_bytes(),
            2 => utf16(&format!("\u{feff}{text}"), false),
            3 => utf16(&format!("\u{feff}{text}"), true),
            4 => utf16(&text, false),
            _ => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
        };
        if packed { gzip(&bytes) } else { bytes }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_spelling_gives_the_same_values(
        rows in values(),
        spelling in spelling(),
        label in "[a-zü0-9,;| \"\n]{0,8}",
    ) {
        let bytes = spelling.write(&rows, &label);
        let table = read(&bytes, auto());
        prop_assert_eq!(&table.rows, &rows);
        let names = (0..rows[0].len()).map(|column| format!("é{column}")).collect();
        prop_assert_eq!(table.names, spelling.flags[3].then_some(names));

        let whole = rows.iter().map(|row| row.iter().map(|cell| cell.or(Some(0.5))).collect());
        prop_assert_eq!(read(filled(bytes, auto(), "out"), auto()).rows, whole.collect::<Rows>());
    }

    #[test]
    fn what_is_written_reads_back(
        rows in values(),
        name in select(vec!["t.csv", "t.tsv.gz", "t.txt", "t.npy", "t.mtx",
            #[cfg(feature = "excel")] "t.xlsx",
            #[cfg(feature = "parquet")] "t.parquet",
        ]),
        transpose in any::<bool>(),
    ) {
        let folder = tempfile::tempdir()?;
        let (path, width) = (folder.path().join(name), rows[0].len());
        let mut writer = TableWriter::create(Some(&path), width, None)?;
        for row in &rows {
            let row: Vec<f64> = row.iter().map(|cell| cell.unwrap_or(f64::NAN)).collect();
            writer.write(Sample::dense(&row))?;
        }
        writer.finish()?;
        let turned = (0..width).map(|column| rows.iter().map(|row| row[column]).collect()).collect();
        let table = read_all(Table::open(&path, auto().transpose(transpose))?)?;
        prop_assert_eq!(table.rows, if transpose { turned } else { rows });
    }

    #[test]
    fn any_text_is_read_as_finite_numbers_or_refused(
        text in "[0-9,;.\"#eNA \t\r\n-]{0,60}",
        (live, transpose) in any::<(bool, bool)>(),
    ) {
        match read_all(table(&text, auto().live(live).transpose(transpose))) {
            Ok(table) => prop_assert!(table.rows.concat().iter().flatten().all(|v| v.is_finite())),
            Err(error) => prop_assert!(matches!(error, Error::Invalid { .. }), "{error:?}"),
        }
    }
}

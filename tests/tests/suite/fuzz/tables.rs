use std::io::{Cursor, Write};
use std::path::Path;

use subtrack_io::{Error, FilledWriter, LabelledWriter, ReadOptions, Sample, Table};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::engine::Target;
use super::models::{pack, unpack};

/// Writing is exercised too, with no disk to wait for.
const NOWHERE: &str = if cfg!(windows) { "NUL" } else { "/dev/null" };

const SHEET: &str = "xl/worksheets/sheet2.xml";

/// The input's length picks the options, so that mutations try them all.
fn options(input: &[u8]) -> ReadOptions {
    let options = ReadOptions::default();
    match input.len() % 12 {
        0 | 1 => options.live(true),
        2 => options.transpose(true),
        3 => options.columns(["2:"]).na(["-1", "x", "a=3", "*=y"]),
        4 => options.labels(["1"]).skip(1),
        5 => options.matching(2, Some(&["b".into(), "a".into()])),
        6 => options.header(input.len() % 24 == 6),
        _ => options,
    }
}

fn read_and_fill(input: &[u8]) -> Result<String, Error> {
    let mut reader = Table::from_stream("t", Cursor::new(input.to_vec()), options(input)).read()?;
    let outcome = reader.take_notes().concat() + reader.format();
    // A sparse header may rightly claim millions of empty rows or columns.
    if reader.dimension() > 10_000 {
        return Ok(outcome);
    }
    let nowhere = Some(Path::new(NOWHERE));
    let mut filled = FilledWriter::create(nowhere, &mut reader)?;
    let mut labelled = LabelledWriter::create(nowhere, &reader, &["score".into()])?;
    let filling = vec![0.5; reader.dimension()];
    for _ in 0..300 {
        if !reader.advance()? {
            filled.finish(&reader).expect("what was read can be written");
            break;
        }
        for (column, value) in reader.sample().entries() {
            assert!(column < filling.len() && value.abs() <= Sample::MAX_MAGNITUDE);
        }
        filled.write(&reader, &filling).expect("what was read can be written");
        labelled.write(&reader, &[1.0]).expect("what was read can be written");
    }
    Ok(outcome)
}

fn fuzz(target: Target<'_>) {
    target.fuzz(|input| read_and_fill(input).map_err(|error| error.to_string()));
}

#[test]
fn text() {
    let rows = |row: fn(usize) -> String| (0..10).map(row).collect::<String>();
    let texts = [
        "a,b,c\n1.5,,3\n4,NA,-6e2\n".to_owned(),
        "Title;;\r\n# note\r\nk;a;b;\r\n\"x;\"\"\ny\";1.234,5;?;\r\nz;2,5;3;\r\n".into(),
        "  1 2\t3\n4 NaN 6.0D+01\n".into(),
        "\u{feff}when\ta\tb\ns\tm\tkg\n2024-01-01\t1 000\t\u{2212}2\n".into(),
        ",0,1,2\n".to_owned() + &rows(|i| format!("{i},{}.5,,{}\n", i * 7 % 5, i % 3)),
        "\"a\"|\"b\"\n".to_owned() + &rows(|i| format!("\"{i}\"|{}|0.{i}\n", i * i % 7)),
        "#id,a,b\n#1,<0.5,2 p\n# of x,3,: c\nk,MM,4*\n\nSource: y\n,,\n".into(),
        "day,a,b\n,-,-\nCode:,5,1\n".to_owned() + &rows(|i| format!("2024-01-1{i},{i},\n")),
        "#YY MM x\n#yr mo m\n2021 03 1.5\n2021 04 MM\n".into(),
        "date,a,b\n,kg,1\n".to_owned() + &rows(|i| format!("2024010{i},{i}.5,ND\n")),
        "k,a,b,,\n".to_owned()
            + &rows(|i| format!("{i} Mar 2024,#REF!,{i},,\n"))
            + "Sum:,[c],2,x,1\n",
        "a\n1\n2\n\n\n4\nNA\n".into(),
        "site,2001,2002\n".to_owned() + &rows(|i| format!("s{i},{},3\n", i % 4)),
    ];
    let mut seeds: Vec<Vec<u8>> = texts.iter().map(|text| text.as_bytes().into()).collect();
    seeds.push(texts[3].encode_utf16().flat_map(u16::to_le_bytes).collect());
    let mut packed = Vec::new();
    let mut encoder = flate2::read::GzEncoder::new(texts[1].as_bytes(), Default::default());
    std::io::copy(&mut encoder, &mut packed).unwrap();
    seeds.push(packed);
    let tokens = &[
        ",", ";", "\t", "|", " ", "\"", "\"\"", "\n", "\r", "\r\n", "#", "NA", ".", "-", "x", "é",
        "\u{a0}", "１", "1,234", ",,,", "id", "time", "\u{1a}", "%", "<", " p", "(1)", ":", "# ",
        "≥", "Jan", "unit", "!",
    ];
    fuzz(Target { name: "text", seeds, tokens, rounds: 5000 });
}

#[test]
fn npy() {
    let array = |descr: &str, order: &str, shape: &str| {
        let text = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}");
        let data = [1.0, f64::NAN, -3.0, 4.0, 5.0, 6.0].map(f64::to_le_bytes).concat();
        [&b"\x93NUMPY\x01\x00\x76\x00"[..], format!("{text:<117}\n").as_bytes(), &data].concat()
    };
    let seeds = vec![
        array("<f8", "False", "(2, 3)"),
        array("<f8", "True", "(3, 2)"),
        array(">i4", "True", "(3, 4)"),
        array("<f4", "False", "(4, 3)"),
        array("|u1", "False", "(6, 8)"),
    ];
    let tokens = &["(", ")", ",", "'", "[", "True", "L", "0,", "é", " "];
    // Mending the header's length lets a mutation within it get past the first check.
    Target { name: "npy", seeds, tokens, rounds: 5000 }.fuzz(|input| {
        let mut mended = input.to_vec();
        if let Some(end) = input.iter().skip(10).position(|byte| *byte == b'\n') {
            mended[8..10].copy_from_slice(&(end as u16 + 1).to_le_bytes());
        }
        let _ = read_and_fill(input);
        read_and_fill(&mended).map_err(|error| error.to_string())
    });
}

#[test]
fn matrix_market() {
    let file =
        |kind: &str, rest: &str| format!("%%MatrixMarket matrix {kind}\n{rest}").into_bytes();
    let seeds = vec![
        file("coordinate real general", "% note\n3 4 4\n3 1 0.5\n1 4 -2e3\n1 1 7\n2 2 nan\n"),
        file("coordinate integer symmetric", "2 2 2\n1 1 4\n2 1 7\n"),
        file("coordinate real skew-symmetric", "3 3 1\r\n3 1 4\r\n"),
        file("array real general", "2 2\n1\n2\n3\n4\n"),
    ];
    let tokens = &[" ", "\n", "%", "\"", "-", "1 1 1", "0 0 0", "0 0", "array", "\t"];
    fuzz(Target { name: "matrix-market", seeds, tokens, rounds: 3000 });
}

fn fixture(extension: &str) -> Vec<u8> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/subtrack-io/fixtures");
    std::fs::read(format!("{folder}/weather.{extension}")).unwrap()
}

/// A copy in the file's own format reads parts that the reader did not, so it may find more damage.
fn read_and_copy(input: &[u8], extension: &str) -> Result<String, String> {
    let copy = || {
        let (outcome, folder) = (read_and_fill(input)?, tempfile::tempdir().unwrap());
        let mut reader =
            Table::from_stream("t", Cursor::new(input.to_vec()), options(input)).read()?;
        let path = folder.path().join("copy").with_extension(extension);
        let mut copy = FilledWriter::create(Some(&path), &mut reader)?;
        for _ in 0..300 {
            if !reader.advance()? {
                return copy.finish(&reader).map(|()| outcome);
            }
            let values = vec![0.5; reader.dimension()];
            copy.write(&reader, &values)?;
            if input.len() % 12 > 8 {
                let labels: Vec<_> =
                    (0..reader.labels().len()).map(|at| reader.label(at)).collect();
                copy.insert(&reader, &labels, &values)?;
            }
        }
        Ok::<_, Error>(outcome)
    };
    copy().map_err(|error| error.to_string())
}

/// Checksums stop nearly all damage to an archive, so its parts are damaged before packing.
#[test]
fn workbook_parts() {
    let seeds = ["xlsx", "ods"].map(|extension| unpack(&fixture(extension))).into();
    let tokens = &[
        "<c/>",
        "<row/>",
        "</c>",
        "<f>",
        "<c><f/></c>",
        "<v>",
        " r=\"A1\"",
        " t=\"e\"",
        "&",
        "<xf/>",
        "<c><f>SUM(B2:$C9)</f><v>1</v></c>",
        "<c><f>B:B</f></c>",
        "<mergeCells><mergeCell ref=\"A3:A6\"/><mergeCell ref=\"B4:XFD9\"/></mergeCells>",
    ];
    Target { name: "workbook-parts", seeds, tokens, rounds: 300 }
        .fuzz(|input| read_and_copy(&pack(input).map_err(|error| error.to_string())?, "xlsx"));
}

/// Each input is a sheet, so that no mutation is spent on the parts that only calamine reads.
#[test]
fn sheet() {
    let row = |n: usize| {
        let label = format!("<c t=\"inlineStr\"><is><t>s{n}</t></is></c>");
        let sum = format!("<c r=\"D{n}\" s=\"1\"><f>SUM(B{n}:$C{n})&amp;\"\"</f><v>{n}</v></c>");
        format!("<row r=\"{n}\">{label}<c r=\"B{n}\"><v>{}.5</v></c>{sum}</row>", n * n % 5)
    };
    let last = "<row><c/><c t=\"e\"><f t=\"shared\" ref=\"B5:C5\" si=\"0\">B1</f><v>#N/A</v></c>\
                <c><f t=\"shared\" si=\"0\"/><v>2</v></c></row><row><c/><c><f>SUM(B1:B5)</f></c></row>";
    let merges = "<mergeCells><mergeCell ref=\"A4:A5\"/><mergeCell ref=\"B2:C3\"/></mergeCells>";
    let rows: String = (1..5).map(row).collect();
    let seed = format!("<worksheet><sheetData>{rows}{last}</sheetData>{merges}</worksheet>");
    let tokens = &[
        "<c/>",
        "<row/>",
        "<f/>",
        "$",
        ":",
        "!",
        "[.",
        "\"",
        "XFD",
        "A",
        "é",
        "(",
        "T[#This Row]",
    ];
    // Without formulas, rows can be added in place.
    let plain = seed.replace("<f", "<v").replace("</f", "</v");
    let book = fixture("xlsx");
    Target { name: "sheet", seeds: vec![seed.into(), plain.into()], tokens, rounds: 300 }.fuzz(
        |input| {
            let mut old = ZipArchive::new(Cursor::new(&book)).unwrap();
            let mut new = ZipWriter::new(Cursor::new(vec![]));
            let sheet = old.index_for_name(SHEET).unwrap();
            for index in (0..old.len()).filter(|index| *index != sheet) {
                new.raw_copy_file(old.by_index_raw(index).unwrap()).unwrap();
            }
            new.start_file(SHEET, SimpleFileOptions::DEFAULT).unwrap();
            new.write_all(input).unwrap();
            read_and_copy(&new.finish().unwrap().into_inner(), "xlsx")
        },
    );
}

#[test]
fn binary_tables() {
    for (name, copy) in [("xls", "xlsx"), ("parquet", "parquet")] {
        Target { name, seeds: vec![fixture(name)], tokens: &["\0", "\x7f"], rounds: 400 }
            .fuzz(|input| read_and_copy(input, copy));
    }
}

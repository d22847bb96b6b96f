//! The fixtures hold one made-up table, as openpyxl, xlwt and odfpy wrote it.

use std::io::{self, Write};

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::writing::{edited, filled};
use super::*;
use crate::{FilledWriter, Label};

const XLSX: &[u8] = include_bytes!("../../fixtures/weather.xlsx");
const XLS: &[u8] = include_bytes!("../../fixtures/weather.xls");
const ODS: &[u8] = include_bytes!("../../fixtures/weather.ods");
const SHEET: &str = "xl/worksheets/sheet2.xml";
const NAN: f64 = f64::NAN;

fn parts(book: &[u8]) -> Vec<(String, String)> {
    let mut archive = ZipArchive::new(Cursor::new(book)).unwrap();
    let part = |index| {
        let file = archive.by_index(index).unwrap();
        (file.name().unwrap().into_owned(), io::read_to_string(file).unwrap())
    };
    (0..ZipArchive::new(Cursor::new(book)).unwrap().len()).map(part).collect()
}

fn part(book: &[u8], name: &str) -> String {
    parts(book).into_iter().find(|part| part.0 == name).unwrap().1
}

fn with_part(book: &[u8], name: &str, text: &str) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(vec![]));
    for (own, old) in parts(book) {
        archive.start_file(&own, SimpleFileOptions::DEFAULT.compression_level(Some(2))).unwrap();
        archive.write_all(if own == name { text } else { &old }.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn with_rows(rows: &str) -> Vec<u8> {
    with_part(XLSX, SHEET, &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"))
}

#[test]
fn each_kind_of_workbook_gives_the_table_and_takes_its_fills() {
    for book in [XLSX, XLS, ODS] {
        let table = read(book, auto());
        assert_eq!(table.names, names(&["air", "rain"]));
        assert_eq!(table.rows, rows(&[[1.5, 2.5], [NAN, NAN], [3.0, 4.0], [5.0, NAN]]));
        assert!(table.notes.contains("only \"Data\" is read"), "{}", table.notes);
        let copy = filled(book, auto(), "o.xlsx");
        assert_eq!(
            read(&copy, auto()).rows,
            rows(&[[1.5, 2.5], [0.5, 0.5], [3.0, 4.0], [5.0, NAN]])
        );
        assert_eq!(labels_of(&copy)[1], "2024-01-02|b");
        assert!(part(&copy, "xl/workbook.xml").contains("About"));
        assert!(part(&copy, "xl/styles.xml").contains("FFFFF2CC"));
    }
    let mut reader = table(XLSX, auto().sheet("2")).read().unwrap();
    reader.advance().unwrap();
    assert_eq!(reader.label(0), Label::Date(19_723));
    assert_refused(XLSX, auto().sheet("Other"), &["\"Other\"", "\"About\", \"Data\""]);
    let text = String::from_utf8(filled(XLSX, auto(), "o.csv")).unwrap();
    assert!(text.starts_with("day,air,rain,site\n2024-01-01,1.5,2.5,=2+3\n"), "{text}");
    assert!(text.ends_with("2024-01-04,5,<0.5,d\nSource: made up,,,\n"), "{text}");
}

#[test]
fn a_copy_changes_three_parts_and_keeps_the_rest() {
    let copy = filled(XLSX, auto(), "o.xlsx");
    let changed = parts(XLSX).into_iter().zip(parts(&copy)).filter(|(old, new)| old != new);
    let changed: Vec<String> = changed.map(|(old, _)| old.0).collect();
    assert!(
        changed.iter().all(|name| [SHEET, "xl/styles.xml", "xl/workbook.xml"].contains(&&**name))
    );
    assert_eq!(parts(XLSX).len(), parts(&copy).len());
    assert!(part(&copy, SHEET).contains("<drawing"));
}

#[test]
fn cells_and_rows_that_the_sheet_leaves_out_are_made() {
    let book = with_rows(
        r#"<row><c><v>1</v></c><c><v>2</v></c></row><row r="3"/>
        <row r="4" spans="2:2"><c r="B4"><v>7</v></c></row><row><c><v>9</v></c></row>"#,
    );
    let expected = [[1.0, 2.0], [0.5, 0.5], [0.5, 0.5], [0.5, 7.0], [9.0, 0.5]];
    assert_eq!(read(filled(book, auto(), "o.xlsx"), auto()).rows, rows(&expected));
}

#[test]
fn a_lost_formula_is_named_and_keeps_the_input_from_being_replaced() {
    let book = with_rows(
        r#"<row><c><v>1</v></c><c t="e"><f t="shared" ref="B1:B2" si="0">A1&amp;""</f><v>#N/A</v></c></row>
        <row><c><v>5</v></c><c><f t="shared" si="0"/><v>3</v></c></row>
        <row><c><v>2</v></c><c><f>A3</f></c></row>"#,
    );
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["in.xlsx", "out.xlsx"].map(|name| folder.path().join(name));
    std::fs::write(&input, &book).unwrap();
    let copy = |path| {
        let mut reader = Table::open(&input, auto())?.read()?;
        let mut writer = FilledWriter::create(Some(path), &mut reader)?;
        while reader.advance()? {
            writer.write(&reader, &[0.5; 2])?;
        }
        writer.finish_with_notes(&reader)
    };
    assert!(copy(&input).unwrap_err().to_string().contains("does not replace the input"));
    assert_eq!(std::fs::read(&input).unwrap(), book);
    assert!(copy(&output).unwrap()[0].to_string().contains("formulas in B1,"));
    let sheet = part(&std::fs::read(output).unwrap(), SHEET);
    assert!(sheet.contains("<f>A2&amp;&quot;&quot;</f>") && sheet.contains("<f>A3</f>"), "{sheet}");
}

#[test]
fn text_is_never_written_as_a_formula() {
    let book = filled("k,a,b\n=2+3,1,\n007,3,4\n", auto().labels(["k"]), "o.xlsx");
    assert!(!part(&book, "xl/worksheets/sheet1.xml").contains("<f"));
    assert!(part(&book, "xl/sharedStrings.xml").contains("<t>=2+3</t></si><si><t>007</t>"));
}

#[test]
fn an_added_row_costs_the_formats_and_says_so() {
    let (copy, notes) = edited(XLSX, "o.xlsx");
    assert_eq!(
        read(&copy, auto()).rows[..4],
        rows(&[[0.0, 1.0], [2.5, NAN], [NAN, NAN], [3.0, 4.0]])
    );
    assert_eq!(labels_of(copy)[1..3], ["2024-01-01|=2+3", "2024-01-02|b"]);
    assert!(notes.contains("no formulas"));
}

#[test]
fn damage_and_absurd_sizes_are_refused() {
    for book in [XLSX, XLS, ODS] {
        assert_refused(&book[..book.len() / 2], auto(), &["cut short or damaged"]);
    }
    assert_refused(with_part(XLSX, SHEET, &" ".repeat(200 << 20)), auto(), &["past a limit"]);
    let cell =
        |row: u32| format!(r#"<row r="{row}"><c><v>1</v></c><c r="XFD{row}"><v>2</v></c></row>"#);
    assert_refused(with_rows(&(cell(1) + &cell(1_000_000))), auto(), &["past a limit"]);
    let repeated = part(ODS, "content.xml")
        .replace("<table:table-row", r#"<table:table-row table:number-rows-repeated="900000""#);
    assert_refused(with_part(ODS, "content.xml", &repeated), auto(), &["past a limit"]);
}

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
        r#"<row><c><v>1</v></c><c t="e"><f t="shared" ref="B1:B2" si="0">D1&amp;""</f><v>#N/A</v></c></row>
        <row><c><v>5</v></c><c><f t="shared" si="0"/><v>3</v></c></row>
        <row><c><v>2</v></c><c><f>D3</f></c></row>"#,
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
    let notes = copy(&output).unwrap();
    assert!(notes[0].to_string().contains("old results"));
    assert!(notes[1].to_string().contains("formulas in B1,"));
    let sheet = part(&std::fs::read(output).unwrap(), SHEET);
    assert!(sheet.contains("<f>D2&amp;&quot;&quot;</f>") && sheet.contains("<f>D3</f>"), "{sheet}");
}

/// Cells from column A on: `=formula=result`, a number, text or nothing.
fn sheet(rows: &[&str], merges: &[&str]) -> Vec<u8> {
    let cell = |text: &str| match text.strip_prefix('=').and_then(|text| text.split_once('=')) {
        Some((formula, result)) => format!("<c><f>{formula}</f><v>{result}</v></c>"),
        None if text.is_empty() => "<c/>".to_owned(),
        None if text.parse::<f64>().is_ok() => format!("<c><v>{text}</v></c>"),
        None => format!("<c t=\"inlineStr\"><is><t>{text}</t></is></c>"),
    };
    let row = |row: &&str| format!("<row>{}</row>", row.split('|').map(cell).collect::<String>());
    let merges = merges.iter().map(|range| format!("<mergeCell ref=\"{range}\"/>"));
    let (rows, merges) = (rows.iter().map(row).collect::<String>(), merges.collect::<String>());
    let text = format!("<sheetData>{rows}</sheetData><mergeCells>{merges}</mergeCells>");
    with_part(XLSX, SHEET, &format!("<worksheet>{text}</worksheet>"))
}

#[test]
fn what_formulas_work_out_from_the_table_is_not_fitted() {
    let book = sheet(
        &[
            "k|a|b|sum|looked up",
            "x|1|2|=SUM(B2:C2)=3|=VLOOKUP(A2,About!A:B,2)=8",
            "y||5|=B3+C3=5|=LOG10(7)*LEN(A3)=9",
            "z|4|=AVERAGE(C2:C3)=3.5|=B4+C4=7.5|=About!B4=6",
            "all|=SUM(B2:B4)=5|=SUM(C$2:C$4)=10.5||",
        ],
        &[],
    );
    let table = read(&book, auto());
    assert_eq!(table.rows, rows(&[[1.0, 2.0, 8.0], [NAN, 5.0, 9.0], [4.0, 3.5, 6.0]]));
    assert!(table.notes.contains("(\"sum\") is worked out") && table.notes.contains("row 5 sum"));
    assert!(filled(&book, auto(), "o.csv").ends_with(b"z,4,3.5,7.5,6\nall,5,10.5,,\n"));
    assert_eq!(read(&book, auto().columns(["sum"])).rows, rows(&[[3.0], [5.0], [7.5]]));
}

#[test]
fn a_merged_label_holds_for_its_rows_and_a_hidden_cell_is_no_gap() {
    let book = sheet(&["k|a|b", "x|1|2", "||5", "y|4|", "|7|8"], &["A2:A3", "A4:A5", "B4:C4"]);
    assert_eq!(labels_of(&book), ["x", "x", "y", "y"]);
    let expected = [[1.0, 2.0], [0.5, 5.0], [4.0, NAN], [7.0, 8.0]];
    assert_eq!(read(filled(&book, auto(), "o.xlsx"), auto()).rows, rows(&expected));
}

#[test]
fn only_its_own_copy_replaces_a_workbook() {
    let folder = tempfile::tempdir().unwrap();
    for (name, transpose) in [("book", false), ("book.xlsx", false), ("book.xlsx", true)] {
        let path = folder.path().join(name);
        std::fs::write(&path, sheet(&["k|a|b", "x|1|2", "y|3|5"], &[])).unwrap();
        let mut reader = Table::open(&path, auto().transpose(transpose)).unwrap().read().unwrap();
        assert!(crate::LabelledWriter::create(Some(&path), &reader, &[]).is_err());
        assert_eq!(FilledWriter::create(Some(&path), &mut reader).is_ok(), name != "book");
    }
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
fn rows_are_added_without_loss_unless_something_points_to_the_cells() {
    let rows = ["Title", "k|a|b", "x &amp; y|1|2", "z|4|5", "w|7|8"];
    let chart = "xl/charts/chart1.xml";
    let book = with_part(&sheet(&rows, &["A1:C1", "A4:A5"]), chart, "<chart/>");
    let book = with_part(&book, "xl/worksheets/sheet1.xml", "<worksheet><sheetData/></worksheet>");
    let (copy, notes) = edited(&book, "o.xlsx");
    assert_eq!(
        (notes, labels_of(&copy)),
        (String::new(), ["x & y", "x & y", "z", "w"].map(String::from).into())
    );
    assert_eq!(read(&copy, auto()).rows[1..3], [[Some(2.5), GAP], [Some(4.0), Some(5.0)]]);
    assert!(part(&copy, SHEET).contains("\"A1:C1\"/><mergeCell ref=\"A5:A6\""));
    assert!(
        edited(with_part(&book, chart, "<f>'Data'!B3</f>"), "o.xlsx").1.contains("no formulas")
    );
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

#[test]
fn a_small_table_at_the_side_is_not_filled() {
    let book = sheet(&["a|b||setting|value", "1|2||gain|3.5", "|5", "4|=NA()=", "7|8"], &[]);
    assert_eq!(read(&book, auto()).names, names(&["a", "b"]));
    let copy = read(filled(&book, auto(), "o.xlsx"), auto());
    assert_eq!(copy.rows, rows(&[[1.0, 2.0], [0.5, 5.0], [4.0, 0.5], [7.0, 8.0]]));
}

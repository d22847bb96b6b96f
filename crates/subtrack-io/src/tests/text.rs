use super::*;
use crate::Decimal;

const NAN: f64 = f64::NAN;

/// `count` rows of three measurements in no order.
fn body(count: usize, start: impl Fn(usize) -> String) -> String {
    let cell = |seed: usize| format!("{}.{}", seed * seed * 7 % 23, seed % 9 + 1);
    (0..count)
        .map(|i| format!("{}{},{},{}\n", start(i), cell(3 * i), cell(3 * i + 1), cell(3 * i + 2)))
        .collect()
}

#[test]
fn what_stands_around_the_rows_changes_nothing() {
    for text in [
        "a,b,c\n1.5,,3\n4,5,-6\n",
        "Readings\n\na,b,c\n1.5,,3\n4,5,-6",
        "Readings 2024,,\n,,\na,b,c\n1.5,,3\n4,5,-6\n",
        "Survey, Berlin, spring\na,b,c\n1.5,,3\n4,5,-6\n",
        "Source,ACME\nInterval,10\na,b,c\n1.5,,3\n4,5,-6\n",
        "# it's \"odd, 1, 2\n#\na,b,c\n1.5,,3\n# 7,8,9\n\n4,5,-6\n# end\n\n\x1a",
        "# a,b,c\n1.5,,3\n4,5,-6\n",
        "sep=;\na;b;c;\n1,5;;3;\n4;5;-6;\n",
        "a,b,c\n1.5,,3,\n4,5,-6,\n",
        "a,b,c\nkg,kg,m\n1.5,,3\n4,5,-6\n",
        "My test data\na  b\tc\n 1.5 NA  3 \n4 5 \u{2212}6\n",
        "a b c\n1,5 ? 3\n4 5 -6\n",
        "a, b, c\n1.5, , \"3\"\n4\u{a0}, 5, -0.6D+01\n",
        "a,b,c\n\"1,5\",#N/A,3\n4,5,-6\n",
    ] {
        let table = read(text, auto());
        assert_eq!(table.rows, rows(&[[1.5, NAN, 3.0], [4.0, 5.0, -6.0]]), "{text:?}");
        assert_eq!(table.names, names(&["a", "b", "c"]), "{text:?}");
    }
}

#[test]
fn no_row_is_lost_without_a_header() {
    let table = read("#N/A,,\n,,\n1,,\n2,7,3\n", auto());
    assert_eq!(table.rows, rows(&[[NAN; 3], [NAN; 3], [1.0, NAN, NAN], [2.0, 7.0, 3.0]]));
    assert_eq!(read("Oslo,NO,,\nBern,CH,2,1\n#7,CH,3,4\n", auto()).rows.len(), 3);
    assert_refused("1,oops,3\n4,5,6\n9,8,7\n", auto(), &["line 1", "oops"]);
    assert_refused("off,off,3\n4,5,6\n9,8,7\n", auto(), &["line 1", "off"]);
    assert_refused("1,2\n4,5,6\n9,8,7\n", auto(), &["line 1", "column 3"]);
}

#[test]
fn a_spreadsheets_spacers_are_no_rows_and_its_total_is_noted() {
    let table = read("k,a,b\nx,1,2\n,,\ny,,\nTotal,1,2\n,,\n", auto());
    assert_eq!(table.rows, rows(&[[1.0, 2.0], [NAN, NAN], [1.0, 2.0]]));
    assert!(table.notes.contains("line 5 is labelled \"Total\""));
    assert_eq!(read("Report,,\n,,\n5,2,3\n4,7,1\n", auto()).rows.len(), 2);
    assert_refused("[1.5],[2.5],3\n4,5,6\n9,8,7\n", auto(), &["line 1", "[1.5]"]);
}

#[test]
fn faults_name_the_line_the_column_and_the_way_out() {
    let start = "a,b,c\r\n1.5,2,3\r\n\r\n4,5,6\r\n";
    for (row, parts) in [
        ("7,err,9", ["column 2 (\"b\")", "na = \"err\""]),
        ("7,8,-inf", ["column 3 (\"c\")", "na = \"-inf\""]),
        ("1e999,8,9", ["column 1", "infinite"]),
        ("7,8", ["column 3 is absent", "separator"]),
        ("7,8,9,10", ["column 4", "quote"]),
        ("7,\"8,9", ["quote", "never closed"]),
        ("7,\"8,5\",9", ["column 2", "`decimal"]),
        ("7,\"1,234\",9", ["column 2", "`decimal"]),
    ] {
        assert_refused(format!("{start}{row}\r\n"), auto(), &["line 5", parts[0], parts[1]]);
    }
    assert_refused("a,b,c,d,e\n1,2,3\n4,5,6\n", auto(), &["line 1", "5 names", "skip = 1"]);
    assert_refused("a,b\n1.5,2,3\n4.5,5,6\n", auto(), &["line 1", "2 names"]);
    assert_refused("0;\n,;x;0", auto(), &["line"]);
    assert_refused("", auto(), &["empty"]);
    assert_refused("a,b\n", auto(), &["no row"]);
    assert_refused("ARROW1\0\0", auto(), &["Arrow"]);
    assert_refused(&gzip(b"1,2\n3,4\n")[..20], auto(), &["cannot read"]);
}

#[test]
fn extra_markers_match_by_word_or_by_value() {
    let table = read("a,b,c\nN.D.,-9999.0,inf\n1,2,3\n", auto().na(["n.d.", "-9999", "inf"]));
    assert_eq!(table.rows, rows(&[[NAN; 3], [1.0, 2.0, 3.0]]));
}

#[test]
fn a_mark_that_may_group_thousands_is_never_guessed_in_silence() {
    let text = "a\tb\n1,234\t5\n7\t2,500\n";
    assert_refused(text, auto(), &["line 2", "\"1,234\"", "`decimal"]);
    assert_eq!(read(text, auto().decimal(Decimal::Point)).rows[0][0], Some(1234.0));
    assert_eq!(read(text, auto().decimal(Decimal::Comma)).rows[0][0], Some(1.234));
    assert!(read(text.replace('\t', ";"), auto()).notes.contains("decimal = point"));
    let settled = read("a;b\n1.234;1 000,5\n2.000,25;3\n", auto());
    assert_eq!(settled.rows, rows(&[[1234.0, 1000.5], [2000.25, 3.0]]));
    assert_eq!(read("s\t1,234,567\t2,345,678\n", auto()).rows, rows(&[[1234567.0, 2345678.0]]));
    let late = format!("a;b\n{}2,5;3\n", "4;1\n".repeat(1100));
    assert_eq!(read(late, auto()).rows[1100], [Some(2.5), Some(3.0)]);
}

#[test]
fn indices_dates_and_names_are_labels() {
    let index: fn(usize) -> String = |i| format!("{i},");
    for (header, start, label) in [
        (",a,b,c\n", index, "column 1"),
        ("Unnamed: 0,a,b,c\n", index, "Unnamed: 0"),
        ("\"a\",\"b\",\"c\"\n", |i| format!("\"{}\",", 2 * i + 1), "column 1"),
        ("", index, "column 1"),
        ("patient_id,a,b,c\n", |i| format!("{},", i * 7 % 5), "patient_id"),
        ("Time (s),a,b,c\n", |i| format!("{i}.5,"), "Time (s)"),
        ("day,a,b,c\n", |i| format!("{:02}.01.2024,", i + 1), "day"),
        ("when,a,b,c\n", |i| format!("{},", 20240101 + i), "when"),
        (
            "film,a,b,c\n",
            |i| if i == 4 { "1984,".into() } else { format!("\"No {i}; 1, 2\",") },
            "film",
        ),
    ] {
        let table = read(header.to_owned() + &body(12, start), auto());
        assert_eq!(table.labels, [label], "{header}");
        assert_eq!(table.rows, read(body(12, |_| String::new()), auto()).rows, "{header}");
    }
    let measured = "NO,time,b,c\n".to_owned() + &body(12, |i| format!("{},", i * 7 % 5));
    assert!(read(measured, auto()).labels.is_empty());
    assert!(read("a,b,c\n5%,1,2\n7%,3,1\n", auto()).notes.contains("\"5%\""));
}

#[test]
fn a_pivot_keeps_its_levels_out_of_the_fit() {
    let index: fn(usize) -> String = |i| format!("{i},");
    for (header, start, labels, note) in [
        (",x,x,y\n,2020,2021,2020\n", index, 1, "line 2 is taken for a second header line"),
        (",x,x,y\nyear,2020,2021,2020\nsite,,,\n", index, 1, "nor is the next"),
        (",x,x,y\n,mean,sd,mean\nsite,,,\n", index, 1, "nor is the next"),
        (",,a,b,c\n", |i| format!("{},{},", i / 4, 1001 + i % 4), 2, "part of the index"),
    ] {
        let table = read(header.to_owned() + &body(12, start), auto());
        assert_eq!(table.rows, read(body(12, |_| String::new()), auto()).rows, "{header}");
        assert_eq!(table.labels.len(), labels);
        assert!(table.notes.contains(note), "{header}: {}", table.notes);
    }
    assert_eq!(read(",x,x,y\n0,1,2,3\n1,,,\n2,4,1,2\n", auto()).rows.len(), 3);
    let live = read("0,1,2,3\n5.1,3.5,1.4,0.2\n", auto().live(true));
    assert!(live.rows.len() == 2 && live.notes.contains("header = true"), "{}", live.notes);
}

#[test]
fn a_header_may_be_made_of_numbers() {
    for (header, labelled) in [
        ("2001,2002,2004", false),
        ("0,1,2", false),
        ("400.5,401.5,402.5", false),
        ("773869,767541,767542", false),
        ("\"5\",\"1\",\"7\"", false),
        ("country,1999,2000,2001", true),
        (",0,1,2", true),
    ] {
        let start = |i| if labelled { format!("c{i},") } else { String::new() };
        let text = format!("{header}\n{}", body(12, start));
        let table = read(&text, auto());
        assert_eq!(table.rows.len(), 12, "{header}");
        assert!(table.notes.contains("header = false"), "{header}");
        assert_eq!(read(&text, auto().header(false)).rows.len(), 13, "{header}");
    }
    let outlier = format!("900.5,-700.25,800.1\n{}", body(12, |_| String::new()));
    assert_eq!(read(&outlier, auto()).rows.len(), 13);
    assert!(read(&outlier, auto()).notes.contains("header = true"));
    assert_eq!(read(&outlier, auto().header(true)).rows.len(), 12);
}

#[test]
fn a_column_that_is_blank_through_the_look_ahead_can_still_be_anything() {
    let start = "1.5,2,\n".repeat(1100);
    assert_eq!(read(format!("{start}1,2,3\n"), auto()).rows[1100][2], Some(3.0));
    let remarks = read(format!("a,b,c\n{start}1,2,wet\n1,2,dry\n1,2,5\n"), auto());
    assert!(remarks.rows.iter().all(|row| row[2] == GAP) && remarks.notes.contains("line 1102"));
    let marked = format!("a,b,c\n{}1,2,3\n", "1.5,2,off\n".repeat(1100));
    assert_refused(&marked, auto(), &["line 2", "\"off\"", "`na"]);
    assert_eq!(read("1,2,\n4,3,\n", auto()).rows[0].len(), 2);
}

#[test]
fn columns_are_chosen_by_name_position_or_range() {
    let text = "a,b-c,d,e\n1,2,3,4\n";
    for (columns, expected) in [
        (&["e", "1"][..], &["a", "e"][..]),
        (&["b-c"], &["b-c"]),
        (&["2-3"], &["b-c", "d"]),
        (&["d:"], &["d", "e"]),
    ] {
        assert_eq!(read(text, auto().columns(columns.to_vec())).names, names(expected));
    }
    assert_eq!(read(text, auto().labels(["a:d"])).names, names(&["e"]));
    assert_refused(text, auto().columns(["z"]), &["\"z\"", "\"b-c\""]);
}

#[test]
fn a_model_gets_its_columns_by_name() {
    let model = || auto().matching(2, names(&["x", "y"]).as_deref());
    let table = read("y,extra,x\n1,2,3\n", model());
    assert_eq!((table.rows, table.labels), (rows(&[[3.0, 1.0]]), vec!["extra".into()]));
    assert_eq!(read("1,\n", model()).rows, rows(&[[1.0, NAN]]));
    assert_refused("y,z\n1,2\n", model(), &["lacks", "\"x\""]);
    assert_refused("5,2,3\n", model(), &["has 2 columns", "has 3"]);
}

#[test]
fn legacy_names_are_decoded_as_told() {
    let text = b"\xe4\xe0,b\n1,2\n";
    assert!(read(text, auto()).notes.contains("`encoding`"));
    assert_eq!(read(text, auto()).names, names(&["äà", "b"]));
    assert_eq!(read(text, auto().encoding("cp1251")).names, names(&["да", "b"]));
    assert_refused(text, auto().encoding("utf-8"), &["not valid UTF-8"]);
}

#[test]
fn transposing_swaps_the_header_and_the_labels() {
    let table = read("gene,s1,s2,s3\ng1,1,,3\ng2,4,5,6\n", auto().transpose(true));
    assert_eq!(table.rows, rows(&[[1.0, 4.0], [NAN, 5.0], [3.0, 6.0]]));
    assert_eq!((table.names, table.labels), (names(&["g1", "g2"]), vec!["gene".into()]));
}

#[test]
fn an_endless_line_is_refused() {
    let endless = Table::from_stream("t", std::io::repeat(b'1'), auto());
    assert!(read_all(endless).unwrap_err().to_string().contains("256 MiB"));
}

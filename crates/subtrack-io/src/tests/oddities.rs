//! Lines and cells of published tables that are easily misread or lost.

use super::writing::filled;
use super::*;

fn copy(text: &str, options: ReadOptions, name: &str) -> String {
    String::from_utf8(filled(text, options, name)).unwrap()
}

fn dated_rows() -> String {
    (1..=6).map(|day| format!("2021-01-0{day},{day}.5,{}\n", day % 3)).collect()
}

#[test]
fn a_line_unlike_the_rows_is_named_and_kept() {
    let (body, gap) = (dated_rows(), "2021-01-07,,1\n");
    for odd in [
        "Transform:,5,2",
        ",-,-",
        "Total,21,6",
        "date,a,b",
        "Source: the office",
        "Source: the office,,",
        "Updated 3 May, 2021",
        "Note: a, b, c and d, are rounded",
    ] {
        for (above, below) in [(&*body, ""), ("", &*body), (&*body, &*body)] {
            let text = format!("date,a,b\n{above}{odd}\n{gap}{below}");
            let table = read(&text, auto());
            assert_eq!(table.rows.len(), text.lines().count() - 2, "{text}");
            assert_eq!(table.names, names(&["a", "b"]));
            assert!(
                table.notes.contains(if above.is_empty() { "line 2" } else { "line 8" }),
                "{text}"
            );
            assert_eq!(copy(&text, auto(), "o"), text.replace(gap, "2021-01-07,0.5,1\n"));
        }
    }
    let text = format!("date,a,b\n{body}Total,21,6\n");
    assert!(copy(&text, auto(), "o.tsv").ends_with("\nTotal\t21\t6\n"));
}

#[test]
fn rows_that_only_look_odd_stay_rows() {
    for row in [",1,2", "2021-01-08,,", "NaT,1,2", "Jan 8 2021,1,2"] {
        assert_eq!(
            read(format!("date,a,b\n{}{row}\n", dated_rows()), auto()).rows.len(),
            7,
            "{row}"
        );
    }
    let text = "land,a,b\nChad,1,2\nPeru,3,5\nSaint Vincent and the Grenadines,,\n";
    assert_eq!(read(text, auto()).rows.len(), 3);
    assert_eq!(read(format!("{text}\nMade by the office,,\nSource: x,,\n"), auto()).rows.len(), 3);
    assert_refused(format!("date,a,b\n{}2021-01-08\n", dated_rows()), auto(), &["line 8"]);
    assert_refused(format!("date,a,b\n{}2021-01-08,off,off\n", dated_rows()), auto(), &["off"]);
}

#[test]
fn closing_separators_are_padding_unless_other_rows_are_empty() {
    let text = "k;a;b;;,,\nx;1;;;\ny;2;3;;\n;;;;,,\n";
    assert_eq!(read(text, auto()).names, names(&["a", "b"]));
    assert_eq!(copy(text, auto(), "o"), text.replace("x;1;", "x;1;0.5"));
    assert_eq!(copy("a,b\n1,2\n5,3\n,\n,\n", auto(), "o"), "a,b\n1,2\n5,3\n,\n,\n");
    assert_eq!(read("a,b\n1,2\n,\n5,3\n,\n", auto()).rows.len(), 4);
    assert_eq!(read("1,2\n5,3\n,\n", auto()).rows.len(), 3);
}

#[test]
fn a_hash_is_text_unless_the_line_is_a_comment() {
    let tickets = "ticket,a,\"# of\nvisits\"\n#101,1,2\n#102,,7\n\"#103\nb\",3,6\n";
    for live in [false, true] {
        let table = read(tickets, auto().live(live));
        assert_eq!((table.rows.len(), table.labels), (3, vec!["ticket".to_owned()]));
    }
    assert_eq!(read("id,note,a\n#1,\"x\ny\",2\n#2,z,3\n", auto()).rows, rows(&[[2.0], [3.0]]));
    assert_eq!(read("#1;2;5\n#2;4;3\n", auto()).rows, rows(&[[2.0, 5.0], [4.0, 3.0]]));
    assert_eq!(read("# of visits,b\n1,2\n5,3\n", auto()).names, names(&["# of visits", "b"]));
    assert_eq!(read("\"#a\",b\n1,2\n5,3\n", auto()).names, names(&["#a", "b"]));
    let old_names = ["b".to_owned(), "of visits".to_owned()];
    let matched = read("# of visits,b\n1,2\n", auto().matching(2, Some(&old_names)));
    assert_eq!(matched.rows, rows(&[[2.0, 1.0]]));
    for (line, count) in [
        ("# of kids,2,7", 3),
        ("## Bern,2,7", 2),
        ("# Total,2,7", 2),
        ("# 1,2,7", 2),
        ("# a, b, c", 2),
    ] {
        for text in [format!("{line}\nage,1,2\n"), format!("age,1,2\n{line}\n")] {
            assert_eq!(
                read(format!("q,a,b\n{text}cars,4,9\n"), auto()).rows.len(),
                count,
                "{text}"
            );
        }
    }
    assert_eq!(read("a,b\n1,2\n#3,4\n5,9\n", auto()).rows.len(), 2);
    assert_eq!(read(format!("d,a,b\n{}#2021-01-07,1,2\n", dated_rows()), auto()).rows.len(), 6);
}

#[test]
fn headers_of_buoys_and_loggers() {
    let buoy = "#YY MM DD AIR SEA\n#yr mo dy degC degC\n2021 03 01 24.9 MM\n2021 03 02 25.2 7.5\n";
    let table = read(buoy, auto());
    assert_eq!((table.names, table.labels.len()), (names(&["AIR", "SEA"]), 3));
    assert_eq!(table.rows, rows(&[[24.9, f64::NAN], [25.2, 7.5]]));
    assert_eq!(read("# x y\n1 2\n5 3\n", auto()).rows.len(), 2);
    assert_eq!(read("# x y z\n1 2 4\n5 3 1\n", auto()).names, names(&["x", "y", "z"]));
    assert_eq!(read("# from the lab\n1 2 4\n5 3 1\n", auto()).names, None);

    let top =
        "TOA5,Plot,CR1000,1,OS,CPU:p,1,Daily\nTIMESTAMP,RECORD,A,B\nTS,RN,degC,degC\n,,Avg,Max\n";
    let logger = format!("{top}2021-01-01 00:00,0,1.5,NAN\n2021-01-02 00:00,1,2.5,3\n");
    assert_eq!(read(&logger, auto()).names, names(&["A", "B"]));
    assert_eq!(copy(&logger, auto(), "o"), logger.replace("NAN", "0.5"));
    assert_eq!(read("a,b\n-,-\n1,2\n5,\n", auto()).rows.len(), 2);
    assert_eq!(read("a,b\n-,-\n1,2\n5,-\n", auto()).rows.len(), 3);
}

#[test]
fn flags_stay_and_limits_are_not_filled() {
    let text = "geo\t2019 \t2020 \nRA\t24.5 e\t25 p\nRB\t: \t: c\nRC\t7.5* \t1.5 \nRD\t2 \t3 \n";
    let nan = f64::NAN;
    assert_eq!(read(text, auto()).rows, rows(&[[24.5, 25.0], [nan, nan], [7.5, 1.5], [2.0, 3.0]]));
    assert_eq!(copy(text, auto(), "o"), text.replace(": \t: c", "0.5\t0.5 c"));
    assert!(copy(text, auto(), "o.csv").contains("RA,24.5 e,25 p\nRB,0.5,0.5 c\n"));
    assert_eq!(read("class,a\n1 b,2\n2 c,3\n", auto()).labels, ["class"]);
    assert_refused("a,b\n1,2\n3,5 k\n4,7\n", auto(), &["5 k"]);

    let text = "a,b\n1,<0.5\n,2\n3,> 90\n4,<LOD\n";
    assert!(read(text, auto()).notes.contains("\"<0.5\" on line 2"));
    assert_eq!(copy(text, auto(), "o"), text.replace("\n,2", "\n0.5,2"));
    assert_eq!(copy(text, auto().transpose(true), "o"), text.replace("\n,2", "\n0.5,2"));
    assert_eq!(read("<18,>65\n1,2\n5,3\n", auto()).names, names(&["<18", ">65"]));
}

#[test]
fn a_code_counts_exactly_and_where_it_is_meant() {
    let nan = f64::NAN;
    let near = read("a,b\n1000000000,5\n999999999,4\n", auto().na(["999999999"]));
    assert_eq!(near.rows, rows(&[[1e9, 5.0], [nan, 4.0]]));
    let text = "speed,way\n99.0,99\ncalm,7\n1e300,8\n3,4\n";
    let options = auto().na(["speed=99", "sp*=calm", "1=1e300"]);
    assert_eq!(copy(text, options, "o"), "speed,way\n0.5,99\n0.5,7\n0.5,8\n3,4\n");
    assert_eq!(read("a,b\nx=1,2\n3,4\n", auto().na(["x=1"])).rows, rows(&[[nan, 2.0], [3.0, 4.0]]));
    assert!(read("a,b\n1,2\n", auto().na(["c=1"])).notes.contains("names no column"));
    let turned = "k,s,t\nspeed,99,1\nway,99,2\n";
    assert_eq!(
        copy(turned, auto().transpose(true).na(["speed=99"]), "o"),
        turned.replacen("99", "0.5", 1)
    );
}

#[test]
fn patterns_pick_columns_and_an_exact_name_wins() {
    let text = "Intensity A,x,Intensity B,x*,xy\n1,2,3,4,5\n";
    let picked = |item: &str| read(text, auto().columns([item])).rows.remove(0);
    assert_eq!(picked("Intensity *"), [Some(1.0), Some(3.0)]);
    assert_eq!(picked("x*"), [Some(4.0)]);
    assert_eq!(picked("*t*y ?"), [Some(1.0), Some(3.0)]);
    assert_eq!(read(text, auto().labels(["x?"])).labels, ["x*", "xy"]);
    assert_refused(text, auto().columns(["z*"]), &["\"z*\""]);
}

#[test]
fn matrix_market_is_read_as_scipy_reads_it() {
    for start in ["%MatrixMarket", " %%MatrixMarket", "\n%%matrixmarket"] {
        let text = format!(
            "{start} matrix coordinate unsigned-integer general\n% \"a\n1 2 1\n1 2 1.5D+01\n"
        );
        assert_eq!(read(text, auto()).rows, [[GAP, Some(15.0)]]);
    }
}

#[test]
fn small_things_survive_a_copy() {
    let text = "\"a\nb\",c\r\n1,\r\n";
    assert_eq!(copy(text, auto(), "o"), "\"a\nb\",c\r\n1,0.5\r\n");
    let long = format!("{}a,b\r\n1,\r\n", "skipped, and \"long\r\n".repeat(100_000));
    assert_eq!(copy(&long, auto().skip(100_000), "o"), long.replace("1,", "1,0.5"));
    assert_refused(format!("{long}2,x\r\n3,4\r\n"), auto().skip(100_000), &["line 100003"]);
    let padded = [gzip(b"1,2\n"), vec![0; 700], gzip(b"5,3\n"), vec![0; 70_000]].concat();
    assert_eq!(read(padded, auto()).rows.len(), 2);
    assert!(read("1e-150,3e-150\n2e-150,1e-150\n", auto()).notes.contains("too small"));
    assert_eq!(read("a,b,note\n1,2,\n3,4,wet\n", auto().live(true)).labels, ["note"]);
}

#[test]
fn an_array_that_claims_wide_rows_and_has_none_is_refused_on_opening() {
    let header = crate::formats::npy::header("<f8", &[10, 20_000_000]);
    assert!(table(gzip(&header), auto()).read().is_err());
}

#[test]
fn a_line_about_the_columns_is_found_whatever_the_rows_start_with() {
    let starts: [fn(usize) -> String; 6] = [
        |i| format!("200{i} Q1"),
        |i| format!("Q1 200{i}"),
        |i| format!("2021010{i}"),
        |i| format!("\"Jan {i}, 2021\""),
        |i| format!("{i} March 2021"),
        |i| format!("site {i}"),
    ];
    for start in starts {
        let body: String = (1..=6).map(|i| format!("{},{i}.5,{},7\n", start(i), i % 3)).collect();
        for odd in ["Transform:,5,2,1", ",kg,1,1", "unit,-,-,-", "unit,1,kg,-"] {
            let text = format!("date,a,b,c\n{odd}\n{body}{},,,\n", start(7));
            assert!(read(&text, auto()).notes.contains("line 2"), "{text}");
            assert_eq!(copy(&text, auto(), "o"), text.replace(",,,", ",0.5,0.5,0.5"));
        }
    }
    let body = "1.5,2,3\n".repeat(5);
    assert_eq!(read(format!("a,b,c\n-,kg,-\n{body}"), auto()).rows.len(), 5);
    assert_refused(format!("a,b,c\n4,5,6\n-,kg,-\n{body}"), auto(), &["kg"]);
}

#[test]
fn errors_of_spreadsheets_are_gaps_and_traces_are_limits() {
    let text = "a,b\n1,2\n#DIV/0!,ND\n3,#WERT!\n(D),n.d.\n4,7\n";
    assert_eq!(copy(text, auto(), "o"), "a,b\n1,2\n0.5,ND\n3,0.5\n0.5,n.d.\n4,7\n");
    assert!(copy(text, auto().na(["ND"]), "o").contains("0.5,0.5\n"));
    assert_eq!(read("state,a\nND,1\nSD,2\nNY,<1\n", auto()).labels, ["state"]);
}

#[test]
fn notes_beside_the_table_are_not_filled() {
    let text = format!("d,a,b,,\n2020-12-31,1,2,mean,4.5\n{}", dated_rows().replace('\n', ",,\n"));
    assert_eq!(copy(&text, auto(), "o"), text);
    assert!(read(&text, auto()).notes.contains("column 5 has no name"));
}

#[test]
fn notes_are_found_beside_a_margin_and_with_digits() {
    let body = dated_rows();
    for odd in ["1) provisional", "2021 figures are provisional,,", "Lag 1,5,2", "\"\",\"\",\"\""] {
        let text = format!("d,a,b\n{body}{odd}\n");
        assert_eq!((read(&text, auto()).rows.len(), copy(&text, auto(), "o")), (6, text));
    }
    let body: String = body.lines().map(|row| format!(",{row}\n")).collect();
    let text = format!("Weather,,,\n,d,a,b\n{body},Checked,,\nApproved,,,\n");
    assert_eq!(copy(&text, auto(), "o"), text);
    assert_eq!(read("k,a,b\n# 1,2,3\n# 2,5,4\n", auto()).rows.len(), 2);
    assert_eq!(read("a;b\n1;2\n#NV;4\n5;3\n", auto()).rows.len(), 3);
}

#[test]
fn a_number_with_a_unit_is_never_advised_to_be_a_gap() {
    for cell in ["5 kg", "5.0k", "USD5", "ca.5", "½"] {
        let text = format!("a,b\n1,2\n3,{cell}\n4,7\n");
        assert_refused(text, auto(), &["its whole value", "are written, or pass `labels"]);
    }
    let notes = read("a,b\n1,2\n3,5k\n4,6k\n2,7k\n", auto()).notes;
    assert!(notes.contains("more words") && !notes.contains("missing"), "{notes}");
}

#[test]
fn a_blank_line_in_a_single_column_is_a_gap() {
    let text = "a\r\n1\r\n2\r\n\r\n\r\n4\r\n\r\nSource: x\r\n\r\n";
    assert_eq!(copy(text, auto(), "o"), "a\r\n1\r\n2\r\n0.5\r\n0.5\r\n4\r\nSource: x\r\n");
    assert!(read(text, auto()).notes.contains("line 4 is blank"));
    assert_eq!(read("1\n\n5\n\n3\n", auto()).rows.len(), 3);
    assert_eq!(read("1,2\n7,3\n\n5,4\n", auto()).rows.len(), 3);
}

#[test]
fn brackets_among_numbers_are_a_minus() {
    let text = "a,b\n(1.5),2\n,\"(1,200.5)\"\n4,7\n";
    assert_eq!(read(text, auto()).rows, rows(&[[-1.5, 2.0], [f64::NAN, -1200.5], [4.0, 7.0]]));
    assert!(read(text, auto()).notes.contains("read as negative"));
    assert_eq!(copy(text, auto(), "o"), text.replace("\n,", "\n0.5,"));
    assert_eq!(read("(1),(2)\n4,7\n5,3\n", auto()).names, names(&["(1)", "(2)"]));
    assert_eq!(read("a,se\n4,(0.2)\n(5),(0.3)\n", auto()).labels, ["se"]);
}

#[test]
fn a_column_of_thousands_is_read_beside_decimals() {
    let text = "a;b\n5,093;1.5\n980;2\n4,100;3\n12,000;4\n";
    let swapped = text.replace(',', ".").replace("1.5", "1,5");
    for text in [text, swapped.as_str()] {
        let table = read(text, auto());
        assert_eq!(table.rows[..2], rows(&[[5093.0, 1.5], [980.0, 2.0]]));
        assert!(table.notes.contains("read as thousands"));
    }
    assert_refused(text.replace("980", "4.25"), auto(), &["5,093"]);
}

#[test]
fn totals_are_carried_through() {
    let shops: String = (1..=6).map(|i| format!("s{i},{i}.5,{}\n", i % 3)).collect();
    for body in [dated_rows(), shops.repeat(2), shops.clone()] {
        for total in ["Total,24,", ",24,6", ",24,", "Mean,,1"] {
            let text = format!("k,a,b\n{body}{total}\n");
            let table = read(&text, auto());
            assert_eq!(table.rows.len(), body.lines().count(), "{text}");
            assert!(table.notes.contains("neither fitted nor filled"), "{text}");
            assert_eq!(copy(&text, auto(), "o"), text);
        }
    }
    assert_eq!(read(format!("k,a,b\n{shops},7,1\n"), auto()).rows.len(), 7);
    let sexes = "Male,1,2\nFemale,2,5\nTotal,3,7\n".repeat(3);
    assert_eq!(read(format!("sex,a,b\n{sexes}"), auto()).rows.len(), 9);
    let turned = read(format!("k,a,b\n{shops}Total,24,6\n"), auto().transpose(true));
    assert_eq!(turned.rows[0].len(), 7);
}

#[test]
fn a_second_header_in_another_order_is_refused() {
    let body = dated_rows();
    for header in ["date,b,a", "date,b", "date,c,a,b"] {
        let text = format!("date,a,b\n{body}{header}\n{body}");
        assert_refused(text, auto(), &["line 8", "second header"]);
    }
    assert_refused("a,b\n1,2\n5,3\nb,a\n4,7\n", auto(), &["line 4", "\"b\" in column 1"]);
}

#[test]
fn codes_and_phone_numbers_are_labels() {
    let row = |station: &str| format!("{station},5551235544,2139,1,{}\n", station.len());
    let body = ["117", "c168", "1083", "c118", "14", "c204", "15"].map(row).concat();
    let table = read(format!("station,Phone No.,zip_code,phone,a\n{body}"), auto());
    assert_eq!(table.labels, ["station", "Phone No.", "zip_code"]);
}

#[test]
fn long_whole_numbers_keep_their_digits_or_are_named() {
    let text = "a,card\n1.5,1234567890123456789\n,1234567890123456790\n";
    assert_eq!(read(text, auto()).labels, ["card"]);
    assert!(read("a,gdp\n1,19588445600000000\n2,7\n", auto()).labels.is_empty());
    #[cfg(all(feature = "excel", feature = "parquet"))]
    {
        let (all, exact) = (|| auto().columns(["1:2"]), text.replace("\n,", "\n0.5,"));
        for (name, options) in [("o.xlsx", auto()), ("o.xlsx", all()), ("o.parquet", auto())] {
            let file = filled(text, options, name);
            for options in [auto(), all()] {
                assert_eq!(filled(&file, options, "o.csv"), exact.as_bytes(), "{name}");
            }
        }
        let late = "a,b\n1,2\n3,1234567890123456789\n4,0.5\n";
        assert!(super::writing::edited(late, "o.parquet").1.contains("last digits (1 in all)"));
    }
}

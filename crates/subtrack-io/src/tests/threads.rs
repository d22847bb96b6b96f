//! Reading ahead on other threads changes nothing.

use super::*;

/// Each row's bits, labels and notes, and then the error, if any.
fn transcript(bytes: &[u8], threads: usize) -> Vec<String> {
    let (mut reader, mut lines) = (table(bytes, auto()).read().unwrap(), Vec::new());
    reader.allow_threads(threads);
    loop {
        let found = reader.advance();
        let labels: Vec<_> = (0..reader.labels().len()).map(|at| reader.label(at)).collect();
        let line = format!("{found:?} {:?} {labels:?}", reader.sample().as_dense());
        lines.push(format!("{line} {:?}", reader.take_notes()));
        if !matches!(found, Ok(true)) {
            return lines;
        }
    }
}

const ROWS: usize = 9000;

/// Long enough for several pieces. The first rows, which decide the form, are plain.
fn text(line_end: &str, odd: impl Fn(usize) -> Option<String>) -> String {
    let plain = |row: usize| {
        let (wave, label) = ((row as f64).sin(), "x".repeat(row % 70));
        format!("\"row {row}{label}\",{wave},{},{:.3},", row % 11, 100.0 * wave)
    };
    let line = |row| odd(row).filter(|_| row > 3000).unwrap_or_else(|| plain(row)) + line_end;
    std::iter::once(format!("name,a,b,c,late{line_end}")).chain((0..ROWS).map(line)).collect()
}

#[track_caller]
fn assert_same(bytes: &[u8], last: &str) {
    let alone = transcript(bytes, 1);
    assert!(alone.len() > ROWS / 2 && alone[alone.len() - 1].contains(last), "{:?}", alone.last());
    for threads in [2, 5] {
        let shared = transcript(bytes, threads);
        assert_eq!(alone.iter().zip(&shared).find(|(a, b)| a != b), None);
    }
}

#[test]
fn odd_lines_and_cells_are_read_alike() {
    for end in ["\n", "\r\n", "\r"] {
        let odd = |row: usize| match row % 23 {
            // A piece that starts within this label finds rows that are none.
            0 => Some(format!("\"two{}\",1,2,3,", format!("{end}inner,7,8,9,").repeat(30))),
            3 => Some("# a \"comment".into()),
            5 => Some(format!("{end}after a blank,1e3, 2 ,NA,{row}")),
            8 => Some("flagged,25.1 p,<0.5,\"4\",".into()),
            13 => Some(",,,,".into()),
            _ => None,
        };
        assert_same(text(end, odd).trim_end().as_bytes(), "Ok(false)");
    }
}

#[test]
fn faults_come_at_the_same_row() {
    for (line, part) in
        [("r,1,oops,3,", "oops"), ("r,1,2", "3 comma"), ("\"r,1,2,3,", "never closed")]
    {
        assert_same(text("\n", |row| (row == ROWS - 1).then(|| line.into())).as_bytes(), part);
    }
    let packed = gzip(text("\n", |_| None).as_bytes());
    assert_same(&packed[..packed.len() * 9 / 10], "Err");
    let mut wide = utf16(&format!("\u{feff}{}", text("\n", |_| None)), false);
    let place = wide.len() / 20 * 18;
    wide[place + 1] = 0xdc;
    assert_same(&wide, "UTF-16");
}

#[test]
fn bare_separators_at_the_end_are_padding_alike() {
    let rows: String = (0..4 * ROWS).map(|row| format!("{row}.5,{},0.25\n", row % 7)).collect();
    assert_same(format!("a,b,c\n{rows}{}", ",,\n".repeat(200_000)).as_bytes(), "padding");
    assert_same(format!("a,b,c\n{rows}{}1,2,3", ",,\n".repeat(60_000)).as_bytes(), "Ok(false)");
}

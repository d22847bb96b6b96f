use super::*;

const NAN: f64 = f64::NAN;

fn npy(descr: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let text = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(text.len() as u16).to_le_bytes()[..], text.as_bytes(), data].concat()
}

#[test]
fn arrays_of_each_type_order_and_endianness_agree() {
    let encode = |kind: &str, value: i32| match kind {
        "f8" => f64::from(value).to_le_bytes().to_vec(),
        "f4" => (value as f32).to_le_bytes().to_vec(),
        "i8" => i64::from(value).to_le_bytes().to_vec(),
        _ => value.to_le_bytes().to_vec(),
    };
    for kind in ["f8", "f4", "i8", "i4"] {
        for (order, fortran) in [('<', false), ('<', true), ('>', false), ('>', true)] {
            let stored = if fortran { [1, 4, -2, 5, 3, -99] } else { [1, -2, 3, 4, 5, -99] };
            let mut cells = stored.map(|value| encode(kind, value));
            cells.iter_mut().filter(|_| order == '>').for_each(|cell| cell.reverse());
            let file = npy(&format!("{order}{kind}"), fortran, "(2, 3)", &cells.concat());
            let options = auto().na(["-99"]);
            assert_eq!(
                read(&file, options.clone()).rows,
                rows(&[[1.0, -2.0, 3.0], [4.0, 5.0, NAN]])
            );
            let turned = read(gzip(&file), options.transpose(true).columns(["2"]));
            assert_eq!(turned.rows, rows(&[[4.0], [5.0], [NAN]]));
        }
    }
}

#[test]
fn a_column_major_array_longer_than_a_block_keeps_its_order() {
    let data: Vec<u8> = (0..10_000).flat_map(|value: i32| value.to_le_bytes()).collect();
    let expected: Vec<[f64; 2]> = (0..5000).map(|row| [row, row + 5000].map(f64::from)).collect();
    assert_eq!(read(npy("<i4", true, "(5000, 2)", &data), auto()).rows, rows(&expected));
}

#[test]
fn bad_arrays_are_refused() {
    let infinite = [1.0, f64::INFINITY].map(f64::to_le_bytes).concat();
    for (descr, fortran, shape, part) in [
        ("<f8", false, "(1, 2)", "row 1, column 2"),
        ("<f4", false, "(3, 2)", "cut short"),
        ("<i4", false, "(1, 2)", "more data"),
        ("<f8", true, "(18446744073709551615, 2)", "cut short"),
        ("<f8", false, "(1, 1000000000000)", "limit"),
        ("<f8", false, "(1000000000000, 0)", "no columns"),
        ("<f8", false, "(2,)", "two dimensions"),
        ("<c16", false, "(1, 1)", "<c16"),
    ] {
        assert_refused(npy(descr, fortran, shape, &infinite), auto(), &[part]);
    }
}

const BANNER: &str = "%%MatrixMarket matrix coordinate real general\n";

#[test]
fn matrix_market_entries_come_by_row_and_absent_ones_are_gaps() {
    let text = format!("{BANNER}% note\n3 2 3\n3 1 0\n1 2 2.5\n\n1 1 -1\n");
    assert_eq!(read(&text, auto()).rows, rows(&[[-1.0, 2.5], [NAN, NAN], [0.0, NAN]]));
    assert_eq!(
        read(&text, auto().transpose(true)).rows,
        rows(&[[-1.0, NAN, 0.0], [2.5, NAN, NAN]])
    );
    let symmetric = "%%MatrixMarket matrix coordinate integer symmetric\n2 2 2\n1 1 4\n2 1 7\n";
    assert_eq!(read(symmetric, auto()).rows, rows(&[[4.0, 7.0], [7.0, NAN]]));
    let array = "%%MatrixMarket matrix array real general\n2 2\n1\n2\nnan\n4\n";
    assert_eq!(read(array, auto()).rows, rows(&[[1.0, NAN], [2.0, 4.0]]));
}

#[test]
fn bad_matrix_market_files_are_refused() {
    for (rest, part) in [
        ("2 2 2\n1 1 1\n", "1 of 2 entries"),
        ("2 2 1\n1 1 1\n2 2 1\n", "line 4"),
        ("2 2 1\n0 1 1\n", "from 1 to 2"),
        ("2 2 1\n1 3 1\n", "line 3"),
        ("2 2 1\n1 1 inf\n", "row 1, column 1"),
        ("2 2 2\n1 2 1\n1 2 3\n", "twice"),
        ("2 2 5\n", "no more entries"),
        ("2 999999999999 1\n1 1 1\n", "limit"),
        ("999999999999 2 1\n1 1 1\n", "limit"),
        ("999999999999 2 99999999999\n1 1 1\n", "cut short"),
    ] {
        assert_refused(format!("{BANNER}{rest}"), auto(), &[part]);
    }
    assert_refused(BANNER.replace("real", "pattern"), auto(), &["pattern"]);
}

use std::io::{self, Read};

use super::*;

/// A pipe on which a further read would wait for ever.
struct Stalled;

impl Read for Stalled {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other("the reader waited for more"))
    }
}

fn live(bytes: impl AsRef<[u8]>) -> TableReader {
    let stream = Cursor::new(bytes.as_ref().to_vec()).chain(Stalled);
    Table::from_stream("t", stream, auto().live(true)).read().unwrap()
}

#[test]
fn the_first_row_comes_without_waiting_for_a_second() {
    let (one, two) = (Some(1.0), Some(2.0));
    for (text, expected) in [
        ("1,2\n", &[one, two][..]),
        ("1 2\r", &[one, two]),
        ("1,,\n", &[one, GAP, GAP]),
        (",,\n", &[GAP; 3]),
        ("NA NA\n", &[GAP; 2]),
        ("a,b\r\n1,2\r\n", &[one, two]),
        ("a,b\n,\n", &[GAP; 2]),
        ("Log of 2024\n# units\nsite;a;b\nOslo;1,0;\n", &[one, GAP]),
        ("site,land,kind,a,b\nOslo,NO,x,1,2\n", &[one, two]),
        ("time,a,b\n12:00,,\n", &[GAP; 2]),
        ("2024-01-01 12:00,NA,1\n", &[GAP, one]),
        ("site,2001,2002\nOslo,1,2\n", &[one, two]),
        (",0,1,2\n0,1,2,\n", &[one, two, GAP]),
        ("site,a,b\n\"two\nlines\",1,2\n", &[one, two]),
    ] {
        for bytes in [text.as_bytes().to_vec(), utf16(&format!("\u{feff}{text}"), false)] {
            let mut reader = live(bytes);
            assert!(reader.advance().unwrap(), "{text:?}");
            assert_eq!(current_row(&reader), expected, "{text:?}");
        }
    }
}

#[test]
fn a_word_in_the_first_row_is_not_a_label_for_ever() {
    let mut reader = live("a,b,c\n1,off,3\n4,5,6\n");
    assert!(reader.advance().unwrap());
    assert!(reader.advance().unwrap_err().to_string().contains("na = \"off\""));
}

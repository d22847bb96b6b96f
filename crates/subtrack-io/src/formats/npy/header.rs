//! The header of NumPy's `.npy` format, versions 1 to 3.

use std::io::{self, Read};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy itself refuses longer headers, and a plain array needs about a hundred bytes.
const MAX_HEADER_BYTES: usize = 10_000;

/// The header of a row-major array whose type is `descr`, such as `<f8`.
pub(crate) fn header(descr: &str, shape: &[u64]) -> Vec<u8> {
    let sizes: Vec<String> = shape.iter().map(u64::to_string).collect();
    let shape = sizes.join(", ") + if shape.len() == 1 { "," } else { "" };
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The data start at a multiple of 64 bytes.
    let length = (text.len() + 11).next_multiple_of(64) - 10;
    let text = format!("{text:<0$}\n", length - 1);
    [MAGIC, &[1, 0], &(length as u16).to_le_bytes(), text.as_bytes()].concat()
}

/// What a header says of an array without named fields.
#[derive(Debug, PartialEq)]
pub(crate) struct Header {
    pub descr: String,
    pub fortran_order: bool,
    pub shape: Vec<u64>,
}

impl Header {
    /// Reads up to the first byte of the data.
    pub fn read(input: &mut impl Read) -> io::Result<Self> {
        let invalid = |problem: String| io::Error::new(io::ErrorKind::InvalidData, problem);
        let mut read = |bytes: &mut [u8]| {
            input.read_exact(bytes).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => invalid("the .npy header is cut short".into()),
                _ => error,
            })
        };
        let (mut start, mut length) = ([0; 8], [0; 4]);
        read(&mut start)?;
        match (start.starts_with(MAGIC), start[6]) {
            (false, _) => return Err(invalid("this is not a .npy array".into())),
            (_, 1) => read(&mut length[..2])?,
            (_, 2 | 3) => read(&mut length)?,
            (_, version) => return Err(invalid(format!(".npy version {version} is unknown"))),
        }
        let length = u32::from_le_bytes(length) as usize;
        if length > MAX_HEADER_BYTES {
            return Err(invalid(format!(
                "the .npy header claims {length} bytes; the limit is {MAX_HEADER_BYTES}"
            )));
        }
        let mut text = vec![0; length];
        read(&mut text)?;
        let text = String::from_utf8_lossy(&text).replace('"', "'").replace(' ', "");
        if text.contains("'descr':[") {
            return Err(invalid("the array has named fields; save a plain 2-D array".into()));
        }
        Self::parse(&text).ok_or_else(|| invalid("the .npy header is damaged".into()))
    }

    fn parse(text: &str) -> Option<Self> {
        let between = |start: &str, end| Some(text.split_once(start)?.1.split_once(end)?.0);
        let sizes = between("'shape':(", &[')'][..])?.split_terminator(',');
        Some(Self {
            descr: between("'descr':'", &['\''])?.to_owned(),
            fortran_order: match between("'fortran_order':", &[',', '}'])? {
                "True" => true,
                "False" => false,
                _ => return None,
            },
            // Python 2 wrote sizes as `3L`.
            shape: sizes.map(|n| n.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_is_aligned_and_reads_back() {
        for shape in [&[][..], &[7], &[u64::MAX, 3]] {
            let bytes = header("<f8", shape);
            assert_eq!(bytes.len() % 64, 0);
            let expected =
                Header { descr: "<f8".into(), fortran_order: false, shape: shape.into() };
            assert_eq!(Header::read(&mut &bytes[..]).unwrap(), expected);
        }
    }

    #[test]
    fn a_header_that_claims_gigabytes_is_refused() {
        let error = Header::read(&mut &b"\x93NUMPY\x02\x00\xff\xff\xff\xff"[..]).unwrap_err();
        assert!(error.to_string().contains("4294967295"), "{error}");
    }
}

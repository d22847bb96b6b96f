//! Two-dimensional `.npy` arrays.

use std::io::{self, BufRead, Read};

use super::columns::Heading;
use super::input::{Bytes, FileCursor};
use super::transpose::Columns;
use super::{check_width, quote};
use crate::error::Fault;
use crate::npy::Header;

/// How one number is stored.
#[derive(Clone, Copy)]
pub(super) struct Element {
    pub size: usize,
    big_endian: bool,
    convert: fn(&[u8], bool, &mut Vec<f64>),
}

macro_rules! element {
    ($type:ty, $big_endian:expr) => {
        Element {
            size: size_of::<$type>(),
            big_endian: $big_endian,
            convert: |bytes, big_endian, values| {
                let stored = bytes.as_chunks().0.iter();
                if big_endian {
                    values.extend(stored.map(|bytes| <$type>::from_be_bytes(*bytes) as f64));
                } else {
                    values.extend(stored.map(|bytes| <$type>::from_le_bytes(*bytes) as f64));
                }
            },
        }
    };
}

impl Element {
    pub const F64: Self = element!(f64, false);

    fn parse(descr: &str) -> Option<Self> {
        let (order, kind) = descr.split_at_checked(1)?;
        let big_endian = match order {
            "<" | "|" => false,
            ">" => true,
            _ => return None,
        };
        Some(match kind {
            "f8" => element!(f64, big_endian),
            "f4" => element!(f32, big_endian),
            "i8" => element!(i64, big_endian),
            "i4" => element!(i32, big_endian),
            "i2" => element!(i16, big_endian),
            "i1" => element!(i8, big_endian),
            "u8" => element!(u64, big_endian),
            "u4" => element!(u32, big_endian),
            "u2" => element!(u16, big_endian),
            "u1" | "b1" => element!(u8, big_endian),
            _ => return None,
        })
    }

    pub fn append(self, bytes: &[u8], values: &mut Vec<f64>) {
        (self.convert)(bytes, self.big_endian, values);
    }
}

pub(super) struct ArraySource {
    storage: Storage,
    values: Vec<f64>,
}

enum Storage {
    Rows { input: Bytes, element: Element, row: Vec<u8>, rows: u64, done: u64 },
    Columns(Columns),
}

impl ArraySource {
    /// `file` is the same content as `input`, if that can be read in any order.
    pub fn new(
        mut input: Bytes,
        mut file: Option<FileCursor>,
        transpose: bool,
    ) -> Result<(Self, Heading), Fault> {
        let header = Header::read(&mut input)?;
        let element = Element::parse(&header.descr).ok_or_else(|| {
            let descr = quote(&header.descr);
            Fault::new(format!("the array's type is {descr}; save it with .astype(float)"))
        })?;
        let &[rows, columns] = &header.shape[..] else {
            let shape = &header.shape;
            return Err(Fault::new(format!(
                "the array has shape {shape:?}; reshape it to two dimensions, a row per sample"
            )));
        };
        let (rows, columns) = if transpose { (columns, rows) } else { (rows, columns) };
        let width = check_width(columns)?;
        let claimed = u128::from(rows) * (width * element.size) as u128;
        let by_column = header.fortran_order != transpose;
        match &mut file {
            Some(file) => drop(Header::read(file)?),
            None if by_column => file = Some(FileCursor::keep(&mut input)?),
            None => {}
        }
        let stored = file.as_ref().map(|file| file.length.saturating_sub(file.position));
        if let Some(stored) = stored.filter(|stored| u128::from(*stored) != claimed) {
            return Err(Fault::new(format!(
                "the header claims {rows} × {columns} values in {claimed} bytes, but {stored} \
                 bytes follow it; the file is cut short or damaged"
            )));
        }
        let storage = match file.filter(|_| by_column) {
            Some(file) => Storage::Columns(Columns::new(file, element, width, rows)),
            None => {
                Storage::Rows { input, element, row: vec![0; width * element.size], rows, done: 0 }
            }
        };
        let heading = Heading::unnamed(format!(".npy, {}", header.descr), width);
        Ok((Self { storage, values: vec![] }, heading))
    }

    pub fn advance(&mut self) -> Result<bool, Fault> {
        self.values.clear();
        match &mut self.storage {
            Storage::Columns(columns) => Ok(columns.append_next(&mut self.values)?),
            Storage::Rows { input, rows, done, .. } if done == rows => match input.fill_buf()? {
                [] => Ok(false),
                _ => Err(Fault::new(format!("more data follows the header's {rows} rows"))),
            },
            Storage::Rows { input, element, row, rows, done } => {
                input.read_exact(row).map_err(|error| match error.kind() {
                    io::ErrorKind::UnexpectedEof => {
                        Fault::new(format!("the array is cut short after {done} of {rows} rows"))
                    }
                    _ => error.into(),
                })?;
                element.append(row, &mut self.values);
                *done += 1;
                Ok(true)
            }
        }
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

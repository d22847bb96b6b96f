//! Numbers as binary files store them.

use crate::formats::Storage;

/// How one number is stored.
#[derive(Clone, Copy)]
pub(crate) struct Element {
    pub size: usize,
    pub storage: Storage,
    big_endian: bool,
    convert: fn(&[u8], bool, &mut Vec<f64>),
}

macro_rules! element {
    ($type:ty, $storage:ident, $big_endian:expr) => {
        Element {
            size: size_of::<$type>(),
            storage: Storage::$storage,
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
    pub const F64: Self = element!(f64, Double, false);

    /// From NumPy's name for it, such as `<f8`.
    pub fn parse(descr: &str) -> Option<Self> {
        let (order, kind) = descr.split_at_checked(1)?;
        let big_endian = match order {
            "<" | "|" => false,
            ">" => true,
            _ => return None,
        };
        Some(match kind {
            "f8" => element!(f64, Double, big_endian),
            "f4" => element!(f32, Single, big_endian),
            "i8" => element!(i64, Whole, big_endian),
            "i4" => element!(i32, Whole, big_endian),
            "i2" => element!(i16, Whole, big_endian),
            "i1" => element!(i8, Whole, big_endian),
            "u8" => element!(u64, Whole, big_endian),
            "u4" => element!(u32, Whole, big_endian),
            "u2" => element!(u16, Whole, big_endian),
            "u1" | "b1" => element!(u8, Whole, big_endian),
            _ => return None,
        })
    }

    pub fn append(self, bytes: &[u8], values: &mut Vec<f64>) {
        (self.convert)(bytes, self.big_endian, values);
    }
}

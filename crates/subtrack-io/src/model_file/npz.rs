//! Named arrays in an uncompressed zip archive, as `numpy.savez` writes them.

use std::fmt::Display;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use subtrack_algorithms::internal::{Array, Values};
use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::error::Fault;
use crate::formats::npy::{self, Header};

pub(super) const MAGIC: &[u8] = b"PK\x03\x04";

/// The most that deflate can pack, as `numpy.savez_compressed` does.
const INFLATION: u64 = 1032;

pub(super) fn damaged(problem: impl Display) -> Fault {
    Fault::new(format!("the model file is truncated or damaged: {problem}"))
}

/// The array named `complex`, whose last axis has length 2, is written as complex numbers.
pub(super) fn write(
    output: &mut dyn Write,
    arrays: impl Iterator<Item = (String, Array)>,
    complex: Option<&str>,
) -> io::Result<()> {
    // The plain conversion would hide the kind of an I/O error, such as a closed pipe.
    let unwrap = |error| match error {
        ZipError::Io(error) => error,
        other => io::Error::other(other),
    };
    let mut archive = ZipWriter::new_stream(output);
    for (name, Array { mut shape, values }) in arrays {
        let characters =
            |texts: &[String]| texts.iter().map(|text| text.chars().count()).fold(1, usize::max);
        let (descr, bytes) = match &values {
            Values::Floats(values) if complex == Some(&name) => {
                shape.pop();
                ("<c16".to_owned(), 8 * values.len())
            }
            Values::Floats(values) => ("<f8".to_owned(), 8 * values.len()),
            Values::Counts(values) => ("<u8".to_owned(), 8 * values.len()),
            Values::Texts(texts) => {
                (format!("<U{}", characters(texts)), 4 * characters(texts) * texts.len())
            }
        };
        let options = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored);
        archive.start_file(name + ".npy", options.large_file(bytes >= 1 << 31)).map_err(unwrap)?;
        let mut entry = BufWriter::with_capacity(1 << 16, &mut archive);
        entry.write_all(&npy::header(
            &descr,
            &shape.iter().map(|&n| n as u64).collect::<Vec<_>>(),
        ))?;
        match &values {
            Values::Floats(values) => {
                values.iter().try_for_each(|x| entry.write_all(&x.to_le_bytes()))
            }
            Values::Counts(values) => {
                values.iter().try_for_each(|x| entry.write_all(&x.to_le_bytes()))
            }
            Values::Texts(texts) => {
                let width = characters(texts);
                let padded = texts
                    .iter()
                    .flat_map(|text| text.chars().chain(std::iter::repeat('\0')).take(width));
                padded.map(u32::from).try_for_each(|code| entry.write_all(&code.to_le_bytes()))
            }
        }?;
        entry.flush()?;
    }
    archive.finish().map_err(unwrap)?.flush()
}

pub(super) struct Reader<Input> {
    archive: ZipArchive<Input>,
    /// The bytes of the file that no array has yet claimed. They bound what is allocated.
    unclaimed: u64,
}

impl<Input: Read + Seek> Reader<Input> {
    pub fn new(mut input: Input) -> Result<Self, Fault> {
        let mut start = Vec::new();
        (&mut input).take(MAGIC.len() as u64).read_to_end(&mut start)?;
        if start.is_empty() {
            return Err(damaged("it is empty"));
        } else if !MAGIC.starts_with(&start) {
            return Err(Fault::new(
                "it is not a model file: those are the .npz archives from `subtrack fit`",
            ));
        }
        let unclaimed = input.seek(io::SeekFrom::End(0))?;
        let mut archive =
            ZipArchive::new(input).map_err(|_| damaged("its list of contents is unreadable"))?;
        let is_packed = archive
            .by_index_raw(0)
            .is_ok_and(|first| first.compression() != CompressionMethod::Stored);
        let unclaimed = if is_packed { unclaimed.saturating_mul(INFLATION) } else { unclaimed };
        Ok(Self { archive, unclaimed })
    }

    pub fn names(&self) -> Result<Vec<String>, Fault> {
        let name = |name: &str| {
            let stem = name.strip_suffix(".npy").map(str::to_owned);
            stem.ok_or_else(|| damaged(format!("{name:?} is not an array")))
        };
        self.archive.file_names().map(|found| name(&found.map_err(damaged)?)).collect()
    }

    pub fn array(&mut self, name: &str) -> Result<Array, Fault> {
        self.read(name).map_err(|error| damaged(format!("in `{}`, {error}", name.escape_debug())))
    }

    fn read(&mut self, name: &str) -> io::Result<Array> {
        let entry = self.archive.by_name(&format!("{name}.npy"))?;
        let size = entry.size();
        let mut entry = BufReader::with_capacity(1 << 16, entry);
        let Header { mut descr, fortran_order, mut shape } = Header::read(&mut entry)?;
        if descr == "<c16" {
            descr = "<f8".to_owned();
            shape.push(2);
        }
        let unknown =
            || io::Error::other(format!("the type {descr:?} is not one that a model has"));
        let width = match descr.split_at_checked(2).ok_or_else(unknown)? {
            ("<f" | "<u" | "<i", "8") => 8,
            ("<U", characters) => 4 * u64::from(characters.parse::<u32>().map_err(|_| unknown())?),
            _ => return Err(unknown()),
        };
        let bytes = shape.iter().try_fold(width, |bytes, &length| bytes.checked_mul(length));
        let Some(bytes) = bytes.filter(|&bytes| width > 0 && bytes <= size.min(self.unclaimed))
        else {
            return Err(io::Error::other(format!("the shape {shape:?} is larger than the data")));
        };
        if fortran_order && shape.len() > 1 {
            return Err(io::Error::other("the array is in Fortran order"));
        }
        self.unclaimed -= bytes;

        let count = (bytes / width) as usize;
        let values = match &descr[1..2] {
            "f" => {
                Values::Floats(elements(&mut entry, count, |bytes| Ok(f64::from_le_bytes(bytes)))?)
            }
            "U" => {
                let codes = elements(&mut entry, bytes as usize / 4, |bytes| {
                    let character = char::from_u32(u32::from_le_bytes(bytes));
                    character.ok_or_else(|| io::Error::other("a character is not valid"))
                })?;
                let text =
                    |codes| String::from_iter::<&[char]>(codes).trim_end_matches('\0').to_owned();
                Values::Texts(codes.chunks(width as usize / 4).map(text).collect())
            }
            _ => {
                Values::Counts(elements(&mut entry, count, |bytes| Ok(u64::from_le_bytes(bytes)))?)
            }
        };
        // Reaching the end is what tests the checksum.
        if entry.read(&mut [0])? > 0 {
            return Err(io::Error::other(format!("the shape {shape:?} is smaller than the data")));
        }
        Ok(Array { shape: shape.iter().map(|&length| length as usize).collect(), values })
    }
}

fn elements<T, const BYTES: usize>(
    input: &mut impl Read,
    count: usize,
    convert: impl Fn([u8; BYTES]) -> io::Result<T>,
) -> io::Result<Vec<T>> {
    let (mut elements, mut bytes) = (Vec::with_capacity(count.min(1 << 20)), [0; BYTES]);
    for _ in 0..count {
        input.read_exact(&mut bytes)?;
        elements.push(convert(bytes)?);
    }
    Ok(elements)
}

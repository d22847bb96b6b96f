//! Bytes on their way in: from a shared file, through gzip, into UTF-8.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::bufread::GzDecoder;

use crate::Hint;
use crate::error::Fault;
use crate::message::say;

pub(crate) type Bytes = Box<dyn BufRead + Send>;

pub(crate) const BUFFER_BYTES: usize = 1 << 16;

pub(crate) fn buffered(input: impl Read + Send + 'static) -> Bytes {
    Box::new(BufReader::with_capacity(BUFFER_BYTES, input))
}

/// The content of a file, out of its gzip if it has one.
pub(crate) struct Input {
    /// The first bytes, which `bytes` still holds.
    pub start: Vec<u8>,
    pub bytes: Bytes,
    /// The same content as `bytes`, if that can be read in any order.
    pub file: Option<FileCursor>,
    pub gzipped: bool,
    /// What it was converted from. Without one, the bytes are those of the file.
    pub encoding: Option<&'static Encoding>,
    pub byte_order_mark: bool,
    /// The encoding that the caller named.
    label: Option<String>,
    is_decoded: bool,
}

impl Input {
    pub fn new(bytes: Bytes, file: Option<FileCursor>, label: Option<String>) -> io::Result<Self> {
        let (mut start, mut bytes) = peek(bytes)?;
        let gzipped = start.starts_with(b"\x1f\x8b");
        if gzipped {
            (start, bytes) = peek(buffered(Members(Some(GzDecoder::new(bytes)))))?;
        }
        let file = file.filter(|_| !gzipped);
        Ok(Self {
            start,
            bytes,
            file,
            gzipped,
            encoding: None,
            byte_order_mark: false,
            label,
            is_decoded: false,
        })
    }

    /// For a format that cannot be read from start to end.
    #[cfg(any(feature = "excel", feature = "parquet"))]
    pub fn into_file(self) -> io::Result<FileCursor> {
        self.file.map_or_else(|| FileCursor::keep(self.bytes), Ok)
    }

    /// Turns it into text whose separators and digits are ASCII.
    pub fn decode(&mut self) -> Result<&mut Self, Fault> {
        if std::mem::replace(&mut self.is_decoded, true) {
            return Ok(self);
        }
        refuse_foreign(&self.start)?;
        let mut bytes = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        let marked = Encoding::for_bom(&self.start);
        self.encoding = match (marked, &self.label) {
            (Some((encoding, length)), _) => {
                bytes.read_exact(&mut [0; 3][..length])?;
                Some(encoding).filter(|encoding| *encoding != UTF_8)
            }
            (None, Some(label)) => Some(encoding_for(label)?),
            (None, None) => unmarked_utf16(&self.start)?,
        };
        if let Some(encoding) = self.encoding {
            let decoder = Some(encoding.new_decoder_without_bom_handling());
            bytes = buffered(Transcoder { input: bytes, decoder });
        }
        (self.start, self.bytes) = peek(bytes)?;
        (self.file, self.byte_order_mark) = (None, marked.is_some());
        Ok(self)
    }
}

/// The members of a gzip file. Tapes and some archivers pad them with zeros.
struct Members(Option<GzDecoder<Bytes>>);

impl Read for Members {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !bytes.is_empty()) {
            let count = member.read(bytes)?;
            if count > 0 {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|byte| **byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 = self.0.take().filter(|_| has_more).map(|old| GzDecoder::new(old.into_inner()));
        }
        Ok(0)
    }
}

/// A position of its own in a file that several readers have open.
#[derive(Clone)]
pub(crate) struct FileCursor {
    file: Arc<Mutex<File>>,
    pub position: u64,
    pub length: u64,
}

impl FileCursor {
    pub fn new(file: File) -> io::Result<Self> {
        let length = file.metadata()?.len();
        Ok(Self { file: Arc::new(Mutex::new(file)), position: 0, length })
    }

    /// Copies a stream to a nameless temporary file.
    pub fn keep(mut input: impl Read) -> io::Result<Self> {
        let mut file = scratch()?;
        io::copy(&mut input, &mut file)?;
        Self::new(file)
    }
}

impl Read for FileCursor {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        let count = file.read(bytes)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for FileCursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

pub(crate) fn scratch() -> io::Result<File> {
    tempfile::tempfile().map_err(|error| {
        let folder = std::env::temp_dir();
        let problem = format!("no temporary file in {}; set TMPDIR: {error}", folder.display());
        io::Error::new(error.kind(), problem)
    })
}

/// The first bytes, and the input with them put back. Waits for no more than one line.
fn peek(mut input: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    while start.len() < 64 && !start.trim_ascii_start().iter().any(|byte| b"\r\n".contains(byte)) {
        let available = input.fill_buf()?;
        let count = available.len().min(1024);
        if count == 0 {
            break;
        }
        start.extend(&available[..count]);
        input.consume(count);
    }
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

/// Says what a file is when it is plainly none of ours.
fn refuse_foreign(start: &[u8]) -> Result<(), Fault> {
    let known: [(&[u8], &str); 11] = [
        (b"PK\x03\x04", "a zip archive, such as .xlsx or .npz; save it as CSV or .npy"),
        (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
        (b"PAR1\x15", "a Parquet file; save it as CSV or .npy"),
        (b"ARROW1\0", "an Arrow file; save it as CSV or .npy"),
        (b"\x89HDF", "an HDF5 file; save it as CSV or .npy"),
        (b"MATLAB 5.0", "a MATLAB file; save it as CSV"),
        (b"\x28\xb5\x2f\xfd", "compressed by zstd; pipe it through `zstd -dc`"),
        (b"\xfd7zXZ", "compressed by xz; pipe it through `xz -dc`"),
        (b"BZh91AY", "compressed by bzip2; pipe it through `bzip2 -dc`"),
        (b"\xff\xfe\0\0", "in the UTF-32 encoding; save it as UTF-8"),
        (b"\0\0\xfe\xff", "in the UTF-32 encoding; save it as UTF-8"),
    ];
    match known.iter().find(|(magic, _)| start.starts_with(magic)) {
        Some((_, what)) => Err(Fault::new(format!("the file is {what}"))),
        None => Ok(()),
    }
}

fn encoding_for(label: &str) -> Result<&'static Encoding, Fault> {
    // The names that Python and Windows use for these are not among the web's labels.
    let standard = match label.to_lowercase().replace('_', "-").as_str() {
        "latin-1" => "latin1".into(),
        "cp932" => "shift_jis".into(),
        "cp936" => "gbk".into(),
        "cp949" => "euc-kr".into(),
        "cp950" => "big5".into(),
        "utf-8-sig" => "utf-8".into(),
        other => other.to_owned(),
    };
    Encoding::for_label_no_replacement(standard.as_bytes()).ok_or_else(|| {
        Fault::new(format!(
            "the encoding {label:?} is unknown; examples are utf-8, utf-16le, windows-1252 and gbk"
        ))
    })
}

/// ASCII characters in UTF-16 leave a zero in every other byte.
fn unmarked_utf16(start: &[u8]) -> Result<Option<&'static Encoding>, Fault> {
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|byte| **byte == 0).count();
    match (zeros(0), zeros(1)) {
        (0, 0) => Ok(None),
        (even, odd) if odd > 4 * even && 16 * odd >= start.len() => Ok(Some(UTF_16LE)),
        (even, odd) if even > 4 * odd && 16 * even >= start.len() => Ok(Some(UTF_16BE)),
        _ => Err(Fault::new(say![
            "the file has zero bytes, so it is not text, .npy or Matrix Market; if it is UTF-16, \
             pass ",
            Hint::Encoding(Some("utf-16le".into())),
            " or utf-16be"
        ])),
    }
}

struct Transcoder {
    input: Bytes,
    /// `None` once the input has ended.
    decoder: Option<Decoder>,
}

impl Read for Transcoder {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let input = self.input.fill_buf()?;
            let last = input.is_empty();
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(input, output, last);
            self.input.consume(read);
            if let DecoderResult::Malformed(..) = result {
                let name = decoder.encoding().name();
                let problem = say![
                    format!("it is not valid {name}; name its encoding with "),
                    Hint::Encoding(None)
                ];
                self.decoder = None;
                return Err(io::Error::new(io::ErrorKind::InvalidData, problem));
            }
            if last {
                self.decoder = None;
            }
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}

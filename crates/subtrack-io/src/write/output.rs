//! Where a table goes, and the format that its name asks for.

use std::fs::File;
use std::io::{self, BufWriter, Stdout, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::Error;
use crate::atomic::AtomicFile;
use crate::error::Fault;

/// Extensions that promise a format which is not written here.
const FOREIGN: [&str; 16] = [
    "xlsx", "xls", "ods", "parquet", "feather", "arrow", "json", "jsonl", "npz", "mat", "h5",
    "pkl", "zip", "bz2", "xz", "zst",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    /// Delimited text, with the separator that the extension stands for, if any.
    Text(Option<u8>),
    Npy,
    MatrixMarket,
}

/// The extension in lower case, under any `.gz`, and whether there is a `.gz`.
pub(super) fn extension(path: &Path) -> (String, bool) {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let inner = name.strip_suffix(".gz");
    let extension = inner.unwrap_or(&name).rsplit_once('.').map_or("", |(_, end)| end);
    (extension.to_owned(), inner.is_some())
}

enum Stream {
    Stdout(BufWriter<Stdout>),
    File(AtomicFile),
    Gzip(Box<BufWriter<GzEncoder<AtomicFile>>>),
}

pub(super) struct Output {
    pub name: String,
    pub format: Format,
    stream: Stream,
}

impl Output {
    pub fn create(path: Option<&Path>) -> Result<Self, Error> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            let stream = Stream::Stdout(BufWriter::with_capacity(1 << 16, io::stdout()));
            return Ok(Self { name: "standard output".into(), format: Format::Text(None), stream });
        };
        let name = path.display().to_string();
        let (extension, gzip) = extension(path);
        let format = match extension.as_str() {
            "csv" => Format::Text(Some(b',')),
            "tsv" | "tab" => Format::Text(Some(b'\t')),
            "txt" | "dat" => Format::Text(Some(b' ')),
            "npy" => Format::Npy,
            "mtx" => Format::MatrixMarket,
            other if FOREIGN.contains(&other) => {
                let problem = format!(
                    "a table cannot be written as .{other}; use .csv, .tsv, .txt, .npy or .mtx, \
                     with or without .gz"
                );
                return Err(Fault::new(problem).writing(&name));
            }
            _ => Format::Text(None),
        };
        let file = AtomicFile::create(path).map_err(|error| Fault::Io(error).writing(&name))?;
        let stream = if gzip {
            Stream::Gzip(Box::new(BufWriter::new(GzEncoder::new(file, Compression::new(4)))))
        } else {
            Stream::File(file)
        };
        Ok(Self { name, format, stream })
    }

    pub fn is_file(&self) -> bool {
        !matches!(self.stream, Stream::Stdout(_))
    }

    pub fn stream(&mut self) -> &mut dyn Write {
        match &mut self.stream {
            Stream::Stdout(stream) => stream,
            Stream::File(stream) => stream,
            Stream::Gzip(stream) => stream,
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.stream().write_all(bytes).map_err(|error| self.failed(error))
    }

    pub fn failed(&self, fault: impl Into<Fault>) -> Error {
        fault.into().writing(&self.name)
    }

    /// The folder that will hold the table, unless it goes to a device or a pipe.
    pub fn folder(&self) -> Option<&Path> {
        match &self.stream {
            Stream::Stdout(_) => None,
            Stream::File(file) => file.folder(),
            Stream::Gzip(stream) => stream.get_ref().get_ref().folder(),
        }
    }

    /// A nameless file on the disk that must hold the result anyway.
    pub fn scratch(&self) -> io::Result<File> {
        self.folder().map_or_else(tempfile::tempfile, tempfile::tempfile_in)
    }

    pub fn finish(self) -> Result<(), Error> {
        let finished = match self.stream {
            Stream::Stdout(mut stream) => stream.flush(),
            Stream::File(file) => file.commit(),
            Stream::Gzip(stream) => (stream.into_inner().map_err(io::IntoInnerError::into_error))
                .and_then(|encoder| encoder.finish()?.commit()),
        };
        finished.map_err(|error| Fault::Io(error).writing(&self.name))
    }
}

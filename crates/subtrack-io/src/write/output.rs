//! Where a table goes, and the format that its name asks for.

use std::fs::File;
use std::io::{self, BufWriter, Stdout, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use subtrack_files::AtomicFile;

use super::draft::Draft;
use crate::error::Fault;
use crate::formats::Format;
use crate::{Error, Message, TableReader};

/// Gives a file this content all at once, or leaves it as it was.
///
/// # Errors
/// If the file cannot be written.
pub fn replace_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let outcome = subtrack_files::replace(path, |file| file.write_all(bytes));
    outcome.map_err(|error| Fault::from(error).writing(&path.display().to_string()))
}

/// The extension in lower case, under any `.gz`, and whether there is a `.gz`.
pub(crate) fn extension(path: &Path) -> (String, bool) {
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

pub(crate) struct Output {
    pub name: String,
    pub format: &'static Format,
    /// In lower case, under any `.gz`.
    pub extension: String,
    /// What the file could not keep.
    pub notes: Vec<Message>,
    stream: Stream,
}

impl Output {
    pub fn create(path: Option<&Path>) -> Result<Self, Error> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            let stream = Stream::Stdout(BufWriter::with_capacity(1 << 16, io::stdout()));
            let name = "standard output".to_owned();
            let format = Format::of_output("").map_err(|fault| fault.writing(&name))?;
            return Ok(Self { name, format, extension: String::new(), notes: vec![], stream });
        };
        let name = path.display().to_string();
        let (extension, gzip) = extension(path);
        let format = Format::of_output(&extension).map_err(|fault| fault.writing(&name))?;
        let file = AtomicFile::create(path).map_err(|error| Fault::Io(error).writing(&name))?;
        let stream = if gzip {
            Stream::Gzip(Box::new(BufWriter::new(GzEncoder::new(file, Compression::new(4)))))
        } else {
            Stream::File(file)
        };
        Ok(Self { name, format, extension, notes: vec![], stream })
    }

    pub fn is_file(&self) -> bool {
        !matches!(self.stream, Stream::Stdout(_))
    }

    /// Whether it is the file that `reader` reads.
    pub fn replaces(&self, reader: &TableReader) -> bool {
        let input = if reader.name() == "standard input" { "/dev/stdin" } else { reader.name() };
        self.is_file() && subtrack_files::is_same_file(Path::new(input), Path::new(&self.name))
    }

    fn stream(&mut self) -> &mut dyn Write {
        match &mut self.stream {
            Stream::Stdout(stream) => stream,
            Stream::File(stream) => stream,
            Stream::Gzip(stream) => stream,
        }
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

    pub fn close(self) -> Result<Draft, Error> {
        let file = match self.stream {
            Stream::Stdout(mut stream) => stream.flush().map(|()| None),
            Stream::File(file) => Ok(Some(file)),
            Stream::Gzip(stream) => (stream.into_inner().map_err(io::IntoInnerError::into_error))
                .and_then(|encoder| encoder.finish().map(Some)),
        };
        let file = file.map_err(|error| Fault::Io(error).writing(&self.name))?;
        Draft::new(self.name, file, self.notes)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream().flush()
    }
}

//! Where a table goes, and the format that its name asks for.

use std::fs::File;
use std::io::{self, BufWriter, Stdout, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;
use rayon::ThreadPool;
use subtrack_files::AtomicFile;

use super::behind::Behind;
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

impl Stream {
    fn inner(&mut self) -> &mut dyn Write {
        match self {
            Self::Stdout(stream) => stream,
            Self::File(stream) => stream,
            Self::Gzip(stream) => stream,
        }
    }

    fn close(self) -> io::Result<Option<AtomicFile>> {
        match self {
            Self::Stdout(mut stream) => stream.flush().map(|()| None),
            Self::File(file) => Ok(Some(file)),
            Self::Gzip(stream) => stream.into_inner()?.finish().map(Some),
        }
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner().flush()
    }
}

pub(crate) struct Output {
    pub name: String,
    pub format: &'static Format,
    /// In lower case, under any `.gz`.
    pub extension: String,
    /// What the file could not keep.
    pub notes: Vec<Message>,
    is_file: bool,
    folder: Option<PathBuf>,
    stream: Behind<Stream>,
}

impl Output {
    pub fn create(path: Option<&Path>) -> Result<Self, Error> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            let stream = Stream::Stdout(BufWriter::with_capacity(1 << 16, io::stdout()));
            let name = "standard output".to_owned();
            let format = Format::of_output("").map_err(|fault| fault.writing(&name))?;
            let (extension, stream) = (String::new(), Behind::new(stream));
            return Ok(Self {
                name,
                format,
                extension,
                notes: vec![],
                is_file: false,
                folder: None,
                stream,
            });
        };
        let name = path.display().to_string();
        let (extension, gzip) = extension(path);
        let format = Format::of_output(&extension).map_err(|fault| fault.writing(&name))?;
        let file = AtomicFile::create(path).map_err(|error| Fault::Io(error).writing(&name))?;
        let folder = file.folder().map(Path::to_owned);
        let stream = if gzip {
            Stream::Gzip(Box::new(BufWriter::new(GzEncoder::new(file, Compression::new(4)))))
        } else {
            Stream::File(file)
        };
        let stream = Behind::new(stream);
        Ok(Self { name, format, extension, notes: vec![], is_file: true, folder, stream })
    }

    pub fn is_file(&self) -> bool {
        self.is_file
    }

    /// Whether it is the file that `reader` reads.
    pub fn replaces(&self, reader: &TableReader) -> bool {
        let input = if reader.name() == "standard input" { "/dev/stdin" } else { reader.name() };
        self.is_file() && subtrack_files::is_same_file(Path::new(input), Path::new(&self.name))
    }

    /// Writes all of `bytes`: to a draft, perhaps later and on a thread of `pool`.
    pub fn write_on(&mut self, pool: Option<&ThreadPool>, bytes: &[u8]) -> io::Result<()> {
        match pool.filter(|_| self.folder.is_some()) {
            Some(pool) => self.stream.write_later(bytes, pool),
            None => self.stream.write_all(bytes),
        }
    }

    pub fn failed(&self, fault: impl Into<Fault>) -> Error {
        fault.into().writing(&self.name)
    }

    /// The folder that will hold the table, unless it goes to a device or a pipe.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// A nameless file on the disk that must hold the result anyway.
    pub fn scratch(&self) -> io::Result<File> {
        self.folder().map_or_else(tempfile::tempfile, tempfile::tempfile_in)
    }

    pub fn close(self) -> Result<Draft, Error> {
        let file = self.stream.into_inner().and_then(Stream::close);
        let file = file.map_err(|error| Fault::Io(error).writing(&self.name))?;
        Draft::new(self.name, file, self.notes)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

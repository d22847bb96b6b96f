//! A file or stream that holds a table.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use super::input::{self, Bytes, FileCursor, Input};
use super::{ReadOptions, TableReader, transpose};
use crate::Error;
use crate::error::Fault;
use crate::formats::Format;
use crate::formats::frame::{self, Frame};

/// A table in a file or a stream: delimited text, `.npy` or Matrix Market, plain or gzipped, and
/// with the features `excel` and `parquet` a workbook or a Parquet file.
///
/// The format is told by the content, not by the name.
pub struct Table {
    name: String,
    origin: Origin,
    options: ReadOptions,
}

enum Origin {
    File(FileCursor),
    /// `None` once it has been read.
    Stream(Option<Bytes>),
    Frame(Arc<Frame>),
}

impl Table {
    /// The most columns that a table may have.
    pub const MAX_COLUMNS: usize = 20_000_000;

    /// The most bytes in one row of text.
    pub const MAX_LINE_BYTES: usize = 256 << 20;

    /// Opens a file, or standard input if the path is `-`. Nothing is read yet.
    ///
    /// # Errors
    /// If the file cannot be opened.
    pub fn open(path: impl AsRef<Path>, options: ReadOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Ok(Self::from_stream("standard input", io::stdin(), options));
        }
        let name = path.display().to_string();
        let origin = File::open(path).and_then(|file| {
            Ok(if file.metadata()?.is_file() {
                Origin::File(FileCursor::new(file)?)
            } else {
                Origin::Stream(Some(input::buffered(file)))
            })
        });
        let origin = origin.map_err(|error| Fault::Io(error).reading(&name))?;
        Ok(Self { name, origin, options })
    }

    /// A table that comes from `stream`, and is called `name` in messages.
    pub fn from_stream(
        name: impl Into<String>,
        stream: impl Read + Send + 'static,
        options: ReadOptions,
    ) -> Self {
        Self { name: name.into(), origin: Origin::Stream(Some(input::buffered(stream))), options }
    }

    /// A table in memory, for the Python package.
    #[doc(hidden)]
    pub fn from_frame(name: impl Into<String>, frame: Arc<Frame>, options: ReadOptions) -> Self {
        Self { name: name.into(), origin: Origin::Frame(frame), options }
    }

    /// The file's path, or the stream's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the table can be read only once, unless it is [kept](Self::keep).
    pub fn is_stream(&self) -> bool {
        matches!(self.origin, Origin::Stream(_))
    }

    /// Takes these columns for labels too. A name that the table lacks is left to the caller.
    #[doc(hidden)]
    pub fn prefer_labels(&mut self, names: impl IntoIterator<Item = String>) {
        self.options.preferred_labels.extend(names);
    }

    /// Copies a stream to a temporary file, so that it can be read many times.
    ///
    /// # Errors
    /// If the stream fails or has been read already, or the temporary file cannot be written.
    pub fn keep(&mut self) -> Result<(), Error> {
        self.file().map(drop).map_err(|fault| fault.reading(&self.name))
    }

    /// Starts a pass over the rows.
    ///
    /// # Errors
    /// If the start of the input is not that of a table, is past a limit or does not fit the
    /// options, and on a second pass over a stream.
    pub fn read(&mut self) -> Result<TableReader, Error> {
        self.start().map_err(|fault| fault.reading(&self.name))
    }

    fn file(&mut self) -> Result<FileCursor, Fault> {
        let file = match &self.origin {
            Origin::File(file) => file.clone(),
            Origin::Stream(_) | Origin::Frame(_) => FileCursor::keep(self.bytes()?)?,
        };
        self.origin = Origin::File(file.clone());
        Ok(file)
    }

    fn bytes(&mut self) -> Result<Bytes, Fault> {
        match &mut self.origin {
            Origin::File(file) => Ok(input::buffered(file.clone())),
            Origin::Frame(_) => Err(Fault::new("a frame is no file")),
            Origin::Stream(stream) => {
                stream.take().ok_or_else(|| Fault::new("a stream can be read only once"))
            }
        }
    }

    fn start(&mut self) -> Result<TableReader, Fault> {
        if let Origin::Frame(frame) = &self.origin {
            let mut notes = Vec::new();
            let (source, heading) = frame::open(frame.clone(), &self.options, &mut notes)?;
            return TableReader::new(self.name.clone(), source, heading, &self.options, notes);
        }
        let mut upright = self.options.transpose.then(|| self.upright()).transpose()?;
        let file = if self.is_stream() { None } else { Some(self.file()?) };
        let mut options = self.options.clone();
        options.live &= self.is_stream();
        let mut input = Input::new(self.bytes()?, file, options.encoding.clone())?;
        let (format, gzipped) = (Format::of_input(&mut input)?, input.gzipped);

        let mut notes = Vec::new();
        let (source, heading) = match upright.as_mut().filter(|_| !format.transposes) {
            Some(upright) => {
                options.labels.clear();
                transpose::open(upright.start()?, &mut notes)?
            }
            None => (format.open)(input, &options, &mut notes)?,
        };
        let mut reader = TableReader::new(self.name.clone(), source, heading, &options, notes)?;
        reader.format += if gzipped && upright.is_none() { ", gzipped" } else { "" };
        reader.upright = upright;
        Ok(reader)
    }

    /// The same table as the file has it, with every sample as a column.
    fn upright(&mut self) -> Result<Self, Fault> {
        let options = ReadOptions {
            transpose: false,
            is_upright: true,
            columns: vec![],
            preferred_labels: vec![],
            model: None,
            ..self.options.clone()
        };
        Ok(Self { name: self.name.clone(), origin: Origin::File(self.file()?), options })
    }
}

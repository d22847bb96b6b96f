//! A file that is complete, but not yet in its place.

use std::io::Write;
use std::path::Path;

use subtrack_files::AtomicFile;

use crate::error::Fault;
use crate::{Error, Message};

/// A file that is all on the disk, and waits to replace its target. A job with several outputs
/// makes all its drafts first, so that a full disk changes none of them.
pub struct Draft {
    name: String,
    /// `None` for standard output.
    file: Option<AtomicFile>,
    notes: Vec<Message>,
}

impl Draft {
    pub(super) fn new(
        name: String,
        mut file: Option<AtomicFile>,
        notes: Vec<Message>,
    ) -> Result<Self, Error> {
        let synced = file.iter_mut().try_for_each(AtomicFile::sync);
        synced.map_err(|error| Fault::Io(error).writing(&name))?;
        Ok(Self { name, file, notes })
    }

    /// A file with this content.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn of_bytes(path: &Path, bytes: &[u8]) -> Result<Self, Error> {
        let name = path.display().to_string();
        let file =
            AtomicFile::create(path).and_then(|mut file| file.write_all(bytes).map(|()| file));
        let file = file.map_err(|error| Fault::Io(error).writing(&name))?;
        Self::new(name, Some(file), Vec::new())
    }

    /// Puts the file in its place, and says what a copy could not keep.
    ///
    /// # Errors
    /// If the target cannot be replaced.
    pub fn commit(self) -> Result<Vec<Message>, Error> {
        let committed = self.file.map_or(Ok(()), AtomicFile::commit);
        committed.map(|()| self.notes).map_err(|error| Fault::Io(error).writing(&self.name))
    }
}

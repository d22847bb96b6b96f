//! What a path leads to.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

pub(crate) enum Place {
    /// A plain file, or room for one, with every link followed.
    File(PathBuf),
    /// One that this process has open, such as `/dev/stdout`, by its number.
    Descriptor(PathBuf),
    /// Anything else, such as `/dev/null` or a named pipe.
    Device,
}

impl Place {
    pub fn of(path: &Path) -> io::Result<Self> {
        let descriptors = ["/dev/fd", "/proc/self/fd"].map(|folder| fs::canonicalize(folder).ok());
        let mut path = std::path::absolute(path)?;
        for _ in 0..MOST_LINKS {
            let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
                return Ok(Self::Device);
            };
            let Ok(folder) = fs::canonicalize(folder) else { return Ok(Self::File(path)) };
            if descriptors.iter().flatten().any(|descriptors| *descriptors == folder) {
                return Ok(Self::Descriptor(folder.join(name)));
            }
            match fs::read_link(&path) {
                Ok(next) => path = folder.join(next),
                Err(_) if fs::metadata(&path).is_ok_and(|found| !found.is_file()) => {
                    return Ok(Self::Device);
                }
                Err(_) => return Ok(Self::File(folder.join(name))),
            }
        }
        Err(io::Error::other("its links go round in a circle"))
    }
}

/// Whether two paths lead to one plain file, which need not exist yet.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(first), Ok(second)) = (fs::metadata(first), fs::metadata(second)) {
        use std::os::unix::fs::MetadataExt;
        return first.is_file() && (first.dev(), first.ino()) == (second.dev(), second.ino());
    }
    let file = |path| match Place::of(path) {
        Ok(Place::File(path)) => Some(fs::canonicalize(&path).unwrap_or(path)),
        _ => None,
    };
    file(first).is_some_and(|first| Some(first) == file(second))
}

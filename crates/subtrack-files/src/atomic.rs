//! Replacing a file all at once.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::place::Place;

/// Gives a file the content that `fill` writes, all at once, or leaves it as it was.
///
/// # Errors
/// If the file cannot be written, or `fill` fails.
pub fn replace(
    path: &Path,
    fill: impl FnOnce(&mut AtomicFile) -> io::Result<()>,
) -> io::Result<()> {
    let mut file = AtomicFile::create(path)?;
    fill(&mut file)?;
    file.commit()
}

/// A file that takes its place on [`commit`](Self::commit). Until then, whatever happens to the
/// process, the target keeps its old content.
pub struct AtomicFile {
    file: BufWriter<File>,
    /// `None` for a descriptor, a device or a named pipe, which is written directly.
    draft: Option<Draft>,
    written: u64,
}

/// Each time that a draft has grown by this much, the disk is set to work on it.
const STRETCH: u64 = 16 << 20;

struct Draft {
    path: TempPath,
    target: PathBuf,
    /// Otherwise a rename would take the file from its owner, so the content is copied into it.
    has_the_owner: bool,
}

impl AtomicFile {
    /// Starts a draft beside the target.
    ///
    /// # Errors
    /// If the target or its folder may not be written.
    pub fn create(path: &Path) -> io::Result<Self> {
        let buffered = |file| BufWriter::with_capacity(1 << 16, file);
        let target = match Place::of(path)? {
            Place::File(target) => target,
            Place::Descriptor(path) => {
                return Ok(Self {
                    file: buffered(open_descriptor(&path)?),
                    draft: None,
                    written: 0,
                });
            }
            Place::Device => {
                return Ok(Self { file: buffered(File::create(path)?), draft: None, written: 0 });
            }
        };
        let folder = target.parent().unwrap_or(Path::new("."));
        // Unlike tempfile's default, `create_new` gives the permissions of any other new file.
        let draft = tempfile::Builder::new()
            .prefix(".subtrack-")
            .suffix(".tmp")
            .make_in(folder, |draft| File::create_new(draft))?;
        let (file, path) = draft.into_parts();
        let mut has_the_owner = true;
        if let Ok(metadata) = fs::metadata(&target) {
            if metadata.permissions().readonly() {
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
            }
            // A rename asks only the folder for permission.
            File::options().write(true).open(&target)?;
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                let (own, old) = (file.metadata()?, (metadata.uid(), metadata.gid()));
                has_the_owner = (own.uid(), own.gid()) == old
                    || fchown(&file, Some(old.0), Some(old.1)).is_ok();
            }
            file.set_permissions(metadata.permissions())?;
        }
        Ok(Self {
            file: buffered(file),
            draft: Some(Draft { path, target, has_the_owner }),
            written: 0,
        })
    }

    /// Fails as [`create`](Self::create) would, and changes nothing.
    ///
    /// # Errors
    /// If the target or its folder may not be written.
    pub fn check(path: &Path) -> io::Result<()> {
        match Place::of(path)? {
            // Opening a named pipe waits for its reader, and closing it ends that reader.
            Place::Device if !path.is_dir() => Ok(()),
            Place::Descriptor(_) => Ok(()),
            _ => Self::create(path).map(drop),
        }
    }

    /// The folder that will hold the file, unless it is a device or a pipe.
    pub fn folder(&self) -> Option<&Path> {
        self.draft.as_ref().and_then(|draft| draft.target.parent())
    }

    /// Puts all that was written on the disk, so that little can go wrong in a commit.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn sync(&mut self) -> io::Result<()> {
        self.file.flush()?;
        self.draft.iter().try_for_each(|_| self.file.get_ref().sync_all())
    }

    /// Puts the draft in the target's place.
    ///
    /// # Errors
    /// If it cannot be written. The target then stays as it was, or the error names the draft.
    pub fn commit(self) -> io::Result<()> {
        let file = self.file.into_inner().map_err(io::IntoInnerError::into_error)?;
        let Some(Draft { mut path, target, has_the_owner }) = self.draft else { return Ok(()) };
        file.sync_all()?;
        drop(file);
        if has_the_owner {
            return Ok(path.persist(target)?);
        }
        let (mut draft, mut target) =
            (File::open(&path)?, File::options().write(true).open(target)?);
        let copied = io::copy(&mut draft, &mut target)
            .and_then(|length| target.set_len(length))
            .and_then(|()| target.sync_all());
        copied.map_err(|error| {
            path.disable_cleanup(true);
            io::Error::new(error.kind(), format!("{error}; the result is in {}", path.display()))
        })
    }
}

/// Otherwise a commit would wait for the disk to take the whole file. On this advice Linux begins
/// to write the pages, and drops only those that it has written already.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
fn start_writeback(file: &File, from: u64) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(file, from, None, rustix::fs::Advice::DontNeed);
}

/// Writes on from where the descriptor is. Opened anew, a file behind it would start over.
fn open_descriptor(path: &Path) -> io::Result<File> {
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;
        if path.ends_with("1") {
            return Ok(io::stdout().as_fd().try_clone_to_owned()?.into());
        } else if path.ends_with("2") {
            return Ok(io::stderr().as_fd().try_clone_to_owned()?.into());
        }
    }
    File::options().append(true).open(path)
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (before, count) = (self.written / STRETCH, self.file.write(bytes)?);
        self.written += count as u64;
        if self.written / STRETCH > before && self.draft.is_some() {
            start_writeback(self.file.get_ref(), before * STRETCH);
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_target_changes_only_on_commit_and_no_draft_is_left() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("table.csv");
        fs::write(&path, "old")?;
        for (commit, expected) in [(false, "old"), (true, "new")] {
            let mut file = AtomicFile::create(&path)?;
            file.write_all(b"new")?;
            file.flush()?;
            assert_eq!(fs::read_to_string(&path)?, "old");
            if commit {
                file.commit()?
            } else {
                drop(file)
            }
            assert_eq!(fs::read_to_string(&path)?, expected);
            assert_eq!(fs::read_dir(folder.path())?.count(), 1);
        }
        Ok(())
    }

    #[cfg(unix)]
    #[test]
    fn links_and_permissions_survive() -> io::Result<()> {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir()?;
        let (real, link) = (folder.path().join("real"), folder.path().join("link"));
        fs::write(&real, "old")?;
        fs::set_permissions(&real, fs::Permissions::from_mode(0o640))?;
        symlink(&real, &link)?;
        let mut file = AtomicFile::create(&link)?;
        file.write_all(b"new")?;
        file.commit()?;
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&real)?, "new");
        assert_eq!(fs::metadata(&real)?.permissions().mode() & 0o777, 0o640);
        Ok(())
    }

    #[cfg(unix)]
    #[test]
    fn a_dangling_link_is_followed_and_a_descriptor_is_appended_to() -> io::Result<()> {
        use std::os::fd::AsRawFd;
        let folder = tempfile::tempdir()?;
        let (real, link) = (folder.path().join("real"), folder.path().join("link"));
        std::os::unix::fs::symlink("real", &link)?;
        replace(&link, |file| file.write_all(b"one "))?;
        assert!(link.is_symlink());
        let log = File::options().append(true).open(&real)?;
        replace(format!("/dev/fd/{}", log.as_raw_fd()).as_ref(), |file| file.write_all(b"two"))?;
        assert_eq!(fs::read_to_string(&real)?, "one two");
        Ok(())
    }

    #[test]
    fn a_draft_that_cannot_have_the_owner_is_copied_into_the_file() -> io::Result<()> {
        let folder = tempfile::tempdir()?;
        let (path, twin) = (folder.path().join("table"), folder.path().join("twin"));
        fs::write(&path, "old and long")?;
        fs::hard_link(&path, &twin)?;
        let mut file = AtomicFile::create(&path)?;
        file.draft.as_mut().unwrap().has_the_owner = false;
        file.write_all(b"new")?;
        file.commit()?;
        assert_eq!(fs::read_to_string(&twin)?, "new");
        assert_eq!(fs::read_dir(folder.path())?.count(), 2);
        Ok(())
    }
}

//! Replacing a file all at once.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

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
    /// The draft and its target; `None` for a device or a named pipe, which is written directly.
    rename: Option<(TempPath, PathBuf)>,
}

impl AtomicFile {
    /// Starts a draft beside the target.
    ///
    /// # Errors
    /// If the target or its folder may not be written.
    pub fn create(path: &Path) -> io::Result<Self> {
        let buffered = |file| BufWriter::with_capacity(1 << 16, file);
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Ok(Self { file: buffered(File::create(path)?), rename: None });
        }
        // Follow a symbolic link rather than replace it.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().unwrap_or(Path::new("."));
        // Unlike tempfile's default, `create_new` gives the permissions of any other new file.
        let draft = tempfile::Builder::new()
            .prefix(".subtrack-")
            .suffix(".tmp")
            .make_in(folder, |draft| File::create_new(draft))?;
        let (file, draft) = draft.into_parts();
        if let Some(metadata) = existing {
            if metadata.permissions().readonly() {
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
            }
            file.set_permissions(metadata.permissions())?;
        }
        Ok(Self { file: buffered(file), rename: Some((draft, target)) })
    }

    /// The folder that will hold the file, unless it is a device or a pipe.
    pub fn folder(&self) -> Option<&Path> {
        self.rename.as_ref().and_then(|(_, target)| target.parent())
    }

    /// Puts the draft in the target's place.
    ///
    /// # Errors
    /// If it cannot be written. The target then stays as it was.
    pub fn commit(self) -> io::Result<()> {
        let file = self.file.into_inner().map_err(io::IntoInnerError::into_error)?;
        if let Some((draft, target)) = self.rename {
            file.sync_all()?;
            drop(file);
            draft.persist(target)?;
        }
        Ok(())
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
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
}

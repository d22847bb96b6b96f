//! Finished trials on disk.
//!
//! A file holds one shard of one manifest, and is only ever appended to. Its first line is
//! `subtrack-trials VERSION FINGERPRINT SHARD PROBE`. Each further line is a trial:
//! `JOB TRIAL SECONDS VALUE… CHECKSUM`. A line that a crash tore fails its checksum, and that trial
//! runs again.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::Shard;
use crate::Error;

const MAGIC: &str = "subtrack-trials";
const VERSION: u32 = 1;
/// Processors may differ in rounding, and must still share a run.
const PROBE_TOLERANCE: f64 = 1e-9;

pub(super) struct Trial {
    pub seconds: f64,
    pub values: Vec<f64>,
}

/// Trials by job and number.
pub(super) type Kept = HashMap<(usize, u32), Trial>;

/// What a shard's file holds.
pub(super) enum Contents {
    Missing,
    OtherManifest,
    /// Trials of this manifest, from a build that simulates differently.
    OtherBuild,
    Trials(Kept),
}

/// The kept trials of one manifest.
pub(super) struct Store {
    folder: PathBuf,
    pub fingerprint: String,
    probe: f64,
}

/// FNV-1a, which no release of Rust will change under us.
fn digest(text: &str) -> String {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", text.bytes().fold(0xcbf2_9ce4_8422_2325, mix))
}

impl Store {
    pub fn new(folder: PathBuf, identity: &str, probe: f64) -> Self {
        Self { folder, fingerprint: digest(identity), probe }
    }

    fn path(&self, shard: Shard) -> PathBuf {
        self.folder.join(format!("{}{}", self.fingerprint, shard.file_ending()))
    }

    fn files(&self, wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let files = files.filter(|file| wanted(&file.file_name().to_string_lossy()));
        files.map(|file| file.path()).collect()
    }

    pub fn read(&self, shard: Shard) -> Result<Contents, Error> {
        let path = self.path(shard);
        if path.exists() {
            self.read_file(&path)
        } else if self.files(|name| name.ends_with(&shard.file_ending())).is_empty() {
            Ok(Contents::Missing)
        } else {
            Ok(Contents::OtherManifest)
        }
    }

    /// The trials of this manifest in shards of any count, apart from `skipped`.
    pub fn read_others(&self, skipped: Shard) -> Result<Kept, Error> {
        let mut kept = Kept::new();
        for path in self.files(|name| name.starts_with(&self.fingerprint)) {
            if path != self.path(skipped)
                && let Contents::Trials(trials) = self.read_file(&path)?
            {
                kept.extend(trials);
            }
        }
        Ok(kept)
    }

    fn read_file(&self, path: &Path) -> Result<Contents, Error> {
        File::open(path).and_then(|file| self.parse(&file)).map_err(Error::file(path))
    }

    fn parse(&self, file: &File) -> io::Result<Contents> {
        let (header, trials) = parse(BufReader::new(file))?;
        Ok(match header {
            None => Contents::Missing,
            Some((fingerprint, _)) if fingerprint != self.fingerprint => Contents::OtherManifest,
            Some((_, probe)) if (probe - self.probe).abs() <= PROBE_TOLERANCE => {
                Contents::Trials(trials)
            }
            Some(_) => Contents::OtherBuild,
        })
    }

    /// Opens a shard to add to, with the trials that it holds. It is emptied first if they are
    /// stale or `fresh` is set.
    pub fn open(&self, shard: Shard, fresh: bool) -> Result<(Log, Kept), Error> {
        fs::create_dir_all(&self.folder).map_err(Error::file(&self.folder))?;
        let path = self.path(shard);
        let open = || {
            let mut file = File::options().read(true).append(true).create(true).open(&path)?;
            // Some network file systems have no locks. The run goes on there without one.
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                return Err(io::Error::other("another process is running these trials"));
            }
            if !fresh && let Contents::Trials(kept) = self.parse(&file)? {
                return Ok((file, kept));
            }
            file.set_len(0)?;
            let Self { fingerprint, probe, .. } = self;
            file.write_all(
                format!("{MAGIC} {VERSION} {fingerprint} {shard} {probe:e}").as_bytes(),
            )?;
            Ok((file, Kept::new()))
        };
        let (file, kept) = open().map_err(Error::file(&path))?;
        Ok((Log { file: Mutex::new(file), path }, kept))
    }
}

/// The header's fingerprint and probe, if it is whole, and the trials that are.
fn parse(reader: impl BufRead) -> io::Result<(Option<(String, f64)>, Kept)> {
    let mut lines = reader.split(b'\n');
    let header = lines.next().transpose()?.unwrap_or_default();
    let header = String::from_utf8_lossy(&header);
    let header = match header.split_whitespace().collect::<Vec<_>>()[..] {
        [MAGIC, version, ..] if version.parse().is_ok_and(|version: u32| version > VERSION) => {
            return Err(io::Error::other(format!(
                "these trials are in format {version}, and this subtrack reads {VERSION}: \
                 upgrade it, or remove the file"
            )));
        }
        [MAGIC, _, fingerprint, _, probe] => probe.parse().ok().map(|p| (fingerprint.into(), p)),
        _ => None,
    };
    let mut kept = Kept::new();
    for line in lines {
        kept.extend(parse_trial(&line?));
    }
    Ok((header, kept))
}

fn parse_trial(line: &[u8]) -> Option<((usize, u32), Trial)> {
    let (body, checksum) = str::from_utf8(line).ok()?.trim_end().rsplit_once(' ')?;
    let mut fields = (digest(body) == checksum).then_some(body)?.split(' ');
    let key = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
    let seconds = fields.next()?.parse().ok()?;
    let values = fields.map(|field| field.parse().ok()).collect::<Option<_>>()?;
    Some((key, Trial { seconds, values }))
}

/// A shard's file, locked and open for adding trials.
pub(super) struct Log {
    file: Mutex<File>,
    path: PathBuf,
}

impl Log {
    pub fn add(&self, (job, number): (usize, u32), trial: &Trial) -> Result<(), Error> {
        let values: String = trial.values.iter().map(|value| format!(" {value:e}")).collect();
        let body = format!("{job} {number} {:.6}{values}", trial.seconds);
        // The line break comes first, so that a torn line never swallows the next.
        let line = format!("\n{body} {}", digest(&body));
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.write_all(line.as_bytes()).map_err(Error::file(&self.path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Manifest;

    const FIXTURE: &str = include_str!("../../fixtures/trials-v1.txt");

    #[test]
    fn format_1_opens_under_the_fingerprint_of_its_manifest() {
        let manifest =
            Manifest::parse("", include_str!("../../fixtures/manifest-v1.toml")).unwrap();
        let (header, kept) = parse(FIXTURE.as_bytes()).unwrap();
        assert_eq!(header.unwrap().0, digest(&manifest.identity()));
        assert_eq!(kept.len(), 8);
        assert_eq!(kept[&(0, 2)].values, [7.707114641102244e-1]);
    }

    #[test]
    fn a_file_cut_anywhere_gives_only_whole_trials() {
        let (_, whole) = parse(FIXTURE.as_bytes()).unwrap();
        for length in 0..FIXTURE.trim_end().len() {
            let (_, kept) = parse(&FIXTURE.as_bytes()[..length]).unwrap();
            assert!(kept.len() < whole.len());
            assert!(kept.iter().all(|(key, trial)| trial.values == whole[key].values));
        }
    }

    #[test]
    fn a_newer_format_is_refused() {
        let newer = FIXTURE.replacen("trials 1", "trials 2", 1);
        assert!(parse(newer.as_bytes()).err().unwrap().to_string().contains("format 2"));
    }

    #[test]
    fn trials_of_another_build_are_dropped_and_a_shard_has_one_writer() {
        let folder = tempfile::tempdir().unwrap();
        let store = |probe| Store::new(folder.path().into(), "a manifest", probe);
        let (log, _) = store(0.5).open(Shard::WHOLE, false).unwrap();
        log.add((0, 0), &Trial { seconds: 1.0, values: vec![f64::NAN, 1e-300] }).unwrap();
        assert!(store(0.5).open(Shard::WHOLE, true).is_err());
        drop(log);
        assert_eq!(store(0.5 + 1e-15).open(Shard::WHOLE, false).unwrap().1.len(), 1);
        assert!(matches!(store(0.6).read(Shard::WHOLE), Ok(Contents::OtherBuild)));
        assert!(store(0.6).open(Shard::WHOLE, false).unwrap().1.is_empty());
    }
}

//! Reading and checking manifests.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use crate::Error;
use crate::document::entry::{Entry, Parsed, Problem, Value};
use crate::document::sections;
use crate::kinds;
use crate::kinds::experiment::Experiment;

const BUNDLED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));
const LONGEST_TEXT: usize = 1 << 20;
const LARGEST_SEED: u64 = i64::MAX as u64;

/// Keys that change how results are shown or judged, and no trial.
const PRESENTATION: [&str; 10] =
    ["title", "label", "panel", "marker", "plot", "check", "tolerance", "bias", "against", "best"];

/// An experiment, described in TOML and checked in full.
///
/// `docs/manifests.md` in the repository is the reference for its keys.
#[derive(Clone)]
pub struct Manifest {
    name: String,
    title: String,
    seed: u64,
    current: Size,
    quick: Size,
    pub(crate) has_quick_table: bool,
}

/// The manifest at one of its two sizes.
#[derive(Clone)]
struct Size {
    root: Entry,
    experiment: Arc<dyn Experiment>,
}

impl Size {
    fn read(root: Entry) -> Parsed<Self> {
        Ok(Self { experiment: kinds::read(&root)?, root })
    }
}

impl Manifest {
    /// Reads a manifest from its text. `name` stands for it in messages.
    ///
    /// # Errors
    /// [`Error::Manifest`] for bad syntax, an unknown key or a bad value, in `[quick]` too.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        Self::from_text(name, text).map_err(|problem| located(name, problem))
    }

    /// Reads a manifest from a file, and names it after the file's stem.
    ///
    /// # Errors
    /// As [`Manifest::parse`], or if the file cannot be read.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(LONGEST_TEXT as u64 + 1).read_to_end(&mut bytes))
            .map_err(Error::file(path))?;
        let text = String::from_utf8(bytes).map_err(|_| {
            Error::file(path)(io::Error::other("a manifest must be text, saved as UTF-8"))
        })?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        Self::from_text(&name, &text).map_err(|problem| located(path.display(), problem))
    }

    /// One of the manifests that come with the crate: the paper's figures and claims.
    ///
    /// # Errors
    /// If `name` is none of [`Manifest::bundled_names`].
    pub fn bundled(name: &str) -> Result<Self, Error> {
        match BUNDLED.iter().find(|(bundled, _)| *bundled == name) {
            Some((_, text)) => Self::parse(name, text),
            None => Err(Error::UnknownName { name: name.to_owned() }),
        }
    }

    /// The names of the bundled manifests, in alphabetical order.
    pub fn bundled_names() -> impl Iterator<Item = &'static str> {
        BUNDLED.iter().map(|&(name, _)| name)
    }

    fn from_text(name: &str, text: &str) -> Parsed<Self> {
        if text.len() > LONGEST_TEXT {
            return Err(Problem { line: 1, message: "a manifest may be 1 MiB at most".into() });
        }
        let root = Entry::parse(text)?;
        let has_quick_table = root.get("quick").is_some();
        let (full, quick) = sections::split_quick(root)?;
        Ok(Self {
            has_quick_table,
            name: name.to_owned(),
            title: full.read("title", Entry::text)?.unwrap_or_default(),
            seed: full.read("seed", |seed| seed.count(0..=LARGEST_SEED))?.unwrap_or(1),
            current: Size::read(full)?,
            quick: Size::read(quick).map_err(|Problem { line, message }| Problem {
                line,
                message: format!("{message} (with the changes in [quick])"),
            })?,
        })
    }

    /// The manifest with the changes in its `[quick]` table, if it has one.
    pub fn quick(self) -> Self {
        Self { current: self.quick.clone(), ..self }
    }

    /// The manifest with another seed.
    ///
    /// # Errors
    /// If `seed` is 2⁶³ or more, which TOML cannot hold.
    pub fn with_seed(self, seed: u64) -> Result<Self, Error> {
        if seed > LARGEST_SEED {
            return Err(Error::Argument(format!(
                "seed must be at most {LARGEST_SEED}, got {seed}"
            )));
        }
        Ok(Self { seed, ..self })
    }

    /// The name: a file's stem, or the name given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The figure's title, which may be empty.
    pub fn title(&self) -> &str {
        &self.title
    }

    pub(crate) fn seed(&self) -> u64 {
        self.seed
    }

    pub(crate) fn experiment(&self) -> &dyn Experiment {
        &*self.current.experiment
    }

    /// The manifest as it runs: with its seed, and without a `[quick]` table.
    pub(crate) fn as_run(&self) -> Entry {
        let mut root = self.current.root.clone();
        root.set(Entry { key: "seed".into(), line: 1, value: Value::Integer(self.seed as i64) });
        root
    }

    /// A text that holds all that the trials depend on, whatever the layout of the file.
    /// Kept trials are filed under its hash, so its form must not change.
    pub(crate) fn identity(&self) -> String {
        fn canonical(entry: &Entry) -> String {
            match &entry.value {
                Value::Integer(number) => number.to_string(),
                Value::Float(number) => number.to_string(),
                Value::Flag(flag) => flag.to_string(),
                Value::Text(text) => format!("{}'{text}", text.len()),
                Value::List(items) => {
                    format!("[{}]", items.iter().map(canonical).collect::<Vec<_>>().join(","))
                }
                Value::Table(entries) => {
                    let kept = entries.iter().filter(|e| !PRESENTATION.contains(&e.key.as_str()));
                    let mut pairs: Vec<String> =
                        kept.map(|entry| format!("{}={}", entry.key, canonical(entry))).collect();
                    pairs.sort();
                    format!("{{{}}}", pairs.join(","))
                }
            }
        }
        canonical(&self.as_run())
    }
}

impl fmt::Debug for Manifest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Manifest").field("name", &self.name).finish_non_exhaustive()
    }
}

fn located(file: impl ToString, Problem { line, message }: Problem) -> Error {
    Error::Manifest { file: file.to_string(), line: line as u64, problem: message }
}

#[cfg(test)]
mod tests;

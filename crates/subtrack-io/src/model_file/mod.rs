//! The model file: a [`StreamingPca`] and its columns' names, as a NumPy `.npz` archive.

mod complex;
mod fill;
mod npz;

use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek, Write};
use std::path::Path;

use subtrack_algorithms::internal::{Array, State, Values};
use subtrack_algorithms::{PcaError, StreamingPca};
use subtrack_files::AtomicFile;

pub use self::complex::ComplexModelFile;
pub use self::fill::FillFile;
use crate::Error;
use crate::error::Fault;

/// What stands for the path in the errors of a model that has none.
const UNNAMED: &str = "the model";

/// The folder in the archive that holds what resuming needs.
const STATE: &str = "state/";

/// A fitted [`StreamingPca`] with the names of its columns.
///
/// The file opens with `numpy.load`. It holds the components, the mean and the variances, and all
/// that is needed to go on learning. Every later release will read it.
///
/// ```
/// use subtrack_algorithms::StreamingPca;
/// use subtrack_io::ModelFile;
///
/// let mut pca = StreamingPca::builder(2, 1).build()?;
/// pca.update_block(&[1.0, 2.0, 2.0, 4.1, 3.0, f64::NAN, 4.0, 7.9])?;
/// let model = ModelFile::new(pca, Some(vec!["width".into(), "height".into()]))?;
///
/// let mut bytes = Vec::new();
/// model.write_to(&mut bytes)?;
/// let loaded = ModelFile::from_bytes(&bytes)?;
/// assert_eq!(loaded.pca().components()?, model.pca().components()?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ModelFile {
    pca: StreamingPca,
    columns: Option<Vec<String>>,
}

impl From<PcaError> for Fault {
    fn from(error: PcaError) -> Self {
        Self::new(error.to_string())
    }
}

impl ModelFile {
    /// Pairs an estimator with the names of its columns, if they have any.
    ///
    /// # Errors
    /// If there is not one name for each column, or the estimator has seen too few samples or
    /// columns for its rank.
    pub fn new(pca: StreamingPca, columns: Option<Vec<String>>) -> Result<Self, Error> {
        Self::checked(pca, columns).map_err(|fault| fault.writing(UNNAMED))
    }

    fn checked(pca: StreamingPca, columns: Option<Vec<String>>) -> Result<Self, Fault> {
        let dimension = pca.dimension();
        if let Some(names) = columns.as_ref().map(Vec::len).filter(|&names| names != dimension) {
            return Err(Fault::new(format!("{dimension} columns need as many names, got {names}")));
        }
        pca.components()?;
        Ok(Self { pca, columns })
    }

    /// Reads a model file.
    ///
    /// # Errors
    /// If the file cannot be read, is not a model file, is truncated or damaged, or comes from a
    /// later release.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let model = open_archive(path).and_then(Self::read);
        model.map_err(|fault| fault.reading(&path.display().to_string()))
    }

    /// Reads the bytes of a model file.
    ///
    /// # Errors
    /// If they are not a model file, are truncated or damaged, or come from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        npz::Reader::new(Cursor::new(bytes))
            .and_then(Self::read)
            .map_err(|fault| fault.reading(UNNAMED))
    }

    fn read(archive: npz::Reader<impl Read + Seek>) -> Result<Self, Fault> {
        let (state, columns) = read_state(archive)?;
        Self::checked(state.restore()?, Some(columns).filter(|names| !names.is_empty()))
    }

    /// Writes the file. An existing one is replaced all at once, or not at all.
    ///
    /// # Errors
    /// If the file cannot be written, or the estimator's step is a closure.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let save = || {
            let mut file = AtomicFile::create(path)?;
            self.write(&mut file)?;
            Ok(file.commit()?)
        };
        save().map_err(|fault: Fault| fault.writing(&path.display().to_string()))
    }

    /// Writes the bytes of the file. The same model always gives the same bytes.
    ///
    /// # Errors
    /// If `output` fails, or the estimator's step is a closure.
    pub fn write_to(&self, mut output: impl Write) -> Result<(), Error> {
        self.write(&mut output).map_err(|fault| fault.writing(UNNAMED))
    }

    fn write(&self, output: &mut dyn Write) -> Result<(), Fault> {
        let pca = &self.pca;
        let (state, components) = (State::of(pca)?, pca.components()?);
        let entries = components.row_iter().flat_map(|row| row.iter().copied());
        let list = |values: &[f64]| Array::floats(&[values.len()], values.iter().copied());
        let names = self.names().unwrap_or_default();
        let summary = [
            ("format_version", Array::counts(&[], [state.format_version])),
            ("components", Array::floats(&[pca.rank(), pca.dimension()], entries)),
            ("mean", list(pca.mean()?)),
            ("scale", list(pca.scale()?)),
            ("explained_variance", list(pca.explained_variance()?)),
            ("explained_variance_ratio", list(pca.explained_variance_ratio()?)),
            ("signal_variance", list(pca.signal_variance()?)),
            ("noise_variance", Array::floats(&[], [pca.noise_variance()?])),
            ("columns", Array::texts(&[names.len()], names.iter().cloned())),
        ];
        let summary = summary.into_iter().map(|(name, array)| (name.to_owned(), array));
        let state = state.arrays.into_iter().map(|(name, array)| (format!("{STATE}{name}"), array));
        Ok(npz::write(output, summary.chain(state), None)?)
    }

    /// The estimator.
    pub fn pca(&self) -> &StreamingPca {
        &self.pca
    }

    /// The names of the columns, if they have any.
    pub fn names(&self) -> Option<&[String]> {
        self.columns.as_deref()
    }

    /// The estimator, to go on learning, and the names of the columns.
    pub fn into_parts(self) -> (StreamingPca, Option<Vec<String>>) {
        (self.pca, self.columns)
    }
}

/// The state in a model file, and the names of its columns.
fn read_state(mut archive: npz::Reader<impl Read + Seek>) -> Result<(State, Vec<String>), Fault> {
    let names = archive.names()?;
    if names.iter().any(|name| name == fill::VERSION_NAME) {
        return Err(Fault::new(
            "it is a fill model, which only fills gaps; scores and further fitting need a \
             model from `subtrack fit`",
        ));
    } else if !names.iter().any(|name| name == "format_version") {
        return Err(Fault::new(
            "it has no `format_version`, so it is not a model from `subtrack fit`",
        ));
    }
    // The version comes first: a later format may hold arrays that this reader cannot parse.
    let format_version = match archive.array("format_version")?.values {
        Values::Counts(version) if version.len() == 1 => version[0],
        _ => return Err(npz::damaged("`format_version` is not a whole number")),
    };
    State::check_version(format_version)?;

    let (mut state, mut columns) = (State { format_version, arrays: Default::default() }, None);
    for name in &names {
        // The summary follows from the state, and is read only to test its checksums.
        let array = archive.array(name)?;
        if let Some(field) = name.strip_prefix(STATE) {
            state.arrays.insert(field.to_owned(), array);
        } else if let ("columns", Values::Texts(names)) = (name.as_str(), array.values) {
            columns = Some(names);
        }
    }
    let columns = columns.ok_or_else(|| npz::damaged("`columns` is missing, or is not text"))?;
    Ok((state, columns))
}

trait ReadSeek: Read + Seek {}

impl<T: Read + Seek> ReadSeek for T {}

fn open_archive(path: &Path) -> Result<npz::Reader<Box<dyn ReadSeek>>, Fault> {
    let mut file = File::open(path)?;
    if file.metadata()?.is_file() {
        return npz::Reader::new(Box::new(BufReader::new(file)));
    }
    // An archive is read from its end, which a pipe does not allow.
    let mut bytes = Vec::new();
    (&mut file).take(npz::MAGIC.len() as u64).read_to_end(&mut bytes)?;
    if bytes == npz::MAGIC {
        file.read_to_end(&mut bytes)?;
    }
    npz::Reader::new(Box::new(Cursor::new(bytes)))
}

/// A model file of either kind.
pub enum AnyModel {
    /// A [`StreamingPca`].
    Subspace(Box<ModelFile>),
    /// A fill model.
    Fill(FillFile),
}

impl AnyModel {
    /// Reads the file once, since it may be a pipe.
    ///
    /// # Errors
    /// As [`ModelFile::open`].
    pub fn open(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let model = open_archive(path).and_then(|archive| {
            match archive.names()?.iter().any(|array| array == fill::VERSION_NAME) {
                true => FillFile::read(archive, &name).map(Self::Fill),
                false => Ok(Self::Subspace(Box::new(ModelFile::read(archive)?))),
            }
        });
        model.map_err(|fault| fault.reading(&name))
    }
}

#[cfg(test)]
mod tests;

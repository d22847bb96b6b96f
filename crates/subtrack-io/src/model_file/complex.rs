//! The model file of complex samples.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use subtrack_algorithms::ComplexPca;
use subtrack_algorithms::internal::{Array, State};
use subtrack_files::AtomicFile;

use super::{STATE, npz, open_archive, read_state};
use crate::Error;
use crate::error::Fault;

/// Saves and opens a [`ComplexPca`]. The file is a [`ModelFile`](crate::ModelFile) whose
/// `components` are complex, and which has no mean and no scale.
#[derive(Debug)]
#[non_exhaustive]
pub struct ComplexModelFile;

impl ComplexModelFile {
    /// Whether `path` is a regular file that holds a model of complex samples.
    #[doc(hidden)]
    pub fn recognises(path: &Path) -> bool {
        let names = || npz::Reader::new(BufReader::new(File::open(path).ok()?)).ok()?.names().ok();
        path.is_file()
            && names()
                .is_some_and(|names| names.iter().any(|name| name == "state/complex_loadings"))
    }

    /// Reads a model.
    ///
    /// # Errors
    /// As [`ModelFile::open`](crate::ModelFile::open), and if it is a model of real samples.
    pub fn open(path: impl AsRef<Path>) -> Result<ComplexPca, Error> {
        let path = path.as_ref();
        let open = || Ok(read_state(open_archive(path)?)?.0.restore_complex()?);
        open().map_err(|fault: Fault| fault.reading(&path.display().to_string()))
    }

    /// Writes a model. An existing file is replaced all at once, or not at all.
    ///
    /// # Errors
    /// If the estimator has seen too little or its step is a closure, or the file cannot be written.
    pub fn save(pca: &ComplexPca, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let save = || {
            let (state, components) = (State::of_complex(pca)?, pca.components()?);
            let parts = components.row_iter().flat_map(|row| row.iter().flat_map(|z| [z.re, z.im]));
            let list = |values: Vec<f64>| Array::floats(&[values.len()], values);
            let summary = [
                ("format_version", Array::counts(&[], [state.format_version])),
                ("components", Array::floats(&[pca.rank(), pca.dimension(), 2], parts)),
                ("explained_variance", list(pca.explained_variance()?)),
                ("explained_variance_ratio", list(pca.explained_variance_ratio()?)),
                ("signal_variance", list(pca.signal_variance()?)),
                ("noise_variance", Array::floats(&[], [pca.noise_variance()?])),
                ("columns", Array::texts(&[0], [])),
            ];
            let summary = summary.into_iter().map(|(name, array)| (name.to_owned(), array));
            let state =
                state.arrays.into_iter().map(|(name, array)| (format!("{STATE}{name}"), array));
            let mut file = AtomicFile::create(path)?;
            npz::write(&mut file, summary.chain(state), Some("components"))?;
            Ok(file.commit()?)
        };
        save().map_err(|fault: Fault| fault.writing(&path.display().to_string()))
    }
}

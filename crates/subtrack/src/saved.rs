//! A model file of either kind.

use std::path::Path;

use subtrack_io::internal::AnyModel;
use subtrack_io::{ModelFile, ReadOptions};

use crate::{Result, fill};

/// What a model file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Saved {
    /// A subspace, from [`Fit`](crate::Fit) or [`Tracking`](crate::Tracking).
    Subspace(Box<ModelFile>),
    /// A fill model.
    Fill(fill::Model),
}

impl Saved {
    /// Reads a model file.
    ///
    /// # Errors
    /// If it cannot be read, is no model file, is damaged, or comes from a later release.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(match AnyModel::open(path.as_ref())? {
            AnyModel::Subspace(model) => Self::Subspace(model),
            AnyModel::Fill(file) => Self::Fill(fill::Model::of_file(file)?),
        })
    }

    /// Makes `options` read a file's columns in the model's order, matched by name.
    pub fn read_options(&self, options: ReadOptions) -> ReadOptions {
        match self {
            Self::Subspace(model) => options.for_model(model),
            Self::Fill(model) => model.read_options(options),
        }
    }
}

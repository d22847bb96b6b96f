//! Samples that are inferred ahead of their turn, which any thread may do.
//!
//! The model is fixed within an epoch, so only the adding of samples must go in order. What was
//! inferred with another model is ignored, so the result is always that of one sample at a time.

use std::sync::Arc;

use subtrack_linalg::Sample;
use subtrack_linalg::internal::{Observed, Totals};

use super::StreamingPca;
use crate::pca::error::PcaError;
use crate::pca::ppca::model::Model;
use crate::pca::ppca::posterior::{Expected, Posterior, Reach};

/// Some dense samples of a repeated pass, with what has been inferred of them.
pub struct Block {
    rows: Vec<f64>,
    /// The model to infer with, and whether it reads the samples without listing them.
    model: Option<(Arc<Model>, bool)>,
    /// For the first rows, or all. A row that was refused has no entries.
    found: Vec<(Totals, Reach)>,
    /// For each of those, its first and second moment.
    moments: Vec<f64>,
    posterior: Posterior,
    observed: Observed,
}

impl Block {
    /// An empty block for this estimator, unless it would gain nothing from blocks now.
    pub fn new(pca: &StreamingPca) -> Option<Self> {
        pca.learner.model_ahead().map(|_| Self {
            rows: Vec::new(),
            model: None,
            found: Vec::new(),
            moments: Vec::new(),
            posterior: Posterior::new(pca.rank()),
            observed: Observed::new(pca.dimension()),
        })
    }

    /// Adds a sample, which has the estimator's dimension.
    pub fn push(&mut self, row: &[f64]) {
        self.rows.extend_from_slice(row);
    }

    /// Takes the estimator's model, and says whether that leaves anything new to infer.
    pub fn aim(&mut self, pca: &StreamingPca) -> bool {
        if self.is_aimed_at(pca) {
            return false;
        }
        let is_dense = pca.learner.prefers_dense();
        self.model = pca.learner.model_ahead().map(|model| (model.clone(), is_dense));
        self.found.clear();
        self.moments.clear();
        self.model.is_some()
    }

    fn is_aimed_at(&self, pca: &StreamingPca) -> bool {
        let models = self.model.as_ref().zip(pca.learner.model_ahead());
        models.is_some_and(|((own, _), theirs)| Arc::ptr_eq(own, theirs))
    }

    /// Infers the samples that have not been inferred.
    pub fn infer(&mut self) {
        let Self { rows, model: Some((model, is_dense)), found, moments, posterior, observed } =
            self
        else {
            return;
        };
        for row in rows.chunks_exact(model.intercept.len()).skip(found.len()) {
            let totals = match is_dense {
                true => posterior.infer_dense(model, row),
                false => observed.gather(Sample::dense(row)).map_or(Totals::default(), |entries| {
                    posterior.infer(model, entries);
                    let (count, squares) = (entries.indices.len() as f64, entries.squares);
                    Totals { count, squares, energy: posterior.energy() }
                }),
            };
            let Expected { first, second, reach } = posterior.expected();
            found.push((totals, reach));
            moments.extend_from_slice(first);
            moments.extend_from_slice(second);
        }
    }

    fn inferred(&self, row: usize) -> Option<(Totals, Expected<'_>)> {
        let (&(totals, reach), Expected { first, second, .. }) =
            (self.found.get(row)?, self.posterior.expected());
        let length = first.len() + second.len();
        let (first, second) = self.moments[row * length..][..length].split_at(first.len());
        Some((totals, Expected { first, second, reach }))
    }

    /// Has the estimator learn the samples, and empties the block.
    ///
    /// # Errors
    /// As [`StreamingPca::update`].
    pub fn teach(&mut self, pca: &mut StreamingPca) -> Result<(), PcaError> {
        pca.summary.take();
        for (index, row) in self.rows.chunks(pca.dimension()).enumerate() {
            let inferred = self.inferred(index).filter(|_| self.is_aimed_at(pca));
            if !inferred.map_or(Ok(false), |inferred| pca.learner.learn_inferred(row, inferred))? {
                pca.update(Sample::dense(row))?;
            }
        }
        self.rows.clear();
        self.model = None;
        Ok(())
    }
}

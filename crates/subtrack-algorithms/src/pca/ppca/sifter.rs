//! The screen, with the model to say what each entry should be.

use subtrack_linalg::internal::Entries;

use super::model::Model;
use super::posterior::Posterior;
use crate::screen::{Screen, Verdict};

/// A residual may be the model's rounding error up to this share of a typical deviation, and the
/// value's own up to `VALUE_ROUNDING` of it.
const MODEL_ROUNDING: f64 = 1e-6;
const VALUE_ROUNDING: f64 = 1e-14;

/// Room to screen samples in.
#[derive(Clone, Debug)]
pub(crate) struct Sifter {
    pub verdict: Verdict,
    pub posterior: Posterior,
}

impl Sifter {
    pub fn new(rank: usize) -> Self {
        Self { verdict: Verdict::default(), posterior: Posterior::new(rank) }
    }

    /// Judges `entries`, and leaves the verdict.
    pub fn sift(&mut self, screen: &Screen, model: &Model, entries: Entries<'_>) {
        let Self { verdict, posterior } = self;
        screen.sift(entries, model.leverages(), verdict, |kept, sizes| {
            misfit(model, posterior, entries, kept, sizes)
        });
    }
}

/// Writes the size of the residual of each of `entries`, in the data's units, given those `kept`.
pub(crate) fn misfit(
    model: &Model,
    posterior: &mut Posterior,
    entries: Entries<'_>,
    kept: Entries<'_>,
    sizes: &mut [f64],
) {
    posterior.infer(model, kept);
    // The padding of the loadings cancels the 1 in z.
    model.loadings.predict(entries.indices, posterior.expected().first, sizes);
    let least = MODEL_ROUNDING * model.variance.sqrt();
    for ((size, &i), value) in sizes.iter_mut().zip(entries.indices).zip(entries.values) {
        let scale = if model.weight[i] > 0.0 { model.weight[i].recip() } else { 0.0 };
        let residual = value - model.intercept[i] - scale * *size;
        *size = residual.abs() + least * scale + VALUE_ROUNDING * value.abs();
    }
    model
        .leverages()
        .studentize([entries, kept], sizes, |i| posterior.leverage(&model.loadings[i]));
}

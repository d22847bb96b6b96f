//! The variance that a fit finds along a direction only because it chose that direction.
//!
//! Strengths s are variances in units of the noise, and the shape γ is columns over samples.

/// What the variances of a fit rest on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overfit {
    /// How many samples of equal weight would be as informative as the faded ones.
    pub samples: f64,
    /// How often the model had been fitted to a sample before it last used it.
    pub refits: f64,
}

impl Overfit {
    /// The strength of a direction that was fitted with the strength `fitted`.
    ///
    /// To first order in γ, batch PCA adds γ (s + 1)/s. One pass of EM adds only γ (s − 1)/(s + 2),
    /// since it infers each sample's coefficients from loadings that are independent of it. Each
    /// refit shrinks the difference at EM's rate, 1/(1 + s).
    pub fn undo(self, fitted: f64, columns: f64) -> f64 {
        let s = unspiked(fitted, columns / self.samples);
        let in_one_pass = (s / (s + 1.0) * ((s - 1.0) / (s + 2.0))).max(0.0);
        let to_come = (1.0 - in_one_pass) * (1.0 + fitted).powf(-self.refits);
        s + to_come * (fitted - s)
    }
}

/// The s for which batch PCA reports `fitted`: 1 + fitted = (1 + s)(1 + γ/s). Below the edge of the
/// noise's own spectrum there is none, and the answer falls in proportion.
pub(crate) fn unspiked(fitted: f64, shape: f64) -> f64 {
    let (excess, root) = (fitted - shape, shape.sqrt());
    if excess > 2.0 * root {
        0.5 * excess * (1.0 + (1.0 - 4.0 * shape / (excess * excess)).sqrt())
    } else {
        fitted * root / (shape + 2.0 * root)
    }
}

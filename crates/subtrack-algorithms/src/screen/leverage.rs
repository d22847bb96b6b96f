//! Residuals that do not depend on whether their own entry was in the fit.
//!
//! An entry pulls the fit towards itself, and so hides its own error. With h = xᵀZ⁻¹x for its
//! loadings x and the fit's matrix Z, a residual over √(1 − h) within the fit equals the residual
//! over √(1 + h) outside it, and its deviation is that of the noise.

use subtrack_linalg::internal::{Entries, Rows, dot};

/// Below this h the correction is too small to pay for. The h of a sample sum to d at most.
const NEGLIGIBLE: f64 = 0.15;

/// From this h on, a column has more say in its own fit than all the others together.
const ALONE: f64 = 0.5;

/// 1 − h is lost in rounding below this.
const LEAST_FREEDOM: f64 = 1e-10;

/// Each column's h in a complete sample, which says where a sample's own h is worth working out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Leverages {
    each: Vec<f64>,
    largest: f64,
    /// The columns that have any.
    columns: usize,
}

/// xᵀ A x, for the square A that starts the rows of `matrix`.
pub(crate) fn quadratic(matrix: &Rows, x: &[f64]) -> f64 {
    x.iter().enumerate().map(|(a, entry)| entry * dot(&matrix[a][..x.len()], x)).sum()
}

impl Leverages {
    pub fn new(loadings: &Rows, leverage: impl Fn(&[f64]) -> f64) -> Self {
        let each: Vec<f64> = (0..loadings.nrows()).map(|i| leverage(&loadings[i])).collect();
        let columns = each.iter().filter(|leverage| **leverage > 0.0).count();
        Self { largest: each.iter().copied().fold(0.0, f64::max), each, columns }
    }

    /// The places among `indices` of the columns that stand nearly alone, each with √(1 − h).
    pub fn alone<'a>(&'a self, indices: &'a [usize]) -> impl Iterator<Item = (usize, f64)> + 'a {
        let indices = if self.largest > ALONE { indices } else { &[] };
        let alone = indices.iter().map(|&i| self.each[i]).enumerate().filter(|(_, h)| *h > ALONE);
        alone.map(|(place, h)| (place, (1.0 - h).max(LEAST_FREEDOM).sqrt()))
    }

    /// Whether no column's h matters in a sample of `count` entries.
    pub fn are_negligible(&self, count: usize) -> bool {
        self.largest <= self.least_that_matters(count)
    }

    fn least_that_matters(&self, count: usize) -> f64 {
        NEGLIGIBLE * count as f64 / self.columns as f64
    }

    /// Corrects the `sizes` of the residuals of `entries`, after a fit of those `kept`, in which
    /// a column has the h that `leverage` gives.
    pub fn studentize(
        &self,
        [entries, kept]: [Entries<'_>; 2],
        sizes: &mut [f64],
        leverage: impl Fn(usize) -> f64,
    ) {
        let least = self.least_that_matters(kept.indices.len());
        if self.largest <= least {
            return;
        }
        // Those kept are in the order of all.
        let mut inside = kept.indices.iter().peekable();
        for (size, i) in sizes.iter_mut().zip(entries.indices) {
            let sign = if inside.next_if_eq(&i).is_some() { -1.0 } else { 1.0 };
            if self.each[*i] > least {
                *size /= (1.0 + sign * leverage(*i)).max(LEAST_FREEDOM).sqrt();
            }
        }
    }
}

use serde::{Deserialize, Serialize};

use super::small::{MAX_RANK, packed_entries, packed_len, times, view, width_for};
use crate::error::{Result, are_finite, require};

/// No column's own variance is taken to be below this, which keeps every system solvable.
pub(super) const LEAST_NOISE: f64 = 1e-8;

/// The parameters. Directions from `rank` up to [`Self::width`] are padding, with no loadings.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Factors {
    pub rank: usize,
    /// X, a row for each column.
    pub loadings: Vec<f64>,
    /// The posterior variance of each loading.
    pub spread: Vec<f64>,
    /// The prior variance of the loadings along each direction. It falls to zero for a direction
    /// that the data do not need, so no rank has to be chosen.
    pub prior: Vec<f64>,
    /// m.
    pub mean: Vec<f64>,
    /// ψ.
    pub noise: Vec<f64>,
    pub memory: Option<Memory>,
}

/// What rows in time order carry from one to the next.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Memory {
    /// ρ.
    pub persistence: Vec<f64>,
    /// A.
    pub transition: Vec<f64>,
    /// Q.
    pub innovation: Vec<f64>,
}

impl Factors {
    pub fn columns(&self) -> usize {
        self.mean.len()
    }

    pub fn width(&self) -> usize {
        width_for(self.rank)
    }

    pub fn persistence(&self, column: usize) -> f64 {
        self.memory.as_ref().map_or(0.0, |memory| memory.persistence[column])
    }

    pub(super) fn loading(&self, column: usize) -> &[f64] {
        &self.loadings[column * self.width()..][..self.width()]
    }

    /// `m + X w` for each row of coefficients.
    pub(super) fn common(&self, coefficients: &[f64]) -> Vec<f64> {
        let width = self.width();
        let mut common = times(view(coefficients, width), view(&self.loadings, width).transpose());
        for row in common.chunks_exact_mut(self.columns()) {
            row.iter_mut().zip(&self.mean).for_each(|(value, mean)| *value += mean);
        }
        common
    }

    /// `x xᵀ` for each column, packed, with or without the loadings' own variance.
    pub(super) fn outer_products(&self, with_spread: bool) -> Vec<f64> {
        let width = self.width();
        let entries: Vec<_> = packed_entries(width).collect();
        let mut products = Vec::with_capacity(self.columns() * packed_len(width));
        for (x, spread) in self.loadings.chunks_exact(width).zip(self.spread.chunks_exact(width)) {
            let own = |i, j| if with_spread && i == j { spread[i] } else { 0.0 };
            products.extend(entries.iter().map(|&(i, j)| x[i] * x[j] + own(i, j)));
        }
        products
    }

    /// What gives `xᵀ C x` when it is multiplied by a packed C, for each column.
    pub(super) fn quadratic_forms(&self) -> Vec<f64> {
        // An entry outside the diagonal tiles stands for its mirror image too.
        let counts: Vec<f64> = packed_entries(self.width())
            .map(|(i, j)| if i / 4 == j / 4 { 1.0 } else { 2.0 })
            .collect();
        let mut forms = self.outer_products(self.memory.is_none());
        for form in forms.chunks_exact_mut(counts.len()) {
            form.iter_mut().zip(&counts).for_each(|(entry, count)| *entry *= count);
        }
        forms
    }

    pub fn check(&self, columns: usize) -> Result<()> {
        require((1..=MAX_RANK).contains(&self.rank), "directions")?;
        let width = self.width();
        require(are_finite(&self.loadings, columns * width), "loadings")?;
        require(are_finite(&self.mean, columns), "means")?;
        let variances = [(&self.spread, columns * width), (&self.prior, self.rank)];
        let is_sound = |(values, count): (&Vec<f64>, _)| {
            are_finite(values, count) && values.iter().all(|&value| value >= 0.0)
        };
        require(variances.into_iter().all(is_sound), "variances")?;
        require(are_finite(&self.noise, columns) && self.noise.iter().all(|&x| x > 0.0), "noises")?;
        let Some(Memory { persistence, transition, innovation }) = &self.memory else {
            return Ok(());
        };
        let is_share = persistence.iter().all(|share| (0.0..1.0).contains(share));
        require(is_share && persistence.len() == columns, "persistences")?;
        require([transition, innovation].iter().all(|m| are_finite(m, width * width)), "dynamics")
    }
}

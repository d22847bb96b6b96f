//! The expectation step of EM: what a model infers from one sample.

use subtrack_linalg::internal::{
    Eliminator, Entries, Rows, Totals, combine_rows, dot, packed_len, standardize, sum_of_squares,
};

use super::model::Model;
use crate::screen::leverage::quadratic;

/// The distribution of one sample's coefficients. It is reused, so that an update allocates nothing.
#[derive(Clone, Debug)]
pub(crate) struct Posterior {
    /// The weighted entries less their intercepts.
    residuals: Vec<f64>,
    energy: f64,
    /// The columns not observed, listed only when they are the fewer.
    missing: Vec<usize>,
    mostly_observed: bool,
    is_complete: bool,
    marks: Vec<bool>,
    /// XᵀX over the observed or the missing rows, above Xᵀr.
    sums: Rows,
    /// `[Z⁻¹ | w]`.
    system: Rows,
    eliminator: Eliminator,
    /// ln det Z, if the model knew it. Otherwise the eliminator does.
    log_determinant: Option<f64>,
    /// z = (w, 1).
    first: Rows,
    /// The lower triangle of E zzᵀ.
    second: Rows,
}

/// What a sample adds to the moments, beside its values.
#[derive(Clone, Copy)]
pub(crate) struct Expected<'a> {
    /// z = (w, 1), padded.
    pub first: &'a [f64],
    /// The lower triangle of E zzᵀ, padded.
    pub second: &'a [f64],
    pub reach: Reach,
}

/// The columns that a sample's E zzᵀ is added to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reach {
    /// All at once.
    All,
    /// All at once, and then it is taken from those that the sample lacks.
    AllButGaps,
    /// Those that the sample has, one by one.
    Observed,
}

impl Reach {
    pub fn of(goes_by_gaps: bool, is_complete: bool) -> Self {
        match (goes_by_gaps, is_complete) {
            (true, true) => Self::All,
            (true, false) => Self::AllButGaps,
            (false, _) => Self::Observed,
        }
    }
}

fn is_mostly_observed(model: &Model, entries: usize) -> bool {
    model.can_subtract && 3 * entries > 2 * model.intercept.len()
}

impl Posterior {
    pub fn new(rank: usize) -> Self {
        Self {
            residuals: Vec::new(),
            energy: 0.0,
            missing: Vec::new(),
            mostly_observed: false,
            is_complete: false,
            marks: Vec::new(),
            sums: Rows::zeros(rank + 1, rank),
            system: Rows::zeros(rank, rank + 1),
            eliminator: Eliminator::new(rank),
            log_determinant: None,
            first: Rows::zeros(1, rank + 1),
            second: Rows::zeros(1, packed_len(rank + 1)),
        }
    }

    pub fn infer(&mut self, model: &Model, entries: Entries<'_>) {
        let Entries { indices, values, .. } = entries;
        let (isa, dimension) = (self.sums.isa(), model.intercept.len());
        let (intercept, weight) = (&model.intercept[..], &model.weight[..dimension]);
        if indices.len() == dimension {
            self.residuals.resize(dimension, 0.0);
            self.energy = standardize(isa, values, intercept, weight, &mut self.residuals);
        } else {
            let residual = |(&i, y): (&usize, &f64)| (y - intercept[i]) * weight[i];
            self.residuals.clear();
            self.residuals.extend(indices.iter().zip(values).map(residual));
            self.energy = sum_of_squares(isa, &self.residuals);
        }

        self.missing.clear();
        self.is_complete = indices.len() == dimension;
        self.mostly_observed = self.is_complete;
        // A product with the inverse loses more digits than an elimination does.
        if self.mostly_observed && model.can_subtract {
            self.solve_complete(model);
        } else {
            self.solve(model, indices);
        }
        self.take_moments(model.noise);
    }

    /// As [`infer`](Self::infer), for a sample with NaN at its gaps and a model of low rank. It
    /// lists no residuals and no gaps.
    pub fn infer_dense(&mut self, model: &Model, row: &[f64]) -> Totals {
        let totals = model.tiles().sums(row, &mut self.sums);
        self.eliminate(model, totals.count as usize, false);
        self.take_moments(model.noise);
        self.mostly_observed = is_mostly_observed(model, totals.count as usize);
        self.is_complete = totals.count as usize == row.len();
        totals
    }

    fn solve_complete(&mut self, model: &Model) {
        let (complete, rank) = (model.complete(), self.sums.ncols());
        let strength = model.prior_strength(self.residuals.len());
        complete.transposed.multiply(&self.residuals, &mut self.sums[rank]);
        // The moments are not yet taken, so they lend their room.
        let side = &mut self.second[0][..rank];
        for (a, (side, sum)) in side.iter_mut().zip(&self.sums[rank]).enumerate() {
            *side = strength * model.empty[a][rank] + sum;
        }
        let (isa, z) = (self.sums.isa(), self.first.padded_row_mut(0));
        combine_rows(isa, &complete.inverse, side, z);
        self.system.as_mut_slice().copy_from_slice(complete.inverse.as_slice());
        z[..rank].iter().enumerate().for_each(|(a, &w)| self.system[a][rank] = w);
        self.log_determinant = Some(complete.log_determinant);
    }

    fn solve(&mut self, model: &Model, indices: &[usize]) {
        if !self.mostly_observed && is_mostly_observed(model, indices.len()) {
            self.list_missing(indices, model.intercept.len());
        }
        if self.mostly_observed {
            model.loadings.sums(
                &self.missing,
                &self.residuals[..self.missing.len()],
                &mut self.sums,
            );
            model.loadings.cross(indices, &self.residuals, &mut self.sums);
        } else {
            model.loadings.sums(indices, &self.residuals, &mut self.sums);
        }
        self.eliminate(model, indices.len(), self.mostly_observed);
    }

    /// Solves with the sums of so many `entries`, whose XᵀX is that of the gaps if `by_gaps`.
    fn eliminate(&mut self, model: &Model, entries: usize, by_gaps: bool) {
        let (whole, sign) = if by_gaps { (1.0, -1.0) } else { (0.0, 1.0) };
        let (rank, strength) = (self.sums.ncols(), model.prior_strength(entries));
        let (sums, stride) = (self.sums.as_slice(), self.sums.stride());
        for a in 0..rank {
            let (row, prior, gram) =
                (&mut self.system[a], &model.empty[a], model.gram.col_as_slice(a));
            for (b, ((cell, prior), gram)) in row.iter_mut().zip(prior).zip(gram).enumerate() {
                *cell =
                    strength * prior + (whole * gram + sign * sums[a.max(b) * stride + a.min(b)]);
            }
            row[rank] = strength * prior[rank] + sums[rank * stride + a];
        }
        self.eliminator.invert(&mut self.system);
        self.log_determinant = None;
    }

    fn take_moments(&mut self, noise: f64) {
        let rank = self.sums.ncols();
        let (first, mut second) = (&mut self.first[0], &mut self.second[0]);
        for a in 0..rank {
            let (inverse, row) = (&self.system[a], second.split_off_mut(..=a).unwrap_or_default());
            first[a] = inverse[rank];
            for ((cell, w), covariance) in row.iter_mut().zip(&*first).zip(inverse) {
                *cell = inverse[rank] * w + noise * covariance;
            }
        }
        first[rank] = 1.0;
        second.copy_from_slice(first);
    }

    fn list_missing(&mut self, observed: &[usize], dimension: usize) {
        self.marks.clear();
        self.marks.resize(dimension, true);
        observed.iter().for_each(|&i| self.marks[i] = false);
        self.missing.resize(dimension - observed.len() + 1, 0);
        let mut found = 0;
        for (i, &missing) in self.marks.iter().enumerate() {
            self.missing[found] = i;
            found += usize::from(missing);
        }
        self.missing.truncate(found);
        self.mostly_observed = true;
    }

    /// The mean of w.
    pub fn coefficients(&self) -> &[f64] {
        &self.first[0][..self.sums.ncols()]
    }

    /// xᵀZ⁻¹x: how far an entry with these loadings pulls the fit towards itself.
    pub fn leverage(&self, loadings: &[f64]) -> f64 {
        quadratic(&self.system, loadings)
    }

    pub fn expected(&self) -> Expected<'_> {
        Expected {
            first: self.first.padded_row(0),
            second: self.second.padded_row(0),
            reach: Reach::of(self.mostly_observed, self.is_complete),
        }
    }

    /// The columns not observed, if it is cheaper to go by those.
    pub fn missing(&self) -> Option<&[usize]> {
        self.mostly_observed.then_some(&self.missing)
    }

    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// ‖r‖², before any of it is explained.
    pub fn energy(&self) -> f64 {
        self.energy
    }

    /// The expected sum of the squares of the sample's noise.
    pub fn noise_energy(&self, model: &Model) -> f64 {
        // ‖r − Xw‖² + σ² tr(Z⁻¹XᵀΩX), with XᵀΩX = Z − σ²Σ⁻¹.
        let w = self.coefficients();
        let mut total = self.energy() - dot(w, &self.sums[w.len()]) + model.noise * w.len() as f64;
        for a in 0..w.len() {
            let prior = &model.empty[a];
            total += w[a] * (prior[w.len()] - dot(prior, w));
            total -= model.noise * dot(&prior[..w.len()], &self.system[a]);
        }
        total.max(0.0)
    }

    /// −2 ln of the likelihood of the weighted entries, up to a constant, if μ = 0 and Σ = I.
    pub fn deviance(&self, model: &Model, log_noise: f64) -> f64 {
        let w = self.coefficients();
        let unexplained = self.energy() - dot(w, &self.sums[w.len()]);
        (self.residuals.len() as f64 - w.len() as f64) * log_noise
            + self.log_determinant.unwrap_or_else(|| self.eliminator.log_determinant())
            + unexplained / model.noise
    }
}

//! The E-step: what the rows say about their coefficients w.

use std::ops::Range;

use super::Factors;
use super::small::{self, packed_len, times, view};
use super::smoother::Smoother;
use super::sparse::add_selected;
use crate::table::Frame;
use crate::work::Work;

const ROWS_AT_ONCE: usize = 128;
/// Rows in time order are smoothed in stretches of this length, which stay in the cache.
pub(super) const STRETCH: usize = 384;

/// What the posterior is wanted for, which decides how much of it is kept.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// One round of EM for rows in any order: second moments only.
    Moments,
    /// One round of EM in time: covariances, and each cell's share of them.
    Covariances,
    /// Each cell's share only.
    Predicting,
    /// No covariance at all.
    Means,
}

impl Aim {
    pub fn is_learning(self) -> bool {
        matches!(self, Self::Moments | Self::Covariances)
    }

    pub fn has_shares(self) -> bool {
        matches!(self, Self::Covariances | Self::Predicting)
    }
}

/// The posterior of a run of rows.
#[derive(Default)]
pub(super) struct Part {
    pub rows: Range<usize>,
    pub coefficients: Vec<f64>,
    /// Packed, for each row: the covariance of w, or for [`Aim::Moments`] its second moment.
    pub own: Vec<f64>,
    /// Packed, for each row: the symmetric part of its covariance with the row before.
    pub lagged: Vec<f64>,
    /// The sum of Cov(w_t, w_(t−1)) over rows that follow one another.
    pub across: Vec<f64>,
    pub doubt: Vec<f64>,
    pub echo: Vec<f64>,
}

pub(super) struct Posterior {
    /// The mean of w for each row.
    pub coefficients: Vec<f64>,
    /// For each cell, the variance of its common part `xᵀ w`.
    pub doubt: Vec<f64>,
    /// For each cell, the correlation of that with the row before. Empty for rows in any order.
    pub echo: Vec<f64>,
    pub parts: Vec<Part>,
}

impl Posterior {
    /// The correlation between the errors of a column's common part in two rows, as if those
    /// errors were a Markov chain.
    pub fn correlation(&self, columns: usize, column: usize, earlier: usize, later: usize) -> f64 {
        if self.echo.is_empty() {
            return 0.0;
        }
        (earlier + 1..=later).map(|row| self.echo[row * columns + column]).product()
    }
}

impl Posterior {
    pub fn join(mut parts: Vec<Part>, columns: usize) -> Self {
        let mut join = |field: fn(&mut Part) -> &mut Vec<f64>| {
            parts.iter_mut().map(|part| std::mem::take(field(part))).collect::<Vec<_>>().concat()
        };
        let coefficients = join(|part| &mut part.coefficients);
        let (mut doubt, mut echo) = (join(|part| &mut part.doubt), join(|part| &mut part.echo));
        doubt.iter_mut().for_each(|doubt| *doubt = doubt.max(1e-150));
        for cell in columns..echo.len() {
            echo[cell] =
                (echo[cell] / (doubt[cell] * doubt[cell - columns]).sqrt()).clamp(0.0, 1.0);
        }
        Self { coefficients, doubt, echo, parts }
    }
}

impl Factors {
    /// In time, each [`STRETCH`] is taken on its own; `guess` is a start, and may be empty.
    pub(super) fn infer(
        &self,
        frame: &Frame,
        guess: &[f64],
        aim: Aim,
        work: &Work<'_>,
    ) -> Posterior {
        let products = self.outer_products(self.memory.is_none());
        let forms = if aim.has_shares() { self.quadratic_forms() } else { Vec::new() };
        let parts = match &self.memory {
            None => work.split(frame.rows(), ROWS_AT_ONCE, |rows| {
                self.finish(self.infer_rows(frame, rows, &products, aim), &forms, aim)
            }),
            Some(memory) => {
                let (smoother, width) = (Smoother::new(self, memory, &products, aim), self.width());
                work.split(frame.rows(), STRETCH, |rows| {
                    let guess = guess.get(rows.start * width..rows.end * width).unwrap_or_default();
                    let part = smoother.smooth(&frame.select(rows.clone()), guess);
                    self.finish(Part { rows, ..part }, &forms, aim)
                })
            }
        };
        Posterior::join(parts, frame.columns)
    }

    /// Adds each cell's share of the covariances, and drops what the aim does not need.
    pub(super) fn finish(&self, mut part: Part, forms: &[f64], aim: Aim) -> Part {
        if aim.has_shares() {
            let length = packed_len(self.width());
            let shares = |matrices| times(view(matrices, length), view(forms, length).transpose());
            (part.doubt, part.echo) = (shares(&part.own), shares(&part.lagged));
        }
        if !aim.is_learning() {
            (part.own, part.lagged) = (Vec::new(), Vec::new());
        }
        part
    }

    fn infer_rows(&self, frame: &Frame, rows: Range<usize>, products: &[f64], aim: Aim) -> Part {
        let (columns, width) = (self.columns(), self.width());
        let precision: Vec<f64> = self.noise.iter().map(|noise| noise.recip()).collect();
        let (mut weights, mut weighted) = (Vec::new(), Vec::new());
        for row in rows.clone() {
            let cells = || frame.row(row).iter().zip(&precision).zip(&self.mean);
            weights.extend(cells().map(|((y, p), _)| if y.is_nan() { 0.0 } else { *p }));
            weighted.extend(cells().map(|((y, p), m)| if y.is_nan() { 0.0 } else { (y - m) * p }));
        }
        let mut own = vec![0.0; rows.len() * packed_len(width)];
        add_selected(&mut own, view(&weights, columns), &precision, products);
        let mut pulls = times(view(&weighted, columns), view(&self.loadings, width));
        let mut coefficients = vec![0.0; pulls.len()];
        let (mut system, mut inverse) = (vec![0.0; width * width], vec![0.0; width * width]);
        let each = own.chunks_exact_mut(packed_len(width)).zip(pulls.chunks_exact_mut(width));
        for ((packed, pull), w) in each.zip(coefficients.chunks_exact_mut(width)) {
            small::unpack(width, &mut system, packed);
            system.iter_mut().step_by(width + 1).for_each(|entry| *entry += 1.0);
            inverse.copy_from_slice(&system);
            small::invert(width, &mut inverse);
            small::add_transposed(w, 1.0, &inverse, pull);
            // One step of refinement, since an inverse loses digits when the noise is tiny.
            small::add_transposed(pull, -1.0, &system, w);
            small::add_transposed(w, 1.0, &inverse, pull);
            if aim == Aim::Moments {
                small::add_outer(&mut inverse, w);
            }
            small::pack(width, packed, &inverse);
        }
        Part { rows, coefficients, own, ..Part::default() }
    }
}

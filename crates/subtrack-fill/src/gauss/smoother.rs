//! The posterior of the coefficients of rows in time order.
//!
//! Its precision matrix ties each row to the next, and ties the two rows at the ends of each gap.
//! Without the ties across gaps it is block tridiagonal. That part gives the covariances, and is
//! the preconditioner with which conjugate gradients find the exact mean. A row costs
//! O(n d² + d³), where a Kalman filter over (w, e) would cost O(n³).

use super::Factors;
use super::factors::Memory;
use super::infer::{Aim, Part};
use super::persistence::fade;
use super::small::{self, Tie, add_scaled, dot, packed_len, times, view};
use super::sparse::add_weighted;
use crate::table::Frame;

/// The most steps of conjugate gradients, and the squared error, in posterior variances, that
/// ends them sooner. While learning, the next round goes on from where this one stopped.
const WHILE_LEARNING: (usize, f64) = (8, 1e-3);
const WHILE_PREDICTING: (usize, f64) = (80, 1e-5);

pub(super) struct Smoother<'a> {
    model: &'a Factors,
    persistence: &'a [f64],
    products: &'a [f64],
    /// Q⁻¹.
    precision: Vec<f64>,
    /// Q⁻¹ A.
    pull: Vec<f64>,
    /// Aᵀ Q⁻¹ A.
    push: Vec<f64>,
    /// The chain's block on the diagonal, packed, by whether a row has one before and one after it.
    chain: [[Vec<f64>; 2]; 2],
    effort: (usize, f64),
    aim: Aim,
}

/// The precision matrix of the columns' own parts e, which is tridiagonal in each column's values.
struct Ties {
    /// The diagonal, for each cell.
    own: Vec<f64>,
    /// Minus the entry between a cell and the one above it.
    adjacent: Vec<f64>,
    across_gaps: Vec<Tie>,
}

/// The block LDLᵀ factors: for each row the inverse pivot, and that of the row before times the
/// block between the two.
struct Factored {
    width: usize,
    inverses: Vec<f64>,
    gains: Vec<f64>,
}

impl<'a> Smoother<'a> {
    pub fn new(model: &'a Factors, memory: &'a Memory, products: &'a [f64], aim: Aim) -> Self {
        let width = model.width();
        let mut precision = memory.innovation.clone();
        small::invert(width, &mut precision);
        let transition = view(&memory.transition, width);
        let pull = times(view(&precision, width), transition);
        let push = times(transition.transpose(), view(&pull, width));
        let effort = if aim.is_learning() { WHILE_LEARNING } else { WHILE_PREDICTING };
        let chain = [small::identity(width), precision.clone()].map(|before| {
            [0.0, 1.0].map(|after| {
                let (mut block, mut packed) = (before.clone(), vec![0.0; packed_len(width)]);
                add_scaled(&mut block, after, &push);
                small::pack(width, &mut packed, &block);
                packed
            })
        });
        Self {
            model,
            persistence: &memory.persistence,
            products,
            precision,
            pull,
            push,
            chain,
            effort,
            aim,
        }
    }

    /// The posterior of all the frame's rows. `guess` is a start, and may be empty.
    pub fn smooth(&self, frame: &Frame, guess: &[f64]) -> Part {
        let mut coefficients = guess.to_vec();
        coefficients.resize(frame.rows() * self.model.width(), 0.0);
        let ties = self.ties(frame);
        let factored = self.factor(frame, &ties);
        self.descend(frame, &ties, &factored, &mut coefficients);
        let rest =
            if self.aim.has_shares() { factored.covariances(frame) } else { Part::default() };
        Part { coefficients, ..rest }
    }

    fn ties(&self, frame: &Frame) -> Ties {
        let (columns, cells) = (frame.columns, frame.values.len());
        let mut ties =
            Ties { own: vec![0.0; cells], adjacent: vec![0.0; cells], across_gaps: vec![] };
        let mut latest = vec![None; columns];
        for later in 0..frame.rows() {
            for column in (0..columns).filter(|&column| !frame.at(later, column).is_nan()) {
                let (cell, noise) = (later * columns + column, self.model.noise[column]);
                let Some(earlier) = latest[column].replace(later) else {
                    ties.own[cell] = noise.recip();
                    continue;
                };
                let kept = fade(self.persistence[column], frame.distance(earlier, later));
                ties.own[cell] = (noise * (1.0 - kept * kept)).recip();
                let weight = kept * ties.own[cell];
                ties.own[earlier * columns + column] += kept * weight;
                if earlier + 1 == later {
                    ties.adjacent[cell] = weight;
                } else if kept > 1e-6 {
                    ties.across_gaps.push(Tie { column, earlier, later, weight });
                }
            }
        }
        ties
    }

    fn factor(&self, frame: &Frame, ties: &Ties) -> Factored {
        let (width, length) = (self.model.width(), packed_len(self.model.width()));
        let area = width * width;
        let weighted = |weights| view(weights, frame.columns);
        let mut own = Vec::with_capacity(frame.rows() * length);
        for row in 0..frame.rows() {
            own.extend_from_slice(
                &self.chain[usize::from(frame.follows(row))][usize::from(frame.follows(row + 1))],
            );
        }
        add_weighted(&mut own, weighted(&ties.own), self.products);
        let mut adjacent = vec![0.0; own.len()];
        add_weighted(&mut adjacent, weighted(&ties.adjacent), self.products);
        let (mut above, mut pull_above) = (vec![0.0; area], vec![0.0; area]);
        small::transpose(width, &mut pull_above, &self.pull);
        let [mut inverses, mut gains] = [(); 2].map(|()| Vec::with_capacity(frame.rows() * area));
        for row in 0..frame.rows() {
            inverses.resize((row + 1) * area, 0.0);
            gains.resize((row + 1) * area, 0.0);
            let ((done, pivot), gain) =
                (inverses.split_at_mut(row * area), &mut gains[row * area..]);
            small::unpack(width, pivot, &own[row * length..][..length]);
            if row > 0 {
                // The block above the diagonal, negated.
                small::unpack(width, &mut above, &adjacent[row * length..][..length]);
                add_scaled(&mut above, f64::from(frame.follows(row)), &pull_above);
                small::add_product(width, gain, -1.0, &done[(row - 1) * area..], &above);
                small::add_transposed_product(width, pivot, 1.0, &above, gain);
            }
            small::invert(width, pivot);
        }
        Factored { width, inverses, gains }
    }

    /// The gradient of the log posterior at `w`.
    fn gradient(&self, frame: &Frame, ties: &Ties, w: &[f64]) -> Vec<f64> {
        let (columns, width) = (frame.columns, self.model.width());
        let mut left = self.model.common(w);
        for (left, value) in left.iter_mut().zip(&frame.values) {
            *left = if value.is_nan() { 0.0 } else { value - *left };
        }
        let mut whitened: Vec<f64> = left.iter().zip(&ties.own).map(|(r, own)| r * own).collect();
        let mut tie = |earlier: usize, later: usize, weight: f64| {
            whitened[later] -= weight * left[earlier];
            whitened[earlier] -= weight * left[later];
        };
        (columns..left.len()).for_each(|cell| tie(cell - columns, cell, ties.adjacent[cell]));
        for &Tie { column, earlier, later, weight } in &ties.across_gaps {
            tie(earlier * columns + column, later * columns + column, weight);
        }
        let mut gradient = times(view(&whitened, columns), view(&self.model.loadings, width));
        if w.iter().all(|&entry| entry == 0.0) {
            return gradient;
        }
        let at = |row: usize| &w[row * width..][..width];
        for (row, gradient) in gradient.chunks_exact_mut(width).enumerate() {
            if frame.follows(row) {
                small::add_transposed(gradient, -1.0, &self.precision, at(row));
                small::add_applied(gradient, 1.0, &self.pull, at(row - 1));
            } else {
                add_scaled(gradient, -1.0, at(row));
            }
            if frame.follows(row + 1) {
                small::add_transposed(gradient, -1.0, &self.push, at(row));
                small::add_transposed(gradient, 1.0, &self.pull, at(row + 1));
            }
        }
        gradient
    }

    /// Conjugate gradients. The preconditioner's product with the direction follows from the
    /// recurrence, so a step only has to apply the ties across gaps.
    fn descend(&self, frame: &Frame, ties: &Ties, factored: &Factored, w: &mut [f64]) {
        let (width, (steps, tolerance)) = (self.model.width(), self.effort);
        let mut residual = self.gradient(frame, ties, w);
        let (mut direction, mut near_image) = (factored.solve(&residual), residual.clone());
        let mut size = dot(&residual, &direction);
        for _ in 0..steps {
            let mut image = near_image.clone();
            small::pull_together(
                width,
                &mut image,
                &direction,
                &self.model.loadings,
                &ties.across_gaps,
            );
            let step = size / dot(&direction, &image);
            if !(step.is_finite() && step > 0.0) {
                break;
            }
            add_scaled(w, step, &direction);
            add_scaled(&mut residual, -step, &image);
            let solved = factored.solve(&residual);
            let previous = std::mem::replace(&mut size, dot(&residual, &solved));
            if size < tolerance * w.len() as f64 {
                break;
            }
            for (old, new) in [(&mut direction, &solved), (&mut near_image, &residual)] {
                old.iter_mut().zip(new).for_each(|(old, new)| *old = new + size / previous * *old);
            }
        }
    }
}

impl Factored {
    fn block<'a>(&self, blocks: &'a [f64], row: usize) -> &'a [f64] {
        &blocks[row * self.width * self.width..][..self.width * self.width]
    }

    fn solve(&self, right: &[f64]) -> Vec<f64> {
        small::solve_chain(self.width, &self.inverses, &self.gains, right)
    }

    fn covariances(&self, frame: &Frame) -> Part {
        let (width, length) = (self.width, packed_len(self.width));
        let zeros = |count: usize| vec![0.0; count];
        let [mut own, mut lagged] = [frame.rows() * length; 2].map(zeros);
        let [mut across, mut back, mut forth] = [width * width; 3].map(zeros);
        let mut covariance = self.block(&self.inverses, frame.rows() - 1).to_vec();
        for row in (1..frame.rows()).rev() {
            let gain = self.block(&self.gains, row);
            small::pack(width, &mut own[row * length..], &covariance);
            // `back` is Cov(w_(t−1), w_t), and `forth` its transpose.
            back.fill(0.0);
            small::add_product(width, &mut back, -1.0, gain, &covariance);
            small::transpose(width, &mut forth, &back);
            small::pack_mean(width, &mut lagged[row * length..], &back, &forth);
            add_scaled(&mut across, f64::from(frame.follows(row)), &forth);
            covariance.copy_from_slice(self.block(&self.inverses, row - 1));
            small::add_product(width, &mut covariance, -1.0, gain, &forth);
        }
        small::pack(width, &mut own, &covariance);
        Part { own, lagged, across, ..Part::default() }
    }
}

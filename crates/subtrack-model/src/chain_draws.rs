//! The random part of a step of the reduced chain. None of it depends on the chain's state.
//!
//! In the frame of X and its complement within span[X, U], the mask acts as L Lᵀ, with
//! L = chol(B Bᵀ + B′B′ᵀ)⁻¹ B for Bartlett factors B and B′ of the m observed and n − m missing
//! rows. L is lower triangular with d × d blocks L₁₁, L₂₁ and L₂₂, which solves the least squares
//! in advance. For a signal with parts p inside X's span and x outside it,
//!
//! w = p + L₁₁⁻ᵀ(L₂₁ᵀx + σ g₁), e = L₂₂ᵀx + σ g₂, ‖r‖² = ‖e‖² + σ² χ²(m − 2d).

use rand::RngExt;
use rand_distr::{Binomial, StandardNormal};
use subtrack_linalg::Error;
use subtrack_linalg::internal::{Cholesky, Rows, check_share, lower_root};

use crate::Rng;
use crate::start::check_room;
use crate::wishart::{bartlett, chi_squared};

/// One step's draws. Matrices are d × d and row-major.
#[derive(Clone, Debug)]
pub struct ChainDraw {
    /// The coefficients c, before scaling by λ.
    pub coefficients: Vec<f64>,
    /// L₁₁⁻ᵀL₂₁ᵀ: how the mask leaks the signal outside X into w.
    pub leak: Vec<f64>,
    /// L₁₁⁻ᵀg₁: the noise in w, before scaling by σ.
    pub coefficient_noise: Vec<f64>,
    /// L₂₂.
    pub outer_mask: Vec<f64>,
    /// g₂: the noise in e, before scaling by σ.
    pub residual_noise: Vec<f64>,
    /// χ²(m − 2d): the noise in all other observed directions.
    pub other_noise: f64,
}

/// A seeded source of [`ChainDraw`]s.
#[derive(Clone, Debug)]
pub struct ChainDraws {
    dimension: u64,
    observed: Binomial,
    epsilon: f64,
    rng: Rng,
    /// B, then L.
    seen: Vec<f64>,
    /// B′.
    unseen: Vec<f64>,
    /// chol(B Bᵀ + B′B′ᵀ).
    whole: Vec<f64>,
    gram: Rows,
    cholesky: Cholesky,
    draw: ChainDraw,
}

impl ChainDraws {
    /// Draws for samples with n = `dimension`, where the skip test has the given `epsilon`.
    ///
    /// # Errors
    /// If the rank is 0 or above n/2, or `alpha` is outside (0, 1].
    pub fn new(
        dimension: usize,
        rank: usize,
        alpha: f64,
        epsilon: f64,
        rng: Rng,
    ) -> Result<Self, Error> {
        check_room(dimension, rank)?;
        let observed = Binomial::new(dimension as u64, check_share("alpha", alpha)?)
            .map_err(|_| Error::parameter("alpha", alpha, "in (0, 1]"))?;
        let (vector, square) = (vec![0.0; rank], vec![0.0; rank * rank]);
        let frame = vec![0.0; 4 * rank * rank];
        Ok(Self {
            dimension: dimension as u64,
            observed,
            epsilon,
            rng,
            seen: frame.clone(),
            unseen: frame.clone(),
            whole: frame,
            gram: Rows::zeros(rank, rank),
            cholesky: Cholesky::new(rank),
            draw: ChainDraw {
                coefficients: vector.clone(),
                leak: square.clone(),
                coefficient_noise: vector.clone(),
                outer_mask: square,
                residual_noise: vector,
                other_noise: 0.0,
            },
        })
    }

    /// The next step's draws, or `None` where its sample fails the skip test.
    pub fn draw(&mut self) -> Option<&ChainDraw> {
        // A constant rank unrolls every loop of the commonest case.
        let used = match self.draw.coefficients.len() {
            1 => self.draw_at(1),
            rank => self.draw_at(rank),
        };
        used.then_some(&self.draw)
    }

    #[inline(always)]
    fn draw_at(&mut self, rank: usize) -> bool {
        let count = self.rng.sample(self.observed);
        if count < rank as u64 {
            return false;
        }
        self.draw_mask(2 * rank, count);
        if !self.passes_skip_test(rank) {
            return false;
        }
        let Self { seen, draw, rng, .. } = self;
        let mask = |i: usize, j: usize| seen[i * 2 * rank + j];
        for i in (0..rank).rev() {
            let inverse = mask(i, i).recip();
            for j in 0..rank {
                let known: f64 = (i + 1..rank).map(|k| mask(k, i) * draw.leak[k * rank + j]).sum();
                draw.leak[i * rank + j] = (mask(rank + j, i) - known) * inverse;
                draw.outer_mask[i * rank + j] = mask(rank + i, rank + j);
            }
            let known: f64 = (i + 1..rank).map(|k| mask(k, i) * draw.coefficient_noise[k]).sum();
            draw.coefficient_noise[i] = (rng.sample::<f64, _>(StandardNormal) - known) * inverse;
            draw.coefficients[i] = rng.sample(StandardNormal);
            let exists = ((rank + i) as u64) < count;
            draw.residual_noise[i] = if exists { rng.sample(StandardNormal) } else { 0.0 };
        }
        draw.other_noise = chi_squared(count.saturating_sub(2 * rank as u64), rng);
        true
    }

    /// Leaves L in `seen`.
    #[inline(always)]
    fn draw_mask(&mut self, size: usize, count: u64) {
        let Self { seen, unseen, whole, rng, .. } = self;
        let area = size * size;
        let (seen, unseen, whole) = (&mut seen[..area], &mut unseen[..area], &mut whole[..area]);
        if count == self.dimension {
            seen.fill(0.0);
            (0..size).for_each(|i| seen[i * size + i] = 1.0);
            return;
        }
        bartlett(seen, size, count, rng);
        bartlett(unseen, size, self.dimension - count, rng);
        let dot = |matrix: &[f64], i: usize, j: usize, length: usize| -> f64 {
            (0..length).map(|k| matrix[i * size + k] * matrix[j * size + k]).sum()
        };
        let entry = |i, j| dot(seen, i, j, j + 1) + dot(unseen, i, j, j + 1);
        lower_root(whole, size, entry, |pivot| pivot.max(f64::MIN_POSITIVE).sqrt());
        for i in 0..size {
            for j in 0..=i {
                let known: f64 = (j..i).map(|k| whole[i * size + k] * seen[k * size + j]).sum();
                seen[i * size + j] = (seen[i * size + j] - known) / whole[i * size + i];
            }
        }
    }

    /// Whether λ_min(L₁₁L₁₁ᵀ) > ε.
    #[inline(always)]
    fn passes_skip_test(&mut self, rank: usize) -> bool {
        let row = |i: usize| &self.seen[i * 2 * rank..][..rank];
        // No eigenvalue is above 1, so the determinant bounds the smallest from below.
        if (0..rank).map(|i| row(i)[i].powi(2)).product::<f64>() > self.epsilon {
            return true;
        }
        for i in 0..rank {
            for j in 0..=i {
                self.gram.row_mut(i)[j] = row(i).iter().zip(row(j)).map(|(a, b)| a * b).sum();
            }
            self.gram.row_mut(i)[i] -= self.epsilon;
        }
        self.cholesky.factor(&self.gram)
    }
}

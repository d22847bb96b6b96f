//! One chain, of any rank and for any rule.

use subtrack_algorithms::{Fit, Rule, Turn};
use subtrack_linalg::internal::{check_overlap, lower_root};
use subtrack_model::internal::ChainDraw;
use subtrack_model::{Error, Mat, MatRef, Signal};

/// Below this squared sine, a direction counts as found: the rest is rounding error.
const FOUND: f64 = 1e-15;

/// The overlap of one simulated tracker. Matrices are d × d and row-major.
pub(crate) struct Chain {
    dimension: usize,
    signal: Signal,
    rule: Box<dyn Rule>,
    rule_state: Vec<f64>,
    overlap: Vec<f64>,
    /// The lower triangular C with C Cᵀ = I − Q Qᵀ: U's part outside X's span.
    outside: Vec<f64>,
    vectors: [Vec<f64>; 5],
    samples: u64,
}

impl Chain {
    pub(crate) fn new(
        n: usize,
        signal: &Signal,
        rule: Box<dyn Rule>,
        overlap: MatRef<'_, f64>,
    ) -> Result<Self, Error> {
        let rank = signal.rank();
        let mut chain = Self {
            dimension: n,
            signal: signal.clone(),
            rule_state: rule.initial_state(n, rank)?,
            rule,
            overlap: vec![0.0; rank * rank],
            outside: vec![0.0; rank * rank],
            vectors: std::array::from_fn(|_| vec![0.0; rank]),
            samples: 0,
        };
        chain.set_overlap(overlap)?;
        Ok(chain)
    }

    /// Q.
    pub(crate) fn overlap(&self) -> Mat<f64> {
        let rank = self.signal.rank();
        MatRef::from_row_major_slice(&self.overlap, rank, rank).to_owned()
    }

    /// Replaces Q, as a change of the true subspace does. The rule's state stays.
    pub(crate) fn set_overlap(&mut self, overlap: MatRef<'_, f64>) -> Result<(), Error> {
        let rank = self.signal.rank();
        check_overlap(overlap, rank)?;
        self.overlap.iter_mut().enumerate().for_each(|(k, q)| *q = overlap[(k / rank, k % rank)]);
        Ok(())
    }

    pub(crate) fn rule_state(&self) -> &[f64] {
        &self.rule_state
    }

    /// Takes one sample; `None` is one that is skipped.
    pub(super) fn step(&mut self, draw: Option<&ChainDraw>) -> Result<(), Error> {
        match (draw, self.signal.rank()) {
            (None, _) => {}
            // A constant rank unrolls every loop of the commonest case.
            (Some(draw), 1) => self.step_at(1, draw)?,
            (Some(draw), rank) => self.step_at(rank, draw)?,
        }
        self.samples += 1;
        Ok(())
    }

    #[inline(always)]
    fn step_at(&mut self, rank: usize, draw: &ChainDraw) -> Result<(), Error> {
        let sum = |term: &dyn Fn(usize) -> f64| (0..rank).map(term).sum::<f64>();
        let at = |matrix: &[f64], i: usize, j: usize| matrix[i * rank + j];
        let (sigma, lambda) = (self.signal.sigma(), self.signal.lambda());
        let (q, outside) = (&mut self.overlap[..rank * rank], &mut self.outside[..rank * rank]);
        let [c, x, w, e, u] = self.vectors.each_mut().map(|vector| &mut vector[..rank]);
        factor_outside(rank, q, outside);

        (0..rank).for_each(|i| c[i] = lambda[i] * draw.coefficients[i]);
        (0..rank).for_each(|j| x[j] = sum(&|i| at(outside, i, j) * c[i]));
        for j in 0..rank {
            let signal = sum(&|i| at(q, i, j) * c[i] + at(&draw.leak, j, i) * x[i]);
            w[j] = signal + sigma * draw.coefficient_noise[j];
            e[j] = sum(&|i| at(&draw.outer_mask, i, j) * x[i]) + sigma * draw.residual_noise[j];
        }
        let residual_norm = (sum(&|j| e[j] * e[j]) + sigma * sigma * draw.other_noise).sqrt();

        let time = self.samples as f64 / self.dimension as f64;
        let fit = Fit::new(w, residual_norm, time, self.dimension);
        let turn = self.rule.turn(fit, &mut self.rule_state, u)?;
        if turn == Turn::NONE || residual_norm == 0.0 {
            return Ok(());
        }
        // Q ← Q T + sin θ · Uᵀ(r/‖r‖) uᵀ, where Uᵀr = C L₂₂ e.
        (0..rank).for_each(|i| x[i] = sum(&|j| at(&draw.outer_mask, i, j) * e[j]));
        for i in 0..rank {
            let towards = sum(&|j| at(outside, i, j) * x[j]) / residual_norm;
            let change = (turn.cos() - 1.0) * sum(&|j| at(q, i, j) * u[j]) + turn.sin() * towards;
            (0..rank).for_each(|j| q[i * rank + j] += change * u[j]);
        }
        Ok(())
    }
}

/// Any square root of I − Q Qᵀ gives the same law, and Cholesky's is the cheapest.
#[inline(always)]
fn factor_outside(rank: usize, overlap: &[f64], outside: &mut [f64]) {
    let entry = |i: usize, j: usize| {
        let inside = (0..rank).map(|k| overlap[i * rank + k] * overlap[j * rank + k]);
        f64::from(i == j) - inside.sum::<f64>()
    };
    lower_root(outside, rank, entry, |pivot| if pivot > FOUND { pivot.sqrt() } else { 0.0 });
}

//! Many rank-1 PETRELS chains at once, with vector instructions across them.

use subtrack_algorithms::{Petrels, Rule};
use subtrack_linalg::internal::{InstructionSet, Rows, check_overlap, root_and_inverse};
use subtrack_linalg::kernel;
use subtrack_model::internal::ChainDraw;
use subtrack_model::{Error, MatRef, Signal};

use super::Draws;

/// The parameters of one chain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub lambda: f64,
    pub sigma: f64,
    pub mu: f64,
    pub delta: f64,
    pub q0: f64,
}

/// The same process as one [`Chain`](super::Chain) per cell.
pub(crate) struct PetrelsGrid {
    alpha: f64,
    /// A column for each cell, with the rows λ, σ, γ, Q, √(1 − Q²) and R.
    cells: Rows,
}

const OVERLAP: usize = 3;
const GAIN: usize = 5;
const BATCH: usize = 128;

/// A [`ChainDraw`] of rank 1.
#[derive(Clone, Copy)]
struct Draw {
    coefficient: f64,
    leak: f64,
    mask: f64,
    /// Of the coefficient, of the residual towards the truth, and the norm of the rest.
    noise: [f64; 3],
}

impl Draw {
    fn new(draw: &ChainDraw) -> Self {
        let (coefficient, leak, mask) = (draw.coefficients[0], draw.leak[0], draw.outer_mask[0]);
        let noise = [draw.coefficient_noise[0], draw.residual_noise[0], draw.other_noise.sqrt()];
        Self { coefficient, leak, mask, noise }
    }
}

impl PetrelsGrid {
    pub(crate) fn new(n: usize, alpha: f64, cells: &[Cell]) -> Result<Self, Error> {
        let mut table = Rows::zeros(6, cells.len());
        // The padding repeats cells, and so stays as finite as they do.
        for (k, cell) in cells.iter().cycle().take(table.stride()).enumerate() {
            let Cell { lambda, sigma, mu, delta, q0 } = *cell;
            Signal::new(&[lambda], alpha, sigma)?;
            check_overlap(MatRef::from_row_major_slice(&[q0], 1, 1), 1)?;
            let gain = Petrels::new(mu, delta, alpha)?.initial_state(n, 1)?[0];
            let column =
                [lambda, sigma, 1.0 - mu / n as f64, q0, (1.0 - q0 * q0).abs().sqrt(), gain];
            column
                .into_iter()
                .enumerate()
                .for_each(|(row, value)| table.padded_row_mut(row)[k] = value);
        }
        Ok(Self { alpha, cells: table })
    }

    /// Gives every cell the next `steps` samples.
    pub(crate) fn advance(&mut self, draws: &mut Draws, steps: u64) {
        // Drawn in batches, so that no step waits for the end of its draw.
        let (isa, mut batch) = (InstructionSet::best(), Vec::with_capacity(BATCH));
        for left in (0..steps).rev() {
            batch.extend(draws.0.draw().map(Draw::new));
            if batch.len() == BATCH || left == 0 {
                batch.drain(..).for_each(|draw| step(isa, self, draw));
            }
        }
    }

    /// Q for each cell.
    pub(crate) fn overlaps(&self) -> &[f64] {
        self.cells.row(OVERLAP)
    }

    /// R for each cell.
    pub(crate) fn gains(&self) -> &[f64] {
        self.cells.row(GAIN)
    }
}

/// Turns each estimate without normalising it, and leaves its squared length in `outside`.
#[inline(always)]
fn turn(
    [lambda, sigma, discount]: [&[f64]; 3],
    overlap: &mut [f64],
    outside: &mut [f64],
    gain: &mut [f64],
    (draw, alpha): (Draw, f64),
) {
    let Draw { coefficient, leak, mask, noise: [w_noise, e_noise, other_noise] } = draw;
    let parameters = lambda.iter().zip(sigma).zip(discount);
    let states = overlap.iter_mut().zip(outside).zip(gain);
    for (((lambda, sigma), &discount), ((q, outside), gain)) in parameters.zip(states) {
        let (c, masked) = (lambda * coefficient, mask * *outside);
        let w = leak.mul_add(*outside, *q).mul_add(c, sigma * w_noise);
        let e = masked.mul_add(c, sigma * e_noise);
        let squares = e.mul_add(e, (sigma * other_noise).powi(2));
        let (slope, sec_squared) = Petrels::turn_line(gain, w, squares, discount, alpha);
        (*q, *outside) = (slope.mul_add(masked * e, *q), sec_squared);
    }
}

kernel! {
    fn step<S>(simd, grid: &'a mut PetrelsGrid, draw: Draw) {
        let stride = grid.cells.stride();
        let mut rows = grid.cells.as_mut_slice().chunks_exact_mut(stride);
        let [lambda, sigma, discount, overlap, outside, gain] =
            std::array::from_fn(|_| rows.next().unwrap_or_default());
        turn([lambda, sigma, discount], overlap, outside, gain, (draw, grid.alpha));

        // A loop of its own: in one, the wait for each root would hold up the next cells.
        let (tiny, huge) = (simd.splat_f64s(1e-300), simd.splat_f64s(1e300));
        let (overlap, outside) = (S::as_mut_simd_f64s(overlap).0, S::as_mut_simd_f64s(outside).0);
        for (q, outside) in overlap.iter_mut().zip(outside) {
            let squares = simd.min_f64s(*outside, huge);
            let rest = simd.max_f64s(simd.negate_mul_add_e_f64s(*q, *q, squares), tiny);
            let ([_, cos], [rest, _]) = (root_and_inverse(simd, squares), root_and_inverse(simd, rest));
            (*q, *outside) = (simd.mul_f64s(cos, *q), simd.mul_f64s(cos, rest));
        }
    }
}

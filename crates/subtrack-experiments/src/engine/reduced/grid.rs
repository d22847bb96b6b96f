//! Many rank-1 PETRELS chains at once, with vector instructions across them.

use subtrack_algorithms::{Petrels, Rule};
use subtrack_linalg::internal::InstructionSet;
use subtrack_linalg::internal::check_overlap;
use subtrack_linalg::kernel;
use subtrack_model::internal::ChainDraw;
use subtrack_model::{Error, MatRef, Signal};

use super::Draws;

/// Cells go in groups of this many, a whole number of vectors on every processor.
const GROUP: usize = 8;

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
    count: usize,
    lambda: Vec<f64>,
    sigma: Vec<f64>,
    discount: Vec<f64>,
    overlap: Vec<f64>,
    gain: Vec<f64>,
}

impl PetrelsGrid {
    pub(crate) fn new(n: usize, alpha: f64, cells: &[Cell]) -> Result<Self, Error> {
        let padded = cells.len().next_multiple_of(GROUP);
        let padded = || cells.iter().cycle().take(padded);
        let first_gain = |cell: &Cell| {
            Signal::new(&[cell.lambda], alpha, cell.sigma)?;
            check_overlap(MatRef::from_row_major_slice(&[cell.q0], 1, 1), 1)?;
            Ok(Petrels::new(cell.mu, cell.delta, alpha)?.initial_state(n, 1)?[0])
        };
        Ok(Self {
            alpha,
            count: cells.len(),
            gain: padded().map(first_gain).collect::<Result<_, Error>>()?,
            lambda: padded().map(|cell| cell.lambda).collect(),
            sigma: padded().map(|cell| cell.sigma).collect(),
            discount: padded().map(|cell| 1.0 - cell.mu / n as f64).collect(),
            overlap: padded().map(|cell| cell.q0).collect(),
        })
    }

    /// Gives every cell the next `steps` samples.
    pub(crate) fn advance(&mut self, draws: &mut Draws, steps: u64) {
        let isa = InstructionSet::best();
        for _ in 0..steps {
            if let Some(draw) = draws.0.draw() {
                step(isa, self, draw);
            }
        }
    }

    /// Q for each cell.
    pub(crate) fn overlaps(&self) -> &[f64] {
        &self.overlap[..self.count]
    }

    /// R for each cell.
    pub(crate) fn gains(&self) -> &[f64] {
        &self.gain[..self.count]
    }
}

kernel! {
    fn step<S>(_simd, grid: &'a mut PetrelsGrid, draw: &'a ChainDraw) {
        let (coefficient, leak, mask) = (draw.coefficients[0], draw.leak[0], draw.outer_mask[0]);
        let (w_noise, e_noise) = (draw.coefficient_noise[0], draw.residual_noise[0]);
        let (other_noise, alpha) = (draw.other_noise, grid.alpha);
        let parameters = grid.lambda.iter().zip(&grid.sigma).zip(&grid.discount);
        let states = grid.overlap.iter_mut().zip(&mut grid.gain);
        for (((lambda, sigma), &discount), (q, gain)) in parameters.zip(states) {
            let c = lambda * coefficient;
            let outside = (1.0 - *q * *q).abs().sqrt();
            let w = (*q + leak * outside) * c + sigma * w_noise;
            let e = mask * outside * c + sigma * e_noise;
            let residual_squares = e * e + sigma * sigma * other_noise;
            let (slope, cos_squared) = Petrels::turn_line(gain, w, residual_squares, discount, alpha);
            *q = cos_squared.sqrt() * (*q + slope * (outside * mask * e));
        }
    }
}

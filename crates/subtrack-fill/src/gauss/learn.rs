//! The start, and the rounds of EM.

use std::borrow::Cow;

use subtrack_linalg::Mat;
use subtrack_linalg::internal::{product, signed_unit, symmetric_eigen, thin_q};

use super::Factors;

use super::infer::{Aim, STRETCH};
use super::small::{view, width_for};
use super::turn::Moments;
use crate::error::Result;
use crate::table::Frame;
use crate::work::{Work, pieces};

/// A small noise at the start lets every direction take what it can before any is dropped.
const FIRST_NOISE: f64 = 1e-3;

/// How many columns one thread regresses at a time.
fn column_block(frame: &Frame) -> usize {
    frame.columns.div_ceil(2).clamp(16, 128)
}

/// Makes each stretch that is smoothed a series of its own. Where ρ is near 1, two stretches may
/// split a level differently between w and e, and the M-step would take that for a jump.
fn in_stretches(frame: &Frame, is_ordered: bool) -> Cow<'_, Frame> {
    if !is_ordered {
        return Cow::Borrowed(frame);
    }
    let (mut apart, mut series) = (frame.clone(), 0);
    for stretch in pieces(frame.rows(), STRETCH) {
        for row in stretch.clone() {
            series += u64::from(row == stretch.start || frame.distance(row - 1, row).is_infinite());
            apart.places[row].series = series;
        }
    }
    Cow::Owned(apart)
}

impl Factors {
    /// The leading principal directions of the table, with zeros in its gaps.
    pub fn start(frame: &Frame, rank: usize) -> Result<Self> {
        let (rows, columns) = (frame.rows(), frame.columns);
        let rank = rank.min(columns - 1).min(rows / 2).max(1);
        let values: Vec<f64> =
            frame.values.iter().map(|&y| if y.is_nan() { 0.0 } else { y }).collect();
        let table = view(&values, columns);
        let mut basis = Mat::from_fn(columns, (rank + 4).min(columns), |i, j| signed_unit(0, i, j));
        for _ in 0..3 {
            let scores = product(table, basis.as_ref());
            basis = thin_q(product(table.transpose(), scores.as_ref()).as_ref());
        }
        let scores = product(table, basis.as_ref());
        let (sizes, axes) = symmetric_eigen(product(scores.transpose(), scores.as_ref()).as_ref())?;
        let (axes, width) = (product(basis.as_ref(), axes.as_ref()), width_for(rank));
        let entry = |i, k| {
            if k < rank { axes[(i, k)] * (sizes[k].max(0.0) / rows as f64).sqrt() } else { 0.0 }
        };
        Ok(Self {
            rank,
            loadings: (0..columns * width).map(|at| entry(at / width, at % width)).collect(),
            spread: vec![0.0; columns * width],
            prior: vec![1.0; rank],
            mean: vec![0.0; columns],
            noise: vec![FIRST_NOISE; columns],
            memory: None,
        })
    }

    /// Runs EM, in time if the model has a memory.
    pub fn learn(&mut self, frame: &Frame, rounds: usize, work: &Work<'_>) -> Result<()> {
        self.iterate(frame, rounds, self.memory.is_none(), work)
    }

    fn iterate(
        &mut self,
        frame: &Frame,
        rounds: usize,
        hastens: bool,
        work: &Work<'_>,
    ) -> Result<()> {
        let aim = if self.memory.is_some() { Aim::Covariances } else { Aim::Moments };
        let (mut guess, frame) = (Vec::new(), &*in_stretches(frame, self.memory.is_some()));
        for _ in 0..rounds {
            work.proceed()?;
            let posterior = self.infer(frame, &guess, aim, work);
            let moments = Moments::of(self, frame, &posterior, aim)?;
            let common = self.memory.as_ref().map(|_| self.common(&posterior.coefficients));
            let blocks = work.split(frame.columns, column_block(frame), |columns| match &common {
                Some(common) => self.regress_series(frame, &posterior, common, columns),
                None => self.regress_rows(frame, &posterior, columns),
            });
            let columns: Vec<_> = blocks.into_iter().flatten().collect();
            let before = self.noise.clone();
            self.adopt(&columns);
            if hastens {
                self.hasten_noise(frame, &posterior.coefficients, &columns, &before);
            }
            let persistence = columns.iter().map(|column| column.persistence).collect();
            guess = self.turn(moments, persistence, &posterior.coefficients)?;
        }
        Ok(())
    }

    /// Takes a start through some rounds for rows in any order, and then gives it its first memory.
    pub fn add_memory(&mut self, frame: &Frame, rounds: usize, work: &Work<'_>) -> Result<()> {
        // Haste would drop directions that only time can tell from noise.
        self.iterate(frame, rounds, false, work)?;
        let mut posterior = self.infer(frame, &[], Aim::Covariances, work);
        let moments = Moments::of(self, frame, &posterior, Aim::Covariances)?;
        let common = self.common(&posterior.coefficients);
        // The errors of those rows are not independent, as this posterior has it, so it is left out.
        posterior.doubt.fill(0.0);
        let memory = |column| Self::residual_memory(frame, &posterior, &common, column);
        let persistence = (0..frame.columns).map(|column| memory(column).0).collect();

        self.turn(moments, persistence, &[]).map(drop)
    }
}

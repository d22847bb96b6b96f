//! Tables drawn from the model.

use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use subtrack_linalg::internal::symmetric_function;

use super::Factors;
use super::persistence::fade;
use super::small::{self, view};
use crate::error::Result;
use crate::table::{Frame, Place};

impl Factors {
    /// A table with no gaps, with a row for each place.
    pub fn simulate(&self, places: &[Place], random: &mut impl Rng) -> Result<Frame> {
        let (columns, width) = (self.columns(), self.width());
        let mut frame = Frame { columns, values: Vec::new(), places: places.to_vec() };
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let mut coefficients: Vec<f64> = (0..places.len() * width).map(|_| normal()).collect();
        if let Some(memory) = &self.memory {
            let root = symmetric_function(view(&memory.innovation, width), |x| x.max(0.0).sqrt())?;
            let shocks = small::times(view(&coefficients, width), root.as_ref());
            for row in (0..places.len()).filter(|&row| frame.follows(row)) {
                let (before, here) =
                    coefficients[(row - 1) * width..][..2 * width].split_at_mut(width);
                here.copy_from_slice(&shocks[row * width..][..width]);
                small::add_applied(here, 1.0, &memory.transition, before);
            }
        }
        let (mut values, mut own) = (self.common(&coefficients), vec![0.0; columns]);
        for (row, values) in values.chunks_exact_mut(columns).enumerate() {
            let steps = if row == 0 { f64::INFINITY } else { frame.distance(row - 1, row) };
            for (column, (value, own)) in values.iter_mut().zip(&mut own).enumerate() {
                let kept = fade(self.persistence(column), steps);
                *own = kept * *own + (self.noise[column] * (1.0 - kept * kept)).sqrt() * normal();
                *value += *own;
            }
        }
        frame.values = values;
        Ok(frame)
    }
}

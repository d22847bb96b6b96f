//! Each column's median and spread, whatever the other columns hold.
//!
//! Where a column has a direction to itself, the others cannot say what it should be. Its outliers
//! would then pass, and keep that direction alive. So such a column is judged by its own values.

use super::{LEAST_DEVIATION, NORMAL_MEDIAN};

/// The median moves by this share of the spread with each value, and the spread by this share of itself.
const STEP: f64 = 1.0 / 16.0;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Marginal {
    pub median: f64,
    /// As the deviation of a normal law; 0 until two values have differed.
    pub spread: f64,
}

impl Marginal {
    #[inline(always)]
    pub fn learn(&mut self, value: f64) {
        let offset = value - self.median;
        if self.spread == 0.0 {
            self.spread = offset.abs();
            return;
        }
        self.median += offset.abs().min(STEP * self.spread).copysign(offset);
        let is_far = offset.abs() > NORMAL_MEDIAN * self.spread;
        let factor = [1.0 / (1.0 + STEP), 1.0 + STEP][usize::from(is_far)];
        self.spread = (self.spread * factor).max(LEAST_DEVIATION);
    }
}

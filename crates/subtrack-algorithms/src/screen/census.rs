//! What a sample's scores look like as a whole.

use subtrack_linalg::internal::InstructionSet;
use subtrack_linalg::kernel;

use super::{CUT, LARGE};

/// One entry in this many, if under twice the cut, pulls the fit too little to need another.
const HARMLESS_ONE_IN: usize = 100;

/// From this many entries on, chance moves the share of large scores by 0.03 or less.
pub(super) const LONG_ROW: usize = 256;

/// The share of large scores is this near a half if the deviations are right to within a quarter.
const BALANCE: f64 = 0.1;

/// It is below this if they are too wide by 70%.
const QUIET_SHARE: f64 = 0.25;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Census {
    pub count: usize,
    /// The scores above the median of a normal residual, and those over the cut.
    pub large: usize,
    pub over: usize,
    /// The highest score, if any is over the cut.
    pub worst: f64,
}

impl Census {
    pub fn of(scores: &[f64]) -> Self {
        take(InstructionSet::best(), scores)
    }

    /// Whether the fit of all entries can stand.
    #[inline]
    pub fn is_harmless(&self) -> bool {
        self.over == 0 || (self.over * HARMLESS_ONE_IN <= self.count && self.worst < 2.0 * CUT)
    }

    /// Whether the row shows that the deviations are about right.
    pub fn is_balanced(&self) -> bool {
        self.count >= LONG_ROW && (self.large as f64 / self.count as f64 - 0.5).abs() < BALANCE
    }

    /// Whether it shows that they are far too wide for it.
    pub fn is_quiet(&self) -> bool {
        self.count >= LONG_ROW && (self.large as f64) < QUIET_SHARE * self.count as f64
    }
}

kernel! {
    fn take<S>(_simd, scores: &'a [f64]) -> Census {
        // Scores are not negative, so their bits are in their order, and integers vectorise.
        let (mut large, mut over, mut worst) = (0, 0, 0);
        for &score in scores {
            large += usize::from(score > LARGE);
            over += usize::from(score > CUT);
            worst = worst.max(if score > CUT { score.to_bits().cast_signed() } else { 0 });
        }
        Census { count: scores.len(), large, over, worst: f64::from_bits(worst.cast_unsigned()) }
    }
}

//! Which cells a trial does not see.

use subtrack_linalg::internal::split_mix;

use crate::Sample;

/// Which cells are hidden: a function of the position, so that every pass hides the same ones.
#[derive(Clone, Copy)]
pub(super) struct Mask {
    pub share: f64,
    seed: u64,
}

impl Mask {
    pub fn new(share: f64, seed: u64) -> Self {
        Self { share, seed: split_mix(seed) }
    }
}

/// The shown and the hidden entries of one row.
#[derive(Default)]
pub(super) struct Split {
    pub shown: (Vec<usize>, Vec<f64>),
    pub hidden: (Vec<usize>, Vec<f64>),
}

impl Split {
    pub fn divide(&mut self, mask: Mask, row: u64, sample: Sample<'_>) -> &Self {
        for (indices, values) in [&mut self.shown, &mut self.hidden] {
            indices.clear();
            values.clear();
        }
        let (key, threshold) = (split_mix(mask.seed ^ row), (mask.share * u64::MAX as f64) as u64);
        for (column, value) in sample.entries() {
            let is_hidden = split_mix(key ^ column as u64) < threshold;
            let (indices, values) = if is_hidden { &mut self.hidden } else { &mut self.shown };
            indices.push(column);
            values.push(value);
        }
        self
    }

    pub fn shown(&self) -> Sample<'_> {
        Sample::sparse(&self.shown.0, &self.shown.1)
    }
}

//! Wild cells: far outside their column, with no witness in their row or next to them in time.

use serde::{Deserialize, Serialize};

use super::Partners;
use crate::stats::{quantile, sorted};
use crate::table::Frame;

/// A value is cut off from the bulk by an empty stretch of this many times the bulk's range.
const JUMP: f64 = 2.0;
/// Or it lies this many times the width of the middle 80% beyond that middle.
const REACH: f64 = 6.0;
/// In logarithms, this many times that width is three deviations of a log-normal column.
const LOG_NORMAL_REACH: f64 = 0.75;
/// Distinct values beyond a jump that are more than this share are a second population.
const MOST_WILD: f64 = 0.06;
/// A witness is out by at least this share of the suspect's distance, on the same side.
const WITNESS: f64 = 0.25;
const LEAST_CORRELATION: f64 = 0.3;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Fence {
    low: f64,
    high: f64,
    middle: f64,
    /// The distance from the middle to the farther fence; 0 for a constant column.
    reach: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Screen {
    fences: Vec<Fence>,
    is_ordered: bool,
}

impl Fence {
    fn of(values: Vec<f64>) -> Self {
        let values = sorted(values);
        if values.len() < 5 || values[0] == values[values.len() - 1] {
            return Self { low: f64::MIN, high: f64::MAX, middle: 0.0, reach: 0.0 };
        }
        let [mut low, mut high] = jump_fences(&values);
        let [lower, middle, upper] = [0.1, 0.5, 0.9].map(|share| quantile(&values, share));
        // In a column that spans orders of magnitude, the largest values are far apart by nature.
        if lower > 0.0 {
            high = high.max(upper * (upper / lower).powf(LOG_NORMAL_REACH));
        }
        if has_stray_zeros(&values) {
            low = low.max(f64::MIN_POSITIVE);
        }
        // These fences catch wild values that trail off with no jump. They need a smooth column.
        if values.len() >= 50 && lower < middle && middle < upper && lower != 0.0 {
            let skewed = if lower > 0.0 { upper * (upper / lower).powf(1.5) } else { upper };
            low = low.max(lower - REACH * (upper - lower));
            high = high.min(skewed.max(upper + REACH * (upper - lower)));
        }
        Self { low, high, middle, reach: f64::max(high - middle, middle - low) }
    }

    fn distance(&self, value: f64) -> f64 {
        if self.reach > 0.0 { (value - self.middle) / self.reach } else { 0.0 }
    }
}

/// Whether a few exact zeros lie well below many other levels. They mostly stand for gaps.
fn has_stray_zeros(values: &[f64]) -> bool {
    let (zeros, rest) = values.split_at(values.partition_point(|&value| value <= 0.0));
    values[0] == 0.0
        && zeros.len() as f64 <= MOST_WILD * values.len() as f64
        && rest.chunk_by(|a, b| a == b).count() >= 20
        && 3.0 * rest[0] > rest[rest.len() - 1]
}

/// Grows the middle of a sorted column outward, until it meets a jump on each side.
fn jump_fences(values: &[f64]) -> [f64; 2] {
    let count = values.len();
    let mut levels = values.to_vec();
    levels.dedup();
    let level = |value: f64| levels.partition_point(|&level| level < value);
    let (mut first, mut last) = (level(values[count / 5]), level(values[count - 1 - count / 5]));
    let (jump, most_wild) = (JUMP + 20.0 / count as f64, (MOST_WILD * count as f64).max(3.0));
    loop {
        let range = levels[last] - levels[first];
        // A bulk of two or three levels says little about the size of a step.
        let allowed = jump * range * f64::max(1.0, 4.0 / (last - first).max(1) as f64);
        let down = first.checked_sub(1).map(|next| (levels[first] - levels[next], first));
        let up = levels.get(last + 1).map(|next| (next - levels[last], levels.len() - 1 - last));
        let step = |side: Option<(f64, usize)>| {
            let is_open = |&(step, beyond): &(f64, usize)| {
                range == 0.0 || step <= allowed || beyond as f64 > most_wild
            };
            side.filter(is_open).map(|(step, _)| step)
        };
        match (step(down), step(up)) {
            (Some(down), Some(up)) if down < up => first -= 1,
            (_, Some(_)) => last += 1,
            (Some(_), None) => first -= 1,
            (None, None) => return [levels[first] - allowed, levels[last] + allowed],
        }
    }
}

impl Screen {
    pub fn of(frame: &Frame, is_ordered: bool) -> Self {
        let fences = (0..frame.columns).map(|column| Fence::of(frame.column(column))).collect();
        Self { fences, is_ordered }
    }

    /// The same screen, with the fences of other rows.
    pub fn again(&self, frame: &Frame) -> Self {
        Self::of(frame, self.is_ordered)
    }

    /// Turns the wild cells into gaps, and returns them with their values.
    pub fn remove(&self, frame: &mut Frame, partners: &Partners) -> Vec<(usize, f64)> {
        let mut wild = Vec::new();
        for row in 0..frame.rows() {
            for (column, (&value, fence)) in frame.row(row).iter().zip(&self.fences).enumerate() {
                if (value < fence.low || value > fence.high)
                    && !self.has_witness(frame, partners, row, column)
                {
                    wild.push((row * frame.columns + column, value));
                }
            }
        }
        wild.iter().for_each(|&(cell, _)| frame.values[cell] = f64::NAN);
        wild
    }

    fn has_witness(&self, frame: &Frame, partners: &Partners, row: usize, column: usize) -> bool {
        let value = frame.at(row, column);
        let distance = self.fences[column].distance(value);
        // The very same number twice is a code for a gap, not a second measurement.
        let vouches = |row: usize, column: usize, sign: f64| {
            let other = frame.at(row, column);
            other != value && sign * self.fences[column].distance(other) / distance >= WITNESS
        };
        let is_near = |&other: &usize| {
            self.is_ordered && other != row && frame.distance(other.min(row), other.max(row)) <= 2.0
        };
        let mut close = partners.list(column).filter(|(_, r)| r.abs() >= LEAST_CORRELATION);
        let mut near = (row.saturating_sub(2)..frame.rows().min(row + 3)).filter(is_near);
        close.any(|(partner, r)| vouches(row, partner, r.signum()))
            || near.any(|row| vouches(row, column, 1.0))
    }

    pub fn columns(&self) -> usize {
        self.fences.len()
    }
}

//! The few lowest and highest values of each column, which show a typo or a code for a gap.

use subtrack_linalg::internal::InstructionSet;

use super::Outlier;
use crate::{Column, Sample};

const KEPT: usize = 4;
/// Values are far if the gap before them is this many times the range of the column's bulk.
const FAR: f64 = 4.0;
/// They are at most one in so many of the column's values.
const RARE: u64 = 4;
/// A column with fewer values has no bulk to speak of.
const LEAST_VALUES: u64 = 12;
/// A wider table is not worth the memory.
pub(super) const MOST_COLUMNS: usize = 1 << 16;

#[derive(Clone, Copy)]
struct Extreme {
    value: f64,
    count: u64,
    first_row: u64,
}

/// The lowest distinct values, in rising order.
type End = [Extreme; KEPT];

pub(super) struct Extremes {
    /// For each column, of its values and of their negatives.
    ends: Vec<[End; 2]>,
    counts: Vec<u64>,
    /// The last value of each end, apart, so that a row can be checked a vector at a time.
    fences: [Vec<f64>; 2],
}

#[cold]
fn insert(end: &mut End, value: f64, row: u64) {
    let at = end.partition_point(|extreme| extreme.value < value);
    if end[at].value != value {
        end[at..].rotate_right(1);
        end[at] = Extreme { value, count: 0, first_row: row };
    }
    end[at].count += 1;
}

impl Extremes {
    pub fn new(columns: usize) -> Self {
        let columns = if columns <= MOST_COLUMNS { columns } else { 0 };
        let none = Extreme { value: f64::INFINITY, count: 0, first_row: 0 };
        let fences = [(); 2].map(|()| vec![none.value; columns]);
        Self { ends: vec![[[none; KEPT]; 2]; columns], counts: vec![0; columns], fences }
    }

    /// Adds a row that has no value among the extremes, as most have not, and counts its values.
    pub fn add_ordinary(&mut self, values: &[f64]) -> Option<u64> {
        if self.ends.is_empty() {
            return None;
        }
        let ([lows, highs], counts) = (&self.fences, &mut self.counts);
        InstructionSet::best().dispatch(
            #[inline(always)]
            || {
                let mut outside = 0;
                for ((value, low), high) in values.iter().zip(lows).zip(highs) {
                    outside |= u64::from((value < low) | (-value < *high));
                }
                if outside > 0 {
                    return None;
                }
                let mut observed = 0;
                for (count, value) in counts.iter_mut().zip(values) {
                    *count += u64::from(!value.is_nan());
                    observed += u64::from(!value.is_nan());
                }
                Some(observed)
            },
        )
    }

    pub fn add(&mut self, row: u64, sample: Sample<'_>) {
        // A gap fails both comparisons. The last value that is kept needs no count.
        let add = |[low, high]: &mut [End; 2], count: &mut u64, value: f64| {
            *count += u64::from(!value.is_nan());
            if value < low[KEPT - 1].value {
                insert(low, value, row);
            }
            if -value < high[KEPT - 1].value {
                insert(high, -value, row);
            }
        };
        match sample.as_dense() {
            Some(values) => {
                let columns = self.ends.iter_mut().zip(&mut self.counts).zip(values);
                columns.for_each(|((ends, count), &value)| add(ends, count, value));
                for (side, fences) in self.fences.iter_mut().enumerate() {
                    let pairs = fences.iter_mut().zip(&self.ends);
                    pairs.for_each(|(fence, ends)| *fence = ends[side][KEPT - 1].value);
                }
            }
            None if self.ends.is_empty() => {}
            None => sample
                .entries()
                .for_each(|(at, value)| add(&mut self.ends[at], &mut self.counts[at], value)),
        }
    }

    /// For each column the range of its values without the most extreme, or 0 if they are few.
    pub fn bulks(&self) -> Vec<f64> {
        let bulk = |[low, high]: &[End; 2]| (-high[KEPT - 1].value - low[KEPT - 1].value).max(0.0);
        self.ends.iter().map(bulk).collect()
    }

    /// The first cell of each value that stands far apart, and how many cells hold it.
    pub fn far_values(&self, names: Option<&[String]>) -> Vec<(Outlier, usize)> {
        let mut found = Vec::new();
        for (column, ([low, high], bulk)) in self.ends.iter().zip(self.bulks()).enumerate() {
            let values = self.counts[column];
            if bulk == 0.0 || values < LEAST_VALUES {
                continue;
            }
            for (end, other, sign) in [(low, high, 1.0), (high, low, -1.0)] {
                let is_apart = |&at: &usize| {
                    let rest = -other[KEPT - 1].value - end[at].value;
                    end[at].value - end[at - 1].value > FAR * rest
                        && RARE * end[..at].iter().map(|far| far.count).sum::<u64>() <= values
                };
                found.extend(end[..(1..KEPT).rfind(is_apart).unwrap_or(0)].iter().map(|far| {
                    let (column, value) = (Column::new(names, column), sign * far.value + 0.0);
                    (
                        Outlier::new(far.first_row, column, value, sign * end[KEPT - 1].value),
                        far.count as usize,
                    )
                }));
            }
        }
        found
    }
}

//! Values that are hidden on purpose, to choose by, to learn the blend from and to measure on.
//!
//! They lie in the shape of the table's own gaps: its mask is shifted in time and thinned, in a
//! way that keeps long gaps long and keeps together the columns that fail together.

use rand::{Rng, RngExt};
use subtrack_linalg::internal::random_bits;

use crate::random::{Purpose, stream};
use crate::table::Frame;

/// Hiding more would make the trial a harder table than the real one.
const SHARE: f64 = 0.12;
const MOST_CELLS: f64 = 60_000.0;
/// This much of a trial is always scattered, since new rows may have gaps of any shape.
const SCATTERED: f64 = 0.1;
const MOST_SHIFTS: usize = 8;
/// A small table is tried several times, until this many cells were hidden in all.
const ENOUGH_CELLS: usize = 8000;
const MOST_TRIALS: usize = 8;

pub(super) struct Trial {
    /// The table without the hidden values.
    pub shown: Frame,
    /// In order.
    pub cells: Vec<usize>,
    /// For each of those, whether it copies a real gap.
    pub is_shaped: Vec<bool>,
}

/// `varies` tells the columns that are worth predicting.
pub(super) fn trials(frame: &Frame, varies: &[bool], is_ordered: bool, seed: u64) -> Vec<Trial> {
    let leaders = leaders(frame);
    let (mut trials, mut cells) = (Vec::new(), 0);
    while trials.is_empty() || (cells < ENOUGH_CELLS && trials.len() < MOST_TRIALS) {
        let mut random = stream(seed, Purpose::Trial, trials.len());
        let trial = Trial::new(frame, varies, &leaders, is_ordered, &mut random);
        cells += trial.cells.len();
        trials.push(trial);
    }
    trials
}

/// For each column, the first one whose gaps are mostly its own too.
fn leaders(frame: &Frame) -> Vec<usize> {
    const MOST_LEADERS: usize = 256;
    let rows: Vec<usize> = (0..frame.rows()).filter(|&row| !frame.is_empty_row(row)).collect();
    let word = |rows: &[usize], column| {
        rows.iter().fold(0, |word, &row| word << 1 | u64::from(frame.at(row, column).is_nan()))
    };
    let masks: Vec<Vec<u64>> = (0..frame.columns)
        .map(|column| rows.chunks(64).map(|rows| word(rows, column)).collect())
        .collect();
    let shared = |a: usize, b: usize| {
        let both: u32 = masks[a].iter().zip(&masks[b]).map(|(a, b)| (a & b).count_ones()).sum();
        f64::from(both) / rows.len() as f64
    };
    let shares: Vec<f64> = (0..frame.columns).map(|column| shared(column, column)).collect();
    let are_alike = |a: usize, b: usize| {
        let (p, q) = (shares[a], shares[b]);
        shared(a, b) - p * q > 0.6 * (p * (1.0 - p) * q * (1.0 - q)).sqrt()
    };
    let mut leaders = Vec::new();
    let leader = |column: usize| {
        leaders.iter().copied().find(|&leader| are_alike(leader, column)).unwrap_or_else(|| {
            leaders.extend((leaders.len() < MOST_LEADERS).then_some(column));
            column
        })
    };
    (0..frame.columns).map(leader).collect()
}

impl Trial {
    fn new(
        frame: &Frame,
        varies: &[bool],
        leaders: &[usize],
        is_ordered: bool,
        random: &mut impl Rng,
    ) -> Self {
        let (rows, columns) = (frame.rows(), frame.columns);
        let can_hide = |cell: &usize| varies[cell % columns] && !frame.values[*cell].is_nan();
        let values: Vec<usize> = (0..frame.values.len()).filter(can_hide).collect();
        let wanted = (SHARE * values.len() as f64).min(MOST_CELLS);
        let is_empty: Vec<bool> = (0..rows).map(|row| frame.is_empty_row(row)).collect();
        let stretch = if is_ordered { (rows / 50).max(1) } else { 1 };

        let (mut is_shaped, mut shaped) = (vec![false; frame.values.len()], 0.0);
        for _ in 0..MOST_SHIFTS {
            let (shift, salt) = (random.random_range(rows / 5..=rows * 4 / 5), random.next_u64());
            let donor = |cell: usize| (cell / columns + shift) % rows;
            let is_copy = |&cell: &usize| frame.at(donor(cell), cell % columns).is_nan();
            let copies: Vec<usize> = values.iter().copied().filter(is_copy).collect();
            let share = ((1.0 - SCATTERED) * wanted - shaped) / copies.len() as f64;
            for cell in copies {
                let company = if is_empty[donor(cell)] { columns } else { leaders[cell % columns] };
                let chance = random_bits(salt, (donor(cell) / stretch) as u64, company as u64);
                if (chance as f64) < share * u64::MAX as f64
                    && !std::mem::replace(&mut is_shaped[cell], true)
                {
                    shaped += 1.0;
                }
            }
            if share < 1.0 {
                break;
            }
        }

        let scattered = (wanted - shaped).max(SCATTERED * wanted) / values.len() as f64;
        let mut left = vec![0; columns];
        values.iter().for_each(|cell| left[cell % columns] += 1);
        let mut trial = Self { shown: frame.clone(), cells: Vec::new(), is_shaped: Vec::new() };
        for cell in values {
            if (is_shaped[cell] || random.random::<f64>() < scattered) && left[cell % columns] > 2 {
                left[cell % columns] -= 1;
                trial.shown.values[cell] = f64::NAN;
                trial.cells.push(cell);
                trial.is_shaped.push(is_shaped[cell]);
            }
        }
        trial
    }
}

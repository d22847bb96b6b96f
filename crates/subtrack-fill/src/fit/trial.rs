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
/// Runs of gaps are classed by which of these lengths they exceed.
const CLASSES: [usize; 3] = [2, 16, 128];
const MOST_SHIFTS: usize = 8;
/// A small table is tried several times, until this many cells were hidden in all.
const ENOUGH_CELLS: usize = 8000;
const MOST_TRIALS: usize = 8;

pub(super) struct Trial {
    /// The table without the hidden values.
    pub shown: Frame,
    /// In order.
    pub cells: Vec<usize>,
    /// For each of those, how many real gaps it stands for; none if it is a scattered one.
    pub weights: Vec<f64>,
}

/// `varies` tells the columns that are worth predicting.
pub(super) fn trials(
    (frame, is_absent): (&Frame, &[bool]),
    varies: &[bool],
    is_ordered: bool,
    seed: u64,
) -> Vec<Trial> {
    let can_hide = |cell: &usize| varies[cell % frame.columns] && !frame.values[*cell].is_nan();
    let mut since = None;
    let empty_since = |row: usize| {
        since = frame.is_empty_row(row).then(|| since.filter(|_| is_ordered).unwrap_or(row));
        since
    };
    let pattern = Pattern {
        frame,
        is_absent,
        values: (0..frame.values.len()).filter(can_hide).collect(),
        leaders: leaders(frame),
        runs: runs(frame, is_ordered),
        empty_since: (0..frame.rows()).map(empty_since).collect(),
    };
    let (mut trials, mut cells) = (Vec::new(), 0);
    while trials.is_empty() || (cells < ENOUGH_CELLS && trials.len() < MOST_TRIALS) {
        let trial = pattern.trial(&mut stream(seed, Purpose::Trial, trials.len()));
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

/// For each gap, where its run of gaps starts in its column, and the class of that run's length.
fn runs(frame: &Frame, is_ordered: bool) -> Vec<(u32, u8)> {
    let (rows, columns) = (frame.rows(), frame.columns);
    // A longer run is cut, or one draw could decide most of a trial.
    let longest = if is_ordered { (rows / 8).max(1) } else { 1 };
    let mut runs = vec![(0, 0); frame.values.len()];
    for column in 0..columns {
        let mut start = 0;
        for end in frame.entries(column).map(|(row, _)| row).chain([rows]) {
            let class =
                CLASSES.iter().filter(|&&length| (end - start).min(longest) > length).count();
            for row in start..end {
                runs[row * columns + column] =
                    ((row - (row - start) % longest) as u32, class as u8);
            }
            start = end + 1;
        }
    }
    runs
}

/// What the trials of a table are cut from.
struct Pattern<'a> {
    frame: &'a Frame,
    /// For each row, whether its gaps are not to be filled, and so not to be copied.
    is_absent: &'a [bool],
    /// The cells that may be hidden.
    values: Vec<usize>,
    leaders: Vec<usize>,
    runs: Vec<(u32, u8)>,
    /// For each empty row, the first of its run of empty rows.
    empty_since: Vec<Option<usize>>,
}

impl Pattern<'_> {
    /// Copies about `wanted` gaps from `shift` rows further on. Rare kinds of gap get more than
    /// their share, so that the blend learns them too. Returns how many there were to copy.
    fn copy_gaps(&self, weights: &mut [f64], shift: usize, wanted: f64, salt: u64) -> usize {
        let columns = self.frame.columns;
        let donor = |cell: usize| (cell + shift * columns) % weights.len();
        let is_copy = |&(_, donor): &(usize, usize)| {
            self.frame.values[donor].is_nan() && !self.is_absent[donor / columns]
        };
        let copies: Vec<_> =
            self.values.iter().map(|&cell| (cell, donor(cell))).filter(is_copy).collect();
        let class = |donor: usize| match self.empty_since[donor / columns] {
            Some(_) => CLASSES.len() + 1,
            None => usize::from(self.runs[donor].1),
        };
        let mut counts = [0f64; CLASSES.len() + 2];
        copies.iter().for_each(|&(_, donor)| counts[class(donor)] += 1.0);
        let total: f64 = counts.iter().map(|count| count.sqrt()).sum();
        let shares = counts.map(|count| {
            (wanted / (total * count.sqrt())).max(0.7 * wanted / copies.len() as f64).min(1.0)
        });
        let is_drawn = |start: usize, company: usize, class: usize| {
            (random_bits(salt, start as u64, company as u64) as f64)
                <= shares[class] * u64::MAX as f64
        };
        for &(cell, donor) in &copies {
            let ((start, length), empty) = (self.runs[donor], self.empty_since[donor / columns]);
            let in_run = is_drawn(start as usize, self.leaders[cell % columns], length.into());
            // A run goes on through an empty row, but counts there only if the whole row is drawn.
            if empty.map_or(in_run, |since| is_drawn(since, columns, class(donor))) {
                weights[cell] = shares[class(donor)].recip();
            } else if in_run && length > 1 {
                weights[cell] = weights[cell].max(f64::MIN_POSITIVE);
            }
        }
        copies.len()
    }

    fn trial(&self, random: &mut impl Rng) -> Trial {
        let (rows, columns) = (self.frame.rows(), self.frame.columns);
        let wanted = (SHARE * self.values.len() as f64).min(MOST_CELLS);
        let (mut weights, mut shaped) = (vec![0.0; self.frame.values.len()], 0.0);
        for _ in 0..MOST_SHIFTS {
            let (shift, missing) =
                (random.random_range(rows / 5..=rows * 4 / 5), (1.0 - SCATTERED) * wanted - shaped);
            let offered = self.copy_gaps(&mut weights, shift, missing, random.next_u64());
            shaped = weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
            if offered as f64 > missing {
                break;
            }
        }
        let scattered = (wanted - shaped).max(SCATTERED * wanted) / self.values.len() as f64;
        let mut left = vec![0; columns];
        self.values.iter().for_each(|cell| left[cell % columns] += 1);
        let mut trial = Trial { shown: self.frame.clone(), cells: Vec::new(), weights: Vec::new() };
        for &cell in &self.values {
            if (weights[cell] > 0.0 || random.random::<f64>() < scattered)
                && left[cell % columns] > 2
            {
                left[cell % columns] -= 1;
                trial.shown.values[cell] = f64::NAN;
                trial.cells.push(cell);
                trial.weights.push(weights[cell]);
            }
        }
        trial
    }
}

impl Trial {
    /// For each cell, the row at which its run of hidden values starts.
    pub fn starts(&self) -> Vec<usize> {
        let columns = self.shown.columns;
        let mut runs = vec![(usize::MAX, 0); columns];
        let start = |&cell: &usize| {
            let (row, (next, start)) = (cell / columns, &mut runs[cell % columns]);
            *start = if *next == row { *start } else { row };
            *next = row + 1;
            *start
        };
        self.cells.iter().map(start).collect()
    }

    /// For each cell, how many hidden values share its fate: its run, in all columns if no value
    /// is left in its row.
    pub fn companies(&self, starts: &[usize]) -> Vec<usize> {
        let columns = self.shown.columns;
        let (mut in_run, mut in_row) =
            (vec![0; self.shown.values.len()], vec![0; self.shown.rows()]);
        let cells = || {
            self.cells
                .iter()
                .zip(starts)
                .map(|(cell, start)| (cell / columns, start * columns + cell % columns))
        };
        for (row, run) in cells() {
            in_run[run] += 1;
            in_row[row] += 1;
        }
        cells()
            .map(|(row, run)| {
                in_run[run] * if self.shown.is_empty_row(row) { in_row[row] } else { 1 }
            })
            .collect()
    }
}

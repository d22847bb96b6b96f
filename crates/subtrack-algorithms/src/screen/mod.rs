//! Outliers become gaps: the one screen that goes in front of every algorithm.
//!
//! An entry is wild if its residual is over four deviations. The residuals come from a fit of the
//! sample that leaves out the wild entries, found by trimming and fitting again.
//!
//! Each column has its own deviation, which follows the median size of its residuals. So a column
//! that is refused most of the time, because it has changed or its loading is wrong, gets a wider
//! cut until it is heard again. When the subspace jumps, all columns change at once: then the cut
//! rises with the median of the last few rows.

mod census;
mod glance;
pub(crate) mod leverage;
pub(crate) mod marginal;
mod screened;

use std::hint::select_unpredictable;

use subtrack_linalg::internal::{Entries, InstructionSet, split_mix, sum_of_squares};

use self::census::{Census, LONG_ROW};
use self::leverage::Leverages;
use self::marginal::Marginal;
pub use self::screened::Screened;

/// In deviations. A normal residual passes it once in 16,000 times.
const CUT: f64 = 4.0;

/// The median size of a standard normal.
pub(crate) const NORMAL_MEDIAN: f64 = 0.674_489_750_196_081_7;

/// A score above this is large. A newcomer's deviation puts one score at the median exactly, and
/// the margin keeps rounding from deciding its side.
const LARGE: f64 = NORMAL_MEDIAN * (1.0 + 1e-9);

/// While outliers still pull the fit, each round trims at this many of the row's own deviations,
/// and at least takes what is within `NEAR_WORST` of the worst entry.
const TRIM: f64 = 2.5;
const NEAR_WORST: f64 = 0.8;
const MOST_ROUNDS: usize = 10;

/// A row may be this much noisier throughout than recent ones. Beyond that, it is wild as a whole.
const ROW_ALLOWANCE: f64 = 3.0;

/// The other columns vouch for an unusual value if they predict it this many times better than
/// its column's median does, and usually predict that column better at all.
const VOUCHING: f64 = 4.0;

/// The rows whose median deviation is the present level: five in a row make a change.
pub(crate) const RECENT: usize = 9;

/// A median is taken over about this many entries at most, which gives it to 10%.
const MEDIAN_SAMPLE: usize = 128;

/// Each residual moves its column's deviation by a factor 1 + 1/k, where k counts them from
/// `YOUNG` to `MATURE`. That keeps it within about 13% of its target.
const YOUNG: u32 = 8;
pub(crate) const MATURE: u32 = 32;

/// After this many refusals in a row, or fewer if it is young, a column's deviation doubles each time.
const PATIENCE: u32 = 50;

/// Of the samples with nothing harmful, one in this many moves all the deviations, to save time.
/// Fewer do among those which show that the deviations are about right.
const CLEAN_STRIDE: u64 = 4;
const BALANCED_STRIDE: u64 = 64;

/// While each of the recent rows has a deviation below `QUIET`, a small residual narrows its
/// column's by `HURRY`. Otherwise the cut would stay wide for long after a poor model has improved.
const QUIET: f64 = 0.6;
const HURRY: f64 = 1.5;

/// Keeps the deviation of exact data from reaching 0, and quotients finite.
pub(crate) const LEAST_DEVIATION: f64 = 1e-130;

#[derive(Clone, Debug)]
pub(crate) struct Screen {
    /// For each column, 1 over the deviation of its residuals; 0 before the first.
    pub sharpness: Vec<f64>,
    /// Its residuals so far, up to `MATURE`.
    pub seen: Vec<u32>,
    /// Its refusals since it was last heard.
    pub refusals: Vec<u32>,
    pub marginals: Vec<Marginal>,
    /// The deviations of the last rows, in units of their columns'.
    pub recent: [f64; RECENT],
    pub samples: u64,
}

/// What the screen made of one sample. It is reused, so that screening allocates nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Verdict {
    /// The size of each residual.
    pub sizes: Vec<f64>,
    /// The same in deviations.
    scores: Vec<f64>,
    /// Of the scores by the first fit.
    census: Census,
    /// Entries whose score is above this are wild. Infinite if none is.
    cut: f64,
    /// The row's deviation, in units of its columns'.
    spread: f64,
    /// Stands in for the deviation of a column that has none yet.
    newcomer: f64,
    /// The entries kept, and their places among all.
    places: Vec<usize>,
    indices: Vec<usize>,
    values: Vec<f64>,
    squares: f64,
    sorted: Vec<f64>,
}

/// The upper median, or 0 of nothing. It reorders `values`.
pub(crate) fn median(values: &mut [f64]) -> f64 {
    if values.is_empty() {
        return 0.0;
    }
    *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The deviation that the `sizes` up to `cut` suggest.
fn deviation(sizes: &[f64], cut: f64, sorted: &mut Vec<f64>) -> f64 {
    sorted.clear();
    sorted
        .extend(sizes.iter().step_by(sizes.len() / MEDIAN_SAMPLE + 1).filter(|size| **size <= cut));
    median(sorted) / NORMAL_MEDIAN
}

impl Screen {
    pub fn new(dimension: usize) -> Self {
        let (seen, refusals) = (vec![0; dimension], vec![0; dimension]);
        let marginals = vec![Marginal::default(); dimension];
        Self {
            sharpness: vec![0.0; dimension],
            seen,
            refusals,
            marginals,
            recent: [1.0; RECENT],
            samples: 0,
        }
    }

    /// Sets a column's deviation, as found from `count` residuals.
    pub fn set(&mut self, column: usize, deviation: f64, count: u64) {
        self.sharpness[column] = deviation.max(LEAST_DEVIATION).recip();
        self.seen[column] = count.min(MATURE.into()) as u32;
    }

    /// Finds the wild entries. `misfit(kept, sizes)` fits the entries `kept`, and writes the size of
    /// the residual of each of `entries`, no less than its rounding error.
    pub fn sift(
        &self,
        entries: Entries<'_>,
        leverages: &Leverages,
        verdict: &mut Verdict,
        mut misfit: impl FnMut(Entries<'_>, &mut [f64]),
    ) {
        let count = entries.indices.len();
        verdict.sizes.resize(count, 0.0);
        misfit(entries, &mut verdict.sizes);
        self.score(entries, leverages, verdict);
        let census = Census::of(&verdict.scores);
        (verdict.census, verdict.cut, verdict.spread) = (census, f64::INFINITY, 1.0);
        if census.is_harmless() {
            if census.is_quiet() {
                verdict.spread = deviation(&verdict.scores, f64::INFINITY, &mut verdict.sorted);
            }
            if census.over > 0 {
                verdict.keep(entries, CUT * self.level());
            }
            return;
        }
        let (level, mut worst, mut kept) = (self.level(), census.worst, count);
        verdict.spread = deviation(&verdict.scores, f64::INFINITY, &mut verdict.sorted);
        // Fits those kept, and returns their worst score.
        let mut refit = |verdict: &mut Verdict| {
            let Verdict { indices, values, squares, sizes, .. } = verdict;
            misfit(Entries { indices, values, squares: *squares }, sizes);
            self.score(entries, leverages, verdict);
            let worst = verdict.worst_kept();
            verdict.spread = deviation(&verdict.scores, worst, &mut verdict.sorted);
            worst
        };
        // Trimming can settle on a fit that a huge outlier holds, so it starts without those.
        let is_usual = |i: usize, value: f64, _| self.distance(i, value) <= CUT;
        if (count / 2..count).contains(&verdict.select(entries, is_usual)) {
            (kept, worst) = (verdict.indices.len(), refit(verdict));
        }
        for round in 0..MOST_ROUNDS {
            let trim = (TRIM * verdict.spread).min(NEAR_WORST * worst).max(CUT * level);
            verdict.keep(entries, trim);
            let before = std::mem::replace(&mut kept, verdict.indices.len());
            let is_settled = kept == before && trim == CUT * level && (round > 0 || worst <= trim);
            if is_settled || kept < count / 2 {
                break;
            }
            worst = refit(verdict);
        }
        verdict.keep(entries, CUT * verdict.spread.clamp(level, ROW_ALLOWANCE * level));
        if 2 * verdict.indices.len() < count {
            // A fit of the minority cannot be trusted either.
            verdict.keep(entries, -1.0);
            verdict.spread = deviation(&verdict.scores, f64::INFINITY, &mut verdict.sorted);
        }
    }

    /// How much noisier than their columns the recent rows were, and at least 1.
    fn level(&self) -> f64 {
        median(&mut self.recent.clone()).max(1.0)
    }

    /// How many spreads `value` lies from its column's median; 0 while those are not known.
    fn distance(&self, column: usize, value: f64) -> f64 {
        let Marginal { median, spread } = self.marginals[column];
        let is_known = spread > 0.0 && self.seen[column] == MATURE;
        if is_known { (value - median).abs() / spread } else { 0.0 }
    }

    /// Turns the sizes into scores.
    fn score(&self, entries: Entries<'_>, leverages: &Leverages, verdict: &mut Verdict) {
        let Verdict { sizes, scores, sorted, newcomer, .. } = verdict;
        let (mut has_newcomer, sharpness) = (false, &self.sharpness[..]);
        scores.resize(sizes.len(), 0.0);
        for ((score, size), &i) in scores.iter_mut().zip(&*sizes).zip(entries.indices) {
            *score = size * sharpness[i];
            has_newcomer |= sharpness[i] == 0.0;
        }
        if has_newcomer {
            *newcomer = deviation(sizes, f64::INFINITY, sorted).max(LEAST_DEVIATION);
            for ((score, size), &i) in scores.iter_mut().zip(&*sizes).zip(entries.indices) {
                if self.sharpness[i] == 0.0 {
                    *score = size / *newcomer;
                }
            }
        }
        for (place, freedom) in leverages.alone(entries.indices) {
            let i = entries.indices[place];
            let distance = self.distance(i, entries.values[place]);
            let spread = self.marginals[i].spread * freedom;
            let can_vouch = self.sharpness[i] * spread > 1.0;
            if distance > CUT && !(can_vouch && VOUCHING * sizes[place] <= distance * spread) {
                scores[place] = scores[place].max(distance);
            }
        }
    }

    /// Takes the row's deviation into the level, and leaves the columns alone.
    pub fn note_level(&mut self, verdict: &Verdict) {
        self.note_spread(verdict.spread);
    }

    fn note_spread(&mut self, spread: f64) {
        self.recent[(self.samples % RECENT as u64) as usize] = spread.min(LEAST_DEVIATION.powi(-2));
        self.samples += 1;
    }

    /// Whether the next sample, which starts at column `first`, moves the deviations of all its
    /// columns. Otherwise only those of its wild entries move.
    fn is_due(&self, census: &Census, first: usize) -> bool {
        let stride = if census.is_balanced() { BALANCED_STRIDE } else { CLEAN_STRIDE };
        // Scrambled, so that no column that comes in a rhythm is always passed over.
        split_mix(self.samples + 1).is_multiple_of(stride)
            || !census.is_harmless()
            || census.is_quiet()
            || self.seen[first] < MATURE
    }

    /// Learns from the verdict on `entries`.
    pub fn learn(&mut self, entries: Entries<'_>, verdict: &Verdict) {
        let Some(&first) = entries.indices.first() else { return };
        let is_due = self.is_due(&verdict.census, first);
        self.note_level(verdict);
        if !(is_due || verdict.has_wild()) {
            return;
        }
        let is_hurried =
            verdict.census.count >= LONG_ROW && self.recent.iter().all(|spread| *spread < QUIET);
        let hurry = if is_hurried { HURRY } else { 1.0 };
        let scored = entries.indices.iter().zip(entries.values).zip(&verdict.scores);
        for ((&i, &value), &score) in scored.filter(|(_, score)| is_due || **score > verdict.cut) {
            if self.sharpness[i] == 0.0 {
                self.sharpness[i] = verdict.newcomer.recip();
                self.marginals[i].median = value;
            }
            self.learn_entry((i, value), score, score > verdict.cut, hurry);
        }
    }

    #[inline(always)]
    fn learn_entry(&mut self, (i, value): (usize, f64), score: f64, is_wild: bool, hurry: f64) {
        self.marginals[i].learn(value);
        let seen = self.seen[i];
        let refusals = select_unpredictable(is_wild, self.refusals[i].saturating_add(1), 0);
        let patience = if seen < MATURE { 2 + seen / 2 } else { PATIENCE };
        // Looked up, since a branch would be mispredicted half the time.
        let is_large = usize::from(score > LARGE);
        let factor = STEPS[seen as usize][is_large] * [hurry, 1.0][is_large];
        let sharpness = self.sharpness[i] * if refusals > patience { 0.5 } else { factor };
        self.sharpness[i] = sharpness.clamp(LEAST_DEVIATION, LEAST_DEVIATION.recip());
        (self.seen[i], self.refusals[i]) = ((seen + 1).min(MATURE), refusals);
    }
}

/// The factors on a column's sharpness, by the residuals that it has seen: for a small one, and a large.
const STEPS: [[f64; 2]; MATURE as usize + 1] = {
    let mut steps = [[1.0; 2]; MATURE as usize + 1];
    let mut seen = 0;
    while seen <= MATURE {
        let k = if seen < YOUNG { YOUNG } else { seen } as f64;
        steps[seen as usize] = [(k + 1.0) / k, k / (k + 1.0)];
        seen += 1;
    }
    steps
};

impl Verdict {
    fn keep(&mut self, entries: Entries<'_>, cut: f64) {
        let kept = self.select(entries, |_, _, score| score <= cut);
        self.cut = if kept < entries.indices.len() { cut } else { f64::INFINITY };
    }

    /// Copies and counts the entries whose index, value and score pass.
    fn select(&mut self, entries: Entries<'_>, passes: impl Fn(usize, f64, f64) -> bool) -> usize {
        let count = entries.indices.len();
        self.places.resize(count, 0);
        self.indices.resize(count, 0);
        self.values.resize(count, 0.0);
        let (places, indices) = (&mut self.places[..count], &mut self.indices[..count]);
        let (values, mut kept) = (&mut self.values[..count], 0);
        let scored = entries.indices.iter().zip(entries.values).zip(&self.scores);
        for (place, ((&i, &value), &score)) in scored.enumerate() {
            (places[kept], indices[kept], values[kept]) = (place, i, value);
            kept += usize::from(passes(i, value, score));
        }
        self.places.truncate(kept);
        self.indices.truncate(kept);
        self.values.truncate(kept);
        self.squares = sum_of_squares(InstructionSet::best(), &self.values);
        kept
    }

    /// The highest score among the entries kept.
    fn worst_kept(&self) -> f64 {
        let scores = self.places.iter().map(|&place| self.scores[place]);
        scores.fold(0.0, |worst, score| if score > worst { score } else { worst })
    }

    pub fn has_wild(&self) -> bool {
        self.cut < f64::INFINITY
    }

    /// Those of the sample's `entries` that are not wild.
    pub fn kept<'a>(&'a self, entries: Entries<'a>) -> Entries<'a> {
        match self.has_wild() {
            true => Entries { indices: &self.indices, values: &self.values, squares: self.squares },
            false => entries,
        }
    }

    /// The others, as `(index, value)`.
    pub fn wild<'a>(&'a self, entries: Entries<'a>) -> impl Iterator<Item = (usize, f64)> + 'a {
        let scores = if self.has_wild() { &self.scores[..] } else { &[] };
        let scored = entries.indices.iter().zip(entries.values).zip(scores);
        scored.filter(|(_, score)| **score > self.cut || score.is_nan()).map(|((&i, &y), _)| (i, y))
    }
}

/// An entry that the screen set aside.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outlier {
    /// Its column, from 0.
    pub column: usize,
    /// What it held.
    pub value: f64,
    /// What the rest of its sample says that it should have held.
    pub expected: f64,
}

//! Outliers become gaps: the one screen that goes in front of every algorithm.
//!
//! An entry is wild if its residual is over four deviations. The residuals come from a fit of the
//! sample that leaves out the wild entries, found by trimming and fitting again.
//!
//! Each column has its own deviation, which follows the median size of its residuals. So a column
//! that is refused most of the time, because it has changed or its loading is wrong, gets a wider
//! cut until it is heard again. When the subspace jumps, all columns change at once: then the cut
//! rises with the median of the last few rows.

pub(crate) mod leverage;
pub(crate) mod marginal;
mod screened;

use subtrack_linalg::internal::Entries;

use self::leverage::Leverages;
use self::marginal::Marginal;
pub use self::screened::Screened;

/// In deviations. A normal residual passes it once in 16,000 times.
const CUT: f64 = 4.0;

/// The median size of a standard normal.
pub(crate) const NORMAL_MEDIAN: f64 = 0.674_489_750_196_081_7;

/// While outliers still pull the fit, each round trims at this many of the row's own deviations,
/// and at least takes what is within `NEAR_WORST` of the worst entry.
const TRIM: f64 = 2.5;
const NEAR_WORST: f64 = 0.8;
const MOST_ROUNDS: usize = 10;

/// One entry in this many, if under twice the cut, pulls the fit too little to need another.
const HARMLESS_ONE_IN: usize = 100;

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

/// Of the samples with nothing wild, one in this many moves the deviations, to save time.
const CLEAN_STRIDE: u64 = 4;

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
    /// Entries whose score is above this are wild. Infinite if none is.
    cut: f64,
    /// The row's deviation, in units of its columns'.
    spread: f64,
    /// Stands in for the deviation of a column that has none yet.
    newcomer: f64,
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
        let over = self.score(entries, leverages, verdict);
        (verdict.cut, verdict.spread) = (f64::INFINITY, 1.0);
        if over == 0 {
            return;
        }
        let level = median(&mut self.recent.clone()).max(1.0);
        let (mut worst, mut kept) = (verdict.scores.iter().copied().fold(0.0, f64::max), count);
        if over * HARMLESS_ONE_IN <= count && worst < 2.0 * CUT {
            return verdict.keep(entries, CUT * level);
        }
        verdict.spread = deviation(&verdict.scores, f64::INFINITY, &mut verdict.sorted);
        // Fits those kept, and returns their worst score.
        let mut refit = |verdict: &mut Verdict| {
            let Verdict { indices, values, squares, sizes, .. } = verdict;
            misfit(Entries { indices, values, squares: *squares }, sizes);
            self.score(entries, leverages, verdict);
            // Those kept are in the order of all.
            let mut inside = verdict.indices.iter().peekable();
            let scores = entries.indices.iter().zip(&verdict.scores);
            let scores = scores.filter(|(i, _)| inside.next_if_eq(i).is_some());
            let worst = scores.fold(0.0, |worst: f64, (_, &score)| score.max(worst));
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

    /// How many spreads `value` lies from its column's median; 0 while those are not known.
    fn distance(&self, column: usize, value: f64) -> f64 {
        let Marginal { median, spread } = self.marginals[column];
        let is_known = spread > 0.0 && self.seen[column] == MATURE;
        if is_known { (value - median).abs() / spread } else { 0.0 }
    }

    /// Turns the sizes into scores, and counts those over the cut.
    fn score(&self, entries: Entries<'_>, leverages: &Leverages, verdict: &mut Verdict) -> usize {
        let Verdict { sizes, scores, sorted, newcomer, .. } = verdict;
        let (mut over, mut has_newcomer) = (0, false);
        scores.resize(sizes.len(), 0.0);
        for ((score, size), &i) in scores.iter_mut().zip(&*sizes).zip(entries.indices) {
            *score = size * self.sharpness[i];
            over += usize::from(*score > CUT);
            has_newcomer |= self.sharpness[i] == 0.0;
        }
        if has_newcomer {
            *newcomer = deviation(sizes, f64::INFINITY, sorted).max(LEAST_DEVIATION);
            for ((score, size), &i) in scores.iter_mut().zip(&*sizes).zip(entries.indices) {
                if self.sharpness[i] == 0.0 {
                    *score = size / *newcomer;
                    over += usize::from(*score > CUT);
                }
            }
        }
        for (place, freedom) in leverages.alone(entries.indices) {
            let i = entries.indices[place];
            let distance = self.distance(i, entries.values[place]);
            let spread = self.marginals[i].spread * freedom;
            let can_vouch = self.sharpness[i] * spread > 1.0;
            if distance > CUT && !(can_vouch && VOUCHING * sizes[place] <= distance * spread) {
                over += usize::from(scores[place] <= CUT);
                scores[place] = scores[place].max(distance);
            }
        }
        over
    }

    /// Takes the row's deviation into the level, and leaves the columns alone.
    pub fn note_level(&mut self, verdict: &Verdict) {
        self.recent[(self.samples % RECENT as u64) as usize] =
            verdict.spread.min(LEAST_DEVIATION.powi(-2));
        self.samples += 1;
    }

    /// Learns from the verdict on `entries`.
    pub fn learn(&mut self, entries: Entries<'_>, verdict: &Verdict) {
        let Some(&first) = entries.indices.first() else { return };
        self.note_level(verdict);
        // Scrambled, so that no column that comes in a rhythm is always passed over.
        let is_due =
            subtrack_linalg::internal::split_mix(self.samples).is_multiple_of(CLEAN_STRIDE);
        if !(is_due || verdict.has_wild() || self.seen[first] < MATURE) {
            return;
        }
        for ((&i, &value), &score) in
            entries.indices.iter().zip(entries.values).zip(&verdict.scores)
        {
            let (sharpness, seen) = (&mut self.sharpness[i], self.seen[i]);
            if *sharpness == 0.0 {
                *sharpness = verdict.newcomer.recip();
                self.marginals[i].median = value;
            }
            self.marginals[i].learn(value);
            let refusals = if score > verdict.cut { self.refusals[i].saturating_add(1) } else { 0 };
            let patience = if seen < MATURE { 2 + seen / 2 } else { PATIENCE };
            let [wider, narrower] = STEPS[seen as usize];
            let factor = if score > NORMAL_MEDIAN { wider } else { narrower };
            *sharpness *= if refusals > patience { 0.5 } else { factor };
            *sharpness = sharpness.clamp(LEAST_DEVIATION, LEAST_DEVIATION.recip());
            (self.seen[i], self.refusals[i]) = ((seen + 1).min(MATURE), refusals);
        }
    }
}

/// The factors on a column's sharpness, by the residuals that it has seen.
const STEPS: [[f64; 2]; MATURE as usize + 1] = {
    let mut steps = [[1.0; 2]; MATURE as usize + 1];
    let mut seen = 0;
    while seen <= MATURE {
        let k = if seen < YOUNG { YOUNG } else { seen } as f64;
        steps[seen as usize] = [k / (k + 1.0), (k + 1.0) / k];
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
        self.indices.resize(count, 0);
        self.values.resize(count, 0.0);
        let mut kept = 0;
        for ((&i, &value), &score) in entries.indices.iter().zip(entries.values).zip(&self.scores) {
            (self.indices[kept], self.values[kept]) = (i, value);
            kept += usize::from(passes(i, value, score));
        }
        self.indices.truncate(kept);
        self.values.truncate(kept);
        self.squares = self.values.iter().map(|value| value * value).sum();
        kept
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

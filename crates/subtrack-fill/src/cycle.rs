//! A cycle: each column has a profile over the period, which is taken off before the model.

use serde::{Deserialize, Serialize};

use crate::error::{Result, are_finite, require};
use crate::stats::{inner, mean};
use crate::table::{Frame, Place};

const LONGEST_FOUND: usize = 1500;
const COLUMNS_TRIED: usize = 16;
const LEAST_CORRELATION: f32 = 0.04;
/// A period is told from its neighbours over this many turns.
const TURNS: usize = 8;
/// A lag near a part of the best one takes its place, if its multiples have this share of that one's
/// correlation: as the short period, and as the long one.
const NEARLY: (f32, f32) = (0.6, 0.9);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cycle {
    pub period: usize,
    /// A row for each phase.
    profile: Vec<f64>,
}

fn phase(place: Place, period: usize) -> usize {
    place.step.rem_euclid(period as i64) as usize
}

/// A weight for each row, which falls towards the ends of its stretch of time. Otherwise the
/// profile would have a step at the phase where a stretch ends.
fn tapers(frame: &Frame, period: usize) -> impl Iterator<Item = f64> {
    let stretches = frame.places.chunk_by(move |a, b| b.since(*a) <= period as f64);
    stretches.flat_map(move |places| {
        let ends = (places[0], places[places.len() - 1]);
        let inward = move |place: &Place| place.since(ends.0).min(ends.1.since(*place)) + 1.0;
        places.iter().map(move |place| (2.0 * inward(place) / period as f64).min(1.0))
    })
}

impl Cycle {
    /// The mean of `whole`, the frame's values with their gaps filled, at each phase. A column's
    /// profile is shrunk as far as odd and even periods disagree about it.
    pub fn of(frame: &Frame, whole: &[f64], period: usize) -> Self {
        let columns = frame.columns;
        let (mut sums, mut counts) = (vec![[0.0; 2]; period * columns], vec![[0.0; 2]; period]);
        let rows = frame.places.iter().zip(whole.chunks_exact(columns));
        for ((&place, row), weight) in rows.zip(tapers(frame, period)) {
            let turn = place.step.div_euclid(period as i64) as u64;
            let (phase, half) =
                (phase(place, period), (turn.wrapping_add(place.series) % 2) as usize);
            counts[phase][half] += weight;
            sums[phase * columns..]
                .iter_mut()
                .zip(row)
                .for_each(|(sum, value)| sum[half] += weight * value);
        }
        let mut profile = vec![0.0; period * columns];
        let in_both: Vec<usize> =
            (0..period).filter(|&p| counts[p][0] * counts[p][1] > 0.0).collect();
        for column in 0..columns {
            let half =
                |phase: usize, k: usize| sums[phase * columns + column][k] / counts[phase][k];
            let centres = [0, 1].map(|k| mean(in_both.iter().map(|&phase| half(phase, k))));
            let energy = |sign: f64| {
                let joined =
                    |&p: &usize| half(p, 0) - centres[0] + sign * (half(p, 1) - centres[1]);
                mean(in_both.iter().map(|phase| joined(phase).powi(2)))
            };
            let trust = (1.0 - energy(-1.0) / energy(1.0).max(1e-30)).max(0.0);
            for phase in (0..period).filter(|&phase| counts[phase] != [0.0; 2]) {
                let [a, b] = sums[phase * columns + column];
                profile[phase * columns + column] =
                    trust * (a + b) / (counts[phase][0] + counts[phase][1]);
            }
        }
        Self { period, profile }
    }

    fn at(&self, place: Place, shift: usize) -> &[f64] {
        let columns = self.profile.len() / self.period;
        &self.profile[(phase(place, self.period) + shift) % self.period * columns..][..columns]
    }

    /// Adds `sign` times the profile to rows that are `shift` steps further on than their places say.
    pub fn add(&self, values: &mut [f64], places: &[Place], shift: usize, sign: f64) {
        for (row, &place) in values.chunks_exact_mut(self.profile.len() / self.period).zip(places) {
            row.iter_mut().zip(self.at(place, shift)).for_each(|(value, own)| *value += sign * own);
        }
    }

    /// The shift at which the profile best matches rows that come without a clock.
    pub fn likely_shift(&self, frame: &Frame) -> usize {
        let frame = frame.thinned((4 * self.period).min((1 << 28) / self.profile.len()).max(1), 1);
        let misfit = |shift: usize| -> f64 {
            let cells = (0..frame.rows())
                .flat_map(|row| frame.row(row).iter().zip(self.at(frame.places[row], shift)));
            cells
                .filter(|(value, _)| !value.is_nan())
                .map(|(value, own)| (value - own).powi(2))
                .sum()
        };
        let misfits = (0..self.period).map(|shift| (shift, misfit(shift)));
        misfits.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(shift, _)| shift)
    }

    pub fn check(&self, columns: usize) -> Result<()> {
        require(
            self.period >= 2 && are_finite(&self.profile, self.period.saturating_mul(columns)),
            "profiles",
        )
    }
}

/// The lags at which the columns' changes repeat best: the best of all, which may be a week, and
/// the best when shorter ones are favoured, which may be a day.
pub(crate) fn likely_periods(frame: &Frame) -> Vec<usize> {
    let correlation = change_correlation(frame);
    let Some(dip) = (2..correlation.len()).find(|&lag| correlation[lag].0 > correlation[lag - 1].0)
    else {
        return Vec::new();
    };
    // The columns' changes are seldom independent, so they count for less than their number.
    let effective = frame.rows() as f32 * (COLUMNS_TRIED.min(frame.columns) as f32).sqrt();
    let least = LEAST_CORRELATION.max(5.0 / effective.sqrt());
    let is_peak = |lag: usize| {
        let [before, here, after] = [lag - 1, lag, lag + 1].map(|lag| correlation[lag].0);
        here > before && here >= after
    };
    let peaks = || {
        (dip.max(3)..correlation.len() - 1)
            .filter(|&lag| is_peak(lag) && correlation[lag].0 > least)
    };
    let best =
        |score: &dyn Fn(usize) -> f32| peaks().max_by(|&a, &b| score(a).total_cmp(&score(b)));
    let at_multiples = |period: usize, end: usize| {
        let lags = (period..correlation.len().min(end + 1)).step_by(period);
        mean(lags.map(|lag| correlation[lag].0.into())) as f32
    };
    // Three days repeat as well as one does, and 25 hours nearly so. Either may win by chance, but
    // only the true period keeps in step over many turns.
    let shortest = |top: usize, share: f32| {
        let repeats = |&period: &usize| {
            let [before, here, after] =
                [period - 1, period, period + 1].map(|p| at_multiples(p, top.max(TURNS * p)));
            here > before
                && here >= after
                && at_multiples(period, top + period / 2) >= share * correlation[top].0
        };
        (dip.max(3)..(top + top / 10 + 1).min(correlation.len() - 1)).find(repeats).unwrap_or(top)
    };
    let short = best(&|lag| correlation[lag].0 * correlation[lag].1 / (lag as f32).powf(0.1))
        .map(|top| shortest(top, NEARLY.0));
    let long = best(&|lag| correlation[lag].0).map(|top| shortest(top, NEARLY.1));
    let mut periods: Vec<usize> = short.into_iter().chain(long).collect();
    periods.dedup();
    periods
}

/// For each lag, the autocorrelation of the changes, and the share of the rows that have a
/// partner at that lag. It ends where few rows have one.
fn change_correlation(frame: &Frame) -> Vec<(f32, f32)> {
    let tried = COLUMNS_TRIED.min(frame.columns);
    let change = |row: usize, k: usize| {
        let column = k * frame.columns / tried;
        Some(frame.at(row, column) - frame.at(row - 1, column)).filter(|change| !change.is_nan())
    };
    let rows: Vec<usize> = (0..frame.rows()).filter(|&row| frame.follows(row)).collect();
    let size = |k| mean(rows.iter().filter_map(|&row| change(row, k)).map(f64::abs)).max(1e-12);
    let sizes: Vec<f64> = (0..tried).map(size).collect();
    let scaled = |row, k: usize| {
        change(row, k).map_or(0.0, |change| (change / sizes[k]).clamp(-5.0, 5.0) as f32)
    };
    let runs: Vec<Vec<f32>> = (rows.chunk_by(|a, b| a + 1 == *b))
        .map(|run| run.iter().flat_map(|&row| (0..tried).map(move |k| scaled(row, k))).collect())
        .collect();
    let at = |lag: usize| {
        let later = || runs.iter().filter_map(|run| Some((run, run.get(lag * tried..)?)));
        let pairs = later().map(|(_, later)| later.len()).sum::<usize>() as f32;
        (later().map(|(run, later)| inner(run, later)).sum::<f32>() / pairs, pairs)
    };
    let longest = runs.iter().map(|run| run.len() / tried).max().unwrap_or(0);
    let (variance, all) = at(0);
    let lags = 0..(longest / 2).min(frame.rows() / 3).min(LONGEST_FOUND) + 2;
    lags.map(at)
        .take_while(|&(_, pairs)| pairs > 0.1 * all)
        .map(|(c, pairs)| (c / variance, pairs / all))
        .collect()
}

//! Choosing the order, the scales, the cycle and the rank. Each is tried by a small, quick model, and kept
//! if it lowers the error on the trial cells.

use super::effort::{evident_rank, full_effort};
use super::main_like;
use super::trial::Trial;
use crate::columns::{Scale, Transform};
use crate::cycle::likely_periods;
use crate::error::Result;
use crate::member::{Effort, Member, transforms};
use crate::stats::{centre_and_spread, mean};
use crate::table::Frame;
use crate::work::{Stage, Work};

pub(super) const SCOUT: Effort = Effort { rank: 8, rounds: (12, 4), rows: 2048, spared: 0.0 };
/// An option must lower the error by this share, so that chance does not choose it.
const GAIN: f64 = 0.02;
/// Trials are used until they hold this many cells.
const ENOUGH_CELLS: usize = 2000;
/// A smaller gain counts if it is this many standard errors.
const CLEAR: f64 = 3.0;
/// What a scale must make of the typical cell's error, to win a tie.
const FAR_SMALLER: f64 = 0.8;
const MOST_SCOUTS: usize = 9;

/// What the caller or the table has settled already.
#[derive(Clone, Copy)]
pub(super) struct Given {
    /// `None` leaves it to the trial.
    pub is_ordered: Option<bool>,
    /// Whether a tie goes to time order.
    pub favours_order: bool,
    pub period: Option<usize>,
}

/// One set of options, as tried.
#[derive(Clone)]
pub(super) struct Scout {
    /// One for each trial that was used.
    pub members: Vec<Member>,
    /// For each trial cell, in standard deviations, raised to a power between absolute and squared.
    losses: Vec<f64>,
}

impl Scout {
    fn loss(&self) -> f64 {
        mean(self.losses.iter().copied()).powf(POWER.recip())
    }

    fn beats(&self, other: &Self, gain: f64) -> bool {
        self.loss() < (1.0 - gain) * other.loss()
    }

    /// The other's mean loss less this one's, in standard errors.
    fn lead(&self, other: &Self) -> f64 {
        self.gain_at(other, 0..self.losses.len()).1
    }

    /// That difference at some of the cells: itself, and in standard errors.
    fn gain_at(&self, other: &Self, places: impl Iterator<Item = usize>) -> (f64, f64) {
        let gains: Vec<f64> = places.map(|at| other.losses[at] - self.losses[at]).collect();
        let (gain, spread) = centre_and_spread(&gains);
        (gain, gain * (gains.len() as f64).sqrt() / spread.max(f64::MIN_POSITIVE))
    }

    /// Whether its errors are mostly far smaller, and only a few large values keep it from winning.
    fn serves_most_cells(&self, other: &Self) -> bool {
        let floor = 1e-6 * mean(other.losses.iter().copied());
        let ratios =
            self.losses.iter().zip(&other.losses).map(|(a, b)| ((a + floor) / (b + floor)).ln());
        mean(ratios) < POWER * FAR_SMALLER.ln() && self.lead(other) > -CLEAR
    }
}

const POWER: f64 = 1.25;

struct Chooser<'a, 'w> {
    frame: &'a Frame,
    trials: &'a [Trial],
    spreads: &'a [f64],
    work: &'a Work<'w>,
    tried: usize,
}

/// The best options, and the best of those with other scales.
pub(super) fn choose(
    frame: &Frame,
    trials: &[Trial],
    spreads: &[f64],
    given: Given,
    work: &Work<'_>,
) -> Result<(Scout, Scout)> {
    let mut chooser = Chooser::new(frame, trials, spreads, work);

    let linear = transforms(frame, &vec![Scale::Linear; frame.columns]);
    let mut first = chooser.scout(&linear, given.is_ordered.unwrap_or(true))?;
    if given.is_ordered.is_none() {
        let unordered = chooser.scout(&linear, false)?;
        let is_ordered = if given.favours_order {
            !unordered.beats(&first, GAIN)
        } else {
            first.beats(&unordered, GAIN)
        };
        first = if is_ordered { first } else { unordered };
    }
    let (mut best, mut second) = chooser.scales(first)?;
    if given.is_ordered != Some(false) {
        let periods = match given.period {
            Some(0) => Vec::new(),
            Some(period) => vec![period],
            None => likely_periods(&best.members[0].standardize(frame)),
        };
        let plain = best.clone();
        for period in periods {
            let cyclic = chooser.with_cycle(&plain, period)?;
            if given.period.is_some() || cyclic.beats(&best, GAIN) || cyclic.lead(&best) > CLEAR {
                best = cyclic;
            } else if best.members[0].is_ordered() && cyclic.beats(&second, 0.0) {
                second = cyclic;
            }
        }
    }
    Ok((best, second))
}

/// The effort for the main model, and the models that were fitted to the first trials to decide it.
pub(super) fn choose_rank(
    frame: &Frame,
    trials: &[Trial],
    spreads: &[f64],
    best: &Scout,
    work: &Work<'_>,
) -> Result<(Effort, Vec<Member>)> {
    let full = full_effort(frame);
    let Some(rank) = evident_rank(&best.members[0], &trials[0].shown, work)? else {
        return Ok((full, Vec::new()));
    };
    let mut chooser =
        Chooser { tried: MOST_SCOUTS - 2, ..Chooser::new(frame, trials, spreads, work) };
    let lean = Effort { rank, ..full };
    let mut fit = |effort| {
        chooser.try_out(|index, shown| main_like(&best.members[index], shown, effort, work))
    };
    let (few, many) = (fit(lean)?, fit(full)?);
    Ok(if many.beats(&few, GAIN / 10.0) { (full, many.members) } else { (lean, few.members) })
}

impl<'a, 'w> Chooser<'a, 'w> {
    fn new(frame: &'a Frame, trials: &'a [Trial], spreads: &'a [f64], work: &'a Work<'w>) -> Self {
        let cells =
            |count: usize| trials[..count].iter().map(|trial| trial.cells.len()).sum::<usize>();
        let used = (1..trials.len()).find(|&k| cells(k) >= ENOUGH_CELLS).unwrap_or(trials.len());
        Self { frame, trials: &trials[..used], spreads, work, tried: 0 }
    }

    fn try_out(&mut self, fit: impl Fn(usize, &Frame) -> Result<Member>) -> Result<Scout> {
        self.work.report(Stage::Choosing, self.tried, MOST_SCOUTS)?;
        self.tried += 1;
        let mut scout = Scout { members: Vec::new(), losses: Vec::new() };
        for (index, Trial { shown, cells, .. }) in self.trials.iter().enumerate() {
            let member = fit(index, shown)?;
            let loss = |(&cell, fill): (&usize, f64)| {
                ((fill - self.frame.values[cell]).abs() / self.spreads[cell % shown.columns])
                    .powf(POWER)
            };
            scout
                .losses
                .extend(cells.iter().zip(member.fills(shown, cells, 0, self.work)).map(loss));
            scout.members.push(member);
        }
        Ok(scout)
    }

    fn scout(&mut self, transforms: &[Transform], is_ordered: bool) -> Result<Scout> {
        let work = self.work;
        self.try_out(|_, shown| {
            Member::fit(shown, (transforms.to_vec(), None), is_ordered, SCOUT, work)
        })
    }

    fn with_cycle(&mut self, plain: &Scout, period: usize) -> Result<Scout> {
        let work = self.work;
        self.try_out(|index, shown| {
            let plain = &plain.members[index];
            let cycle = plain.cycle_at(shown, period, work);
            Member::fit(shown, (plain.transforms.clone(), Some(cycle)), true, SCOUT, work)
        })
    }

    /// Tries roots and logarithms for all columns that allow them, and then each column's best.
    fn scales(&mut self, linear: Scout) -> Result<(Scout, Scout)> {
        let (frame, is_ordered) = (self.frame, linear.members[0].is_ordered());
        let bends: Vec<bool> =
            (0..frame.columns).map(|c| Transform::can_bend(&frame.column(c))).collect();
        if !bends.contains(&true) {
            return Ok((linear.clone(), linear));
        }
        let mut scouts = vec![linear];
        for scale in [Scale::Root, Scale::Log] {
            // Where roots are clearly worse than plain values, logarithms are worse still.
            if scale == Scale::Log
                && scouts[0].beats(&scouts[1], 5.0 * GAIN)
                && !scouts[1].serves_most_cells(&scouts[0])
            {
                break;
            }
            let scales: Vec<Scale> =
                bends.iter().map(|&bends| if bends { scale } else { Scale::Linear }).collect();
            scouts.push(self.scout(&transforms(frame, &scales), is_ordered)?);
        }
        let least = |scouts: &[Scout]| {
            (0..scouts.len())
                .min_by(|&a, &b| scouts[a].loss().total_cmp(&scouts[b].loss()))
                .unwrap_or(0)
        };
        let mut best =
            Some(least(&scouts)).filter(|&k| scouts[k].beats(&scouts[0], GAIN / 2.0)).unwrap_or(0);
        for bent in best + 1..scouts.len() {
            best = if scouts[bent].serves_most_cells(&scouts[best]) { bent } else { best };
        }
        if let Some(mixed) = self.mixed(&scouts, best) {
            scouts.push(self.scout(&mixed, is_ordered)?);
            best = if scouts[scouts.len() - 1].beats(&scouts[best], GAIN / 2.0) {
                scouts.len() - 1
            } else {
                best
            };
        }
        let best = scouts.swap_remove(best);
        Ok((best, scouts.swap_remove(least(&scouts))))
    }

    /// The best scout's scales, but another for each column that clearly did better with it.
    fn mixed(&self, scouts: &[Scout], best: usize) -> Option<Vec<Transform>> {
        let mut places = vec![Vec::new(); self.frame.columns];
        let cells = self.trials.iter().flat_map(|trial| &trial.cells);
        cells.enumerate().for_each(|(place, cell)| places[cell % self.frame.columns].push(place));
        let (mut mixed, mut total) = (scouts[best].members[0].transforms.clone(), 0.0);
        for (column, places) in places.iter().enumerate().filter(|(_, places)| places.len() >= 20) {
            let mut largest = 0.0;
            for scout in scouts {
                let (gain, lead) = scout.gain_at(&scouts[best], places.iter().copied());
                if lead > 2.0 && gain > largest {
                    (mixed[column], largest) = (scout.members[0].transforms[column], gain);
                }
            }
            total += largest * places.len() as f64;
        }
        (total > GAIN / 2.0 * scouts[best].losses.iter().sum::<f64>()).then_some(mixed)
    }
}

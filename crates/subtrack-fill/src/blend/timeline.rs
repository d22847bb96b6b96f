//! Guesses from before and after a gap, for series that jump, rest or bend as the model does not.

use super::case::{Case, Clue, Guess, rough_log};
use crate::columns::Partners;
use crate::gauss::{Bridge, Factors, Prediction, fade};
use crate::table::{Frame, Neighbours};

/// What is kept of a running mean at each value: of the residuals, and of the values and roughness.
const SLOW: f32 = 0.97;
const QUICK: f32 = 0.8;
/// Partners are compared with a column at this many of its values on each side of a gap.
const COMPARED: usize = 10;

pub(super) struct Timeline<'a> {
    standard: &'a Frame,
    prediction: &'a Prediction,
    model: &'a Factors,
    partners: &'a Partners,
    pub neighbours: Neighbours,
    /// For each value, the part of its residual that the one before did not foretell, in deviations.
    pub surprises: Vec<f32>,
    /// The sum, up to each row, of the rows' mean squared surprises.
    unrest: Vec<f64>,
    /// Running means from before and from after each cell, as a sum and a weight.
    slow: [Vec<[f32; 2]>; 2],
    level: [Vec<[f32; 2]>; 2],
    rough: [Vec<[f32; 2]>; 2],
}

/// How a column's partners kept to it around one run of gaps.
#[derive(Clone, Default)]
pub(super) struct Escort {
    ends: Option<[Option<usize>; 2]>,
    /// Each partner, its sign, and the mean and variance of its distance from the column.
    partners: Vec<(usize, f64, f64, f64)>,
}

fn running(frame: &Frame, kept: f32, value: impl Fn(usize) -> f32) -> [Vec<[f32; 2]>; 2] {
    let (rows, columns) = (frame.rows(), frame.columns);
    [false, true].map(|is_backward| {
        let (mut means, mut state, mut series) =
            (vec![[0.0; 2]; rows * columns], vec![[0.0; 2]; columns], None);
        for row in (0..rows).map(|k| if is_backward { rows - 1 - k } else { k }) {
            if series.replace(frame.places[row].series) != series {
                state.fill([0.0; 2]);
            }
            means[row * columns..][..columns].copy_from_slice(&state);
            for (cell, [sum, weight]) in (row * columns..).zip(&mut state) {
                if !frame.values[cell].is_nan() {
                    (*sum, *weight) = (kept * *sum + value(cell) + 1e-20, kept * *weight + 1.0);
                }
            }
        }
        means
    })
}

impl<'a> Timeline<'a> {
    pub fn new(
        standard: &'a Frame,
        prediction: &'a Prediction,
        model: &'a Factors,
        partners: &'a Partners,
    ) -> Self {
        let (neighbours, columns) = (Neighbours::of(standard), standard.columns);
        let residual = |cell: usize| standard.values[cell] - prediction.common[cell];
        let mut surprises = Vec::with_capacity(standard.values.len());
        for row in 0..standard.rows() {
            surprises.extend((0..columns).map(|column| {
                let (kept, then) =
                    neighbours.last(row * columns + column).map_or((0.0, 0.0), |last| {
                        (
                            fade(model.persistence(column), standard.distance(last, row)),
                            residual(last * columns + column),
                        )
                    });
                let fresh = residual(row * columns + column) - kept * then;
                fresh.abs() as f32 / ((model.noise[column] * (1.0 - kept * kept)) as f32).sqrt()
            }));
        }
        let slow = running(standard, SLOW, |cell| residual(cell) as f32);
        let level = running(standard, QUICK, |cell| standard.values[cell] as f32);
        let rough = running(standard, QUICK, |cell| surprises[cell]);
        let mut total = 0.0;
        let unrest = |row: usize| {
            let is_step = |&cell: &usize| {
                !surprises[cell].is_nan()
                    && neighbours.last(cell).is_some_and(|last| last + 1 == row)
            };
            let steps = (row * columns..(row + 1) * columns).filter(is_step);
            // One step of the usual size stands in for a row that shows none.
            let (sum, count) = steps.fold((0.3, 0.3), |(sum, count), cell| {
                (sum + surprises[cell].min(5.0).powi(2), count + 1.0)
            });
            total += f64::from(sum / count);
            total
        };
        let unrest = (0..standard.rows()).map(unrest).collect();
        Self {
            standard,
            prediction,
            model,
            partners,
            neighbours,
            surprises,
            unrest,
            slow,
            level,
            rough,
        }
    }

    /// The rows of the values before and after a cell, and the steps to them.
    pub fn ends(&self, row: usize, column: usize) -> ([Option<usize>; 2], [f64; 2]) {
        let cell = row * self.standard.columns + column;
        let ends = [self.neighbours.last(cell), self.neighbours.next(cell)];
        (ends, ends.map(|end| self.steps(row, end)))
    }

    fn steps(&self, row: usize, end: Option<usize>) -> f64 {
        end.map_or(f64::INFINITY, |end| self.standard.distance(end.min(row), end.max(row)))
    }

    /// The next value outward from a row: before it on side 0, after it on side 1.
    fn outward(&self, side: usize, row: usize, column: usize) -> Option<usize> {
        let cell = row * self.standard.columns + column;
        if side == 0 { self.neighbours.last(cell) } else { self.neighbours.next(cell) }
    }

    /// Returns the share of the column's own part that the gap's ends leave open.
    pub fn advise(&self, case: &mut Case, row: usize, escort: &mut Escort) -> f64 {
        let (columns, column) = (self.standard.columns, case.column);
        let (cell, persistence) = (row * columns + column, self.model.persistence(column));
        let (ends, steps) = self.ends(row, column);
        let logs = steps.map(|steps| rough_log(steps.min(4096.0)));
        case.tell(Clue::NearerEnd, logs[0].min(logs[1]));
        case.tell(Clue::FartherEnd, logs[0].max(logs[1]));
        case.tell(Clue::Lopsided, logs[0] - logs[1]);
        case.tell(Clue::Persistence, rough_log(1.0 - persistence));
        for (clue, means) in [Clue::RoughBefore, Clue::RoughAfter].into_iter().zip(&self.rough) {
            case.tell(
                clue,
                rough_log(0.01 + f64::from((means[cell][0] + 0.08) / (means[cell][1] + 0.1))),
            );
        }
        let (Some(last), Some(next)) = (ends[0].or(ends[1]), ends[1].or(ends[0])) else {
            return 1.0;
        };
        let outer = [0, 1].map(|side| ends[side].and_then(|end| self.outward(side, end, column)));

        let value = |row: usize| self.standard.at(row, column);
        let residual = |row: usize| value(row) - self.prediction.common[row * columns + column];
        let along = if last == next { 0.0 } else { steps[0] / (steps[0] + steps[1]) };
        let [[before, before_weight], [after, after_weight]] =
            self.level.each_ref().map(|means| means[cell]);
        case.guess(
            Guess::SlowValue,
            f64::from((before + after) / (before_weight + after_weight).max(1.0)),
        );
        case.guess(Guess::Last, value(last));
        case.guess(Guess::Next, value(next));
        case.guess(Guess::Line, value(last) + along * (value(next) - value(last)));
        case.tell_size(Clue::Jump, value(next) - value(last));
        for (clue, end, outer) in
            [(Clue::StepBefore, last, outer[0]), (Clue::StepAfter, next, outer[1])]
        {
            case.tell_size(clue, outer.map_or(case.deviation, |outer| value(outer) - value(end)));
        }

        let common = self.prediction.common[cell];
        case.guess(Guess::LastResidual, common + residual(last));
        case.guess(Guess::NextResidual, common + residual(next));
        let ([before, before_weight], [after, after_weight]) =
            (self.slow[0][cell], self.slow[1][cell]);
        case.guess(
            Guess::SlowResidual,
            common + f64::from((before + after) / (before_weight + after_weight + 1.0)),
        );
        let [before, after] =
            [(last, row), (row, next)].map(|(a, b)| (self.unrest[b] - self.unrest[a]).abs());
        let bridge = Bridge::new(persistence, steps[0], steps[1]);
        let between =
            residual(last) + before / (before + after) * (residual(next) - residual(last));
        case.guess(Guess::Restless, common + (bridge.from_last + bridge.from_next) * between);
        case.tell(
            Clue::Unrest,
            rough_log((before + after) / (last.abs_diff(row) + next.abs_diff(row)) as f64),
        );
        case.tell(Clue::UnrestBefore, (before / (before + after) - along) as f32);
        if let [Some(earlier), Some(later)] = outer {
            let far = outer.map(|end| self.steps(row, end));
            let inner_line = residual(last) + along * (residual(next) - residual(last));
            let outer_line = residual(earlier)
                + far[0] / (far[0] + far[1]) * (residual(later) - residual(earlier));
            // On a parabola, a chord misses by the product of the distances to its ends.
            let (inner_miss, outer_miss) = (steps[0] * steps[1], far[0] * far[1]);
            let bend = (inner_miss / (outer_miss - inner_miss).max(1.0)).min(2.0);
            let line = value(last) + along * (value(next) - value(last));
            let chord =
                value(earlier) + far[0] / (far[0] + far[1]) * (value(later) - value(earlier));
            case.guess(Guess::Cubic, line + bend * (line - chord));
            case.guess(Guess::OuterResiduals, common + outer_line);
            case.guess(Guess::Curve, case.centre + bend * (inner_line - outer_line));
        }

        if escort.ends.replace(ends) != Some(ends) {
            self.compare(escort, column, ends);
        }
        self.follow_partners(case, escort, [last, row, next], along);
        bridge.variance
    }

    fn compare(&self, escort: &mut Escort, column: usize, ends: [Option<usize>; 2]) {
        let (columns, rows) = (self.standard.columns, self.standard.rows());
        // The longer the gap, the wider the stretch that speaks for it.
        let skip = (ends[1].unwrap_or(rows) - ends[0].unwrap_or(0)).min(100) / 6;
        let (mut compared, mut count) = ([0; 2 * COMPARED], 0);
        for (side, end) in ends.into_iter().enumerate() {
            let further = |&row: &usize| {
                let from =
                    if side == 0 { row.saturating_sub(skip) } else { (row + skip).min(rows - 1) };
                let is_own = |found: &usize| {
                    self.standard.places[*found].series == self.standard.places[row].series
                };
                self.outward(side, from, column).filter(is_own)
            };
            for row in std::iter::successors(end, further).take(COMPARED) {
                (compared[count], count) = (row, count + 1);
            }
        }
        escort.partners.clear();
        for (partner, correlation) in self.partners.list(column) {
            let (sign, mut sum, mut squares) = (correlation.signum(), 0.0, 0.0);
            for row in &compared[..count] {
                let whole = &self.prediction.mean[row * columns..];
                let apart = whole[column] - sign * whole[partner];
                (sum, squares) = (sum + apart, squares + apart * apart);
            }
            let level = sum / count as f64;
            escort.partners.push((
                partner,
                sign,
                level,
                (squares / count as f64 - level * level).max(0.0),
            ));
        }
    }

    fn follow_partners(&self, case: &mut Case, escort: &Escort, rows: [usize; 3], along: f64) {
        let whole = |column: usize| {
            rows.map(|row| self.prediction.mean[row * self.standard.columns + column])
        };
        let [last, _, next] = whole(case.column);
        let [mut total, mut bridged, mut levelled, mut spread, mut gone, mut left] = [0.0; 6];
        for &(partner, sign, level, variance) in &escort.partners {
            let [then, now, soon] = whole(partner).map(|value| sign * value);
            let trust = if self.standard.at(rows[1], partner).is_nan() { 0.1 } else { 1.0 };
            let weight = trust / (variance + 0.01 * case.deviation * case.deviation).powi(2);
            total += weight;
            bridged += weight * (now + (1.0 - along) * (last - then) + along * (next - soon));
            levelled += weight * (now + level);
            spread += weight * variance;
            gone += weight * (now - then).abs();
            left += weight * (soon - now).abs();
        }
        if total > 0.0 {
            let progress = (gone + 1e-9 * total * along) / (gone + left + 1e-9 * total);
            case.guess(Guess::PartnerBridge, bridged / total);
            case.guess(Guess::PartnerLevel, levelled / total);
            case.guess(Guess::Progress, last + progress * (next - last));
            case.tell(Clue::Progress, progress as f32);
            case.tell_size(Clue::PartnerSpread, (spread / total).sqrt());
        }
    }
}

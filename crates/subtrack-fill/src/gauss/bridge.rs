//! From the coefficients to the gaps. A gap's own part follows from the residuals at its column's
//! last and next values, so a short gap is interpolated and a long one rests on the other columns.

use super::Factors;
use super::infer::{Aim, Posterior, STRETCH};
use super::persistence::fade;
use super::smoother::Smoother;
use crate::table::{Frame, Neighbours};
use crate::work::Work;

/// A stretch is smoothed together with this many rows of values on each side.
const MARGIN: usize = 16;

/// The mean and variance of a point in a series of persistence ρ and variance 1, given a value on
/// each side.
#[derive(Clone, Copy)]
pub(crate) struct Bridge {
    pub from_last: f64,
    pub from_next: f64,
    pub variance: f64,
}

impl Bridge {
    /// An absent value is infinitely many steps away.
    pub fn new(persistence: f64, since_last: f64, until_next: f64) -> Self {
        let (before, after) = (fade(persistence, since_last), fade(persistence, until_next));
        let (fresh_before, fresh_after) = (1.0 - before * before, 1.0 - after * after);
        let both = (1.0 - (before * after).powi(2)).recip();
        Self {
            from_last: before * fresh_after * both,
            from_next: after * fresh_before * both,
            variance: fresh_before * fresh_after * both,
        }
    }
}

/// What the model expects of each cell.
#[derive(Default)]
pub(crate) struct Prediction {
    /// `m + X w`.
    pub common: Vec<f64>,
    /// The cell's value, or its expected value if it is a gap.
    pub mean: Vec<f64>,
    /// The variance of a gap. For a value, that of its common part.
    pub variance: Vec<f64>,
}

impl Factors {
    pub fn predict(&self, frame: &Frame, work: &Work<'_>) -> Prediction {
        self.predict_for(Aim::Predicting, frame, work)
    }

    /// [`Prediction::mean`] alone, at about half the cost.
    pub fn means(&self, frame: &Frame, work: &Work<'_>) -> Vec<f64> {
        self.predict_for(Aim::Means, frame, work).mean
    }

    fn predict_for(&self, aim: Aim, frame: &Frame, work: &Work<'_>) -> Prediction {
        let Some(memory) = &self.memory else {
            return self.expect(frame, &self.infer(frame, &[], aim, work));
        };
        let (columns, products, forms) =
            (frame.columns, self.outer_products(false), self.quadratic_forms());
        let smoother = Smoother::new(self, memory, &products, aim);
        let stretches = work.split(frame.rows(), STRETCH, |rows| {
            let context = frame.context(rows.clone(), MARGIN);
            let around = frame.select(context.iter().copied());
            let part = self.finish(smoother.smooth(&around, &[]), &forms, aim);
            let first = context.partition_point(|&row| row < rows.start) * columns;
            (
                self.expect(&around, &Posterior::join(vec![part], columns)),
                first..first + rows.len() * columns,
            )
        });
        let mut whole = Prediction::default();
        for (Prediction { common, mean, variance }, core) in stretches {
            // Stretches may differ on the level of the common part, so each is bent to meet the last.
            let seam = whole.common.len();
            whole.common.extend_from_slice(&common[core.clone()]);
            whole.mean.extend_from_slice(&mean[core.clone()]);
            whole.variance.extend_from_slice(variance.get(core.clone()).unwrap_or_default());
            for column in (0..columns).filter(|_| core.start > 0) {
                let jump =
                    whole.common[seam - columns + column] - common[core.start - columns + column];
                let cells = whole.common[seam + column..].iter_mut().step_by(columns);
                cells.enumerate().for_each(|(row, cell)| {
                    *cell += jump * (1.0 - (row * columns) as f64 / core.len() as f64)
                });
            }
        }
        whole
    }

    fn expect(&self, frame: &Frame, posterior: &Posterior) -> Prediction {
        let common = self.common(&posterior.coefficients);
        let (mut mean, mut variance) = (frame.values.clone(), posterior.doubt.clone());
        if self.memory.is_none() {
            for cell in (0..mean.len()).filter(|&cell| frame.values[cell].is_nan()) {
                mean[cell] = common[cell];
                if let Some(variance) = variance.get_mut(cell) {
                    *variance += self.noise[cell % frame.columns];
                }
            }
            return Prediction { common, mean, variance };
        }
        let neighbours = Neighbours::of(frame);
        let echoes = (!variance.is_empty()).then(|| echoes(frame, posterior));
        for cell in (0..mean.len()).filter(|&cell| frame.values[cell].is_nan()) {
            let (row, column) = (cell / frame.columns, cell % frame.columns);
            let (last, next) = (neighbours.last(cell), neighbours.next(cell));
            let bridge = Bridge::new(
                self.persistence(column),
                last.map_or(f64::INFINITY, |last| frame.distance(last, row)),
                next.map_or(f64::INFINITY, |next| frame.distance(row, next)),
            );
            let ends = [(last, bridge.from_last), (next, bridge.from_next)]
                .map(|(end, weight)| end.map(|row| (row * frame.columns + column, weight)));
            let [from_last, from_next] = ends.map(|end| {
                end.map_or(0.0, |(at, weight)| weight * (frame.values[at] - common[at]))
            });
            mean[cell] = common[cell] + from_last + from_next;
            let Some([back, forth]) = &echoes else { continue };
            // Each end's share of the error in the gap's common part.
            let [a, b] =
                ends.map(|end| end.map_or(0.0, |(at, weight)| weight * posterior.doubt[at].sqrt()));
            let own = posterior.doubt[cell].sqrt();
            let shared =
                own * (a * back[cell] + b * forth[cell]) - a * b * back[cell] * forth[cell];
            variance[cell] = self.noise[column] * bridge.variance
                + (own * own + a * a + b * b - 2.0 * shared).max(0.0);
        }
        Prediction { common, mean, variance }
    }
}

/// For each cell, [`Posterior::correlation`] with its column's last value, and with its next.
fn echoes(frame: &Frame, posterior: &Posterior) -> [Vec<f64>; 2] {
    let (columns, cells) = (frame.columns, frame.values.len());
    let (mut back, mut forth) = (vec![0.0; cells], vec![0.0; cells]);
    let carried = |at: usize, so_far: f64| match frame.values[at].is_nan() {
        true if so_far < 1e-30 => 0.0,
        true => so_far,
        false => 1.0,
    };
    for cell in columns..cells {
        back[cell] = posterior.echo[cell] * carried(cell - columns, back[cell - columns]);
    }
    for cell in (columns..cells).rev() {
        forth[cell - columns] = posterior.echo[cell] * carried(cell, forth[cell]);
    }
    [back, forth]
}

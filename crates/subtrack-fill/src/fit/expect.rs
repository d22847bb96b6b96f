//! The error to expect, measured on the trial cells.

use serde::{Deserialize, Serialize};

use super::trial::Trial;
use crate::stats::mean;
use crate::table::{Frame, Neighbours};

/// With fewer cells in the shape of real gaps, the scattered ones count too.
const LEAST_SHAPED: usize = 20;
/// A column is judged on at least this many cells.
const LEAST_CELLS: usize = 10;
/// A column cannot be predicted if its squared error is above this share of that of its mean.
const UNPREDICTABLE: f64 = 0.95;
/// Gaps are sorted into so many kinds by the share of their row that is missing, and by which of
/// these lengths they exceed.
const ROW_KINDS: usize = 8;
const LENGTHS: [usize; 5] = [1, 2, 4, 16, 128];
const KINDS: usize = (ROW_KINDS + 1) * (LENGTHS.len() + 1);

/// Mean absolute errors on values that were hidden in the shape of the table's gaps.
///
/// Each cell counts in standard deviations of its column. The model that was measured saw about an
/// eighth fewer values than the final one, so the real error tends to be a little lower.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ExpectedError {
    /// How many cells were hidden.
    pub cells: usize,
    /// The error of the fill.
    pub error: f64,
    /// The error of each column's mean.
    pub column_means: f64,
    /// The error of a straight line between a gap's neighbours in its column.
    pub interpolation: f64,
    /// The error in each column, in its own units; `None` where no cell was hidden.
    pub by_column: Vec<Option<f64>>,
    /// The columns with gaps in which the fill is hardly better than the column's mean.
    pub unpredictable: Vec<usize>,
}

/// `fills` holds a value for each cell of each trial, in order.
pub(super) fn expected_error(
    (frame, is_absent): (&Frame, &[bool]),
    trials: &[Trial],
    fills: &[f64],
    spreads: &[f64],
    is_ordered: bool,
) -> Option<ExpectedError> {
    let columns = frame.columns;
    let shaped =
        trials.iter().flat_map(|trial| &trial.weights).filter(|&&weight| weight >= 1.0).count();
    // For each column, the weights and the errors of the fill, the mean and the line.
    let (mut errors, mut fills) = (vec![Vec::new(); columns], fills.iter());
    let mut real = [0.0; KINDS];
    let is_gap = |&cell: &usize| frame.values[cell].is_nan() && !is_absent[cell / columns];
    let gaps = (0..frame.values.len()).filter(is_gap);
    gaps.map(kinds(frame, &Neighbours::of(frame), is_ordered)).for_each(|kind| real[kind] += 1.0);
    let rows = is_absent.iter().filter(|is_absent| !**is_absent).count();
    for trial @ Trial { shown, cells, weights } in trials {
        let neighbours = Neighbours::of(shown);
        let balance = balance(real, trial, kinds(shown, &neighbours, is_ordered));
        let means: Vec<f64> =
            (0..columns).map(|column| mean(shown.entries(column).map(|entry| entry.1))).collect();
        for (((&cell, &weight), balance), &fill) in
            cells.iter().zip(weights).zip(balance).zip(&mut fills)
        {
            let (column, weight) =
                (cell % columns, if shaped < LEAST_SHAPED { 1.0 } else { weight });
            let guesses =
                [fill, means[column], line(shown, &neighbours, cell).unwrap_or(means[column])];
            if weight >= 1.0 {
                errors[column].push((
                    weight * balance,
                    guesses.map(|guess| (guess - frame.values[cell]).abs() / spreads[column]),
                ));
            }
        }
    }
    let cells = Some(errors.iter().map(Vec::len).sum()).filter(|&cells| cells > 0)?;
    let moment = |errors: &[Vec<(f64, [f64; 3])>], k: usize, power: i32| {
        let all = || errors.iter().flatten();
        all().map(|(weight, error)| weight * error[k].powi(power)).sum::<f64>()
            / all().map(|found| found.0).sum::<f64>()
    };
    let [error, column_means, interpolation] = [0, 1, 2].map(|k| moment(&errors, k, 1));
    let is_unpredictable = |&column: &usize| {
        let own = &errors[column..=column];
        errors[column].len() >= LEAST_CELLS
            && frame.entries(column).count() < rows
            && moment(own, 0, 2) > UNPREDICTABLE * moment(own, 1, 2)
    };
    let own = |c: usize| (!errors[c].is_empty()).then(|| spreads[c] * moment(&errors[c..=c], 0, 1));
    let (by_column, unpredictable) =
        ((0..columns).map(own).collect(), (0..columns).filter(is_unpredictable).collect());
    Some(ExpectedError { cells, error, column_means, interpolation, by_column, unpredictable })
}

/// The kind of a gap: how empty its row is, and in time order how long the gap is.
fn kinds(frame: &Frame, neighbours: &Neighbours, is_ordered: bool) -> impl Fn(usize) -> usize {
    let columns = frame.columns;
    let gaps = |row: usize| frame.row(row).iter().filter(|value| value.is_nan()).count();
    let emptiness: Vec<usize> =
        (0..frame.rows()).map(|row| gaps(row) * ROW_KINDS / columns).collect();
    move |cell| {
        let start = neighbours.last(cell).map_or(0, |last| last + 1);
        let length = neighbours.next(cell).unwrap_or(emptiness.len()) - start;
        let longer = LENGTHS.iter().filter(|&&limit| is_ordered && length > limit).count();
        emptiness[cell / columns] * (LENGTHS.len() + 1) + longer
    }
}

/// For each cell of a trial, a factor on its weight. Hidden values make rows emptier and gaps longer
/// than the real ones, so the cells that are still like real gaps count for more.
fn balance(real: [f64; KINDS], trial: &Trial, kind: impl Fn(usize) -> usize) -> Vec<f64> {
    let mut hidden = [0.0; KINDS];
    let kinds: Vec<usize> = trial.cells.iter().copied().map(kind).collect();
    kinds.iter().zip(&trial.weights).for_each(|(&kind, weight)| hidden[kind] += weight);
    // A kind with a handful of cells must not come to speak for the table.
    let slack = LEAST_CELLS as f64 / trial.cells.len().max(1) as f64;
    let [real, hidden] = [real, hidden].map(|counts| {
        let total = counts.iter().sum::<f64>().max(1.0);
        counts.map(|count| count / total + slack)
    });
    kinds.into_iter().map(|kind| real[kind] / hidden[kind]).collect()
}

fn line(frame: &Frame, neighbours: &Neighbours, cell: usize) -> Option<f64> {
    let (row, value) = (cell / frame.columns, |row| frame.at(row, cell % frame.columns));
    match (neighbours.last(cell), neighbours.next(cell)) {
        (Some(last), Some(next)) => {
            let (before, after) = (frame.distance(last, row), frame.distance(row, next));
            Some(value(last) + before / (before + after) * (value(next) - value(last)))
        }
        (last, next) => last.or(next).map(value),
    }
}

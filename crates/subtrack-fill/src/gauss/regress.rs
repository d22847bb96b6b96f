//! The M-step for the columns: each is regressed on the coefficients.

use std::ops::Range;

use super::Factors;
use super::factors::LEAST_NOISE;
use super::infer::Posterior;
use super::persistence::{Lags, fade};
use super::small::{self, accumulate, add_scaled, dot, packed_len, view};
use super::sparse::{add_selected, add_weighted};
use crate::table::Frame;

/// Each column's noise is drawn to the mean of all, as if by this many values.
const POOLED_VALUES: f64 = 5.0;
/// The prior precision of a column's mean, which is near zero already.
const MEAN_PRECISION: f64 = 1e-2;

/// A step of the noise is lengthened at most this many times.
const MOST_HASTE: f64 = 20.0;

/// The expected sums of products of w, the constant 1 and the value y, over a column's values.
struct Sums {
    count: f64,
    ww: Vec<f64>,
    w1: Vec<f64>,
    wy: Vec<f64>,
    ones: f64,
    y1: f64,
    yy: f64,
}

/// One column's new parameters.
pub(super) struct Column {
    loading: Vec<f64>,
    spread: Vec<f64>,
    mean: f64,
    count: f64,
    /// The expected sum of squared residuals.
    left: f64,
    pub persistence: f64,
}

impl Factors {
    pub(super) fn regress_rows(
        &self,
        frame: &Frame,
        posterior: &Posterior,
        columns: Range<usize>,
    ) -> Vec<Column> {
        let (width, length, size) = (self.width(), packed_len(self.width()), columns.len());
        let [mut ww, mut w1, mut wy] = [length, width, width].map(|each| vec![0.0; size * each]);
        let mut totals = vec![[0.0; 3]; size];
        for part in &posterior.parts {
            let (mut seen, mut values) = (Vec::new(), Vec::new());
            for row in part.rows.clone() {
                let cells = &frame.row(row)[columns.clone()];
                seen.extend(cells.iter().map(|y| f64::from(!y.is_nan())));
                values.extend(cells.iter().map(|&y| if y.is_nan() { 0.0 } else { y }));
            }
            for (seen, values) in seen.chunks_exact(size).zip(values.chunks_exact(size)) {
                for ((total, seen), y) in totals.iter_mut().zip(seen).zip(values) {
                    *total = [total[0] + seen, total[1] + y, total[2] + y * y];
                }
            }
            let w = view(&posterior.coefficients, width).subrows(part.rows.start, part.rows.len());
            add_selected(&mut ww, view(&seen, size).transpose(), &vec![1.0; w.nrows()], &part.own);
            accumulate(&mut w1, view(&seen, size).transpose(), w);
            accumulate(&mut wy, view(&values, size).transpose(), w);
        }
        let solve = |(k, column): (usize, usize)| {
            let mut square = vec![0.0; width * width];
            small::unpack(width, &mut square, &ww[k * length..][..length]);
            let [w1, wy] = [&w1, &wy].map(|sums| sums[k * width..][..width].to_vec());
            let [count, y1, yy] = totals[k];
            self.solve(Sums { count, ww: square, w1, wy, ones: count, y1, yy }, self.noise[column])
        };
        columns.enumerate().map(solve).collect()
    }

    /// The persistence and the variance of what the common part leaves of a column.
    pub(super) fn residual_memory(
        frame: &Frame,
        posterior: &Posterior,
        common: &[f64],
        column: usize,
    ) -> (f64, f64) {
        let (mut lags, mut last) = (Lags::default(), None);
        for (row, value) in frame.entries(column) {
            let cell = row * frame.columns + column;
            let (left, doubt) = (value - common[cell], posterior.doubt[cell]);
            match last.replace((row, left, doubt)) {
                Some((earlier, then, doubt_then)) => {
                    let tie = posterior.correlation(frame.columns, column, earlier, row);
                    let joint = left * then + tie * (doubt * doubt_then).sqrt();
                    let steps = frame.distance(earlier, row);
                    lags.add(steps, left * left + doubt, joint, then * then + doubt_then);
                }
                None => lags.add(f64::INFINITY, left * left + doubt, 0.0, 0.0),
            }
        }
        lags.estimate()
    }

    /// Regresses `y_t − ρ^k y_s` on `w_t − ρ^k w_s`, where s is the row of the value before, k
    /// steps earlier. Those differences have independent errors.
    pub(super) fn regress_series(
        &self,
        frame: &Frame,
        posterior: &Posterior,
        common: &[f64],
        columns: Range<usize>,
    ) -> Vec<Column> {
        let (length, rows) = (packed_len(self.width()), frame.rows());
        let [mut own, mut lagged] = [(); 2].map(|()| vec![0.0; columns.len() * rows]);
        let weights = own.chunks_exact_mut(rows).zip(lagged.chunks_exact_mut(rows));
        let each = columns.clone().zip(weights).map(|(column, weights)| {
            let (persistence, noise) = Self::residual_memory(frame, posterior, common, column);
            (self.differenced(frame, posterior, column, persistence, weights), persistence, noise)
        });
        let found: Vec<_> = each.collect();
        let mut doubts = vec![0.0; columns.len() * length];
        for part in &posterior.parts {
            for (weights, matrices) in [(&own, &part.own), (&lagged, &part.lagged)] {
                let weights = view(weights, rows).subcols(part.rows.start, part.rows.len());
                add_weighted(&mut doubts, weights, matrices);
            }
        }
        let mut square = vec![0.0; self.width() * self.width()];
        let solve = |((mut sums, persistence, noise), doubt): ((Sums, f64, f64), &[f64])| {
            small::unpack(self.width(), &mut square, doubt);
            add_scaled(&mut sums.ww, 1.0, &square);
            Column { persistence, ..self.solve(sums, noise.max(LEAST_NOISE)) }
        };
        found.into_iter().zip(doubts.chunks_exact(length)).map(solve).collect()
    }

    /// The sums over the means of the differences. Sets the weights with which each row's
    /// covariance, and its covariance with the row before, complete them.
    fn differenced(
        &self,
        frame: &Frame,
        posterior: &Posterior,
        column: usize,
        persistence: f64,
        (own, lagged): (&mut [f64], &mut [f64]),
    ) -> Sums {
        /// So many differences stay in the processor's cache until they are multiplied.
        const BATCH: usize = 128;
        let (width, wide) = (self.width(), self.width() + 2);
        let w = |row: usize| &posterior.coefficients[row * width..][..width];
        let (mut gram, mut batch) = (vec![0.0; wide * width], Vec::with_capacity(BATCH * wide));
        let mut flush = |batch: &mut Vec<f64>| {
            accumulate(
                &mut gram,
                view(batch, wide).transpose(),
                view(batch, wide).subcols(0, width),
            );
            batch.clear();
        };
        let ([mut count, mut ones, mut y1, mut yy], mut last) = ([0.0; 4], None);
        for (row, value) in frame.entries(column) {
            let (earlier, then) = last.replace((row, value)).unwrap_or((row, 0.0));
            let kept =
                if earlier == row { 0.0 } else { fade(persistence, frame.distance(earlier, row)) };
            let weight = (1.0 - kept * kept).recip();
            let root = weight.sqrt();
            let (one, y) = (root * (1.0 - kept), root * (value - kept * then));
            batch.extend(
                w(row).iter().zip(w(earlier)).map(|(now, then)| root * (now - kept * then)),
            );
            batch.extend([one, y]);
            [count, ones, y1, yy] = [count + 1.0, ones + one * one, y1 + y * one, yy + y * y];
            own[row] += weight;
            own[earlier] += weight * kept * kept;
            if earlier + 1 == row {
                lagged[row] = -2.0 * weight * kept;
            } else {
                let shared =
                    weight * kept * posterior.correlation(frame.columns, column, earlier, row);
                own[row] -= shared;
                own[earlier] -= shared;
            }
            if batch.len() == BATCH * wide {
                flush(&mut batch);
            }
        }
        flush(&mut batch);
        let wy = gram.split_off((width + 1) * width);
        let w1 = gram.split_off(width * width);
        Sums { count, ww: gram, w1, wy, ones, y1, yy }
    }

    /// Bayesian regression, with the mean eliminated first.
    fn solve(&self, sums: Sums, noise: f64) -> Column {
        let Sums { count, ww: mut system, w1, wy: mut right, ones, y1, yy } = sums;
        let (width, ones) = (self.width(), ones + MEAN_PRECISION * noise);
        let mut ridge: Vec<f64> = self.prior.iter().map(|prior| noise / prior).collect();
        ridge.resize(width, 1.0);
        for (k, row) in system.chunks_exact_mut(width).enumerate() {
            add_scaled(row, -w1[k] / ones, &w1);
            row[k] += ridge[k];
        }
        add_scaled(&mut right, -y1 / ones, &w1);
        small::invert(width, &mut system);
        let (mut loading, mut spread) = (vec![0.0; width], vec![0.0; width]);
        small::add_applied(&mut loading, 1.0, &system, &right);
        let mut left = yy - y1 * y1 / ones - dot(&loading, &right) + noise * count.min(1.0);
        for k in 0..self.rank {
            spread[k] = (noise * system[k * (width + 1)]).max(0.0);
            left += noise - ridge[k] * (spread[k] + loading[k] * loading[k]);
        }
        let mean = (y1 - dot(&loading, &w1)) / ones;
        Column { loading, spread, mean, count, left: left.max(0.0), persistence: 0.0 }
    }

    /// Lengthens the step that EM has just taken from the noises `before`.
    ///
    /// EM's new noise is the squared residuals plus the doubt about the common part, and that doubt
    /// is in proportion to the old noise. Where it is nearly all, EM hardly moves. Solving for the
    /// noise on both sides has the same fixed points, and gets there in a few rounds.
    pub(super) fn hasten_noise(
        &mut self,
        frame: &Frame,
        coefficients: &[f64],
        columns: &[Column],
        before: &[f64],
    ) {
        let mut squares = vec![0.0; frame.columns];
        for (row, common) in self.common(coefficients).chunks_exact(frame.columns).enumerate() {
            for ((square, value), common) in squares.iter_mut().zip(frame.row(row)).zip(common) {
                *square += if value.is_nan() { 0.0 } else { (value - common).powi(2) };
            }
        }

        for (((noise, before), column), squares) in
            self.noise.iter_mut().zip(before).zip(columns).zip(squares)
        {
            let carried =
                (column.left - squares).max(0.0) / (before * (column.count + POOLED_VALUES));
            let hastened = before + (*noise - before) / (1.0 - carried).max(MOST_HASTE.recip());
            *noise = hastened.clamp(*noise / 2.0, *noise * 2.0).max(LEAST_NOISE);
        }
    }

    pub(super) fn adopt(&mut self, columns: &[Column]) {
        let total = |of: fn(&Column) -> f64| columns.iter().map(of).sum::<f64>();
        let pooled = total(|column| column.left) / total(|column| column.count).max(1.0);
        let noise = |c: &Column| (c.left + POOLED_VALUES * pooled) / (c.count + POOLED_VALUES);
        self.noise = columns.iter().map(|column| noise(column).max(LEAST_NOISE)).collect();
        self.mean = columns.iter().map(|column| column.mean).collect();
        self.loadings = columns.iter().flat_map(|column| &column.loading).copied().collect();
        self.spread = columns.iter().flat_map(|column| &column.spread).copied().collect();
    }
}

//! The moment at which PETRELS' directions stop interacting.
//!
//! From then on each follows its own two equations, so a long horizon costs next to nothing, even
//! for a direction that creeps along its threshold.

use super::PetrelsState;
use crate::direction::Direction;
use crate::steady::reaches;
use crate::{Error, MatRef};
use subtrack_linalg::internal::dot;

const CLOSE: f64 = 1e-10;

/// A state in which the rows of Q are orthogonal eigenvectors of G, or have died away.
pub(super) struct Parted {
    time: f64,
    rows: Vec<Row>,
}

/// A row of Q that is still alive.
struct Row {
    index: usize,
    direction: Direction,
    /// The row over its norm.
    axis: Vec<f64>,
    cosine: f64,
    gain: f64,
}

impl Parted {
    pub fn find(
        directions: &[Direction],
        mu: f64,
        time: f64,
        q: MatRef<'_, f64>,
        g: MatRef<'_, f64>,
    ) -> Option<Self> {
        let columns = q.ncols();
        let trace: f64 = (0..columns).map(|j| g[(j, j)]).sum();
        let mut rows: Vec<Row> = Vec::new();
        let mut idle_gain = 0.0;
        // Strongest first: once they fill a singular start's columns, the rest can only fade.
        let mut order: Vec<usize> = (0..directions.len()).collect();
        order.sort_by(|&a, &b| directions[b].strength.total_cmp(&directions[a].strength));
        for index in order {
            let (direction, mut axis) =
                (directions[index], (0..columns).map(|j| q[(index, j)]).collect::<Vec<_>>());
            let cosine = dot(&axis, &axis).sqrt();
            let is_lost = reaches(mu, direction.mu_threshold());
            if cosine == 0.0 || cosine < CLOSE && (is_lost || rows.len() == columns) {
                if is_lost {
                    idle_gain = direction.petrels_fixed_point(mu)[1];
                }
                continue;
            }
            axis.iter_mut().for_each(|value| *value /= cosine);
            if rows.iter().any(|row| dot(&row.axis, &axis).abs() > CLOSE) {
                return None;
            }
            let image: Vec<f64> =
                (0..columns).map(|j| (0..columns).map(|i| g[(i, j)] * axis[i]).sum()).collect();
            let gain = dot(&image, &axis);
            if image
                .iter()
                .zip(&axis)
                .any(|(image, axis)| (image - gain * axis).abs() > CLOSE * trace)
            {
                return None;
            }
            rows.push(Row { index, direction, axis, cosine: cosine.min(1.0), gain });
        }
        // The rest of G sees only noise. It will be left as it is, so it must have settled.
        let rest = trace - rows.iter().map(|row| row.gain).sum::<f64>();
        let settled = idle_gain * (columns - rows.len()) as f64;
        ((rest - settled).abs() <= 10.0 * CLOSE * trace).then_some(Self { time, rows })
    }

    /// Moves on the `states` after the parting, which the solver has left as they were then.
    pub fn carry_on(
        &self,
        mu: f64,
        times: &[f64],
        states: &mut [PetrelsState],
        tolerance: f64,
    ) -> Result<(), Error> {
        let first = times.partition_point(|&time| time <= self.time);
        let since: Vec<f64> = times[first..].iter().map(|time| time - self.time).collect();
        for row in &self.rows {
            let path = row.direction.petrels_path(mu, [row.cosine, row.gain], &since, tolerance)?;
            for (state, [cosine, gain]) in states[first..].iter_mut().zip(path) {
                for (j, along) in row.axis.iter().enumerate() {
                    state.overlap[(row.index, j)] = cosine * along;
                    for (i, across) in row.axis.iter().enumerate() {
                        state.gain[(i, j)] += (gain - row.gain) * along * across;
                    }
                }
            }
        }
        Ok(())
    }
}

//! The first overlap Q(0), factored so that its rank and its zeros survive rounding.

use subtrack_linalg::internal::singular_values;

use crate::{Error, Mat, MatRef, Signal};

/// A row is taken to depend on earlier ones once this little of it is left.
const DEPENDENT: f64 = 1e-14;

/// The entries, column by column.
pub(crate) fn flatten(matrix: MatRef<'_, f64>) -> Vec<f64> {
    (0..matrix.ncols()).flat_map(|j| (0..matrix.nrows()).map(move |i| matrix[(i, j)])).collect()
}

/// The singular values of an overlap with any number of columns, one per row.
pub(crate) fn cosines(overlap: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
    let mut values = if overlap.ncols() == 0 { Vec::new() } else { singular_values(overlap)? };
    values.iter_mut().for_each(|value| *value = value.min(1.0));
    values.resize(overlap.nrows(), 0.0);
    Ok(values)
}

/// Q(0) = `lower` · `frame`, with as many columns in `lower` as Q(0) has rank.
///
/// The limits commute with a rotation on the right, so they can start from `lower`. Left in, a
/// null direction would fill with rounding errors, which then grow as a real overlap does.
#[derive(Clone, Debug)]
pub(crate) struct Staircase {
    /// Row `pivots[j]` is zero beyond column j.
    pub lower: Mat<f64>,
    /// Orthonormal rows.
    pub frame: Mat<f64>,
    pub pivots: Vec<usize>,
}

impl Staircase {
    /// Takes the rows of stronger directions first.
    pub fn by_strength(signal: &Signal, q0: MatRef<'_, f64>) -> Self {
        Self::new(q0, |row, _| signal.lambda()[row])
    }

    /// Gram–Schmidt on the rows, each time taking the one with the highest
    /// `priority(row, norm of what is left of it)`.
    pub fn new(q0: MatRef<'_, f64>, priority: impl Fn(usize, f64) -> f64) -> Self {
        let size = q0.nrows();
        let mut rows: Vec<Vec<f64>> =
            (0..size).map(|i| (0..size).map(|j| q0[(i, j)]).collect()).collect();
        let negligible: Vec<f64> = rows.iter().map(|row| DEPENDENT * norm(row)).collect();
        let mut lower = Mat::zeros(size, size);
        let (mut frame, mut pivots) = (Vec::new(), Vec::new());
        let mut open: Vec<usize> = (0..size).rev().collect();
        loop {
            open.retain(|&i| !pivots.contains(&i) && norm(&rows[i]) > negligible[i]);
            let ranked = open.iter().map(|&i| (i, priority(i, norm(&rows[i]))));
            let Some((pivot, _)) = ranked.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let length = norm(&rows[pivot]);
            let axis: Vec<f64> = rows[pivot].iter().map(|value| value / length).collect();
            for &i in &open {
                let along: f64 = rows[i].iter().zip(&axis).map(|(a, b)| a * b).sum();
                rows[i].iter_mut().zip(&axis).for_each(|(value, axis)| *value -= along * axis);
                lower[(i, pivots.len())] = if along.abs() > negligible[i] { along } else { 0.0 };
            }
            frame.push(axis);
            pivots.push(pivot);
        }
        Self {
            lower: lower.subcols(0, pivots.len()).to_owned(),
            frame: Mat::from_fn(pivots.len(), size, |i, j| frame[i][j]),
            pivots,
        }
    }

    /// Each direction's own cosine, if the rows of Q(0) are orthogonal. Then they stay so, and
    /// each direction goes its own way.
    pub fn uncoupled(&self) -> Option<Vec<f64>> {
        let mut cosines = vec![0.0; self.lower.nrows()];
        for (j, &pivot) in self.pivots.iter().enumerate() {
            if (0..cosines.len()).any(|i| i != pivot && self.lower[(i, j)] != 0.0) {
                return None;
            }
            cosines[pivot] = self.lower[(pivot, j)].min(1.0);
        }
        Some(cosines)
    }

    /// The directions that the start leaves out.
    pub fn absent(&self) -> Vec<usize> {
        (0..self.lower.nrows()).filter(|i| !self.pivots.contains(i)).collect()
    }

    /// The scale of the start's smallest cosine above 0.
    pub fn faintest(&self) -> f64 {
        self.pivots.iter().enumerate().map(|(j, &i)| self.lower[(i, j)]).fold(1.0, f64::min)
    }
}

fn norm(row: &[f64]) -> f64 {
    row.iter().fold(0.0, |norm, &value| norm.hypot(value))
}

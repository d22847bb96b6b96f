//! How unlikely a sample's residual is.
//!
//! With each entry divided by its noise, the least-squares residual of m entries has a χ² law with
//! m − d degrees of freedom. A sample of at most d entries has no residual, and is judged by its
//! distance from the mean instead, which is χ² with m.

use statrs::function::gamma::checked_gamma_ur;
use subtrack_linalg::internal::{Entries, dot, inverse};
use subtrack_linalg::{Mat, MatRef};

use super::summary::{Inference, Summary};

/// The weight of the prior in a fit that should be least squares. It keeps the fit defined.
const FAINT_PRIOR: f64 = 1e-9;

/// A column that has held one value this often is taken for constant, and any other is a surprise.
const PROOF_OF_CONSTANT: u64 = 100;
const CONSTANT_ROUNDING: f64 = 1e-12;

/// How unusual a sample is under a model, and why.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Surprise {
    /// The chance of a residual at least as large, if the model is right and its noise Gaussian.
    /// It is below 0.01 for one sample in a hundred, however many gaps they have.
    pub chance: f64,
    /// The column, from 0, that adds most to it.
    pub blame: usize,
}

/// Weighted entries, and the fit of them under a standard normal prior of the given weight.
struct Regression<'a> {
    loadings: MatRef<'a, f64>,
    values: &'a [f64],
}

impl Regression<'_> {
    /// The inverse of the precision, and the coefficients.
    fn solve(&self, gram: &Mat<f64>, prior: f64) -> (Mat<f64>, Vec<f64>) {
        let rank = gram.nrows();
        let precision = Mat::from_fn(rank, rank, |a, b| gram[(a, b)] + prior * f64::from(a == b));
        let covariance = inverse(precision.as_ref());
        let cross = |a| self.loadings.row(a).iter().zip(self.values).map(|(x, y)| x * y).sum();
        let cross: Vec<f64> = (0..rank).map(cross).collect();
        let coefficients = (0..rank).map(|a| dot(covariance.col_as_slice(a), &cross)).collect();
        (covariance, coefficients)
    }
}

/// `None` if the model knows nothing of any entry. Outliers count like all others.
pub(crate) fn surprise(
    inference: &Inference<'_>,
    entries: Entries<'_>,
    counts: &[u64],
    is_unseen: bool,
) -> Option<Surprise> {
    let Summary { axes, mean, deviations, .. } = inference.summary;
    let (scale, column_noise) = (inference.summary.scale(), inference.summary.column_noise());
    let (rank, w) = (deviations.len(), &inference.coefficients);
    let (mut columns, mut values, mut rows) = (Vec::new(), Vec::new(), Vec::new());
    for (&i, &value) in entries.indices.iter().zip(entries.values) {
        let noise = column_noise.variance(i, is_unseen.then(|| dot(w, w))).sqrt();
        if noise > 0.0 {
            columns.push(i);
            values.push((value - mean[i]) / scale[i] / noise);
            rows.extend(axes[i].iter().zip(deviations).map(|(x, deviation)| x * deviation / noise));
        } else if counts[i] >= PROOF_OF_CONSTANT
            && (value - mean[i]).abs() > CONSTANT_ROUNDING * mean[i].abs()
        {
            return Some(Surprise { chance: 0.0, blame: i });
        }
    }
    let count = columns.len();
    let loadings = MatRef::from_column_major_slice(&rows, rank, count);
    let product = |a: usize, b: usize| rows.chunks(rank).map(|x| x[a] * x[b]).sum();
    let (gram, regression) =
        (Mat::from_fn(rank, rank, product), Regression { loadings, values: &values });
    let misfits = |w: Vec<f64>| rows.chunks(rank).zip(&values).map(move |(x, y)| y - dot(x, &w));

    let prior = if count > rank { FAINT_PRIOR } else { 1.0 };
    let (covariance, fitted) = regression.solve(&gram, prior);
    let squares = prior * dot(&fitted, &fitted) + misfits(fitted).map(|r| r * r).sum::<f64>();
    // A direction of no variance takes no degree of freedom.
    let idle: f64 = (0..rank).map(|a| prior * covariance[(a, a)]).sum();
    let freedom = if count > rank {
        (count - rank) as f64 + idle.clamp(0.0, rank as f64)
    } else {
        count as f64
    };

    // Each entry against its prediction from the others: taking it out lowers the sum by that much.
    let (covariance, fitted) = regression.solve(&gram, 1.0);
    let leverage =
        |x: &[f64]| (0..rank).map(|a| x[a] * dot(covariance.col_as_slice(a), x)).sum::<f64>();
    let shares = misfits(fitted).zip(rows.chunks(rank));
    let shares = shares.map(|(r, x)| r * r / (1.0 - leverage(x)).max(f64::EPSILON));
    let (_, blame) = shares.zip(columns).max_by(|a, b| a.0.total_cmp(&b.0))?;
    // The function refuses only a sum of 0, and one that has overflown.
    let chance =
        checked_gamma_ur(freedom / 2.0, squares / 2.0).unwrap_or(f64::from(squares == 0.0));
    Some(Surprise { chance: if chance.is_nan() { 0.0 } else { chance }, blame })
}

//! The principal axes of a model's loadings.

use subtrack_linalg::internal::{Rows, symmetric_eigen, thin_svd};
use subtrack_linalg::{Error, Mat};

use crate::pca::settings::is_vast;
use crate::pca::tally::Tally;

/// With the least variance at this share of the largest, XᵀX gives the axes to twelve digits.
const LEAST_SHARE_FOR_GRAM: f64 = 1e-4;

/// The axes, each with its largest entry positive, and the deviation along each. `unit` is the size
/// of a typical value.
pub(super) fn principal_axes(
    mut loadings: Rows,
    unit: f64,
    tally: &Tally,
) -> Result<(Rows, Vec<f64>), Error> {
    let lean = if is_vast(loadings.nrows()) { by_gram_matrix(&mut loadings) } else { None };
    let (mut axes, deviations) = match lean {
        Some(deviations) => (loadings, deviations),
        None => by_svd(&loadings, unit, tally)?,
    };
    let mut largest = vec![0.0_f64; axes.ncols()];
    for i in 0..axes.nrows() {
        for (best, &entry) in largest.iter_mut().zip(&axes[i]) {
            *best = if entry.abs() > best.abs() { entry } else { *best };
        }
    }
    for i in (0..axes.nrows()).filter(|&i| tally.counts[i] > 0) {
        axes[i].iter_mut().zip(&largest).for_each(|(entry, best)| *entry *= best.signum());
    }
    Ok((axes, deviations))
}

fn by_svd(loadings: &Rows, unit: f64, tally: &Tally) -> Result<(Rows, Vec<f64>), Error> {
    let (dimension, rank) = (loadings.nrows(), loadings.ncols());
    // Leaving out the columns never observed keeps them out of axes of variance 0 too.
    let seen: Vec<usize> = (0..dimension).filter(|&i| tally.counts[i] > 0).collect();
    let scaled = Mat::from_fn(seen.len(), rank, |k, j| loadings[seen[k]][j] / unit);
    let (left, deviations, _) = thin_svd(scaled.as_ref())?;
    let mut axes = Rows::zeros(dimension, rank);
    for (k, &i) in seen.iter().enumerate() {
        axes[i].iter_mut().enumerate().for_each(|(j, entry)| *entry = left[(k, j)]);
    }
    Ok((axes, deviations.iter().map(|deviation| deviation * unit).collect()))
}

/// Turns the loadings into the axes in place, unless that would lose digits.
fn by_gram_matrix(loadings: &mut Rows) -> Option<Vec<f64>> {
    let (variances, turn) = symmetric_eigen(loadings.gram_matrix().as_ref()).ok()?;
    let (rank, least) = (variances.len(), *variances.last()?);
    (least.is_normal() && least > LEAST_SHARE_FOR_GRAM * variances[0]).then(|| {
        let deviations: Vec<f64> = variances.iter().map(|variance| variance.sqrt()).collect();
        let onto_axes = Mat::from_fn(rank, rank, |a, j| turn[(a, j)] / deviations[j]);
        loadings.multiply_right(onto_axes.as_ref());
        deviations
    })
}

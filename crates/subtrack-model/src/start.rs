//! Random subspaces, and starts at a chosen overlap with one.

use rand::RngExt;
use rand_distr::StandardNormal;
use subtrack_linalg::internal::{check_overlap, check_rank, product, symmetric_function, thin_q};
use subtrack_linalg::{Error, Mat, MatRef, orthonormalize};

use crate::Rng;
use crate::wishart::bartlett;

fn gaussian(nrows: usize, ncols: usize, rng: &mut Rng) -> Mat<f64> {
    let mut matrix = Mat::zeros(nrows, ncols);
    (0..ncols).for_each(|j| matrix.col_as_slice_mut(j).fill_with(|| rng.sample(StandardNormal)));
    matrix
}

/// A uniformly random orthonormal basis: a true subspace, or a start that knows nothing.
///
/// # Errors
/// If `rank` is 0 or above `dimension`.
pub fn random_basis(dimension: usize, rank: usize, rng: &mut Rng) -> Result<Mat<f64>, Error> {
    check_rank(dimension, rank)?;
    Ok(thin_q(gaussian(dimension, rank, rng).as_ref()))
}

pub(crate) fn check_room(dimension: usize, rank: usize) -> Result<(), Error> {
    check_rank(dimension, rank)?;
    if dimension / 2 < rank {
        return Err(Error::parameter("n", dimension as f64, "at least twice the rank"));
    }
    Ok(())
}

/// An orthonormal X with UᵀX = `overlap`, and otherwise uniformly random. U is `truth`, made
/// orthonormal.
///
/// # Errors
/// If `overlap` is not d × d or has a singular value above 1, if n < 2d, or if the columns of
/// `truth` are not finite and independent.
pub fn start_with_overlap(
    truth: MatRef<'_, f64>,
    overlap: MatRef<'_, f64>,
    rng: &mut Rng,
) -> Result<Mat<f64>, Error> {
    let truth = orthonormalize(truth)?;
    let (dimension, rank) = truth.shape();
    check_overlap(overlap, rank)?;
    check_room(dimension, rank)?;
    let mut frame = gaussian(dimension, 2 * rank, rng);
    frame.subcols_mut(0, rank).copy_from(&truth);
    let frame = thin_q(frame.as_ref());
    let inside = product(overlap.transpose(), overlap);
    let outside = symmetric_function(inside.as_ref(), |cos2| (1.0 - cos2).max(0.0).sqrt())?;
    Ok(product(truth.as_ref(), overlap) + product(frame.subcols(rank, rank), outside.as_ref()))
}

/// The overlap UᵀX of a uniformly random start X, at a cost that does not grow with `dimension`.
///
/// # Errors
/// If `rank` is 0 or above `dimension`.
pub fn random_overlap(dimension: usize, rank: usize, rng: &mut Rng) -> Result<Mat<f64>, Error> {
    check_rank(dimension, rank)?;
    // Of a Gaussian matrix's rows outside U, orthonormalising sees only their Gram matrix.
    let inside = gaussian(rank, rank, rng);
    let mut factor = vec![0.0; rank * rank];
    bartlett(&mut factor, rank, (dimension - rank) as u64, rng);
    let outside = MatRef::from_row_major_slice(&factor, rank, rank);
    let gram = product(inside.transpose(), inside.as_ref()) + product(outside, outside.transpose());
    let whitening = symmetric_function(gram.as_ref(), |value| value.sqrt().recip())?;
    Ok(product(inside.as_ref(), whitening.as_ref()))
}

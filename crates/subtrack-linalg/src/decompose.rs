//! Dense algebra: faer's routines behind plain functions, so that they are compiled once.

use faer::{Mat, MatRef, Side};

use crate::Error;

/// The dot product, over the length of the shorter slice.
#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The product `left · right`.
pub fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    left * right
}

/// The Q of a thin QR decomposition, with the signs that make R's diagonal non-negative, and
/// that diagonal.
pub(crate) fn thin_qr(matrix: MatRef<'_, f64>) -> (Mat<f64>, Vec<f64>) {
    let qr = matrix.qr();
    let mut q = qr.compute_thin_Q();
    let diagonal: Vec<f64> = (0..q.ncols()).map(|j| qr.thin_R()[(j, j)]).collect();
    for (j, _) in diagonal.iter().enumerate().filter(|(_, pivot)| **pivot < 0.0) {
        q.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry = -*entry);
    }
    (q, diagonal.into_iter().map(f64::abs).collect())
}

/// Orthonormal columns that span those of `matrix`, completed at will where those are dependent.
pub fn thin_q(matrix: MatRef<'_, f64>) -> Mat<f64> {
    thin_qr(matrix).0
}

/// The eigenvalues of a symmetric matrix, largest first, and its eigenvectors as columns.
///
/// # Errors
/// If an entry is not finite, or the iteration does not converge.
pub fn symmetric_eigen(matrix: MatRef<'_, f64>) -> Result<(Vec<f64>, Mat<f64>), Error> {
    check_finite(matrix)?;
    let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| no_convergence(matrix))?;
    let values = eigen.S().column_vector().iter().rev().copied().collect();
    Ok((values, eigen.U().reverse_cols().to_owned()))
}

/// Applies `function` to the eigenvalues of a symmetric matrix.
///
/// # Errors
/// If an entry is not finite, or the iteration does not converge.
pub fn symmetric_function(
    matrix: MatRef<'_, f64>,
    function: impl Fn(f64) -> f64,
) -> Result<Mat<f64>, Error> {
    let (values, vectors) = symmetric_eigen(matrix)?;
    let values: Vec<f64> = values.into_iter().map(function).collect();
    let scaled = Mat::from_fn(values.len(), values.len(), |i, j| vectors[(i, j)] * values[j]);
    Ok(product(scaled.as_ref(), vectors.transpose()))
}

/// The singular values, largest first.
///
/// # Errors
/// If an entry is not finite, or the iteration does not converge.
pub fn singular_values(matrix: MatRef<'_, f64>) -> Result<Vec<f64>, Error> {
    check_finite(matrix)?;
    matrix.singular_values().map_err(|_| no_convergence(matrix))
}

/// U, the singular values (largest first) and V of a thin singular value decomposition.
///
/// # Errors
/// If an entry is not finite, or the iteration does not converge.
#[allow(clippy::type_complexity)]
pub fn thin_svd(matrix: MatRef<'_, f64>) -> Result<(Mat<f64>, Vec<f64>, Mat<f64>), Error> {
    check_finite(matrix)?;
    let svd = matrix.thin_svd().map_err(|_| no_convergence(matrix))?;
    let values = svd.S().column_vector().iter().copied().collect();
    Ok((svd.U().to_owned(), values, svd.V().to_owned()))
}

pub(crate) fn check_finite(matrix: MatRef<'_, f64>) -> Result<(), Error> {
    for (column, entries) in matrix.col_iter().enumerate() {
        if let Some((row, &value)) = entries.iter().enumerate().find(|(_, x)| !x.is_finite()) {
            return Err(Error::NotFinite { row, column, value });
        }
    }
    Ok(())
}

fn no_convergence(matrix: MatRef<'_, f64>) -> Error {
    Error::NoConvergence { size: matrix.nrows().min(matrix.ncols()) }
}

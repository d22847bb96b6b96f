//! Orthonormal bases, and the principal angles between their spans.

use faer::{Mat, MatRef};

use crate::Error;
use crate::decompose::{check_finite, product, singular_values, thin_qr};
use crate::error::check_rank;

/// Below this sine of its angle to the earlier columns, a column is mostly rounding error.
const DEPENDENT: f64 = 1e-13;

/// Passes a matrix that can be UᵀX for orthonormal bases U and X of rank `rank`.
///
/// # Errors
/// For any other.
pub fn check_overlap(overlap: MatRef<'_, f64>, rank: usize) -> Result<(), Error> {
    if overlap.shape() != (rank, rank) {
        return Err(Error::Shape { name: "q0", expected: (rank, rank), found: overlap.shape() });
    }
    match singular_values(overlap)?.first() {
        Some(&largest) if largest > 1.0 + 1e-12 => {
            Err(Error::parameter("q0's largest singular value", largest, "at most 1"))
        }
        _ => Ok(()),
    }
}

/// An orthonormal basis of the span of `basis`'s columns, as Gram–Schmidt would give it.
///
/// An orthonormal matrix comes back as it is, to rounding.
///
/// # Errors
/// If `basis` has no column, more columns than rows, dependent columns, or an entry that is not
/// finite.
pub fn orthonormalize(basis: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
    check_rank(basis.nrows(), basis.ncols())?;
    check_finite(basis)?;
    let mut unit = basis.to_owned();
    for column in 0..unit.ncols() {
        let entries = unit.col_as_slice_mut(column);
        let largest = entries.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        if largest == 0.0 {
            return Err(Error::DependentColumn { column });
        }
        let norm = entries.iter().map(|entry| (entry / largest).powi(2)).sum::<f64>().sqrt();
        entries.iter_mut().for_each(|entry| *entry = *entry / largest / norm);
    }
    let (q, pivots) = thin_qr(unit.as_ref());
    match pivots.iter().position(|&pivot| pivot < DEPENDENT) {
        Some(column) => Err(Error::DependentColumn { column }),
        None => Ok(q),
    }
}

/// The principal angles between two column spans, in radians, smallest first.
///
/// There are as many as the smaller rank. The bases need not be orthonormal. Each angle comes
/// from its sine as well as its cosine, so it is accurate to about 1e-15 even when tiny.
///
/// # Errors
/// If the numbers of rows differ, or [`orthonormalize`] refuses either basis.
pub fn principal_angles(
    first: MatRef<'_, f64>,
    second: MatRef<'_, f64>,
) -> Result<Vec<f64>, Error> {
    if first.nrows() != second.nrows() {
        let expected = (first.nrows(), second.ncols());
        return Err(Error::Shape { name: "the second basis", expected, found: second.shape() });
    }
    let (wide, narrow) =
        if first.ncols() >= second.ncols() { (first, second) } else { (second, first) };
    let (wide, narrow) = (orthonormalize(wide)?, orthonormalize(narrow)?);
    let overlap = product(wide.transpose(), narrow.as_ref());
    let outside = narrow - product(wide.as_ref(), overlap.as_ref());
    let cosines = singular_values(overlap.as_ref())?;
    let sines = singular_values(outside.as_ref())?;
    Ok(sines.iter().rev().zip(cosines).map(|(sine, cosine)| sine.atan2(cosine)).collect())
}

#[cfg(test)]
mod tests {
    use faer::mat;

    use super::*;

    #[test]
    fn tiny_and_nearly_right_angles_keep_their_digits() {
        let (tiny, large) = (1e-13_f64, std::f64::consts::FRAC_PI_2 - 1e-9);
        let plane = Mat::identity(4, 2);
        let turned =
            mat![[0.0, tiny.cos()], [large.cos(), 0.0], [0.0, tiny.sin()], [large.sin(), 0.0]];
        let mixed = turned * mat![[2.0, 1.0], [0.0, 3.0]];
        let angles = principal_angles(plane.as_ref(), mixed.as_ref()).unwrap();
        assert!((angles[0] - tiny).abs() < 1e-15 && (angles[1] - large).abs() < 1e-15);
    }

    #[test]
    fn a_line_has_one_angle_to_a_plane() {
        let (plane, line) = (Mat::identity(3, 2), mat![[1e200], [0.0], [1e200]]);
        for (first, second) in [(&plane, &line), (&line, &plane)] {
            let angles = principal_angles(first.as_ref(), second.as_ref()).unwrap();
            assert_eq!(angles.len(), 1);
            assert!((angles[0].to_degrees() - 45.0).abs() < 1e-12);
        }
    }

    #[test]
    fn bad_bases_are_refused() {
        let refusal = |basis: Mat<f64>| orthonormalize(basis.as_ref()).unwrap_err();
        assert_eq!(refusal(Mat::zeros(3, 0)), Error::Rank { rank: 0, dimension: 3 });
        assert_eq!(refusal(Mat::zeros(1, 2)), Error::Rank { rank: 2, dimension: 1 });
        assert_eq!(refusal(mat![[1.0, 2.0], [3.0, 6.0]]), Error::DependentColumn { column: 1 });
        assert!(matches!(refusal(mat![[1.0], [f64::NAN]]), Error::NotFinite { row: 1, .. }));
    }
}

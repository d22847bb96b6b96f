//! ESPRIT: from a subspace to the sources that span it.

use std::f64::consts::TAU;

use subtrack_linalg::internal::{InstructionSet, Square, inner, schur};
use subtrack_linalg::{Error, MatRef, c64};

use super::loadings::Loadings;

/// Keeps the shift defined where a direction lies wholly in the last sensor.
const RIDGE: f64 = 1e-14;

/// The frequencies of the d sources whose waves span `basis`, on a line of evenly spaced sensors.
///
/// They are sorted, in cycles per sensor from −0.5 to 0.5: the arguments over 2π of the eigenvalues
/// of the matrix that best maps each row of the basis to the next. With sensors half a wavelength
/// apart, a frequency f is the direction asin(2f).
///
/// ```
/// use subtrack_algorithms::{Mat, c64, frequencies};
///
/// let wave = |i: usize, f: f64| c64::cis(std::f64::consts::TAU * f * i as f64);
/// let mixed = Mat::from_fn(6, 2, |i, j| wave(i, 0.3) + wave(i, -0.1) * (1.0 + j as f64));
/// let found = frequencies(mixed.as_ref())?;
/// assert!((found[0] + 0.1).abs() < 1e-12 && (found[1] - 0.3).abs() < 1e-12);
/// # Ok::<(), subtrack_algorithms::Error>(())
/// ```
///
/// # Errors
/// Unless there are more sensors than sources, and the columns are finite and independent.
pub fn frequencies(basis: MatRef<'_, c64>) -> Result<Vec<f64>, Error> {
    let (sensors, rank) = basis.shape();
    if sensors <= rank {
        return Err(Error::parameter(
            "the number of sensors",
            sensors as f64,
            "above the number of sources",
        ));
    }
    let basis = Loadings::new(InstructionSet::best(), basis)?.storage.to_mat();
    let (head, tail) = (|j| &basis.col_as_slice(j)[..sensors - 1], |j| &basis.col_as_slice(j)[1..]);
    let gram = Square::from_fn(rank, |a, b| inner(head(a), head(b)));
    let mut root = Square::scalar(rank, 0.0);
    if !root.factor_sum(&gram, RIDGE * rank as f64, &Square::scalar(rank, 1.0)) {
        return Err(Error::NoConvergence { size: rank });
    }
    // The shift's transpose, which has the same eigenvalues, is solved row by row.
    let mut shift = Square::from_fn(rank, |b, a| inner(head(a), tail(b)));
    (0..rank).for_each(|b| root.solve(&mut shift[b]));
    let mut found: Vec<f64> = schur(&shift)?.0.iter().map(|value| value.arg() / TAU).collect();
    found.sort_by(f64::total_cmp);
    Ok(found)
}

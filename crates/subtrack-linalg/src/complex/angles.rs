//! Principal angles between complex subspaces.

use faer::{Mat, MatRef, c64};

use crate::{Error, principal_angles};

/// As [`principal_angles`], for complex bases.
///
/// # Errors
/// As [`principal_angles`].
pub fn complex_principal_angles(
    first: MatRef<'_, c64>,
    second: MatRef<'_, c64>,
) -> Result<Vec<f64>, Error> {
    // Over the reals, a column x spans x and i x, so each angle comes twice.
    let real = |basis: MatRef<'_, c64>| {
        Mat::from_fn(2 * basis.nrows(), 2 * basis.ncols(), |i, j| {
            let entry = basis[(i / 2, j / 2)] * if j % 2 == 0 { c64::ONE } else { c64::I };
            if i % 2 == 0 { entry.re } else { entry.im }
        })
    };
    Ok(principal_angles(real(first).as_ref(), real(second).as_ref())?
        .into_iter()
        .step_by(2)
        .collect())
}

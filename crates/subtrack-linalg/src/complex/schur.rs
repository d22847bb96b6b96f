//! Eigenvalues of a small complex matrix, by the shifted QR iteration.
//!
//! faer has this, but its complex instances would be compiled for every user of real samples too.

use faer::c64;

use super::square::{Square, squared_norm};
use crate::Error;

/// An eigenvalue takes two or three steps. After every `STUCK` steps the shift is disturbed, which
/// breaks the cycles of matrices such as permutations.
const MOST_STEPS: usize = 300;
const STUCK: usize = 10;

/// The unitary [c s; −s̄ c̄] on a pair of coordinates.
#[derive(Clone, Copy)]
struct Rotation(c64, c64);

impl Rotation {
    /// The one that takes (a, b) to the first axis.
    fn zeroing(a: c64, b: c64) -> Self {
        match a.norm().hypot(b.norm()) {
            0.0 => Self(c64::ONE, c64::ZERO),
            length => Self(a.conj() / length, b.conj() / length),
        }
    }

    /// A ← G A Gᴴ and Q ← Q Gᴴ, on coordinates k and k + 1.
    fn apply(self, k: usize, matrix: &mut Square, vectors: &mut Square) {
        let Self(c, s) = self;
        for j in 0..matrix.size() {
            let (a, b) = (matrix[k][j], matrix[k + 1][j]);
            (matrix[k][j], matrix[k + 1][j]) = (c * a + s * b, c.conj() * b - s.conj() * a);
        }
        for target in [matrix, vectors] {
            for i in 0..target.size() {
                let (a, b) = (target[i][k], target[i][k + 1]);
                (target[i][k], target[i][k + 1]) = (a * c.conj() + b * s.conj(), b * c - a * s);
            }
        }
    }
}

/// The eigenvalues of A, and a unitary Q for which QᴴA Q is triangular. If A is Hermitian, the
/// columns of Q are its eigenvectors.
///
/// # Errors
/// If an entry is not finite, or the iteration does not converge.
pub fn schur(matrix: &Square) -> Result<(Vec<c64>, Square), Error> {
    let size = matrix.size();
    let unit = matrix.as_slice().iter().map(c64::l1_norm).fold(f64::MIN_POSITIVE, f64::max);
    let mut a = Square::from_fn(size, |i, j| matrix[i][j] / unit);
    let negligible = f64::EPSILON * squared_norm(a.as_slice()).sqrt();
    if !negligible.is_finite() {
        return Err(Error::NoConvergence { size });
    }
    let mut q = Square::scalar(size, 1.0);
    for j in 0..size {
        for i in (j + 2..size).rev() {
            Rotation::zeroing(a[i - 1][j], a[i][j]).apply(i - 1, &mut a, &mut q);
        }
    }
    for last in (1..size).rev() {
        for step in 1.. {
            let is_split = |k: &usize| a[*k][k - 1].l1_norm() <= negligible;
            let first = (1..=last).rev().find(is_split).unwrap_or(0);
            if first == last {
                break;
            } else if step > MOST_STEPS {
                return Err(Error::NoConvergence { size });
            }
            // Wilkinson's shift: the eigenvalue of the last 2 × 2 block that is nearer its corner.
            let (corner, below) = (a[last][last], a[last][last - 1]);
            let half = (a[last - 1][last - 1] - corner) * 0.5;
            let root = (half * half + a[last - 1][last] * below).sqrt();
            let nearer = if (half.conj() * root).re > 0.0 { half - root } else { half + root };
            let shift =
                corner + if step % STUCK == 0 { below * c64::new(0.7, 0.3) } else { nearer };
            Rotation::zeroing(a[first][first] - shift, a[first + 1][first])
                .apply(first, &mut a, &mut q);
            for k in first + 1..last {
                Rotation::zeroing(a[k][k - 1], a[k + 1][k - 1]).apply(k, &mut a, &mut q);
            }
        }
    }
    Ok(((0..size).map(|i| a[i][i] * unit).collect(), q))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scramble::signed_unit;

    #[test]
    fn the_form_is_triangular_and_the_vectors_unitary() {
        for size in 1..12 {
            let random = |i, j| c64::new(signed_unit(1, i, j), signed_unit(2, i, j));
            let cycle = |i: usize, j: usize| f64::from((j + 1) % size == i).into();
            for matrix in [Square::from_fn(size, random), Square::from_fn(size, cycle)] {
                let (values, q) = schur(&matrix).unwrap();
                let (form, gram) = (q.adjoint().times(&matrix).times(&q), q.adjoint().times(&q));
                for (i, value) in values.iter().enumerate() {
                    assert!(
                        squared_norm(&form[i][..i]) < 1e-26 && (form[i][i] - value).norm() < 1e-13
                    );
                    assert!((0..size).all(|j| (gram[i][j] - f64::from(i == j)).norm() < 1e-13));
                }
            }
        }
    }
}

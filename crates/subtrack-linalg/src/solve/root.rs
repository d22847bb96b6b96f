//! Cholesky's root of a matrix that is given entry by entry.

/// Writes the lower triangle of a row-major C with C Cᵀ = A, where A has the entries `entry(i, j)`.
///
/// `root` takes a pivot to its square root, and so decides what becomes of one that rounding has
/// lost. Where it gives 0, the column is 0.
#[inline(always)]
pub fn lower_root(
    lower: &mut [f64],
    size: usize,
    entry: impl Fn(usize, usize) -> f64,
    root: impl Fn(f64) -> f64,
) {
    for i in 0..size {
        for j in 0..=i {
            let known: f64 = (0..j).map(|k| lower[i * size + k] * lower[j * size + k]).sum();
            let (rest, pivot) = (entry(i, j) - known, lower[j * size + j]);
            lower[i * size + j] = match i == j {
                true => root(rest),
                false if pivot > 0.0 => rest / pivot,
                false => 0.0,
            };
        }
    }
}

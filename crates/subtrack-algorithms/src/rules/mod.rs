//! The rules: which direction of the subspace turns towards a sample, and how far.

mod grouse;
mod incremental_svd;
mod oja;
mod petrels;
mod stepped;

pub use grouse::Grouse;
pub use incremental_svd::IncrementalSvd;
pub use oja::Oja;
pub use petrels::Petrels;

/// Below this norm, squares lose digits to underflow.
const LEAST_NORM: f64 = 1e-145;

/// Scales `vector` to unit length and returns its norm; 0 if its squares are lost to underflow.
#[inline]
fn normalize(vector: &mut [f64]) -> f64 {
    let norm = subtrack_linalg::internal::dot(vector, vector).sqrt();
    if norm < LEAST_NORM {
        return 0.0;
    }
    let inverse = norm.recip();
    vector.iter_mut().for_each(|entry| *entry *= inverse);
    norm
}

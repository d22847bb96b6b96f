//! Symmetric matrices kept as lower triangles, row by row.

use pulp::Simd;

/// A pivot below this share of its diagonal entry is rounding error in the sums.
const LOST_SHARE: f64 = 1e-13;

/// Keeps every quotient finite.
const LEAST_PIVOT: f64 = 1e-240;

/// The entries in the lower triangle of a symmetric matrix.
#[inline(always)]
pub fn packed_len(size: usize) -> usize {
    size * (size + 1) / 2
}

/// Where a lower triangle, stored row by row, holds entry (a, b).
#[inline(always)]
pub fn packed_at(a: usize, b: usize) -> usize {
    packed_len(a.max(b)) + a.min(b)
}

/// Takes the lower triangle of `[A b; bᵀ 0]`, and leaves (A⁻¹b, −bᵀA⁻¹b) as its last row.
///
/// Each lane holds a system of its own, which is solved by LDLᵀ. `scratch` has 2 `size` vectors.
#[inline(always)]
pub fn solve_lanes<S: Simd>(simd: S, system: &mut [S::f64s], scratch: &mut [S::f64s], size: usize) {
    let (reciprocals, unscaled) = scratch.split_at_mut(size);
    for a in 0..=size {
        let (done, row) = system.split_at_mut(packed_len(a));
        let mut pivot = row[a];
        for b in 0..a {
            let mut cell = row[b];
            for (&left, &above) in unscaled[..b].iter().zip(&done[packed_len(b)..]) {
                cell = simd.negate_mul_add_e_f64s(left, above, cell);
            }
            (unscaled[b], row[b]) = (cell, simd.mul_f64s(cell, reciprocals[b]));
            pivot = simd.negate_mul_add_e_f64s(cell, row[b], pivot);
        }
        if a < size {
            let (share, tiny) = (simd.splat_f64s(LOST_SHARE), simd.splat_f64s(LEAST_PIVOT));
            let least = simd.mul_add_e_f64s(simd.abs_f64s(row[a]), share, tiny);
            reciprocals[a] = simd.div_f64s(simd.splat_f64s(1.0), simd.max_f64s(pivot, least));
        }
        row[a] = pivot;
    }
    let (factor, solution) = system.split_at_mut(packed_len(size));
    for a in (1..size).rev() {
        let known = solution[a];
        for (cell, &entry) in solution[..a].iter_mut().zip(&factor[packed_len(a)..]) {
            *cell = simd.negate_mul_add_e_f64s(entry, known, *cell);
        }
    }
}

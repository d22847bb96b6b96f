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

/// With one vector to a cell, so many cells of a row are worked out together, to hide the latency
/// of a multiply-add.
const GROUP: usize = 4;

/// One cell of each of many systems.
type Cell<S, const K: usize> = [<S as Simd>::f64s; K];

#[inline(always)]
fn subtract_product<S: Simd, const K: usize>(
    simd: S,
    cell: &mut Cell<S, K>,
    left: &Cell<S, K>,
    right: &Cell<S, K>,
) {
    for k in 0..K {
        cell[k] = simd.negate_mul_add_e_f64s(left[k], right[k], cell[k]);
    }
}

/// From each of the `cells` that follow `left` in its row, takes the product of `left` with the
/// row of `triangle` that has the cell's number.
#[inline(always)]
fn subtract_products<S: Simd, const K: usize>(
    simd: S,
    cells: &mut [Cell<S, K>],
    left: &[Cell<S, K>],
    triangle: &[Cell<S, K>],
) {
    let (mut sums, mut rows) = ([cells[0]; GROUP], [left; GROUP]);
    for j in 0..GROUP {
        (sums[j], rows[j]) = (cells[j], &triangle[packed_len(left.len() + j)..][..left.len()]);
    }
    for (k, factor) in left.iter().enumerate() {
        for j in 0..GROUP {
            subtract_product(simd, &mut sums[j], factor, &rows[j][k]);
        }
    }
    cells.copy_from_slice(&sums);
}

/// Takes the lower triangle of `[A b; bᵀ 0]`, and leaves (A⁻¹b, −bᵀA⁻¹b) as its last row.
///
/// Each lane of a cell's `K` vectors holds a system of its own, which is solved by LDLᵀ. `scratch`
/// has 2 `size` cells. If `is_factored`, it and A are as the last call left them, and only b is new.
#[inline(always)]
pub fn solve_lanes<S: Simd, const K: usize>(
    simd: S,
    (system, scratch): (&mut [Cell<S, K>], &mut [Cell<S, K>]),
    size: usize,
    is_factored: bool,
) {
    let (reciprocals, unscaled) = scratch.split_at_mut(size);
    for a in if is_factored { size } else { 0 }..=size {
        let (done, row) = system.split_at_mut(packed_len(a));
        let mut pivot = row[a];
        for first in (0..a).step_by(GROUP) {
            let end = a.min(first + GROUP);
            let is_group = K == 1 && first > 0 && end - first == GROUP;
            if is_group {
                subtract_products(simd, &mut row[first..end], &unscaled[..first], done);
            }
            for b in first..end {
                let (mut cell, start) = (row[b], if is_group { first } else { 0 });
                for (left, above) in unscaled[start..b].iter().zip(&done[packed_len(b) + start..]) {
                    subtract_product(simd, &mut cell, left, above);
                }
                let mut scaled = reciprocals[b];
                for k in 0..K {
                    scaled[k] = simd.mul_f64s(cell[k], scaled[k]);
                }
                (unscaled[b], row[b]) = (cell, scaled);
                subtract_product(simd, &mut pivot, &cell, &scaled);
            }
        }
        if a < size {
            let (share, tiny) = (simd.splat_f64s(LOST_SHARE), simd.splat_f64s(LEAST_PIVOT));
            for k in 0..K {
                let least = simd.mul_add_e_f64s(simd.abs_f64s(row[a][k]), share, tiny);
                reciprocals[a][k] =
                    simd.div_f64s(simd.splat_f64s(1.0), simd.max_f64s(pivot[k], least));
            }
        }
        row[a] = pivot;
    }
    let (factor, solution) = system.split_at_mut(packed_len(size));
    for a in (1..size).rev() {
        let known = solution[a];
        for (cell, entry) in solution[..a].iter_mut().zip(&factor[packed_len(a)..]) {
            subtract_product(simd, cell, entry, &known);
        }
    }
}

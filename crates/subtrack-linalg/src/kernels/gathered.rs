//! Residuals and updates on listed rows of a row-major matrix.
//!
//! The vectors z and v are padded with zeros as the rows are.

use pulp::Simd;

use crate::kernel;
use crate::rows::Rows;

#[inline(always)]
fn dot<S: Simd>(simd: S, row: &[S::f64s], z: &[S::f64s]) -> f64 {
    let mut sum = simd.mul_f64s(row[0], z[0]);
    for j in 1..z.len() {
        sum = simd.mul_add_e_f64s(row[j], z[j], sum);
    }
    simd.reduce_sum_f64s(sum)
}

kernel! {
    /// ‖y − Y z‖² over the listed rows.
    pub(crate) fn residual_squares<S>(
        simd, rows: &'a Rows, indices: &'a [usize], values: &'a [f64], z: &'a [f64]
    ) -> f64 {
        let z = &S::as_simd_f64s(z).0[..rows.ncols().div_ceil(S::F64_LANES)];
        let mut sum = 0.0;
        for (&index, &value) in indices.iter().zip(values) {
            let row = &S::as_simd_f64s(rows.padded_row(index)).0[..z.len()];
            sum += (value - dot(simd, row, z)).powi(2);
        }
        sum
    }
}

/// With a constant `width`, the loops unroll and z and v stay in registers.
#[inline(always)]
fn update_rows<S: Simd>(
    simd: S,
    width: usize,
    rows: &mut Rows,
    (indices, values): (&[usize], &[f64]),
    (z, v): (&[S::f64s], &[S::f64s]),
) {
    let (z, v, stride) = (&z[..width], &v[..width], rows.stride());
    let data = rows.as_mut_slice();
    // Backwards, to start on what the first pass left in the nearest cache.
    for (&index, &value) in indices.iter().zip(values).rev() {
        let row = S::as_mut_simd_f64s(&mut data[index * stride..][..width * S::F64_LANES]).0;
        let residual = simd.splat_f64s(value - dot(simd, row, z));
        for j in 0..width {
            row[j] = simd.mul_add_e_f64s(residual, v[j], row[j]);
        }
    }
}

#[inline(always)]
fn update_narrow_rows<S: Simd, const WIDTH: usize>(
    simd: S,
    rows: &mut Rows,
    entries: (&[usize], &[f64]),
    (z, v): (&[S::f64s], &[S::f64s]),
) {
    let z: [_; WIDTH] = std::array::from_fn(|j| z[j]);
    let v: [_; WIDTH] = std::array::from_fn(|j| v[j]);
    update_rows(simd, WIDTH, rows, entries, (&z, &v));
}

kernel! {
    /// Y ← Y + (y − Y z) vᵀ on the listed rows.
    pub(crate) fn update<S>(
        simd, rows: &'a mut Rows, indices: &'a [usize], values: &'a [f64], z: &'a [f64], v: &'a [f64]
    ) {
        let (entries, vectors) = ((indices, values), (S::as_simd_f64s(z).0, S::as_simd_f64s(v).0));
        match rows.ncols().div_ceil(S::F64_LANES) {
            1 => update_narrow_rows::<S, 1>(simd, rows, entries, vectors),
            2 => update_narrow_rows::<S, 2>(simd, rows, entries, vectors),
            3 => update_narrow_rows::<S, 3>(simd, rows, entries, vectors),
            4 => update_narrow_rows::<S, 4>(simd, rows, entries, vectors),
            width => update_rows(simd, width, rows, entries, vectors),
        }
    }
}

kernel! {
    /// Y ← Y C, eight rows at a time through `scratch`, which has eight rows as wide as Y's.
    pub(crate) fn transform<S>(simd, rows: &'a mut Rows, c: &'a Rows, scratch: &'a mut Rows) {
        let (rank, stride) = (rows.ncols(), rows.stride());
        for group in rows.as_mut_slice().chunks_mut(8 * stride) {
            scratch.as_mut_slice()[..group.len()].copy_from_slice(group);
            let mut old: [&[f64]; 8] = [&[]; 8];
            for (i, row) in old.iter_mut().enumerate() {
                *row = scratch.row(i);
            }
            for vector in 0..rank.div_ceil(S::F64_LANES) {
                let mut sums = [simd.splat_f64s(0.0); 8];
                for (k, factors) in c.as_slice().chunks_exact(stride).enumerate() {
                    let factor = S::as_simd_f64s(factors).0[vector];
                    for i in 0..8 {
                        sums[i] = simd.mul_add_e_f64s(simd.splat_f64s(old[i][k]), factor, sums[i]);
                    }
                }
                for (row, sum) in group.chunks_exact_mut(stride).zip(sums) {
                    S::as_mut_simd_f64s(row).0[vector] = sum;
                }
            }
        }
    }
}

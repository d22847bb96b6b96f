//! Residuals and updates on listed rows of a row-major matrix.
//!
//! The vectors z and v are padded with zeros as the rows are.

use pulp::Simd;

use super::{LINE, lanes};
use crate::kernel;
use crate::rows::Rows;

/// The first `width` vectors of a row. A constant width gives a constant stride, too.
#[inline(always)]
pub(crate) fn span<S: Simd>(index: usize, width: usize) -> std::ops::Range<usize> {
    let start = index * (width * S::F64_LANES).next_multiple_of(LINE);
    start..start + width * S::F64_LANES
}

/// A vector whose lanes sum to the product of a row and z.
#[inline(always)]
fn products<S: Simd>(simd: S, data: &[f64], index: usize, z: &[S::f64s]) -> S::f64s {
    let row = &S::as_simd_f64s(&data[span::<S>(index, z.len())]).0[..z.len()];
    let mut sum = simd.mul_f64s(row[0], z[0]);
    for j in 1..z.len() {
        sum = simd.mul_add_e_f64s(row[j], z[j], sum);
    }
    sum
}

/// y − Y z for a group of rows: one for each lane, or fewer.
#[inline(always)]
pub(crate) fn residuals<S: Simd>(
    simd: S,
    data: &[f64],
    (indices, values): (&[usize], &[f64]),
    z: &[S::f64s],
) -> [f64; LINE] {
    let mut vectors = [simd.splat_f64s(0.0); LINE];
    for (vector, &index) in vectors.iter_mut().zip(indices) {
        *vector = products(simd, data, index, z);
    }
    let mut residuals = [0.0; LINE];
    residuals[..values.len()].copy_from_slice(values);
    let vector = &mut S::as_mut_simd_f64s(&mut residuals).0[0];
    *vector = simd.sub_f64s(*vector, lanes::sums(simd, vectors));
    residuals
}

kernel! {
    /// ‖y − Y z‖² over the listed rows.
    pub(crate) fn residual_squares<S>(
        simd, rows: &'a Rows, indices: &'a [usize], values: &'a [f64], z: &'a [f64]
    ) -> f64 {
        let z = &S::as_simd_f64s(z).0[..rows.ncols().div_ceil(S::F64_LANES)];
        let mut sum = 0.0;
        for (&index, &value) in indices.iter().zip(values) {
            sum += (value - simd.reduce_sum_f64s(products(simd, rows.as_slice(), index, z))).powi(2);
        }
        sum
    }
}

kernel! {
    /// Adds y − Y z to the listed entries of `totals`.
    pub(crate) fn add_residuals<S>(
        simd,
        rows: &'a Rows,
        indices: &'a [usize],
        values: &'a [f64],
        z: &'a [f64],
        totals: &'a mut [f64],
    ) {
        let z = &S::as_simd_f64s(z).0[..rows.ncols().div_ceil(S::F64_LANES)];
        for (&index, &value) in indices.iter().zip(values).rev() {
            totals[index] += value - simd.reduce_sum_f64s(products(simd, rows.as_slice(), index, z));
        }
    }
}

kernel! {
    /// Writes Y z for the listed rows.
    pub(crate) fn predict<S>(
        simd, rows: &'a Rows, indices: &'a [usize], z: &'a [f64], fitted: &'a mut [f64]
    ) {
        let z = &S::as_simd_f64s(z).0[..rows.ncols().div_ceil(S::F64_LANES)];
        let (whole, rest) = S::as_mut_simd_f64s(fitted);
        let groups = indices.chunks_exact(S::F64_LANES);
        for (value, &index) in rest.iter_mut().zip(groups.remainder()) {
            *value = simd.reduce_sum_f64s(products(simd, rows.as_slice(), index, z));
        }
        for (values, group) in whole.iter_mut().zip(groups) {
            let mut vectors = [simd.splat_f64s(0.0); LINE];
            for (vector, &index) in vectors.iter_mut().zip(group) {
                // A constant width unrolls the commonest case.
                *vector = match z.len() {
                    1 => products(simd, rows.as_slice(), index, &z[..1]),
                    _ => products(simd, rows.as_slice(), index, z),
                };
            }
            *values = lanes::sums(simd, vectors);
        }
    }
}

#[inline(always)]
fn update_group<S: Simd>(
    simd: S,
    data: &mut [f64],
    group: (&[usize], &[f64]),
    (z, v): (&[S::f64s], &[S::f64s]),
) {
    let residuals = residuals(simd, data, group, z);
    for (&index, &residual) in group.0.iter().zip(&residuals) {
        let row = S::as_mut_simd_f64s(&mut data[span::<S>(index, z.len())]).0;
        for j in 0..z.len() {
            row[j] = simd.mul_add_e_f64s(simd.splat_f64s(residual), v[j], row[j]);
        }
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
    let (data, vectors, size) = (rows.as_mut_slice(), (&z[..width], &v[..width]), S::F64_LANES);
    // Backwards, to start on what the first pass left in the nearest cache.
    let mut end = indices.len();
    while let Some(start) = end.checked_sub(size) {
        update_group(simd, data, (&indices[start..][..size], &values[start..][..size]), vectors);
        end = start;
    }
    update_group(simd, data, (&indices[..end], &values[..end]), vectors);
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
    /// Y ← Y + (y − Y z) vᵀ on the listed rows, which are distinct.
    pub(crate) fn update<S>(
        simd, rows: &'a mut Rows, indices: &'a [usize], values: &'a [f64], z: &'a [f64], v: &'a [f64]
    ) {
        let (entries, vectors) = ((indices, values), (S::as_simd_f64s(z).0, S::as_simd_f64s(v).0));
        match rows.ncols().div_ceil(S::F64_LANES) {
            1 => update_narrow_rows::<S, 1>(simd, rows, entries, vectors),
            2 => update_narrow_rows::<S, 2>(simd, rows, entries, vectors),
            3 => update_narrow_rows::<S, 3>(simd, rows, entries, vectors),
            4 => update_narrow_rows::<S, 4>(simd, rows, entries, vectors),
            6 => update_rows(simd, 6, rows, entries, vectors),
            8 => update_rows(simd, 8, rows, entries, vectors),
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

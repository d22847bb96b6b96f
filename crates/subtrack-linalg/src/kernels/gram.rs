//! The Gram matrix of listed rows of a row-major matrix, read in place.
//!
//! Each row adds an outer product. At a low rank the whole sum stays in registers. Otherwise one
//! block of it does, while a run of rows, short enough for the nearest cache, passes by.

use pulp::Simd;

use super::LINE;
use super::memory::prefetch;
use crate::kernel;
use crate::rows::Rows;

/// How many numbers a run of rows holds: half of a small first-level cache.
const RUN: usize = 2048;

/// How many rows ahead of their use are fetched.
const AHEAD: usize = 32;

/// Some listed rows with their values.
#[derive(Clone, Copy)]
struct Run<'a> {
    rows: &'a Rows,
    indices: &'a [usize],
    values: &'a [f64],
    /// As many rows from further down the list, to fetch meanwhile.
    ahead: &'a [usize],
}

/// Adds `HEIGHT` rows × `WIDTH` vectors of the Gram matrix, and with `CROSS` those vectors of Yᵀy.
#[inline(always)]
fn block<S: Simd, const HEIGHT: usize, const WIDTH: usize, const CROSS: bool>(
    simd: S,
    run: Run<'_>,
    (top, left): (usize, usize),
    sums: &mut Rows,
) {
    let zero = simd.splat_f64s(0.0);
    let (mut gram, mut cross) = ([[zero; WIDTH]; HEIGHT], [zero; WIDTH]);
    let (data, stride) = (run.rows.as_slice(), run.rows.stride());
    // Each band fetches the line that it will be the first to need.
    let line = (top + left * S::F64_LANES).min(stride - LINE);
    for ((&index, &value), &later) in run.indices.iter().zip(run.values).zip(run.ahead) {
        prefetch(data, later * stride + line);
        let row = &data[index * stride..][..stride];
        let (scalars, vectors) = (&row[top..][..HEIGHT], &S::as_simd_f64s(row).0[left..][..WIDTH]);
        for i in 0..HEIGHT {
            let scalar = simd.splat_f64s(scalars[i]);
            for j in 0..WIDTH {
                gram[i][j] = simd.mul_add_e_f64s(scalar, vectors[j], gram[i][j]);
            }
        }
        if CROSS {
            for j in 0..WIDTH {
                cross[j] = simd.mul_add_e_f64s(simd.splat_f64s(value), vectors[j], cross[j]);
            }
        }
    }
    for (i, part) in gram.into_iter().enumerate() {
        add(simd, sums.padded_row_mut(top + i), left, part);
    }
    if CROSS {
        add(simd, sums.padded_row_mut(run.rows.ncols()), left, cross);
    }
}

#[inline(always)]
fn add<S: Simd, const WIDTH: usize>(simd: S, row: &mut [f64], left: usize, part: [S::f64s; WIDTH]) {
    let target = &mut S::as_mut_simd_f64s(row).0[left..][..WIDTH];
    for j in 0..WIDTH {
        target[j] = simd.add_f64s(target[j], part[j]);
    }
}

/// Adds `HEIGHT` rows of the Gram matrix from `top` on, up to the diagonal.
#[inline(always)]
fn band<S: Simd, const HEIGHT: usize, const CROSS: bool>(
    simd: S,
    run: Run<'_>,
    top: usize,
    sums: &mut Rows,
) {
    let vectors = (top + HEIGHT).div_ceil(S::F64_LANES);
    let mut left = 0;
    while left < vectors {
        left += match vectors - left {
            4.. if HEIGHT == 0 => {
                block::<S, HEIGHT, 4, CROSS>(simd, run, (top, left), sums);
                4
            }
            1 => {
                block::<S, HEIGHT, 1, CROSS>(simd, run, (top, left), sums);
                1
            }
            2 | 4 => {
                block::<S, HEIGHT, 2, CROSS>(simd, run, (top, left), sums);
                2
            }
            _ => {
                block::<S, HEIGHT, 3, CROSS>(simd, run, (top, left), sums);
                3
            }
        };
    }
}

#[inline(always)]
fn runs<'a>(
    rows: &'a Rows,
    indices: &'a [usize],
    values: &'a [f64],
) -> impl Iterator<Item = Run<'a>> {
    let length = (RUN / rows.stride()).max(32);
    let chunks = indices.chunks(length).zip(values.chunks(length));
    let all = indices;
    chunks.enumerate().map(move |(k, (indices, values))| {
        let ahead = &all[(k * length + AHEAD).min(all.len() - indices.len())..];
        Run { rows, indices, values, ahead }
    })
}

/// The highest rank whose sums all stay in registers.
#[inline(always)]
fn max_whole_rank<S: Simd>() -> usize {
    if S::F64_LANES == 8 { 16 } else { 2 * S::F64_LANES - 1 }
}

/// Adds all the sums of rank `D` in one pass. A row spans two vectors at most.
#[inline(always)]
fn whole<S: Simd, const D: usize>(
    simd: S,
    rows: &Rows,
    (indices, values): (&[usize], &[f64]),
    sums: &mut Rows,
) {
    let (zero, stride) = (simd.splat_f64s(0.0), D.next_multiple_of(LINE));
    let (mut gram, mut cross) = ([[zero; D]; 2], [zero; 2]);
    let (data, width) = (rows.as_slice(), D.div_ceil(S::F64_LANES));
    for (k, (&index, &value)) in indices.iter().zip(values).enumerate() {
        if let Some(later) = indices.get(k + AHEAD) {
            for line in 0..stride / LINE {
                prefetch(data, later * stride + line * LINE);
            }
        }
        let row = &data[index * stride..][..stride];
        let vectors = S::as_simd_f64s(row).0;
        for i in 0..D {
            gram[0][i] = simd.mul_add_e_f64s(simd.splat_f64s(row[i]), vectors[0], gram[0][i]);
        }
        for i in S::F64_LANES..D {
            gram[1][i] = simd.mul_add_e_f64s(simd.splat_f64s(row[i]), vectors[1], gram[1][i]);
        }
        for j in 0..width {
            cross[j] = simd.mul_add_e_f64s(simd.splat_f64s(value), vectors[j], cross[j]);
        }
    }
    // A copy, so that these loops need not unroll for the sums to stay in registers.
    let (gram, cross) = std::hint::black_box((gram, cross));
    for j in 0..width {
        for (i, part) in gram[j].into_iter().chain([cross[j]]).enumerate() {
            add(simd, sums.padded_row_mut(i), j, [part]);
        }
    }
}

kernel! {
    /// Adds YᵀY (lower triangle) to the first d rows of `sums`, and Yᵀy to row d.
    pub(crate) fn add_sums<S>(
        simd, rows: &'a Rows, indices: &'a [usize], values: &'a [f64], sums: &'a mut Rows
    ) {
        macro_rules! whole_at_ranks {
            ($($rank:literal)*) => {
                $(if $rank <= max_whole_rank::<S>() && rows.ncols() == $rank {
                    return whole::<S, $rank>(simd, rows, (indices, values), sums);
                })*
            };
        }
        whole_at_ranks!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);
        let height = if S::F64_LANES == 8 { 8 } else { 4 };
        let last = rows.ncols() / height * height;
        for run in runs(rows, indices, values) {
            for top in (0..last).step_by(height) {
                if height == 8 {
                    band::<S, 8, false>(simd, run, top, sums);
                } else {
                    band::<S, 4, false>(simd, run, top, sums);
                }
            }
            // The last band is short of rows and spans every column, so it takes Yᵀy along.
            match rows.ncols() % height {
                0 => band::<S, 0, true>(simd, run, last, sums),
                1 => band::<S, 1, true>(simd, run, last, sums),
                2 => band::<S, 2, true>(simd, run, last, sums),
                3 => band::<S, 3, true>(simd, run, last, sums),
                4 => band::<S, 4, true>(simd, run, last, sums),
                5 => band::<S, 5, true>(simd, run, last, sums),
                6 => band::<S, 6, true>(simd, run, last, sums),
                _ => band::<S, 7, true>(simd, run, last, sums),
            }
        }
    }
}

kernel! {
    /// Adds Yᵀy alone to row d of `sums`.
    pub(crate) fn add_cross<S>(
        simd, rows: &'a Rows, indices: &'a [usize], values: &'a [f64], sums: &'a mut Rows
    ) {
        for run in runs(rows, indices, values) {
            band::<S, 0, true>(simd, run, rows.ncols(), sums);
        }
    }
}

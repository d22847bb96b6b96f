//! The Gram matrix of listed rows of a row-major matrix, read in place.
//!
//! Each row adds an outer product. At a low rank the whole sum stays in registers. Otherwise one
//! block of it does, while a run of rows, short enough for the nearest cache, passes by.

use pulp::Simd;

use super::LINE;
use super::memory::prefetch;
use crate::kernel;
use crate::rows::Rows;

/// How many numbers a run of rows holds: a quarter of a small first-level cache, since the next
/// run arrives meanwhile.
const RUN: usize = 1024;

/// How many rows ahead of their use are fetched.
const AHEAD: usize = 32;

/// Some listed rows with their values. [`runs`] has checked that `data` holds each row.
#[derive(Clone, Copy)]
struct Run<'a> {
    data: &'a [f64],
    stride: usize,
    indices: &'a [usize],
    values: &'a [f64],
    /// As many rows from further down the list, to fetch meanwhile.
    ahead: &'a [usize],
}

impl<'a> Run<'a> {
    /// Each row, while the cache line at `line` of a later one is fetched.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn rows(self, line: Option<usize>) -> impl Iterator<Item = &'a [f64]> {
        self.indices.iter().zip(self.ahead).map(
            #[inline(always)]
            move |(&index, &later)| {
                if let Some(line) = line {
                    prefetch(self.data, later * self.stride + line);
                }
                let start = index * self.stride;
                // SAFETY: `runs` makes every `Run`, and has checked its indices. Checking them in
                // each block again would take a quarter of the kernel's time.
                unsafe { self.data.get_unchecked(start..start + self.stride) }
            },
        )
    }
}

/// Adds `HEIGHT` rows × `WIDTH` vectors of the Gram matrix, and with `CROSS` those vectors of Yᵀy.
#[inline(always)]
fn block<S: Simd, const HEIGHT: usize, const WIDTH: usize, const CROSS: bool>(
    simd: S,
    run: Run<'_>,
    (top, left): (usize, usize),
    line: Option<usize>,
    sums: &mut Rows,
) {
    let zero = simd.splat_f64s(0.0);
    let (mut gram, mut cross) = ([[zero; WIDTH]; HEIGHT], [zero; WIDTH]);
    for (row, &value) in run.rows(line).zip(run.values) {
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
        add(simd, sums.padded_row_mut(sums.ncols()), left, cross);
    }
}

/// Adds the triangle of eight rows and columns from `top` on, for vectors of four.
#[inline(always)]
fn corner<S: Simd>(simd: S, run: Run<'_>, top: usize, sums: &mut Rows) {
    let zero = simd.splat_f64s(0.0);
    let (mut upper, mut lower) = ([[zero; 1]; 4], [[zero; 2]; 4]);
    for row in run.rows(Some(top)) {
        let scalars = &row[top..][..LINE];
        let vectors = S::as_simd_f64s(scalars).0;
        for i in 0..4 {
            upper[i][0] = simd.mul_add_e_f64s(simd.splat_f64s(scalars[i]), vectors[0], upper[i][0]);
            for j in 0..2 {
                let scalar = simd.splat_f64s(scalars[4 + i]);
                lower[i][j] = simd.mul_add_e_f64s(scalar, vectors[j], lower[i][j]);
            }
        }
    }
    for i in 0..4 {
        add(simd, sums.padded_row_mut(top + i), top / 4, upper[i]);
        add(simd, sums.padded_row_mut(top + 4 + i), top / 4, lower[i]);
    }
}

/// Adds the first `size` rows of the Gram matrix, a multiple of four, for vectors of four.
///
/// With 16 registers, a block three vectors wide would spill. So this goes by strips of two.
#[inline(always)]
fn strips<S: Simd>(simd: S, run: Run<'_>, size: usize, sums: &mut Rows) {
    for first in (0..size).step_by(LINE) {
        if size - first < LINE {
            return block::<S, 4, 1, false>(simd, run, (first, first / 4), Some(first), sums);
        }
        corner(simd, run, first, sums);
        let mut top = first + LINE;
        while top < size {
            let rest = size - top;
            if rest >= 12 || rest % 4 == 2 {
                block::<S, 6, 2, false>(simd, run, (top, first / 4), None, sums);
                top += 6;
            } else {
                block::<S, 4, 2, false>(simd, run, (top, first / 4), None, sums);
                top += 4;
            }
        }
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
    // Three vectors for each of four sums leave no register of 16 to spare.
    let is_tight = S::F64_LANES == 4 && HEIGHT + usize::from(CROSS) >= 4;
    while left < vectors {
        // Each band fetches the line that it will be the first to need.
        let (place, line) = ((top, left), Some((top + left * S::F64_LANES).min(run.stride - LINE)));
        left += match vectors - left {
            8.. if HEIGHT == 0 => {
                block::<S, HEIGHT, 8, CROSS>(simd, run, place, line, sums);
                8
            }
            4.. if HEIGHT == 0 => {
                block::<S, HEIGHT, 4, CROSS>(simd, run, place, line, sums);
                4
            }
            1 => {
                block::<S, HEIGHT, 1, CROSS>(simd, run, place, line, sums);
                1
            }
            3 | 5.. if !is_tight => {
                block::<S, HEIGHT, 3, CROSS>(simd, run, place, line, sums);
                3
            }
            _ => {
                block::<S, HEIGHT, 2, CROSS>(simd, run, place, line, sums);
                2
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
    let (data, stride, nrows) = (rows.as_slice(), rows.stride(), rows.nrows());
    let mut is_inside = data.len() >= nrows * stride;
    for &index in indices {
        is_inside &= index < nrows;
    }
    assert!(is_inside, "a listed row is outside the matrix");
    let length = (RUN / stride).max(32);
    let chunks = indices.chunks(length).zip(values.chunks(length));
    let all = indices;
    let lead = if stride > 2 * LINE { length } else { AHEAD };
    chunks.enumerate().map(move |(k, (indices, values))| {
        let ahead = &all[(k * length + lead).min(all.len() - indices.len())..];
        Run { data, stride, indices, values, ahead }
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
            if S::F64_LANES == 4 {
                strips(simd, run, last, sums);
            } else {
                for top in (0..last).step_by(height) {
                    if height == 8 {
                        band::<S, 8, false>(simd, run, top, sums);
                    } else {
                        band::<S, 4, false>(simd, run, top, sums);
                    }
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

//! Kernels for a low rank `D`, over tiles of 8 rows × `D` columns stored column by column.
//!
//! The masked form reads a dense sample and every tile, and zeroes the missing lanes. The listed
//! form picks single rows out of the tiles, and wins when few entries are observed.

use pulp::{Scalar, Simd};

use super::{LINE, staged};
use crate::kernel;

/// The sums over a sample's observed rows y and Y that least squares needs.
#[derive(Clone, Copy)]
pub(crate) struct Sums<T, const D: usize> {
    /// YᵀY, lower triangle.
    pub gram: [[T; D]; D],
    /// Yᵀy.
    pub cross: [T; D],
    pub squares: T,
    pub count: T,
}

/// The update Y ← Y + (y − Y z) vᵀ.
#[derive(Clone, Copy)]
pub(crate) struct Change<const D: usize> {
    pub z: [f64; D],
    pub v: [f64; D],
}

impl<T: Copy, const D: usize> Sums<T, D> {
    #[inline(always)]
    fn filled(zero: T) -> Self {
        Self { gram: [[zero; D]; D], cross: [zero; D], squares: zero, count: zero }
    }
}

/// `value` in the lanes that are `seen`, and zero in the others.
#[inline(always)]
pub fn keep<S: Simd>(simd: S, seen: S::m64s, value: S::f64s) -> S::f64s {
    // AVX2's masks are whole vectors, and a selection would test their signs first.
    if S::F64_LANES == 4 {
        simd.and_f64s(pulp::bytemuck::cast(seen), value)
    } else {
        simd.select_f64s(seen, value, simd.splat_f64s(0.0))
    }
}

#[inline(always)]
fn accumulate<S: Simd, const D: usize>(
    simd: S,
    sums: &mut Sums<S::f64s, D>,
    row: [S::f64s; D],
    value: S::f64s,
) {
    sums.squares = simd.mul_add_e_f64s(value, value, sums.squares);
    for i in 0..D {
        sums.cross[i] = simd.mul_add_e_f64s(row[i], value, sums.cross[i]);
        for j in 0..=i {
            sums.gram[i][j] = simd.mul_add_e_f64s(row[i], row[j], sums.gram[i][j]);
        }
    }
}

#[inline(always)]
fn accumulate_tile<S: Simd, const D: usize>(
    simd: S,
    sums: &mut Sums<S::f64s, D>,
    tile: &[[f64; LINE]; D],
    line: &[f64; LINE],
) {
    let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
    for (part, &value) in S::as_simd_f64s(line).0.iter().enumerate() {
        let seen = simd.equal_f64s(value, value);
        let mut row = [zero; D];
        for j in 0..D {
            row[j] = keep(simd, seen, S::as_simd_f64s(&tile[j]).0[part]);
        }
        sums.count = simd.add_f64s(sums.count, keep(simd, seen, one));
        accumulate(simd, sums, row, keep(simd, seen, value));
    }
}

#[inline(always)]
fn add_lanes<S: Simd, const D: usize>(simd: S, total: &mut Sums<f64, D>, sums: &Sums<S::f64s, D>) {
    total.squares += simd.reduce_sum_f64s(sums.squares);
    total.count += simd.reduce_sum_f64s(sums.count);
    for i in 0..D {
        total.cross[i] += simd.reduce_sum_f64s(sums.cross[i]);
        for j in 0..=i {
            total.gram[i][j] += simd.reduce_sum_f64s(sums.gram[i][j]);
        }
    }
}

/// The whole lines of a dense sample, and its last entries padded as missing.
#[inline(always)]
fn lines(dense: &[f64]) -> (&[[f64; LINE]], Option<[f64; LINE]>) {
    let (whole, tail) = dense.as_chunks();
    let mut last = [f64::NAN; LINE];
    last[..tail.len()].copy_from_slice(tail);
    (whole, (!tail.is_empty()).then_some(last))
}

kernel! {
    pub(crate) fn sums<S, const D>(
        simd, tiles: &'a [[[f64; LINE]; D]], dense: &'a [f64]
    ) -> Sums<f64, D> {
        let (whole, last) = lines(dense);
        let mut total = Sums::filled(0.0);
        let mut sums = Sums::filled(simd.splat_f64s(0.0));
        // Rank 1 has too few sums to hide a multiply-add's latency: keep two sets.
        let mut odd = sums;
        for (tiles, lines) in tiles.as_chunks::<2>().0.iter().zip(whole.as_chunks::<2>().0) {
            accumulate_tile(simd, &mut sums, &tiles[0], &lines[0]);
            accumulate_tile(simd, &mut odd, &tiles[1], &lines[1]);
        }
        add_lanes(simd, &mut total, &odd);
        if whole.len() % 2 == 1 {
            accumulate_tile(simd, &mut sums, &tiles[whole.len() - 1], &whole[whole.len() - 1]);
        }
        if let Some(line) = last {
            accumulate_tile(simd, &mut sums, &tiles[whole.len()], &line);
        }
        add_lanes(simd, &mut total, &sums);
        total
    }
}

kernel! {
    /// As [`sums`] over all rows, with y = 0.
    pub(crate) fn gram<S, const D>(simd, tiles: &'a [[[f64; LINE]; D]]) -> Sums<f64, D> {
        let (mut total, mut sums) = (Sums::filled(0.0), Sums::filled(simd.splat_f64s(0.0)));
        for tile in tiles {
            accumulate_tile(simd, &mut sums, tile, &[0.0; LINE]);
        }
        add_lanes(simd, &mut total, &sums);
        total
    }
}

/// The residual y − Y z in one vector of a tile, zero where y is missing.
#[inline(always)]
fn residual<S: Simd, const D: usize>(
    simd: S,
    tile: &[[f64; LINE]; D],
    part: usize,
    value: S::f64s,
    z: &[f64; D],
) -> S::f64s {
    let mut residual = value;
    for j in 0..D {
        let column = S::as_simd_f64s(&tile[j]).0[part];
        residual = simd.mul_add_e_f64s(column, simd.splat_f64s(-z[j]), residual);
    }
    keep(simd, simd.equal_f64s(value, value), residual)
}

kernel! {
    /// ‖y − Y z‖² over the observed rows.
    pub(crate) fn residual_squares<S, const D>(
        simd, tiles: &'a [[[f64; LINE]; D]], dense: &'a [f64], z: [f64; D]
    ) -> f64 {
        let (whole, last) = lines(dense);
        let mut sum = simd.splat_f64s(0.0);
        for (tile, line) in tiles.iter().zip(whole.iter().chain(&last)) {
            for (part, &value) in S::as_simd_f64s(line).0.iter().enumerate() {
                let residual = residual(simd, tile, part, value, &z);
                sum = simd.mul_add_e_f64s(residual, residual, sum);
            }
        }
        simd.reduce_sum_f64s(sum)
    }
}

/// Makes `change` in one vector of a tile, and returns its new columns.
#[inline(always)]
pub(super) fn update_part<S: Simd, const D: usize>(
    simd: S,
    tile: &mut [[f64; LINE]; D],
    part: usize,
    value: S::f64s,
    Change { z, v }: &Change<D>,
) -> [S::f64s; D] {
    let residual = residual(simd, tile, part, value, z);
    let mut row = [residual; D];
    for j in 0..D {
        let column = &mut S::as_mut_simd_f64s(&mut tile[j]).0[part];
        *column = simd.mul_add_e_f64s(residual, simd.splat_f64s(v[j]), *column);
        row[j] = *column;
    }
    row
}

#[inline(always)]
fn update_tile<S: Simd, const D: usize>(
    simd: S,
    tile: &mut [[f64; LINE]; D],
    line: &[f64; LINE],
    change: &Change<D>,
) {
    for (part, &value) in S::as_simd_f64s(line).0.iter().enumerate() {
        update_part(simd, tile, part, value, change);
    }
}

kernel! {
    /// Y ← Y + (y − Y z) vᵀ on the observed rows.
    pub(crate) fn update<S, const D>(
        simd, tiles: &'a mut [[[f64; LINE]; D]], dense: &'a [f64], change: Change<D>
    ) {
        let (whole, last) = lines(dense);
        if let Some(line) = last {
            update_tile(simd, &mut tiles[whole.len()], &line, &change);
        }
        // Backwards, to start on what the first pass left in the nearest cache.
        for (tile, line) in tiles[..whole.len()].iter_mut().zip(whole).rev() {
            update_tile(simd, tile, line, &change);
        }
    }
}

kernel! {
    /// Makes `change` for the `saved` sample, then sums `dense` and saves it, all in one pass.
    pub(crate) fn update_and_sums<S, const D>(
        simd,
        tiles: &'a mut [[[f64; LINE]; D]],
        saved: &'a mut [f64],
        change: Change<D>,
        dense: &'a [f64],
        backwards: bool,
    ) -> Sums<f64, D> {
        let ((whole, last), saved) = (lines(dense), saved.as_chunks_mut::<LINE>().0);
        let mut sums = Sums::filled(simd.splat_f64s(0.0));
        if let Some(line) = last {
            let end = whole.len();
            renew_tile(simd, &mut sums, &mut tiles[end], &mut saved[end], &change, line);
        }
        let (tiles, saved) = (&mut tiles[..whole.len()], &mut saved[..whole.len()]);
        if S::F64_LANES < LINE && D > 2 {
            let runs = tiles.chunks_mut(staged::RUN).zip(saved.chunks_mut(staged::RUN));
            let mut runs = runs.zip(whole.chunks(staged::RUN));
            while let Some((run, lines)) = if backwards { runs.next_back() } else { runs.next() } {
                staged::renew(simd, &mut sums, run, &change, lines);
            }
        } else if backwards {
            for ((tile, saved), &line) in tiles.iter_mut().zip(saved).zip(whole).rev() {
                renew_tile(simd, &mut sums, tile, saved, &change, line);
            }
        } else {
            for ((tile, saved), &line) in tiles.iter_mut().zip(saved).zip(whole) {
                renew_tile(simd, &mut sums, tile, saved, &change, line);
            }
        }
        let mut total = Sums::filled(0.0);
        add_lanes(simd, &mut total, &sums);
        total
    }
}

#[inline(always)]
fn renew_tile<S: Simd, const D: usize>(
    simd: S,
    sums: &mut Sums<S::f64s, D>,
    tile: &mut [[f64; LINE]; D],
    saved: &mut [f64; LINE],
    change: &Change<D>,
    line: [f64; LINE],
) {
    update_tile(simd, tile, saved, change);
    accumulate_tile(simd, sums, tile, &line);
    *saved = line;
}

#[inline(always)]
fn row<const D: usize>(tiles: &[[[f64; LINE]; D]], index: usize) -> [f64; D] {
    let tile = &tiles[index / LINE];
    std::array::from_fn(|j| tile[j][index % LINE])
}

#[inline(always)]
fn row_residual<const D: usize>(row: [f64; D], value: f64, z: [f64; D]) -> f64 {
    (0..D).fold(value, |residual, j| residual - row[j] * z[j])
}

pub(crate) fn listed_sums<const D: usize>(
    tiles: &[[[f64; LINE]; D]],
    entries: impl Iterator<Item = (usize, f64)>,
) -> Sums<f64, D> {
    let mut sums = Sums::filled(0.0);
    for (index, value) in entries {
        accumulate(Scalar, &mut sums, row(tiles, index), value);
    }
    sums
}

pub(crate) fn listed_residual_squares<const D: usize>(
    tiles: &[[[f64; LINE]; D]],
    entries: impl Iterator<Item = (usize, f64)>,
    z: [f64; D],
) -> f64 {
    entries.map(|(index, value)| row_residual(row(tiles, index), value, z).powi(2)).sum()
}

pub(crate) fn listed_update<const D: usize>(
    tiles: &mut [[[f64; LINE]; D]],
    entries: impl Iterator<Item = (usize, f64)>,
    Change { z, v }: Change<D>,
) {
    for (index, value) in entries {
        let row = row(tiles, index);
        let residual = row_residual(row, value, z);
        for j in 0..D {
            tiles[index / LINE][j][index % LINE] = row[j] + residual * v[j];
        }
    }
}

kernel! {
    /// Y ← Y C.
    pub(crate) fn transform<S, const D>(_simd, tiles: &'a mut [[[f64; LINE]; D]], c: [[f64; D]; D]) {
        for tile in tiles {
            let old = std::mem::replace(tile, [[0.0; LINE]; D]);
            for j in 0..D {
                for k in 0..D {
                    for lane in 0..LINE {
                        tile[j][lane] += old[k][lane] * c[k][j];
                    }
                }
            }
        }
    }
}

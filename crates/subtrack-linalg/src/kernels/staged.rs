//! The masked form's one pass, for processors with too few registers to hold all its sums.
//!
//! A run of tiles, short enough for the nearest cache, is gone through once for each part of them.

use pulp::Simd;

use super::LINE;
use super::masked::{Change, Sums, keep, update_part};

/// The tiles in a run.
pub(super) const RUN: usize = 32;

/// The rows of the Gram matrix that one stage sums.
const FIRST_ROWS: usize = 4;

/// As `masked::update_and_sums`, for one run.
#[inline(always)]
pub(super) fn renew<S: Simd, const D: usize>(
    simd: S,
    sums: &mut Sums<S::f64s, D>,
    (tiles, saved): (&mut [[[f64; LINE]; D]], &mut [[f64; LINE]]),
    change: &Change<D>,
    lines: &[[f64; LINE]],
) {
    let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
    let (mut cross, mut squares, mut count) = ([zero; D], zero, zero);
    for ((tile, saved), line) in tiles.iter_mut().zip(saved).zip(lines) {
        for part in 0..LINE / S::F64_LANES {
            let saved = &mut S::as_mut_simd_f64s(saved).0[part];
            let value = S::as_simd_f64s(line).0[part];
            let row = update_part(simd, tile, part, std::mem::replace(saved, value), change);
            let seen = simd.equal_f64s(value, value);
            let value = keep(simd, seen, value);
            for j in 0..D {
                cross[j] = simd.mul_add_e_f64s(row[j], value, cross[j]);
            }
            squares = simd.mul_add_e_f64s(value, value, squares);
            count = simd.add_f64s(count, keep(simd, seen, one));
        }
    }
    for (total, part) in sums.cross.iter_mut().zip(cross) {
        *total = simd.add_f64s(*total, part);
    }
    (sums.squares, sums.count) =
        (simd.add_f64s(sums.squares, squares), simd.add_f64s(sums.count, count));
    add_gram::<S, D, 0>(simd, &mut sums.gram, tiles, lines);
    if D > FIRST_ROWS {
        add_gram::<S, D, FIRST_ROWS>(simd, &mut sums.gram, tiles, lines);
    }
}

/// Adds up to [`FIRST_ROWS`] rows of the Gram matrix, from row `TOP` on.
#[inline(always)]
fn add_gram<S: Simd, const D: usize, const TOP: usize>(
    simd: S,
    total: &mut [[S::f64s; D]; D],
    tiles: &[[[f64; LINE]; D]],
    lines: &[[f64; LINE]],
) {
    let (mut gram, end) = ([[simd.splat_f64s(0.0); D]; D], D.min(TOP + FIRST_ROWS));
    for (tile, line) in tiles.iter().zip(lines) {
        for (part, &value) in S::as_simd_f64s(line).0.iter().enumerate() {
            let seen = simd.equal_f64s(value, value);
            let mut row = [value; D];
            for j in 0..end {
                let column = S::as_simd_f64s(&tile[j]).0[part];
                row[j] = if j < TOP { column } else { keep(simd, seen, column) };
            }
            for i in TOP..end {
                for j in 0..=i {
                    gram[i][j] = simd.mul_add_e_f64s(row[i], row[j], gram[i][j]);
                }
            }
        }
    }
    for i in TOP..end {
        for j in 0..=i {
            total[i][j] = simd.add_f64s(total[i][j], gram[i][j]);
        }
    }
}

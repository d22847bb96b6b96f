//! The sums of a dense sample with gaps, which is centred and weighted on the way.

use pulp::Simd;

use super::LINE;
use super::masked::keep;
use crate::kernel;

/// The tiles that stay in the nearest cache between the two stages.
const RUN: usize = 32;

/// What a pass over a dense sample finds beside the Gram matrix and the products.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    /// The number of observed entries.
    pub count: f64,
    /// The sum of their squares, as they came.
    pub squares: f64,
    /// The sum of their squares, centred and weighted.
    pub energy: f64,
}

#[inline(always)]
fn part<S: Simd>(line: &[f64; LINE], part: usize) -> S::f64s {
    S::as_simd_f64s(line).0[part]
}

/// Two stages, since AVX2 has too few registers for all the sums at once.
#[inline(always)]
fn add_run<S: Simd, const D: usize>(
    simd: S,
    tiles: &[[f64; LINE]],
    lines: &[[f64; LINE]],
    (sums, totals): (&mut [[f64; LINE]], &mut Totals),
) {
    let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
    let (mut cross, mut count, mut squares, mut energy) = ([zero; D], zero, zero, zero);
    for (tile, line) in tiles.chunks_exact(D + 2).zip(lines) {
        for (k, &value) in S::as_simd_f64s(line).0.iter().enumerate() {
            let seen = simd.equal_f64s(value, value);
            let deviation = simd.sub_f64s(value, part::<S>(&tile[D], k));
            let residual = keep(simd, seen, simd.mul_f64s(deviation, part::<S>(&tile[D + 1], k)));
            for j in 0..D {
                cross[j] = simd.mul_add_e_f64s(part::<S>(&tile[j], k), residual, cross[j]);
            }
            let value = keep(simd, seen, value);
            count = simd.add_f64s(count, keep(simd, seen, one));
            squares = simd.mul_add_e_f64s(value, value, squares);
            energy = simd.mul_add_e_f64s(residual, residual, energy);
        }
    }
    totals.count += simd.reduce_sum_f64s(count);
    totals.squares += simd.reduce_sum_f64s(squares);
    totals.energy += simd.reduce_sum_f64s(energy);
    for j in 0..D {
        sums[D][j] += simd.reduce_sum_f64s(cross[j]);
    }

    let mut gram = [[zero; D]; D];
    for (tile, line) in tiles.chunks_exact(D + 2).zip(lines) {
        for (k, &value) in S::as_simd_f64s(line).0.iter().enumerate() {
            let (seen, mut row) = (simd.equal_f64s(value, value), [zero; D]);
            for i in 0..D {
                row[i] = keep(simd, seen, part::<S>(&tile[i], k));
                for j in 0..=i {
                    gram[i][j] = simd.mul_add_e_f64s(row[i], row[j], gram[i][j]);
                }
            }
        }
    }
    for i in 0..D {
        for j in 0..=i {
            sums[i][j] += simd.reduce_sum_f64s(gram[i][j]);
        }
    }
}

kernel! {
    /// A tile is a line of each of `D` columns of Y, then one of centres and one of weights. With r
    /// the sample centred and weighted, adds YᵀY and Yᵀr over its observed rows to `sums`.
    pub(crate) fn sums<S, const D>(
        simd, tiles: &'a [[f64; LINE]], dense: &'a [f64], sums: &'a mut [[f64; LINE]]
    ) -> Totals {
        let ((whole, tail), mut totals) = (dense.as_chunks(), Totals::default());
        let mut last = [[f64::NAN; LINE]];
        last[0][..tail.len()].copy_from_slice(tail);
        let mut rest = tiles;
        for lines in whole.chunks(RUN).chain((!tail.is_empty()).then_some(&last[..])) {
            let own;
            (own, rest) = rest.split_at(lines.len() * (D + 2));
            add_run::<S, D>(simd, own, lines, (sums, &mut totals));
        }
        totals
    }
}

kernel! {
    /// Adds 1 to the count of each value that is not NaN.
    pub fn count_observed<S>(_simd, dense: &'a [f64], counts: &'a mut [u64]) {
        for (count, value) in counts.iter_mut().zip(dense) {
            *count += u64::from(!value.is_nan());
        }
    }
}

//! A first look at a dense sample, which is all that a clean one needs.
//!
//! At a low rank a tracker never lists a sample's entries, but masks its gaps. To cost no more than
//! a few updates, the screen must do the same.

use std::ops::Range;

use pulp::{Scalar, Simd};
use subtrack_linalg::internal::{InstructionSet, Rows, keep};
use subtrack_linalg::{Mat, kernel};

use super::census::Census;
use super::{CUT, LARGE};

/// From here on, listing the entries costs little beside an update.
pub(super) const MAX_RANK: usize = 4;

/// Scores are searched one by one only in a run of this many whose largest is over the cut.
const RUN: usize = 128;

/// Evaluates `$body` with the constant `D` set to `$rank`.
macro_rules! at_rank {
    ($rank:expr, $body:expr) => {
        subtrack_linalg::with_rank!($rank, [1 2 3 4], $body)
    };
}

/// Fills `sums` as [`Rows::sums`] does. Returns the number of entries and their squares' sum.
pub(super) fn sums(basis: &Mat<f64>, dense: &[f64], sums: &mut Rows) -> (usize, f64) {
    sums.clear();
    at_rank!(basis.ncols(), sum_all::<D>(sums.isa(), basis, dense, sums))
}

/// A dense sample with its fit.
#[derive(Clone, Copy)]
pub(super) struct Fitted<'a> {
    pub basis: &'a Mat<f64>,
    pub dense: &'a [f64],
    pub coefficients: &'a [f64],
    /// The rounding error of a residual, which is above 0.
    pub least: f64,
}

/// Takes the census of the `count` scores, and lists those over the cut with their columns. `None`
/// as soon as they are not harmless, or if a column has no deviation yet. On the way it makes a
/// `copy` of the sample.
pub(super) fn census(
    fitted: Fitted<'_>,
    (sharpness, count): (&[f64], usize),
    suspects: &mut Vec<(usize, f64)>,
    copy: &mut [f64],
) -> Option<Census> {
    suspects.clear();
    let isa = InstructionSet::best();
    at_rank!(fitted.basis.ncols(), score_all::<D>(isa, fitted, sharpness, count, suspects, copy))
}

#[inline(always)]
fn vectors<'a, S: Simd>(numbers: &'a [f64], range: &Range<usize>) -> &'a [S::f64s] {
    // One length for all spares the loops their checks of bounds.
    &S::as_simd_f64s(&numbers[range.start..]).0[..(range.end - range.start) / S::F64_LANES]
}

#[inline(always)]
fn columns<'a, S: Simd, const D: usize>(
    basis: &'a Mat<f64>,
    range: &Range<usize>,
) -> [&'a [S::f64s]; D] {
    let mut columns: [&[S::f64s]; D] = [&[]; D];
    for (j, column) in columns.iter_mut().enumerate() {
        *column = vectors::<S>(basis.col_as_slice(j), range);
    }
    columns
}

/// Adds to `sums` over a `range` of whole vectors. Returns the count and the squares' sum.
#[inline(always)]
fn sum_range<S: Simd, const D: usize>(
    simd: S,
    (basis, dense): (&Mat<f64>, &[f64]),
    range: Range<usize>,
    sums: &mut Rows,
) -> [f64; 2] {
    let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
    let (columns, values) = (columns::<S, D>(basis, &range), vectors::<S>(dense, &range));
    let (mut gram, mut cross, mut count, mut squares) = ([[zero; D]; D], [zero; D], zero, zero);
    for (k, &value) in values.iter().enumerate() {
        let seen = simd.equal_f64s(value, value);
        let value = keep(simd, seen, value);
        count = simd.add_f64s(count, keep(simd, seen, one));
        squares = simd.mul_add_e_f64s(value, value, squares);
        let mut row = [zero; D];
        for a in 0..D {
            row[a] = keep(simd, seen, columns[a][k]);
            cross[a] = simd.mul_add_e_f64s(row[a], value, cross[a]);
            for b in 0..=a {
                gram[a][b] = simd.mul_add_e_f64s(row[a], row[b], gram[a][b]);
            }
        }
    }
    // A copy, so that these loops need not unroll for the sums to stay in registers.
    let (gram, cross) = std::hint::black_box((gram, cross));
    for a in 0..D {
        sums[D][a] += simd.reduce_sum_f64s(cross[a]);
        for (sum, &lanes) in sums[a].iter_mut().zip(&gram[a][..=a]) {
            *sum += simd.reduce_sum_f64s(lanes);
        }
    }
    [simd.reduce_sum_f64s(count), simd.reduce_sum_f64s(squares)]
}

kernel! {
    fn sum_all<S, const D>(
        simd, basis: &'a Mat<f64>, dense: &'a [f64], sums: &'a mut Rows
    ) -> (usize, f64) {
        let whole = dense.len() / S::F64_LANES * S::F64_LANES;
        let most = sum_range::<S, D>(simd, (basis, dense), 0..whole, sums);
        let rest = sum_range::<Scalar, D>(Scalar, (basis, dense), whole..dense.len(), sums);
        ((most[0] + rest[0]) as usize, most[1] + rest[1])
    }
}

/// Writes the scores of a `range` of whole vectors, with NaN in the gaps. Returns how many are above
/// the normal median, and whether any is over the cut or is 0.
#[inline(always)]
fn score_range<S: Simd, const D: usize>(
    simd: S,
    (fitted, sharpness): (Fitted<'_>, &[f64]),
    range: &Range<usize>,
    (scores, copy): (&mut [f64], &mut [f64]),
) -> (f64, bool) {
    let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
    let (median, cut) = (simd.splat_f64s(LARGE), simd.splat_f64s(CUT));
    let (columns, values) =
        (columns::<S, D>(fitted.basis, range), vectors::<S>(fitted.dense, range));
    let z: [f64; D] = std::array::from_fn(|j| fitted.coefficients[j]);
    let sharpness = vectors::<S>(sharpness, range);
    let scores = &mut S::as_mut_simd_f64s(scores).0[..values.len()];
    let copy = &mut S::as_mut_simd_f64s(&mut copy[range.start..]).0[..values.len()];
    let (mut large, mut is_odd) = (zero, simd.less_than_f64s(one, zero));
    for (k, &value) in values.iter().enumerate() {
        let mut residual = value;
        for j in 0..D {
            residual = simd.negate_mul_add_e_f64s(columns[j][k], simd.splat_f64s(z[j]), residual);
        }
        let size = simd.add_f64s(simd.abs_f64s(residual), simd.splat_f64s(fitted.least));
        let score = simd.mul_f64s(size, sharpness[k]);
        (scores[k], copy[k]) = (score, value);
        large = simd.add_f64s(large, keep(simd, simd.less_than_f64s(median, score), one));
        let odd = simd.or_m64s(simd.less_than_f64s(cut, score), simd.equal_f64s(score, zero));
        is_odd = simd.or_m64s(is_odd, odd);
    }
    (simd.reduce_sum_f64s(large), simd.reduce_sum_f64s(keep(simd, is_odd, one)) > 0.0)
}

kernel! {
    fn score_all<S, const D>(
        simd,
        fitted: Fitted<'a>,
        sharpness: &'a [f64],
        count: usize,
        suspects: &'a mut Vec<(usize, f64)>,
        copy: &'a mut [f64],
    ) -> Option<Census> {
        let (mut census, mut scores) = (Census { count, ..Census::default() }, [0.0; RUN]);
        let (length, mut start) = (fitted.dense.len(), 0);
        while start < length {
            let whole = (length - start).min(RUN) / S::F64_LANES * S::F64_LANES;
            let range = start..if whole > 0 { start + whole } else { length };
            let room = (&mut scores[..], &mut *copy);
            let (large, is_odd) = match whole {
                0 => score_range::<Scalar, D>(Scalar, (fitted, sharpness), &range, room),
                _ => score_range::<S, D>(simd, (fitted, sharpness), &range, room),
            };
            (census.large, start) = (census.large + large as usize, range.end);
            if !is_odd {
                continue;
            }
            for (first, group) in range.clone().step_by(8).zip(scores.as_chunks::<8>().0) {
                let mut has_odd = false;
                for &score in group {
                    has_odd |= (score > CUT) | (score == 0.0);
                }
                for (column, &score) in (first..range.end).zip(group).take_while(|_| has_odd) {
                    if score == 0.0 {
                        return None;
                    } else if score > CUT {
                        suspects.push((column, score));
                        (census.over, census.worst) = (census.over + 1, census.worst.max(score));
                    }
                }
            }
            if !census.is_harmless() {
                return None;
            }
        }
        Some(census)
    }
}

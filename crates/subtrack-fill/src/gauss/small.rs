//! Square matrices as wide as the model's rank, stored by rows.
//!
//! The smoother does five such products for each row of a table, so they are compiled for each
//! width. A width is a multiple of four.

use subtrack_linalg::faer::linalg::matmul::matmul;
use subtrack_linalg::faer::traits::ComplexField;
use subtrack_linalg::faer::traits::math_utils::one;
use subtrack_linalg::faer::{Accum, MatMut, MatRef, Par};
use subtrack_linalg::internal::InstructionSet;

pub(crate) const MAX_RANK: usize = 32;

pub(crate) fn width_for(rank: usize) -> usize {
    rank.max(1).next_multiple_of(4)
}

/// Runs `job` with the processor's best instructions. Only what is inlined into it gains, and the
/// `FnOnce` bound is what lets the closure itself be inlined.
#[inline(always)]
pub(crate) fn vectorized<T>(job: impl FnOnce() -> T) -> T {
    InstructionSet::best().dispatch(job)
}

macro_rules! at_width {
    ($width:expr, $kernel:ident $arguments:tt) => {
        vectorized(
            #[inline(always)]
            || match $width {
                4 => $kernel::<4> $arguments,
                8 => $kernel::<8> $arguments,
                12 => $kernel::<12> $arguments,
                16 => $kernel::<16> $arguments,
                20 => $kernel::<20> $arguments,
                24 => $kernel::<24> $arguments,
                28 => $kernel::<28> $arguments,
                32 => $kernel::<32> $arguments,
                width => unreachable!("a width of {width} does not come from width_for"),
            },
        )
    };
}

#[inline(always)]
fn rows<const D: usize>(matrix: &[f64]) -> &[[f64; D]] {
    &matrix.as_chunks().0[..D]
}

#[inline(always)]
fn rows_mut<const D: usize>(matrix: &mut [f64]) -> &mut [[f64; D]] {
    &mut matrix.as_chunks_mut().0[..D]
}

/// `out += sign · Σ weight(k) · matrix[k]`.
#[inline(always)]
fn combine<const D: usize>(
    out: &mut [f64; D],
    sign: f64,
    weight: impl Fn(usize) -> f64,
    matrix: &[[f64; D]],
) {
    let mut sum = [0.0; D];
    for (k, row) in matrix.iter().enumerate() {
        let weight = weight(k);
        for j in 0..D {
            sum[j] = weight.mul_add(row[j], sum[j]);
        }
    }
    for j in 0..D {
        out[j] = sign.mul_add(sum[j], out[j]);
    }
}

/// `out += sign · left · right`.
pub(crate) fn add_product(width: usize, out: &mut [f64], sign: f64, left: &[f64], right: &[f64]) {
    #[inline(always)]
    fn kernel<const D: usize>(out: &mut [f64], sign: f64, left: &[f64], right: &[f64]) {
        for (out, left) in rows_mut::<D>(out).iter_mut().zip(rows::<D>(left)) {
            combine(out, sign, |k| left[k], rows(right));
        }
    }
    at_width!(width, kernel(out, sign, left, right));
}

/// `out += sign · leftᵀ · right`.
pub(crate) fn add_transposed_product(
    width: usize,
    out: &mut [f64],
    sign: f64,
    left: &[f64],
    right: &[f64],
) {
    #[inline(always)]
    fn kernel<const D: usize>(out: &mut [f64], sign: f64, left: &[f64], right: &[f64]) {
        let left = rows::<D>(left);
        for (i, out) in rows_mut::<D>(out).iter_mut().enumerate() {
            combine(out, sign, |k| left[k][i], rows(right));
        }
    }
    at_width!(width, kernel(out, sign, left, right));
}

/// `out += sign · matrixᵀ · vector`.
pub(crate) fn add_transposed(out: &mut [f64], sign: f64, matrix: &[f64], vector: &[f64]) {
    #[inline(always)]
    fn kernel<const D: usize>(out: &mut [f64], sign: f64, matrix: &[f64], vector: &[f64]) {
        let vector = &vector[..D];
        combine::<D>(&mut out.as_chunks_mut().0[0], sign, |k| vector[k], rows(matrix));
    }
    at_width!(out.len(), kernel(out, sign, matrix, vector));
}

#[inline(always)]
fn inner<const D: usize>(left: &[f64; D], right: &[f64; D]) -> f64 {
    let mut lanes = [0.0; 4];
    for (a, b) in left.as_chunks::<4>().0.iter().zip(right.as_chunks::<4>().0) {
        for lane in 0..4 {
            lanes[lane] = a[lane].mul_add(b[lane], lanes[lane]);
        }
    }
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

/// `out += sign · matrix · vector`.
pub(crate) fn add_applied(out: &mut [f64], sign: f64, matrix: &[f64], vector: &[f64]) {
    #[inline(always)]
    fn kernel<const D: usize>(out: &mut [f64], sign: f64, matrix: &[f64], vector: &[f64]) {
        let vector = &vector.as_chunks::<D>().0[0];
        for (out, row) in out.iter_mut().zip(rows::<D>(matrix)) {
            *out += sign * inner(row, vector);
        }
    }
    at_width!(out.len(), kernel(out, sign, matrix, vector));
}

/// Solves a block tridiagonal system, given each row's inverse pivot and its gain from the last.
pub(super) fn solve_chain(
    width: usize,
    inverses: &[f64],
    gains: &[f64],
    right: &[f64],
) -> Vec<f64> {
    #[inline(always)]
    fn kernel<const D: usize>(vector: &mut [f64], inverses: &[f64], gains: &[f64]) {
        let vector = vector.as_chunks_mut::<D>().0;
        for row in 1..vector.len() {
            let before = vector[row - 1];
            combine(&mut vector[row], -1.0, |k| before[k], rows(&gains[row * D * D..]));
        }
        for row in (0..vector.len()).rev() {
            let mut here = [0.0; D];
            combine(&mut here, 1.0, |k| vector[row][k], rows(&inverses[row * D * D..]));
            if let Some(after) = vector.get(row + 1) {
                for (entry, gain) in here.iter_mut().zip(rows::<D>(&gains[(row + 1) * D * D..])) {
                    *entry -= inner(gain, after);
                }
            }
            vector[row] = here;
        }
    }
    let mut vector = right.to_vec();
    at_width!(width, kernel(&mut vector, inverses, gains));
    vector
}

/// Two rows that a column holds together across its gap.
pub(super) struct Tie {
    pub column: usize,
    pub earlier: usize,
    pub later: usize,
    pub weight: f64,
}

/// For each tie and its column's x: `out[one end] −= weight · x xᵀ · vector[the other end]`.
pub(super) fn pull_together(
    width: usize,
    out: &mut [f64],
    vector: &[f64],
    x: &[f64],
    ties: &[Tie],
) {
    #[inline(always)]
    fn kernel<const D: usize>(out: &mut [f64], vector: &[f64], x: &[f64], ties: &[Tie]) {
        let (out, vector) = (out.as_chunks_mut::<D>().0, vector.as_chunks::<D>().0);
        for &Tie { column, earlier, later, weight } in ties {
            let x = &x.as_chunks::<D>().0[column];
            for (from, to) in [(earlier, later), (later, earlier)] {
                let (along, out) = (-weight * inner(x, &vector[from]), &mut out[to]);
                for j in 0..D {
                    out[j] = along.mul_add(x[j], out[j]);
                }
            }
        }
    }
    at_width!(width, kernel(out, vector, x, ties));
}

/// Inverts a positive definite matrix in place, by Gauss–Jordan steps of four pivots.
pub(crate) fn invert(width: usize, matrix: &mut [f64]) {
    const UNIT: [[f64; 4]; 4] =
        [[1., 0., 0., 0.], [0., 1., 0., 0.], [0., 0., 1., 0.], [0., 0., 0., 1.]];

    /// Scales row `k` by its entry of `step`, and adds it to each other row by that row's entry.
    #[inline(always)]
    fn eliminate(tile: &mut [[f64; 4]; 4], k: usize, step: [f64; 4]) {
        let mut pivot = tile[k];
        for entry in &mut pivot {
            *entry *= step[k];
        }
        for (row, factor) in tile.iter_mut().zip(step) {
            for j in 0..4 {
                row[j] = factor.mul_add(pivot[j], row[j]);
            }
        }
        tile[k] = pivot;
    }

    #[inline(always)]
    fn kernel<const D: usize>(matrix: &mut [f64]) {
        let matrix = rows_mut::<D>(matrix);
        for first in (0..D).step_by(4) {
            // The four steps are worked out on the pivots' own tile, and then replayed on the rest.
            let (mut tile, mut steps) = ([[0.0; 4]; 4], [[0.0; 4]; 4]);
            for k in 0..4 {
                tile[k] =
                    std::mem::replace(&mut matrix[first + k].as_chunks_mut().0[first / 4], UNIT[k]);
            }
            for k in 0..4 {
                for i in 0..4 {
                    steps[k][i] = if i == k { tile[k][k].recip() } else { -tile[i][k] };
                }
                eliminate(&mut tile, k, steps[k]);
            }
            let mut pivots = [[0.0; D]; 4];
            for block in 0..D / 4 {
                for k in 0..4 {
                    tile[k] = matrix[first + k].as_chunks().0[block];
                }
                for (k, step) in steps.into_iter().enumerate() {
                    eliminate(&mut tile, k, step);
                }
                for k in 0..4 {
                    pivots[k].as_chunks_mut().0[block] = tile[k];
                }
            }
            for (index, row) in matrix.iter_mut().enumerate() {
                if index / 4 == first / 4 {
                    *row = pivots[index % 4];
                    continue;
                }
                let factors: [f64; 4] = std::mem::take(&mut row.as_chunks_mut().0[first / 4]);
                for j in 0..D {
                    for k in 0..4 {
                        row[j] = (-factors[k]).mul_add(pivots[k][j], row[j]);
                    }
                }
            }
        }
    }
    at_width!(width, kernel(matrix));
}

pub(crate) fn transpose(width: usize, out: &mut [f64], matrix: &[f64]) {
    #[inline(always)]
    fn kernel<const D: usize>(out: &mut [f64], matrix: &[f64]) {
        let matrix = rows::<D>(matrix);
        for (i, out) in rows_mut::<D>(out).iter_mut().enumerate() {
            for j in 0..D {
                out[j] = matrix[j][i];
            }
        }
    }
    at_width!(width, kernel(out, matrix));
}

/// The length of a symmetric matrix in packed form. For each band of four rows, that keeps the
/// columns up to the band's end: little more than half of the entries, and whole vectors.
pub(crate) fn packed_len(width: usize) -> usize {
    width * (width + 4) / 2
}

/// The row and column of each packed entry.
pub(crate) fn packed_entries(width: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..width).flat_map(|i| (0..i / 4 * 4 + 4).map(move |j| (i, j)))
}

pub(crate) fn pack(width: usize, packed: &mut [f64], matrix: &[f64]) {
    pack_mean(width, packed, matrix, matrix);
}

pub(crate) fn unpack(width: usize, matrix: &mut [f64], packed: &[f64]) {
    #[inline(always)]
    fn kernel<const D: usize>(matrix: &mut [f64], packed: &[f64]) {
        let (matrix, mut packed) = (rows_mut::<D>(matrix), packed.as_chunks::<4>().0);
        for band in 0..D / 4 {
            for block in 0..=band {
                let tile: [[f64; 4]; 4] = std::array::from_fn(|k| packed[k * (band + 1) + block]);
                for k in 0..4 {
                    matrix[4 * block + k].as_chunks_mut().0[band] = tile.map(|row| row[k]);
                    matrix[4 * band + k].as_chunks_mut().0[block] = tile[k];
                }
            }
            packed = &packed[4 * (band + 1)..];
        }
    }
    at_width!(width, kernel(matrix, packed));
}

/// `matrix += vector · vectorᵀ`.
pub(crate) fn add_outer(matrix: &mut [f64], vector: &[f64]) {
    #[inline(always)]
    fn kernel<const D: usize>(matrix: &mut [f64], vector: &[f64]) {
        let vector: [f64; D] = vector.as_chunks().0[0];
        for (row, weight) in rows_mut::<D>(matrix).iter_mut().zip(vector) {
            for j in 0..D {
                row[j] = weight.mul_add(vector[j], row[j]);
            }
        }
    }
    at_width!(vector.len(), kernel(matrix, vector));
}

/// `out += weight · values`.
#[inline]
pub(crate) fn add_scaled(out: &mut [f64], weight: f64, values: &[f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (out, value) in out.iter_mut().zip(values) {
                *out = weight.mul_add(*value, *out);
            }
        },
    );
}

/// Packs the mean of two matrices.
pub(crate) fn pack_mean(width: usize, packed: &mut [f64], first: &[f64], second: &[f64]) {
    #[inline(always)]
    fn kernel<const D: usize>(packed: &mut [f64], first: &[f64], second: &[f64]) {
        let mut packed = packed.as_chunks_mut::<4>().0.iter_mut();
        for (i, (a, b)) in rows::<D>(first).iter().zip(rows::<D>(second)).enumerate() {
            for ((a, b), packed) in
                a.as_chunks::<4>().0[..=i / 4].iter().zip(b.as_chunks::<4>().0).zip(&mut packed)
            {
                for lane in 0..4 {
                    packed[lane] = 0.5 * (a[lane] + b[lane]);
                }
            }
        }
    }
    at_width!(width, kernel(packed, first, second));
}

/// The inner product of two vectors whose length is a multiple of four.
#[inline]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let mut lanes = [0.0; 4];
    for (a, b) in left.as_chunks::<4>().0.iter().zip(right.as_chunks::<4>().0) {
        lanes = std::array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
    }
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

/// Values stored by rows, as a matrix of any size.
pub(crate) fn view<T>(values: &[T], columns: usize) -> MatRef<'_, T> {
    MatRef::from_row_major_slice(values, values.len() / columns, columns)
}

/// `out += left · right`, for matrices of any size. `out` is stored by rows.
pub(crate) fn accumulate<T: ComplexField>(
    out: &mut [T],
    left: MatRef<'_, T>,
    right: MatRef<'_, T>,
) {
    let out = MatMut::from_row_major_slice_mut(out, left.nrows(), right.ncols());
    matmul(out.transpose_mut(), Accum::Add, right.transpose(), left.transpose(), one(), Par::Seq);
}

/// `left · right`, stored by rows.
pub(crate) fn times<T: ComplexField + Default>(
    left: MatRef<'_, T>,
    right: MatRef<'_, T>,
) -> Vec<T> {
    let mut out = vec![T::default(); left.nrows() * right.ncols()];
    accumulate(&mut out, left, right);
    out
}

pub(crate) fn identity(width: usize) -> Vec<f64> {
    (0..width * width).map(|at| f64::from(at % (width + 1) == 0)).collect()
}

#[cfg(test)]
mod tests {
    use subtrack_linalg::internal::signed_unit;

    use super::*;

    fn assert_close(ours: &[f64], theirs: &[f64]) {
        assert!(ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-10), "{ours:?} {theirs:?}");
    }

    #[test]
    fn every_width_agrees_with_general_products() {
        for width in (4..=MAX_RANK).step_by(4) {
            let a: Vec<f64> = (0..width * width).map(|at| signed_unit(1, width, at)).collect();
            let mut square = identity(width);
            accumulate(&mut square, view(&a, width), view(&a, width).transpose());

            let (mut inverse, mut product) = (square.clone(), vec![0.0; a.len()]);
            invert(width, &mut inverse);
            add_product(width, &mut product, 1.0, &inverse, &square);
            assert_close(&product, &identity(width));

            let (mut applied, mut transposed) = (vec![0.0; width], vec![0.0; width]);
            add_applied(&mut applied, 1.0, &a, &a[..width]);
            assert_close(&applied, &times(view(&a, width), view(&a[..width], 1)));
            transpose(width, &mut product, &a);
            add_transposed(&mut transposed, 1.0, &product, &a[..width]);
            assert_close(&transposed, &applied);

            let mut packed = vec![0.0; packed_len(width)];
            pack(width, &mut packed, &square);
            let listed: Vec<f64> =
                packed_entries(width).map(|(i, j)| square[i * width + j]).collect();
            assert_eq!(packed, listed);
            unpack(width, &mut product, &packed);
            assert_close(&product, &square);
        }
    }
}

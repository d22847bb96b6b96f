//! Kernels on listed rows, each of which is a real row of twice the length.

use faer::c64;
use pulp::Simd;

use super::square::Square;
use crate::kernel;
use crate::kernels::gathered::{residuals, span};
use crate::rows::Rows;

/// Lists the entries of `dense` that have no NaN, and returns their number.
pub(super) fn compress(dense: &[c64], indices: &mut [usize], parts: &mut [Vec<f64>; 2]) -> usize {
    let [re, im] = parts.each_mut().map(|part| &mut part[..indices.len()]);
    let mut count = 0;
    for (index, value) in dense.iter().enumerate() {
        (indices[count], re[count], im[count]) = (index, value.re, value.im);
        count += usize::from(!value.re.is_nan() & !value.im.is_nan());
    }
    count
}

/// Writes rows `first` and `first + 1` of `twins`, for a complex vector x.
///
/// A row's dot products with them are the two parts of row · x. And the two parts of a number c,
/// as their weights, make c xᴴ.
pub(super) fn write_twins(twins: &mut Rows, first: usize, vector: &[c64]) {
    for (pair, x) in twins[first].as_chunks_mut().0.iter_mut().zip(vector) {
        *pair = [x.re, -x.im];
    }
    for (pair, x) in twins[first + 1].as_chunks_mut().0.iter_mut().zip(vector) {
        *pair = [x.im, x.re];
    }
}

/// YᴴY, from the lower triangle of the real rows' Gram matrix.
pub(super) fn read_gram(real: &Rows, gram: &mut Square) {
    for a in 0..gram.size() {
        let (re, im) = (&real[2 * a], &real[2 * a + 1]);
        for b in 0..=a {
            let sum = c64::new(re[2 * b] + im[2 * b + 1], re[2 * b + 1] - im[2 * b]);
            gram.set_pair(a, b, sum);
        }
    }
}

#[inline(always)]
fn update_group<S: Simd>(
    simd: S,
    data: &mut [f64],
    (indices, re, im): (&[usize], &[f64], &[f64]),
    [z_re, z_im, v_re, v_im]: [&[S::f64s]; 4],
) {
    let re = residuals(simd, data, (indices, re), z_re);
    let im = residuals(simd, data, (indices, im), z_im);
    for ((&index, &re), &im) in indices.iter().zip(&re).zip(&im) {
        let row = S::as_mut_simd_f64s(&mut data[span::<S>(index, z_re.len())]).0;
        for j in 0..z_re.len() {
            let sum = simd.mul_add_e_f64s(simd.splat_f64s(re), v_re[j], row[j]);
            row[j] = simd.mul_add_e_f64s(simd.splat_f64s(im), v_im[j], sum);
        }
    }
}

/// With a constant `width`, the loops unroll.
#[inline(always)]
fn update_rows<S: Simd>(
    simd: S,
    width: usize,
    rows: &mut Rows,
    (indices, [re, im]): (&[usize], &[Vec<f64>; 2]),
    twins: &Rows,
) {
    let mut vectors: [&[S::f64s]; 4] = [&[]; 4];
    for (k, vector) in vectors.iter_mut().enumerate() {
        *vector = &S::as_simd_f64s(twins.padded_row(k)).0[..width];
    }
    let (data, size) = (rows.as_mut_slice(), S::F64_LANES);
    // Backwards, to start on what the first pass left in the nearest cache.
    let mut end = indices.len();
    while let Some(start) = end.checked_sub(size) {
        let group = (&indices[start..][..size], &re[start..][..size], &im[start..][..size]);
        update_group(simd, data, group, vectors);
        end = start;
    }
    update_group(simd, data, (&indices[..end], &re[..end], &im[..end]), vectors);
}

kernel! {
    /// Y ← Y + (y − Y z) vᴴ on the listed rows, given the twins of z and then those of v.
    pub(super) fn update<S>(
        simd, rows: &'a mut Rows, indices: &'a [usize], parts: &'a [Vec<f64>; 2], twins: &'a Rows
    ) {
        match rows.ncols().div_ceil(S::F64_LANES) {
            1 => update_rows(simd, 1, rows, (indices, parts), twins),
            2 => update_rows(simd, 2, rows, (indices, parts), twins),
            3 => update_rows(simd, 3, rows, (indices, parts), twins),
            width => update_rows(simd, width, rows, (indices, parts), twins),
        }
    }
}

//! Loops over planes: a complex column is a row of real parts, and then a row of imaginary parts.
//!
//! A sample is three planes: its two parts, with 0 in a gap, and a mask of 1 and 0. Only the first
//! `length` places of each plane count, which is a whole number of cache lines.

use faer::c64;
use pulp::Simd;

use super::square::Square;
use crate::kernel;
use crate::rows::Rows;

#[inline(always)]
fn plane<S: Simd>(rows: &Rows, index: usize, length: usize) -> &[S::f64s] {
    S::as_simd_f64s(&rows.padded_row(index)[..length]).0
}

#[inline(always)]
fn column<S: Simd>(rows: &Rows, index: usize, length: usize) -> [&[S::f64s]; 2] {
    [plane::<S>(rows, 2 * index, length), plane::<S>(rows, 2 * index + 1, length)]
}

/// Σ mask · ā b.
#[inline(always)]
fn inner<S: Simd>(
    simd: S,
    [a_re, a_im]: [&[S::f64s]; 2],
    [b_re, b_im]: [&[S::f64s]; 2],
    mask: Option<&[S::f64s]>,
) -> c64 {
    let mut sums = [simd.splat_f64s(0.0); 4];
    let count = a_re.len();
    let (a_im, b_re, b_im) = (&a_im[..count], &b_re[..count], &b_im[..count]);
    for k in 0..count {
        let (mut re, mut im) = (a_re[k], a_im[k]);
        if let Some(mask) = mask {
            (re, im) = (simd.mul_f64s(re, mask[k]), simd.mul_f64s(im, mask[k]));
        }
        sums[0] = simd.mul_add_e_f64s(re, b_re[k], sums[0]);
        sums[1] = simd.mul_add_e_f64s(im, b_im[k], sums[1]);
        sums[2] = simd.mul_add_e_f64s(re, b_im[k], sums[2]);
        sums[3] = simd.mul_add_e_f64s(im, b_re[k], sums[3]);
    }
    let (re, im) = (simd.add_f64s(sums[0], sums[1]), simd.sub_f64s(sums[2], sums[3]));
    c64::new(simd.reduce_sum_f64s(re), simd.reduce_sum_f64s(im))
}

kernel! {
    /// Spreads dense `values` over the planes of `sample`. Returns the count and Σ |y|².
    pub(super) fn split<S>(
        simd, values: &'a [c64], sample: &'a mut Rows
    ) -> (usize, f64) {
        let (stride, count) = (sample.stride(), values.len());
        let (re, rest) = sample.as_mut_slice().split_at_mut(stride);
        let (im, mask) = rest.split_at_mut(stride);
        let (re, im, mask) = (&mut re[..count], &mut im[..count], &mut mask[..count]);
        let mut seen = 0;
        for k in 0..count {
            let value = values[k];
            let is_seen = !value.re.is_nan() & !value.im.is_nan();
            re[k] = if is_seen { value.re } else { 0.0 };
            im[k] = if is_seen { value.im } else { 0.0 };
            mask[k] = if is_seen { 1.0 } else { 0.0 };
            seen += usize::from(is_seen);
        }
        let y = column::<S>(sample, 0, stride);
        (seen, inner(simd, y, y, None).re)
    }
}

kernel! {
    /// YᴴY, under the mask of `sample` if there is one.
    pub(super) fn gram<S>(
        simd, planes: &'a Rows, sample: Option<&'a Rows>, length: usize, gram: &'a mut Square
    ) {
        for a in 0..gram.size() {
            let left = column::<S>(planes, a, length);
            for b in 0..=a {
                let right = column::<S>(planes, b, length);
                let mut sum = match sample {
                    Some(sample) => inner(simd, left, right, Some(plane::<S>(sample, 2, length))),
                    None => inner(simd, left, right, None),
                };
                if a == b {
                    sum.im = 0.0;
                }
                (gram[a][b], gram[b][a]) = (sum, sum.conj());
            }
        }
    }
}

kernel! {
    /// Yᴴy.
    pub(super) fn cross<S>(
        simd, planes: &'a Rows, sample: &'a Rows, length: usize, cross: &'a mut [c64]
    ) {
        let y = column::<S>(sample, 0, length);
        for (a, sum) in cross.iter_mut().enumerate() {
            *sum = inner(simd, column::<S>(planes, a, length), y, None);
        }
    }
}

/// Vector `k` of y − Y z, gaps included. A plane has `stride` vectors.
#[inline(always)]
fn residual<S: Simd>(
    simd: S,
    (planes, stride): (&[S::f64s], usize),
    [mut re, mut im]: [S::f64s; 2],
    k: usize,
    z: &[c64],
) -> [S::f64s; 2] {
    for (j, z) in z.iter().enumerate() {
        let (a, b) = (planes[2 * j * stride + k], planes[(2 * j + 1) * stride + k]);
        let (c, d) = (simd.splat_f64s(z.re), simd.splat_f64s(z.im));
        re = simd.mul_add_e_f64s(b, d, simd.negate_mul_add_e_f64s(a, c, re));
        im = simd.negate_mul_add_e_f64s(b, c, simd.negate_mul_add_e_f64s(a, d, im));
    }
    [re, im]
}

kernel! {
    /// ‖y − Y z‖² over the observed entries.
    pub(super) fn residual_squares<S>(
        simd, planes: &'a Rows, sample: &'a Rows, length: usize, z: &'a [c64]
    ) -> f64 {
        let ([y_re, y_im], mask) = (column::<S>(sample, 0, length), plane::<S>(sample, 2, length));
        let planes = (S::as_simd_f64s(planes.as_slice()).0, planes.stride() / S::F64_LANES);
        let mut sum = simd.splat_f64s(0.0);
        for k in 0..mask.len() {
            let [re, im] = residual(simd, planes, [y_re[k], y_im[k]], k, z);
            let squares = simd.mul_add_e_f64s(re, re, simd.mul_f64s(im, im));
            sum = simd.mul_add_e_f64s(squares, mask[k], sum);
        }
        simd.reduce_sum_f64s(sum)
    }
}

kernel! {
    /// Fills the gaps of a sample that spans all rows with Y z, and marks them observed.
    pub(super) fn fill<S>(simd, planes: &'a Rows, sample: &'a mut Rows, z: &'a [c64]) {
        let stride = planes.stride() / S::F64_LANES;
        let planes = (S::as_simd_f64s(planes.as_slice()).0, stride);
        let y = S::as_mut_simd_f64s(sample.as_mut_slice()).0;
        let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
        for k in 0..stride {
            let [re, im] = residual(simd, planes, [zero, zero], k, z);
            let minus_gap = simd.sub_f64s(y[2 * stride + k], one);
            y[k] = simd.mul_add_e_f64s(re, minus_gap, y[k]);
            y[stride + k] = simd.mul_add_e_f64s(im, minus_gap, y[stride + k]);
            y[2 * stride + k] = one;
        }
    }
}

#[inline(always)]
fn update_at<S: Simd>(
    simd: S,
    rank: usize,
    (planes, sample, length): (&mut Rows, &Rows, usize),
    (z, v): (&[c64], &[c64]),
) {
    let ([y_re, y_im], mask) = (column::<S>(sample, 0, length), plane::<S>(sample, 2, length));
    let (stride, z, v) = (planes.stride() / S::F64_LANES, &z[..rank], &v[..rank]);
    let planes = S::as_mut_simd_f64s(planes.as_mut_slice()).0;
    for k in 0..mask.len() {
        let [re, im] = residual(simd, (&*planes, stride), [y_re[k], y_im[k]], k, z);
        let (re, im) = (simd.mul_f64s(re, mask[k]), simd.mul_f64s(im, mask[k]));
        for (j, v) in v.iter().enumerate() {
            let (c, d) = (simd.splat_f64s(v.re), simd.splat_f64s(v.im));
            let a = &mut planes[2 * j * stride + k];
            *a = simd.mul_add_e_f64s(im, d, simd.mul_add_e_f64s(re, c, *a));
            let b = &mut planes[(2 * j + 1) * stride + k];
            *b = simd.negate_mul_add_e_f64s(re, d, simd.mul_add_e_f64s(im, c, *b));
        }
    }
}

kernel! {
    /// Y ← Y + (y − Y z) vᴴ on the observed rows.
    pub(super) fn update<S>(
        simd, planes: &'a mut Rows, sample: &'a Rows, length: usize, z: &'a [c64], v: &'a [c64]
    ) {
        // A constant rank keeps z and v in registers.
        match z.len() {
            1 => update_at(simd, 1, (planes, sample, length), (z, v)),
            2 => update_at(simd, 2, (planes, sample, length), (z, v)),
            3 => update_at(simd, 3, (planes, sample, length), (z, v)),
            rank => update_at(simd, rank, (planes, sample, length), (z, v)),
        }
    }
}

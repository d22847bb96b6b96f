//! Kernels for a low rank `D`, over whole columns and a dense sample whose gaps they mask.
//!
//! Both are rows of a [`Rows`], with real and imaginary parts in turn. A vector must hold a whole
//! complex number, so the scalar instruction set cannot run these.

use faer::c64;
use pulp::Simd;
use pulp::bytemuck::cast;

use super::storage::SampleSums;
use crate::kernel;
use crate::kernels::masked::keep;
use crate::rows::Rows;

/// Each number's two parts change places.
#[inline(always)]
fn swapped<S: Simd>(simd: S, vector: S::f64s) -> S::f64s {
    cast(simd.swap_re_im_c64s(cast(vector)))
}

#[inline(always)]
fn splat<S: Simd>(simd: S, re: f64, im: f64) -> S::f64s {
    cast(simd.splat_c64s(c64::new(re, im)))
}

/// Both lanes of each number that has no NaN.
#[inline(always)]
fn observed<S: Simd>(simd: S, value: S::f64s) -> S::m64s {
    let other = swapped(simd, value);
    simd.and_m64s(simd.equal_f64s(value, value), simd.equal_f64s(other, other))
}

/// Σ ā b, from the lanes of Σ a ∘ b and of Σ a ∘ swapped(b).
#[inline(always)]
fn inner<S: Simd>(simd: S, [straight, crossed]: [S::f64s; 2]) -> c64 {
    let signed = simd.mul_f64s(crossed, splat(simd, 1.0, -1.0));
    c64::new(simd.reduce_sum_f64s(straight), simd.reduce_sum_f64s(signed))
}

/// The lanes of [`SampleSums`], as [`inner`] takes them.
struct Lanes<S: Simd, const D: usize> {
    gram: [[[S::f64s; 2]; D]; D],
    cross: [[S::f64s; 2]; D],
    count: S::f64s,
    squares: S::f64s,
}

impl<S: Simd, const D: usize> Lanes<S, D> {
    /// Adds vector `k` of the `columns`, whose entries of the sample are `value`.
    #[inline(always)]
    fn add(&mut self, simd: S, columns: &[&[S::f64s]; D], k: usize, value: S::f64s) {
        let (Self { gram, cross, count, squares }, seen) = (self, observed(simd, value));
        let y = keep(simd, seen, value);
        *count = simd.add_f64s(*count, keep(simd, seen, simd.splat_f64s(0.5)));
        *squares = simd.mul_add_e_f64s(y, y, *squares);
        for a in 0..D {
            let x = keep(simd, seen, columns[a][k]);
            cross[a][0] = simd.mul_add_e_f64s(x, y, cross[a][0]);
            cross[a][1] = simd.mul_add_e_f64s(x, swapped(simd, y), cross[a][1]);
            gram[a][a][0] = simd.mul_add_e_f64s(x, x, gram[a][a][0]);
            for b in 0..a {
                let other = columns[b][k];
                gram[a][b][0] = simd.mul_add_e_f64s(x, other, gram[a][b][0]);
                gram[a][b][1] = simd.mul_add_e_f64s(x, swapped(simd, other), gram[a][b][1]);
            }
        }
    }
}

kernel! {
    /// Copies `values` to `dense`, and fills `sums`. Returns the number of entries, and Σ |y|².
    pub(super) fn sums<S, const D>(
        simd, columns: &'a Rows, values: &'a [f64], dense: &'a mut Rows, sums: &'a mut SampleSums
    ) -> (usize, f64) {
        let (zero, (whole, tail)) = (simd.splat_f64s(0.0), S::as_simd_f64s(values));
        dense[0][values.len() - tail.len()..].copy_from_slice(tail);
        let copies = S::as_mut_simd_f64s(dense.as_mut_slice()).0;
        let (mut each, mut most) = ([whole; D], [whole; D]);
        for j in 0..D {
            each[j] = S::as_simd_f64s(columns.padded_row(j)).0;
            most[j] = &each[j][..whole.len()];
        }
        let mut lanes: Lanes<S, D> =
            Lanes { gram: [[[zero; 2]; D]; D], cross: [[zero; 2]; D], count: zero, squares: zero };
        for (k, (copy, &value)) in copies.iter_mut().zip(whole).enumerate() {
            *copy = value;
            lanes.add(simd, &most, k, value);
        }
        if !tail.is_empty() {
            lanes.add(simd, &each, whole.len(), copies[whole.len()]);
        }
        // A copy, so that these loops need not unroll for the sums to stay in registers.
        let Lanes { gram, cross, count, squares } = std::hint::black_box(lanes);
        for a in 0..D {
            sums.cross[a] = inner(simd, cross[a]);
            for (b, &lanes) in gram[a][..=a].iter().enumerate() {
                sums.gram.set_pair(a, b, inner(simd, lanes));
            }
        }
        (simd.reduce_sum_f64s(count) as usize, simd.reduce_sum_f64s(squares))
    }
}

kernel! {
    /// Y ← Y + (y − Y z) vᴴ on the observed rows.
    pub(super) fn update<S, const D>(
        simd, columns: &'a mut Rows, dense: &'a Rows, z: &'a [c64], v: &'a [c64]
    ) {
        let values = S::as_simd_f64s(dense.as_slice()).0;
        let mut rest = S::as_mut_simd_f64s(columns.as_mut_slice()).0;
        let mut each: [&mut [S::f64s]; D] = std::array::from_fn(|_| Default::default());
        // What multiplies a number, and what multiplies it with its parts swapped.
        let (mut minus_z, mut conjugate_v) = ([[values[0]; 2]; D], [[values[0]; 2]; D]);
        for j in 0..D {
            (each[j], rest) = rest.split_at_mut(values.len());
            minus_z[j] = [simd.splat_f64s(-z[j].re), splat(simd, z[j].im, -z[j].im)];
            conjugate_v[j] = [simd.splat_f64s(v[j].re), splat(simd, v[j].im, -v[j].im)];
        }
        // Backwards, to start on what the first pass left in the nearest cache.
        for (k, &value) in values.iter().enumerate().rev() {
            let mut residual = value;
            for j in 0..D {
                residual = simd.mul_add_e_f64s(each[j][k], minus_z[j][0], residual);
                residual = simd.mul_add_e_f64s(swapped(simd, each[j][k]), minus_z[j][1], residual);
            }
            let residual = keep(simd, observed(simd, value), residual);
            for j in 0..D {
                let sum = simd.mul_add_e_f64s(residual, conjugate_v[j][0], each[j][k]);
                each[j][k] = simd.mul_add_e_f64s(swapped(simd, residual), conjugate_v[j][1], sum);
            }
        }
    }
}

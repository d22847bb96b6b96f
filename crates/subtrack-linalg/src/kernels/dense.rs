//! Products with a sample that has every entry.

use pulp::Simd;

use super::LINE;
use crate::kernel;
use crate::rows::Rows;

/// The entries of the vector that stay in the nearest cache while the rows pass by.
const RUN: usize = 2048;

/// Adds the products of `HEIGHT` rows with `vector`, which starts at entry `first` of each.
#[inline(always)]
fn add_dots<S: Simd, const HEIGHT: usize>(
    simd: S,
    (rows, top, first): (&Rows, usize, usize),
    vector: &[S::f64s],
    products: &mut [f64],
) {
    let (mut sums, mut parts) = ([[simd.splat_f64s(0.0); 2]; HEIGHT], [vector; HEIGHT]);
    for (i, part) in parts.iter_mut().enumerate() {
        *part = &S::as_simd_f64s(&rows.padded_row(top + i)[first..]).0[..vector.len()];
    }
    // Two sets of sums hide the latency of a multiply-add.
    for k in 0..vector.len() / 2 {
        for i in 0..HEIGHT {
            for j in 0..2 {
                sums[i][j] =
                    simd.mul_add_e_f64s(parts[i][2 * k + j], vector[2 * k + j], sums[i][j]);
            }
        }
    }
    for i in 0..HEIGHT {
        if vector.len() % 2 == 1 {
            let last = vector.len() - 1;
            sums[i][0] = simd.mul_add_e_f64s(parts[i][last], vector[last], sums[i][0]);
        }
        products[top + i] += simd.reduce_sum_f64s(simd.add_f64s(sums[i][0], sums[i][1]));
    }
}

kernel! {
    /// Writes the product of each row with `vector`.
    pub(crate) fn multiply<S>(simd, rows: &'a Rows, vector: &'a [f64], products: &'a mut [f64]) {
        let (whole, tail) = S::as_simd_f64s(vector);
        products[..rows.nrows()].fill(0.0);
        for (j, entry) in (vector.len() - tail.len()..).zip(tail) {
            (0..rows.nrows()).for_each(|i| products[i] += rows[i][j] * entry);
        }
        for (k, run) in whole.chunks(RUN / S::F64_LANES).enumerate() {
            for top in (0..rows.nrows()).step_by(5) {
                let place = (rows, top, k * RUN);
                match rows.nrows() - top {
                    1 => add_dots::<S, 1>(simd, place, run, products),
                    2 => add_dots::<S, 2>(simd, place, run, products),
                    3 => add_dots::<S, 3>(simd, place, run, products),
                    4 => add_dots::<S, 4>(simd, place, run, products),
                    _ => add_dots::<S, 5>(simd, place, run, products),
                }
            }
        }
    }
}

kernel! {
    /// Writes (value − centre) · weight for each value, and gives the sum of their squares.
    pub fn standardize<S>(
        simd, values: &'a [f64], centers: &'a [f64], weights: &'a [f64], results: &'a mut [f64]
    ) -> f64 {
        const STEP: usize = 2 * LINE;
        let (count, whole) = (values.len(), values.len() / STEP * STEP);
        let mut sums = [simd.splat_f64s(0.0); STEP];
        let given = values.as_chunks::<STEP>().0.iter().zip(centers.as_chunks::<STEP>().0);
        let given = given.zip(weights.as_chunks::<STEP>().0);
        for (results, ((values, centers), weights)) in results.as_chunks_mut::<STEP>().0.iter_mut().zip(given) {
            for (k, result) in S::as_mut_simd_f64s(results).0.iter_mut().enumerate() {
                let deviation = simd.sub_f64s(S::as_simd_f64s(values).0[k], S::as_simd_f64s(centers).0[k]);
                *result = simd.mul_f64s(deviation, S::as_simd_f64s(weights).0[k]);
                sums[k] = simd.mul_add_e_f64s(*result, *result, sums[k]);
            }
        }
        let mut total = 0.0;
        for i in whole..count {
            results[i] = (values[i] - centers[i]) * weights[i];
            total += results[i] * results[i];
        }
        for &sum in &sums[..STEP / S::F64_LANES] {
            total += simd.reduce_sum_f64s(sum);
        }
        total
    }
}

kernel! {
    /// Writes the sum of the rows, each times its weight, to a padded row.
    pub fn combine_rows<S>(simd, rows: &'a Rows, weights: &'a [f64], sum: &'a mut [f64]) {
        for (j, line) in sum.as_chunks_mut::<LINE>().0.iter_mut().enumerate() {
            let mut sums = [simd.splat_f64s(0.0); LINE];
            for (row, &weight) in rows.as_slice().chunks_exact(rows.stride()).zip(weights) {
                let parts = S::as_simd_f64s(&row.as_chunks::<LINE>().0[j]).0;
                for (sum, &part) in sums.iter_mut().zip(parts) {
                    *sum = simd.mul_add_e_f64s(simd.splat_f64s(weight), part, *sum);
                }
            }
            S::as_mut_simd_f64s(line).0.copy_from_slice(&sums[..LINE / S::F64_LANES]);
        }
    }
}

//! Products with a sample that has every entry.

use pulp::Simd;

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
        for (i, product) in products[..rows.nrows()].iter_mut().enumerate() {
            *product = crate::decompose::dot(&rows[i][vector.len() - tail.len()..], tail);
        }
        for (k, run) in whole.chunks(RUN / S::F64_LANES).enumerate() {
            for top in (0..rows.nrows()).step_by(4) {
                let place = (rows, top, k * RUN);
                match rows.nrows() - top {
                    1 => add_dots::<S, 1>(simd, place, run, products),
                    2 => add_dots::<S, 2>(simd, place, run, products),
                    3 => add_dots::<S, 3>(simd, place, run, products),
                    _ => add_dots::<S, 4>(simd, place, run, products),
                }
            }
        }
    }
}

kernel! {
    /// Writes (value − centre) · weight for each value.
    pub fn standardize<S>(
        _simd, values: &'a [f64], centers: &'a [f64], weights: &'a [f64], results: &'a mut [f64]
    ) {
        for (((result, value), center), weight) in results.iter_mut().zip(values).zip(centers).zip(weights) {
            *result = (value - center) * weight;
        }
    }
}

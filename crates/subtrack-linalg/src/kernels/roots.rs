//! Square roots that spare the divider.

use pulp::Simd;

/// √x and 1/√x to rounding, for x from 1e-300 to 1e300. The one that goes unused costs nothing.
///
/// AVX-512's divider is no faster than AVX2's, so there an estimate is refined by multiply-adds.
#[inline(always)]
pub fn root_and_inverse<S: Simd>(simd: S, x: S::f64s) -> [S::f64s; 2] {
    let one = simd.splat_f64s(1.0);
    #[cfg(target_arch = "x86_64")]
    if let Some(wide) = (&simd as &dyn std::any::Any).downcast_ref::<pulp::x86::V4>() {
        use pulp::bytemuck::cast;
        let inverse = cast(wide.avx512f._mm512_rsqrt14_pd(cast(x)));
        let root = simd.mul_f64s(x, inverse);
        // The error e is below 2⁻¹³, so three terms of (1 − e)^(−1/2) − 1 leave 2⁻⁵³.
        let e = simd.negate_mul_add_e_f64s(root, inverse, one);
        let series = simd.mul_add_e_f64s(e, simd.splat_f64s(0.3125), simd.splat_f64s(0.375));
        let series = simd.mul_add_e_f64s(e, series, simd.splat_f64s(0.5));
        return [
            simd.mul_add_e_f64s(simd.mul_f64s(root, e), series, root),
            simd.mul_add_e_f64s(simd.mul_f64s(inverse, e), series, inverse),
        ];
    }
    let root = simd.sqrt_f64s(x);
    [root, simd.div_f64s(one, root)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::isa::InstructionSet;
    use crate::kernel;

    kernel! {
        fn both<S>(simd, x: f64) -> [f64; 2] {
            let [root, inverse] = root_and_inverse(simd, simd.splat_f64s(x));
            [simd.reduce_max_f64s(root), simd.reduce_max_f64s(inverse)]
        }
    }

    #[test]
    fn roots_are_exact_to_rounding() {
        for isa in InstructionSet::available() {
            for x in (-30_000..=30_000).map(|k| 10f64.powf(f64::from(k) / 100.0)) {
                let [root, inverse] = both(isa, x);
                assert!((root / x.sqrt() - 1.0).abs() <= 2.0 * f64::EPSILON, "{x:e}");
                assert!((inverse * x.sqrt() - 1.0).abs() <= 2.0 * f64::EPSILON, "{x:e}");
            }
        }
    }
}

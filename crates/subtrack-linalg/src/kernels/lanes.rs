//! Sums across lanes, for as many vectors as there are lanes.
//!
//! Summing them together takes less than half the shuffles of summing each alone.

use pulp::Simd;

use super::LINE;

/// Lane k is the sum of the lanes of `vectors[k]`.
#[inline(always)]
pub(super) fn sums<S: Simd>(simd: S, vectors: [S::f64s; LINE]) -> S::f64s {
    #[cfg(target_arch = "x86_64")]
    {
        use pulp::bytemuck::cast;
        let token: &dyn std::any::Any = &simd;
        if let Some(&simd) = token.downcast_ref() {
            return cast(x86::sums_avx512(simd, cast(vectors)));
        }
        if let Some(&simd) = token.downcast_ref() {
            return cast(x86::sums_avx2(simd, cast(vectors)));
        }
    }
    let mut sums = [0.0; LINE];
    for k in 0..S::F64_LANES {
        sums[k] = simd.reduce_sum_f64s(vectors[k]);
    }
    S::as_simd_f64s(&sums).0[0]
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256d, __m512d};

    use pulp::x86::{V3, V4};

    /// Adds neighbouring lanes, and interleaves the two vectors' sums.
    #[inline(always)]
    fn add_lanes(V4 { avx512f: f, .. }: V4, a: __m512d, b: __m512d) -> __m512d {
        f._mm512_add_pd(f._mm512_unpacklo_pd(a, b), f._mm512_unpackhi_pd(a, b))
    }

    /// Adds neighbouring pairs of lanes, and puts a's sums before b's.
    #[inline(always)]
    fn add_pairs(V4 { avx512f: f, .. }: V4, a: __m512d, b: __m512d) -> __m512d {
        f._mm512_add_pd(f._mm512_shuffle_f64x2::<0x88>(a, b), f._mm512_shuffle_f64x2::<0xdd>(a, b))
    }

    #[inline(always)]
    pub(super) fn sums_avx512(simd: V4, x: [__m512d; 8]) -> __m512d {
        let low = add_pairs(simd, add_lanes(simd, x[0], x[1]), add_lanes(simd, x[2], x[3]));
        let high = add_pairs(simd, add_lanes(simd, x[4], x[5]), add_lanes(simd, x[6], x[7]));
        add_pairs(simd, low, high)
    }

    #[inline(always)]
    pub(super) fn sums_avx2(V3 { avx, .. }: V3, x: [__m256d; 8]) -> __m256d {
        let (low, high) = (avx._mm256_hadd_pd(x[0], x[1]), avx._mm256_hadd_pd(x[2], x[3]));
        let crossed = avx._mm256_permute2f128_pd::<0x21>(low, high);
        avx._mm256_add_pd(crossed, avx._mm256_blend_pd::<0b1100>(low, high))
    }
}

//! Passes over a sample alone.

use super::LINE;
use crate::isa::InstructionSet;
use crate::kernel;

/// Spare room that [`compress`] may scribble on, past the last entry.
pub(crate) const SLACK: usize = LINE;

kernel! {
    /// NaN if a value is.
    pub fn sum_of_squares<S>(simd, values: &'a [f64]) -> f64 {
        let (vectors, tail) = S::as_simd_f64s(values);
        let (groups, rest) = vectors.as_chunks::<4>();
        let mut sums = [simd.splat_f64s(0.0); 4];
        for group in groups {
            for (sum, &x) in sums.iter_mut().zip(group) {
                *sum = simd.mul_add_e_f64s(x, x, *sum);
            }
        }
        let mut sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        for &x in rest {
            sum = simd.mul_add_e_f64s(x, x, sum);
        }
        simd.reduce_sum_f64s(sum) + tail.iter().map(|x| x * x).sum::<f64>()
    }
}

kernel! {
    /// Whether each index is above the one before.
    pub(crate) fn rises<S>(_simd, indices: &'a [usize]) -> bool {
        // No early exit, so that the loop vectorises.
        let later = indices.get(1..).unwrap_or_default();
        let mut rising = true;
        for (index, next) in indices.iter().zip(later) {
            rising &= index < next;
        }
        rising
    }
}

/// Lists the entries of `dense` that are not NaN, and returns their number.
pub(crate) fn compress(
    isa: InstructionSet,
    dense: &[f64],
    indices: &mut [usize],
    values: &mut [f64],
) -> usize {
    let (done, mut count) = match isa.arch() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(simd) => x86::compress_avx512(simd, dense, indices, values),
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(simd) => x86::compress_avx2(simd, dense, indices, values),
        _ => (0, 0),
    };
    for (index, &value) in dense.iter().enumerate().skip(done) {
        (indices[count], values[count]) = (index, value);
        count += usize::from(!value.is_nan());
    }
    count
}

/// Each returns the number of entries read and the number kept.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256i, __m512i, _CMP_ORD_Q};

    use pulp::cast;
    use pulp::x86::{V3, V4};

    pub(super) fn compress_avx512(
        simd: V4,
        dense: &[f64],
        indices: &mut [usize],
        values: &mut [f64],
    ) -> (usize, usize) {
        simd.vectorize(
            #[inline(always)]
            || {
                let (f, lines) = (simd.avx512f, dense.as_chunks::<8>().0);
                let mut positions: __m512i = cast([0_u64, 1, 2, 3, 4, 5, 6, 7]);
                let mut count = 0;
                for &line in lines {
                    let seen = f._mm512_cmp_pd_mask::<_CMP_ORD_Q>(cast(line), cast(line));
                    let kept: [f64; 8] = cast(f._mm512_maskz_compress_pd(seen, cast(line)));
                    let at: [usize; 8] = cast(f._mm512_maskz_compress_epi64(seen, positions));
                    values[count..count + 8].copy_from_slice(&kept);
                    indices[count..count + 8].copy_from_slice(&at);
                    count += seen.count_ones() as usize;
                    positions = f._mm512_add_epi64(positions, f._mm512_set1_epi64(8));
                }
                (lines.len() * 8, count)
            },
        )
    }

    /// For each mask of four numbers, the order of 32-bit halves that puts the kept ones first.
    const PACKING: [[u32; 8]; 16] = {
        let mut table = [[0; 8]; 16];
        let mut case = 0;
        while case < 16 * 4 {
            let (mask, lane) = (case / 4, case as u32 % 4);
            if mask >> lane & 1 == 1 {
                let slot = (mask & ((1 << lane) - 1_usize)).count_ones() as usize;
                (table[mask][2 * slot], table[mask][2 * slot + 1]) = (2 * lane, 2 * lane + 1);
            }
            case += 1;
        }
        table
    };

    pub(super) fn compress_avx2(
        simd: V3,
        dense: &[f64],
        indices: &mut [usize],
        values: &mut [f64],
    ) -> (usize, usize) {
        simd.vectorize(
            #[inline(always)]
            || {
                let (avx, avx2, groups) = (simd.avx, simd.avx2, dense.as_chunks::<4>().0);
                let mut positions: __m256i = cast([0_u64, 1, 2, 3]);
                let mut count = 0;
                for &group in groups {
                    let ordered = avx._mm256_cmp_pd::<_CMP_ORD_Q>(cast(group), cast(group));
                    let seen = avx._mm256_movemask_pd(ordered) as usize & 15;
                    let order = cast(PACKING[seen]);
                    let kept: [f64; 4] = cast(avx2._mm256_permutevar8x32_epi32(cast(group), order));
                    let at: [usize; 4] = cast(avx2._mm256_permutevar8x32_epi32(positions, order));
                    values[count..count + 4].copy_from_slice(&kept);
                    indices[count..count + 4].copy_from_slice(&at);
                    count += seen.count_ones() as usize;
                    positions = avx2._mm256_add_epi64(positions, avx._mm256_set1_epi64x(4));
                }
                (groups.len() * 4, count)
            },
        )
    }
}

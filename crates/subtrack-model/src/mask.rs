//! Bernoulli masks, 64 entries at a time.

use rand::Rng as _;
use subtrack_linalg::internal::InstructionSet;

use crate::Rng;

/// 64 independent bits, each set with probability `alpha` exactly.
///
/// Compares 64 uniform numbers with α, one binary digit per word drawn, until all are decided.
#[inline]
pub(crate) fn bernoulli_word(alpha: f64, rng: &mut Rng) -> u64 {
    if alpha == 1.0 {
        return u64::MAX;
    }
    let (mut below, mut undecided, mut rest) = (0, u64::MAX, alpha);
    while undecided != 0 && rest > 0.0 {
        let digits = rng.next_u64();
        rest *= 2.0;
        if rest >= 1.0 {
            rest -= 1.0;
            below |= undecided & !digits;
            undecided &= digits;
        } else {
            undecided &= !digits;
        }
    }
    below
}

/// Puts `values`, in order, where `mask` has a bit set, and NaN elsewhere.
///
/// `dense` has 64 entries per word, and `values` has eight to spare.
pub(crate) fn spread(isa: InstructionSet, mask: &[u64], values: &[f64], dense: &mut [f64]) {
    #[cfg(target_arch = "x86_64")]
    match isa.arch() {
        pulp::Arch::V4(simd) => return spread_avx512(simd, mask, values, dense),
        pulp::Arch::V3(simd) => return spread_avx2(simd, mask, values, dense),
        _ => {}
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = isa;
    dense.fill(f64::NAN);
    let mut values = values.iter();
    for (&word, entries) in mask.iter().zip(dense.as_chunks_mut::<64>().0) {
        let mut left = word;
        for &value in values.by_ref().take(word.count_ones() as usize) {
            entries[left.trailing_zeros() as usize % 64] = value;
            left &= left - 1;
        }
    }
}

#[cfg(target_arch = "x86_64")]
fn spread_avx512(simd: pulp::x86::V4, mask: &[u64], values: &[f64], dense: &mut [f64]) {
    use pulp::cast;
    simd.vectorize(
        #[inline(always)]
        || {
            let (missing, mut used) = (cast([f64::NAN; 8]), 0);
            for (word, entries) in mask.iter().zip(dense.as_chunks_mut::<64>().0) {
                for (seen, line) in
                    word.to_le_bytes().into_iter().zip(entries.as_chunks_mut::<8>().0)
                {
                    line.copy_from_slice(&values[used..used + 8]);
                    *line = cast(simd.avx512f._mm512_mask_expand_pd(missing, seen, cast(*line)));
                    used += seen.count_ones() as usize;
                }
            }
        },
    );
}

#[cfg(target_arch = "x86_64")]
fn spread_avx2(simd: pulp::x86::V3, mask: &[u64], values: &[f64], dense: &mut [f64]) {
    use pulp::cast;
    /// For each mask of four: where each 32-bit half comes from, and bits that make a gap NaN.
    const PLACES: [([u32; 8], [u64; 4]); 16] = {
        let mut table = [([0; 8], [u64::MAX; 4]); 16];
        let mut case = 0;
        while case < 16 * 4 {
            let (seen, lane) = (case / 4, case % 4);
            if seen >> lane & 1 == 1 {
                let source = (seen & ((1 << lane) - 1_usize)).count_ones();
                (table[seen].0[2 * lane], table[seen].0[2 * lane + 1]) =
                    (2 * source, 2 * source + 1);
                table[seen].1[lane] = 0;
            }
            case += 1;
        }
        table
    };
    simd.vectorize(
        #[inline(always)]
        || {
            let (avx2, places, mut used) = (simd.avx2, &PLACES, 0);
            for (word, entries) in mask.iter().zip(dense.as_chunks_mut::<64>().0) {
                for (k, group) in entries.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                    let seen = (word >> (4 * k)) as usize & 15;
                    group.copy_from_slice(&values[used..used + 4]);
                    let placed =
                        avx2._mm256_permutevar8x32_epi32(cast(*group), cast(places[seen].0));
                    *group = cast(avx2._mm256_or_si256(placed, cast(places[seen].1)));
                    used += seen.count_ones() as usize;
                }
            }
        },
    );
}

//! ChaCha8's keystream, many blocks side by side.
//!
//! rand_chacha makes four blocks at a time and stops at AVX2; with it, random bits were nearly
//! half of a sample's cost. A test holds this kernel to rand_chacha's output.

use pulp::Simd;
use subtrack_linalg::kernel;

/// The blocks made at a time.
pub(crate) const BLOCKS: usize = 32;

const CONSTANTS: [u32; 4] = [0x6170_7865, 0x3320_646e, 0x7962_2d32, 0x6b20_6574];

#[inline(always)]
fn mix<S: Simd>(simd: S, x: &mut [S::u32s; 16], [sum, term, target]: [usize; 3], bits: u32) {
    x[sum] = simd.add_u32s(x[sum], x[term]);
    let mixed = simd.xor_u32s(x[target], x[sum]);
    let high = simd.wrapping_dyn_shl_u32s(mixed, simd.splat_u32s(bits));
    x[target] = simd.or_u32s(high, simd.wrapping_dyn_shr_u32s(mixed, simd.splat_u32s(32 - bits)));
}

#[inline(always)]
fn quarter_round<S: Simd>(simd: S, x: &mut [S::u32s; 16], [a, b, c, d]: [usize; 4]) {
    mix(simd, x, [a, b, d], 16);
    mix(simd, x, [c, d, b], 12);
    mix(simd, x, [a, b, d], 8);
    mix(simd, x, [c, d, b], 7);
}

kernel! {
    /// Writes word w of block `batch` · [`BLOCKS`] + b to `words[w][b]`.
    pub(crate) fn fill<S>(simd, key: [u32; 8], batch: u64, words: &'a mut [[u32; BLOCKS]; 16]) {
        let first = batch * BLOCKS as u64;
        let mut counters = [first as u32; BLOCKS];
        for (block, counter) in counters.iter_mut().enumerate() {
            *counter += block as u32;
        }
        for (part, &counters) in S::as_simd_u32s(&counters).0.iter().enumerate() {
            let mut start = [simd.splat_u32s(0); 16];
            for w in 0..12 {
                start[w] = simd.splat_u32s(if w < 4 { CONSTANTS[w] } else { key[w - 4] });
            }
            (start[12], start[13]) = (counters, simd.splat_u32s((first >> 32) as u32));
            let mut x = start;
            for _ in 0..4 {
                quarter_round(simd, &mut x, [0, 4, 8, 12]);
                quarter_round(simd, &mut x, [1, 5, 9, 13]);
                quarter_round(simd, &mut x, [2, 6, 10, 14]);
                quarter_round(simd, &mut x, [3, 7, 11, 15]);
                quarter_round(simd, &mut x, [0, 5, 10, 15]);
                quarter_round(simd, &mut x, [1, 6, 11, 12]);
                quarter_round(simd, &mut x, [2, 7, 8, 13]);
                quarter_round(simd, &mut x, [3, 4, 9, 14]);
            }
            for w in 0..16 {
                S::as_mut_simd_u32s(&mut words[w]).0[part] = simd.add_u32s(x[w], start[w]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng as _, SeedableRng};
    use subtrack_linalg::internal::InstructionSet;

    use super::*;

    #[test]
    fn every_instruction_set_gives_rand_chachas_words() {
        let seed: [u8; 32] = std::array::from_fn(|k| (7 * k + 1) as u8);
        let key = std::array::from_fn(|k| u32::from_le_bytes(seed.as_chunks().0[k]));
        for isa in InstructionSet::available() {
            for batch in [0, 1, (1 << 27) - 1, 1 << 40] {
                let (mut rng, mut words) =
                    (rand_chacha::ChaCha8Rng::from_seed(seed), [[0; BLOCKS]; 16]);
                rng.set_word_pos(u128::from(batch) * 16 * BLOCKS as u128);
                fill(isa, key, batch, &mut words);
                for block in 0..BLOCKS {
                    words.iter().for_each(|word| assert_eq!(word[block], rng.next_u32()));
                }
            }
        }
    }
}

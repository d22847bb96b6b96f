//! Random numbers as a function of a seed and a position, so that they need no saved state.

/// SplitMix64's output function, chained over the arguments.
pub(super) fn bits(seed: u64, first: u64, second: u64) -> u64 {
    [seed, first, second].into_iter().fold(0u64, |state, word| {
        let mut z = (state ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    })
}

/// Entry (`row`, `column`) of a matrix that is uniform on [−1, 1].
pub(super) fn signed_unit(seed: u64, row: usize, column: usize) -> f64 {
    bits(seed, row as u64, column as u64) as i64 as f64 / i64::MAX as f64
}

//! Random numbers as a function of a seed and a position, so that they need no saved state.

/// What SplitMix64 (Steele, Lea and Flood, 2014) puts out next from `state`.
#[inline]
pub fn split_mix(state: u64) -> u64 {
    let z = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Random bits for a position with two coordinates: [`split_mix`], chained over the arguments.
#[inline]
pub fn random_bits(seed: u64, first: u64, second: u64) -> u64 {
    [seed, first, second].into_iter().fold(0, |state, word| split_mix(state ^ word))
}

/// Entry (`row`, `column`) of a matrix that is uniform on [−1, 1].
#[inline]
pub fn signed_unit(seed: u64, row: usize, column: usize) -> f64 {
    random_bits(seed, row as u64, column as u64) as i64 as f64 / i64::MAX as f64
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_first_output_is_that_of_the_published_generator() {
        assert_eq!(super::split_mix(0), 0xe220_a839_7b1d_cdaf);
        assert_eq!(super::split_mix(1_234_567), 6_457_827_717_110_365_317);
    }
}

//! Short plain decimals, 16 bytes at a time.
//!
//! A general parser branches on each digit, and mispredicts at the end of most numbers.

use std::ops::Range;

const ONES: u128 = u128::MAX / 0xff;

const POWERS: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// The correctly rounded value of `line[span]`, if that is an optional minus and then up to 16
/// digits, one of which may be `mark` instead. `None` also within the line's first 16 bytes.
#[inline(always)]
pub(super) fn parse(line: &[u8], span: Range<usize>, mark: u8) -> Option<f64> {
    let is_negative = *line.get(span.start)? == b'-';
    let length = span.len().wrapping_sub(usize::from(is_negative));
    if !(1..=16).contains(&length) {
        return None;
    }
    // The last character is in the highest byte. Digits become their values, and the rest zeros.
    let window = u128::from_le_bytes(*line.get(..span.end)?.last_chunk()?);
    let bytes = (window ^ (ONES * u128::from(b'0'))) & (u128::MAX << (128 - 8 * length));
    let others = (((bytes & (ONES * 0x7f)) + ONES * 0x76) | bytes) & (ONES * 0x80);
    let (digits, decimals) = if others == 0 {
        (bytes, 0)
    } else {
        let place = others.trailing_zeros() as usize / 8;
        if others & (others - 1) != 0 || line[span.end - 16 + place] != mark || length == 1 {
            return None;
        }
        let before = (others >> 7) - 1;
        (((bytes & before) << 8) | (bytes & (!before << 8)), 15 - place)
    };
    let whole = eight_digits(digits as u64) * 100_000_000 + eight_digits((digits >> 64) as u64);
    // With decimals there are 15 digits at most, so both terms are exact and one rounding is left.
    let size = whole.cast_signed() as f64 / POWERS[decimals];
    Some(f64::from_bits(size.to_bits() | u64::from(is_negative) << 63))
}

/// Joins neighbouring digits, then pairs, then fours. The lowest byte is the leading digit.
#[inline(always)]
fn eight_digits(digits: u64) -> u64 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 20_000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn it_takes_exactly_the_plain_decimals_and_agrees_with_std(
            before in "[-.,0-9é]{16}",
            cell in "-?[0-9]{0,17}|-?[0-9]{0,9}\\.[0-9]{0,10}|[-+.,/:e é0-9]{0,5}",
        ) {
            let line = format!("{before}{cell}-");
            let found = super::parse(line.as_bytes(), before.len()..line.len() - 1, b'.');
            let size = cell.strip_prefix('-').unwrap_or(&cell);
            let is_plain = size.len() <= 16 && size.chars().all(|c| c == '.' || c.is_ascii_digit());
            let expected = cell.parse::<f64>().ok().filter(|_| is_plain);
            prop_assert_eq!(found.map(f64::to_bits), expected.map(f64::to_bits));
        }
    }
}

//! Plain decimals, eight bytes at a time.
//!
//! A general parser branches on each digit, and mispredicts at the end of most numbers.

use std::ops::Range;

const ONES: u64 = u64::MAX / 0xff;

const POWERS: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// For each k, the m in [2⁶³, 2⁶⁴) and the e with m ≤ 2ᵉ/10ᵏ ≤ m + 1.
const RECIPROCALS: [(u64, u32); 24] = {
    let (mut table, mut k) = ([(0, 0); 24], 0);
    while k < 24 {
        let five = 5_u128.pow(k);
        let bits = 64 + five.ilog2();
        table[k as usize] = ((((1 << bits) - 1) / five) as u64, bits + k);
        k += 1;
    }
    table
};

/// The correctly rounded value of `line[span]`, if that is an optional minus and then up to 16
/// digits, one of which may be `mark` instead. Nearly all with up to 8 more digits are taken too,
/// if they fit in 64 bits and are not all 0. `None` also near the line's start.
#[inline(always)]
pub(super) fn parse(line: &[u8], span: Range<usize>, mark: u8) -> Option<f64> {
    let is_negative = *line.get(span.start)? == b'-';
    let length = span.len().wrapping_sub(usize::from(is_negative));
    let line = line.get(..span.end)?;
    let size = match length {
        1..=16 => {
            let (whole, decimals) = digits(line, length, mark)?;
            if length == 1 && decimals.is_some() {
                return None;
            }
            // With decimals there are 15 digits at most, so both terms are exact.
            whole.cast_signed() as f64 / POWERS[decimals.unwrap_or(0)]
        }
        17..=24 => {
            let (tail, None) = word(line, 8, mark)? else { return None };
            let (head, decimals) = digits(&line[..line.len() - 8], length - 8, mark)?;
            let whole = head.checked_mul(100_000_000)?.checked_add(tail)?;
            rounded_quotient(whole, decimals.map_or(0, |decimals| decimals + 8))?
        }
        _ => return None,
    };
    Some(f64::from_bits(size.to_bits() | u64::from(is_negative) << 63))
}

/// The digits in the last `length` bytes, from 1 to 16, and how many follow the mark if it is there.
#[inline(always)]
fn digits(line: &[u8], length: usize, mark: u8) -> Option<(u64, Option<usize>)> {
    if length <= 8 {
        return word(line, length, mark);
    }
    match (word(line, 8, mark)?, word(&line[..line.len() - 8], length - 8, mark)?) {
        ((low, None), (high, decimals)) => {
            Some((high * 100_000_000 + low, decimals.map(|d| d + 8)))
        }
        ((low, decimals), (high, None)) => Some((high * 10_000_000 + low, decimals)),
        _ => None,
    }
}

/// As [`digits`], for up to eight bytes.
#[inline(always)]
fn word(line: &[u8], length: usize, mark: u8) -> Option<(u64, Option<usize>)> {
    // The last character is in the highest byte. Digits become their values, and the rest zeros.
    let bytes = u64::from_le_bytes(*line.last_chunk()?) ^ (ONES * u64::from(b'0'));
    let bytes = bytes & (u64::MAX << (64 - 8 * length));
    // 1 in each byte that is above 9.
    let others = ((((bytes & (ONES * 0x7f)) + ONES * 0x76) | bytes) >> 7) & ONES;
    if others == 0 {
        return Some((eight_digits(bytes), None));
    }
    let before = others - 1;
    if others & before != 0 || bytes & (others * 0xff) != others * u64::from(mark ^ b'0') {
        return None;
    }
    let joined = ((bytes & before) << 8) | (bytes & (!before << 8));
    Some((eight_digits(joined), Some(others.leading_zeros() as usize / 8)))
}

/// `whole`/10ᵏ for k `decimals`, unless that is too near a tie to round from 64 bits.
#[inline(always)]
fn rounded_quotient(whole: u64, decimals: usize) -> Option<f64> {
    let ((reciprocal, exponent), shift) = (RECIPROCALS[decimals], whole.leading_zeros() % 64);
    // The quotient, scaled by a power of two, is from `below` to `below` + 2.
    let below = ((u128::from(whole << shift) * u128::from(reciprocal)) >> 66) as i64;
    let scale = f64::from_bits(u64::from(1023 + 66 - shift - exponent) << 52);
    (below as f64 == (below + 2) as f64).then_some(below as f64 * scale)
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
        fn of_short_cells_it_takes_exactly_the_plain_decimals_and_agrees_with_std(
            before in "[-.,0-9é]{16}",
            cell in "-?[0-9]{0,16}|-?[0-9]{0,7}\\.[0-9]{0,8}|-?[0-9]?\\.[0-9]{14}|-?[0-9]{7,9}\\.[0-9]{0,6}|[.0-9]{9,16}|[-+.,/:e é0-9]{0,5}",
        ) {
            let line = format!("{before}{cell}-");
            let found = super::parse(line.as_bytes(), before.len()..line.len() - 1, b'.');
            let size = cell.strip_prefix('-').unwrap_or(&cell);
            let is_plain = size.chars().all(|c| c == '.' || c.is_ascii_digit());
            let expected = cell.parse::<f64>().ok().filter(|_| is_plain);
            prop_assert_eq!(found.map(f64::to_bits), expected.map(f64::to_bits));
        }

        #[test]
        fn long_cells_are_left_or_agree_with_std(
            cell in "-?(0?\\.0{0,6}|[0-9]{0,17}[.e-]?)[0-9]{8,19}[0-9/:é]|-?0\\.0{15,22}",
        ) {
            if let Some(found) = parse(&cell) {
                prop_assert_eq!(Ok(found.to_bits()), cell.parse().map(f64::to_bits));
            }
        }

        /// Beside a tie, a quotient that is too coarse would round the wrong way.
        #[test]
        fn cells_near_a_tie_round_as_in_std(
            mantissa in 1_u128 << 52..1 << 53,
            power in 53..63,
            nudge in 0..3_u128,
        ) {
            let digits = (((2 * mantissa + 1) * 10_u128.pow(18)) >> power) + nudge;
            let cell = format!("{digits:019}");
            let cell = format!("{}.{}", &cell[..1], &cell[1..]);
            prop_assert!(parse(&cell).is_none_or(|found| Ok(found) == cell.parse()), "{cell}");
        }
    }

    fn parse(cell: &str) -> Option<f64> {
        let line = format!("{:16}{cell}", "");
        super::parse(line.as_bytes(), 16..line.len(), b'.')
    }

    #[test]
    fn nearly_all_numbers_printed_in_full_are_taken() {
        let numbers = (1..=10_000).map(|k| f64::from(k).sin() * 10_f64.powi(k % 9 - 3));
        let taken = numbers.filter(|&number| parse(&number.to_string()) == Some(number)).count();
        assert!(taken > 9800, "{taken}");
    }
}

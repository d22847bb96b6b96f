//! From a cell's text to its value.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::WINDOWS_1252;

use super::plain;
use crate::read::markers::Markers;
use crate::{Decimal, Sample, Separator};

/// Text that is not UTF-8 is taken for Western European, the commonest legacy code page.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::from)
}

/// What a cell holds, before the decimal mark is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    Empty,
    Missing,
    Word,
    /// The value with a decimal point and with a decimal comma; at least one is not NaN.
    Number {
        point: f64,
        comma: f64,
    },
}

impl Cell {
    pub fn new(bytes: &[u8], markers: &Markers) -> Self {
        if Markers::is_usual(bytes) {
            return if bytes.is_empty() { Self::Empty } else { Self::Missing };
        }
        let text = decode(bytes);
        let text = text.trim_matches(is_padding);
        if markers.has_word(text) {
            return Self::Missing;
        }
        match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
            (None, None) => Self::Word,
            (Some(value), _) if value.is_nan() => Self::Missing,
            (point, comma) => {
                Self::Number { point: point.unwrap_or(f64::NAN), comma: comma.unwrap_or(f64::NAN) }
            }
        }
    }

    /// The value by either mark, for rough comparisons.
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Number { point, comma } => Some(if point.is_nan() { comma } else { point }),
            _ => None,
        }
    }

    /// The decimal mark without which this would be no number.
    pub fn needed_mark(self) -> Option<Decimal> {
        match self {
            Self::Number { comma, .. } if comma.is_nan() => Some(Decimal::Point),
            Self::Number { point, .. } if point.is_nan() => Some(Decimal::Comma),
            _ => None,
        }
    }

    /// As `1,234` and `1.234` are.
    pub fn is_ambiguous(self) -> bool {
        matches!(self, Self::Number { point, comma } if (point - comma).abs() > 0.0)
    }
}

/// Spaces of every kind, and the invisible characters that come with copied text.
pub(super) fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}'..='\u{200f}')
}

/// The decimal mark and the mark that may group thousands beside it.
pub(super) fn marks(decimal: Decimal) -> (u8, u8) {
    match decimal {
        Decimal::Point => (b'.', b','),
        Decimal::Comma => (b',', b'.'),
    }
}

/// A number in any ordinary spelling. Groups of thousands must be regular, so that a date is none.
fn parse(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, other) = marks(decimal);
    if !text.as_bytes().contains(&b',')
        && (decimal == Decimal::Point || !text.as_bytes().contains(&b'.'))
        && let Ok(value) = fast_float2::parse(text)
    {
        return Some(value);
    }
    let ascii = text.chars().map(|character| match character {
        '\u{2212}' | '\u{2013}' => Some(b'-'),
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '\u{2019}' => Some(b' '),
        // Full-width forms.
        '\u{ff0b}'..='\u{ff19}' => u8::try_from(u32::from(character) - 0xfee0).ok(),
        '0'..='9' | '+' | '-' | '.' | ',' | ' ' | 'e' | 'E' => Some(character as u8),
        // Fortran's exponent; without a fraction it is more likely a label such as 3D4.
        'd' | 'D' if text.as_bytes().contains(&mark) => Some(b'e'),
        _ => None,
    });
    let mut ascii: Vec<u8> = ascii.collect::<Option<_>>()?;
    let is_group = |byte: &u8| *byte == other || *byte == b' ';
    let start = usize::from(matches!(ascii.first(), Some(b'+' | b'-')));
    let length = ascii[start..].iter().take_while(|b| b.is_ascii_digit() || is_group(b)).count();
    let (whole, rest) = ascii[start..].split_at(length);
    if rest.iter().any(is_group) || rest == b"," {
        return None;
    }
    if whole.iter().any(is_group) {
        let mut groups = whole.split(is_group);
        let first = groups.next()?;
        if !(1..=3).contains(&first.len()) || first[0] == b'0' || groups.any(|g| g.len() != 3) {
            return None;
        }
        ascii.retain(|byte| !is_group(byte));
    }
    ascii.iter_mut().filter(|byte| **byte == mark).for_each(|byte| *byte = b'.');
    fast_float2::parse(ascii).ok()
}

/// Takes a minus off without a branch, which random signs would mispredict.
#[inline]
fn parse_signed(raw: &[u8]) -> Option<f64> {
    let is_negative = raw.first() == Some(&b'-');
    let size = &raw[usize::from(is_negative)..];
    if !size.first()?.is_ascii_digit() {
        return fast_float2::parse(raw).ok();
    }
    let size: f64 = fast_float2::parse(size).ok()?;
    Some(f64::from_bits(size.to_bits() | u64::from(is_negative) << 63))
}

/// Why a cell has no value.
#[derive(Clone, Copy)]
pub(super) enum Unreadable {
    Word,
    /// A number, but only by a decimal mark or grouping other than that of the cells before it.
    OtherMark,
}

/// How one table writes its numbers.
#[derive(Clone)]
pub(super) struct Notation {
    /// `None` while there have been only integers.
    pub decimal: Option<Decimal>,
    /// Whether the other mark is known to group thousands. Otherwise `1,234` among decimal points
    /// may be a slip of the hand, and is refused.
    pub grouped: bool,
    pub separator: Separator,
    pub markers: Markers,
}

impl Notation {
    /// While there have been only integers, it is a byte that cannot end a cell's digits.
    pub fn mark(&self) -> u8 {
        self.decimal.map_or(b'0', |decimal| marks(decimal).0)
    }

    /// As [`Notation::quick`] for `line[span]`, and only for values that a sample may hold.
    #[inline(always)]
    pub fn quick_in(&self, line: &[u8], span: Range<usize>, mark: u8) -> Option<f64> {
        if span.is_empty() {
            return Some(f64::NAN);
        }
        match plain::parse(line, span.clone(), mark) {
            Some(value) => Some(if self.markers.has_number(value) { f64::NAN } else { value }),
            None => {
                self.quick(&line[span]).filter(|x| x.is_nan() || x.abs() <= Sample::MAX_MAGNITUDE)
            }
        }
    }

    /// The value of a field in the commonest spellings; NaN if it is missing.
    #[inline(never)]
    fn quick(&self, raw: &[u8]) -> Option<f64> {
        let value: f64 = match (raw, self.decimal) {
            (b"" | b"NA", _) => return Some(f64::NAN),
            (_, Some(Decimal::Point)) => parse_signed(raw)?,
            (_, None) if !raw.contains(&b'.') => fast_float2::parse(raw).ok()?,
            (_, None) => return None,
            (_, Some(Decimal::Comma)) => {
                let mut buffer = [0; 32];
                let swapped = buffer.get_mut(..raw.len())?;
                for (new, &old) in swapped.iter_mut().zip(raw) {
                    *new = if old == b',' {
                        b'.'
                    } else if old == b'.' {
                        b','
                    } else {
                        old
                    };
                }
                fast_float2::parse(swapped).ok()?
            }
        };
        Some(if self.markers.has_number(value) { f64::NAN } else { value })
    }

    /// The value of a cell in any spelling; NaN if it is missing.
    pub fn read(&mut self, text: &[u8]) -> Result<f64, Unreadable> {
        if let Some(value) = self.quick(text) {
            return Ok(value);
        }
        let cell = Cell::new(text, &self.markers);
        let Cell::Number { point, comma } = cell else {
            return if cell == Cell::Word { Err(Unreadable::Word) } else { Ok(f64::NAN) };
        };
        if self.decimal.is_none() && point != comma {
            self.decimal = Some(match cell.needed_mark() {
                Some(mark) => mark,
                None if text.contains(&b'.') => Decimal::Point,
                None if self.separator == Separator::Semicolon => Decimal::Comma,
                None => return Err(Unreadable::OtherMark),
            });
        }
        let decimal = self.decimal.unwrap_or(Decimal::Point);
        let value = if decimal == Decimal::Point { point } else { comma };
        let (mark, other) = marks(decimal);
        self.grouped |= !value.is_nan() && text.contains(&other) && text.contains(&mark);
        if value.is_nan() || (text.contains(&other) && !self.grouped) {
            return Err(Unreadable::OtherMark);
        }
        Ok(if self.markers.has_number(value) { f64::NAN } else { value })
    }
}

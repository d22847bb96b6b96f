//! Which values could be true of a column: its bounds and its decimals.

use serde::{Deserialize, Serialize};

use super::Partners;
use crate::error::{Error, Result};
use crate::stats::mean;
use crate::table::Frame;

/// Whole numbers that span no more than this are a rating or a code, and stay in their range.
const RATING_SPAN: f64 = 10.0;
/// Two columns measure the same thing if they correlate this well, and their means are within
/// this factor.
const KIN: (f64, f64) = (0.7, 2.0);
/// With this many values and only two levels, a column has no others.
const LEVELS_FROM: u64 = 10;
/// Powers of ten are exact up to here.
const MOST_DECIMALS: u8 = 22;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Limits {
    /// The least and the greatest value seen.
    range: Option<(f64, f64)>,
    /// The most decimals that a value has; above [`MOST_DECIMALS`] if one uses every digit.
    decimals: u8,
    /// Bounds that the caller set. They replace those that the values suggest.
    low: Option<f64>,
    high: Option<f64>,
    /// Whether it only happens to stay under 1 or 100, and is no fraction or percentage.
    is_open: bool,
    values: u64,
    /// Whether a value lies between the least and the greatest.
    has_middle: bool,
}

fn rounded(value: f64, decimals: u8, round: fn(f64) -> f64) -> f64 {
    let unit = 10f64.powi(decimals.into());
    // Adding zero turns −0 into 0.
    if (value * unit).abs() < 1e15 { round(value * unit) / unit + 0.0 } else { value }
}

impl Limits {
    pub fn include(&mut self, value: f64) {
        let (least, most) = self.range.unwrap_or((value, value));
        self.range = Some((least.min(value), most.max(value)));
        self.values += 1;
        self.has_middle |= least < most && value != least && value != most;
        // A value that was stored in 32 bits has the decimals that it had before.
        let fits = |short: f64| short == value || f64::from(short as f32) == value;
        while self.decimals <= MOST_DECIMALS && !fits(rounded(value, self.decimals, f64::round)) {
            self.decimals += 1;
        }
    }

    /// Includes the values that `other` has.
    pub fn include_all(&mut self, other: &Self) {
        let Some((least, most)) = other.range else { return };
        let values = self.values + other.values;
        self.decimals = self.decimals.max(other.decimals);
        [least, most].into_iter().for_each(|end| self.include(end));
        (self.values, self.has_middle) = (values, self.has_middle || other.has_middle);
    }

    pub fn include_row(limits: &mut [Self], row: &[f64]) {
        let cells = limits.iter_mut().zip(row).filter(|(_, value)| !value.is_nan());
        cells.for_each(|(limits, &value)| limits.include(value));
    }

    /// Lifts the ceiling of each column that does not crowd against it, if two of its kin pass it.
    pub fn open_ceilings(limits: &mut [Self], frame: &Frame, partners: &Partners) {
        let means: Vec<f64> = (0..frame.columns).map(|column| mean(frame.column(column))).collect();
        for column in 0..frame.columns {
            let Some(ceiling) = limits[column].ceiling() else { continue };
            let passes = |&(other, correlation): &(usize, f64)| {
                correlation >= KIN.0
                    && (means[other] / means[column]).ln().abs() <= KIN.1.ln()
                    && limits[other].range.is_some_and(|(_, most)| most > ceiling)
            };
            let near =
                mean(frame.entries(column).map(|(_, value)| f64::from(value > 0.9 * ceiling)));
            limits[column].is_open =
                near < 0.01 && partners.list(column).filter(passes).count() >= 2;
        }
    }

    pub fn set(
        limits: &mut [Self],
        column: usize,
        low: Option<f64>,
        high: Option<f64>,
    ) -> Result<()> {
        let columns = limits.len();
        let limits = limits.get_mut(column).ok_or(Error::NoSuchColumn { column, columns })?;
        let (least, most) = (low.unwrap_or(f64::MIN), high.unwrap_or(f64::MAX));
        if !(least <= most && least < f64::INFINITY && most > f64::NEG_INFINITY) {
            return Err(Error::Bounds { low: least, high: most });
        }
        // Not every stored form can hold an infinity.
        (limits.low, limits.high) = (low.map(|x| x.max(f64::MIN)), high.map(|x| x.min(f64::MAX)));
        Ok(())
    }

    pub fn take_bounds(&mut self, other: &Self) {
        (self.low, self.high) = (other.low, other.high);
    }

    pub fn has_values(&self) -> bool {
        self.range.is_some()
    }

    pub fn decimals(&self) -> Option<u8> {
        (self.decimals <= MOST_DECIMALS).then_some(self.decimals)
    }

    /// That of a fraction or a percentage, if the values could be such.
    fn ceiling(&self) -> Option<f64> {
        let (_, most) = self.range.filter(|(least, _)| *least >= 0.0)?;
        [1.0, 100.0].into_iter().find(|&ceiling| most <= ceiling)
    }

    pub fn bounds(&self) -> (f64, f64) {
        let (low, high) = match self.range {
            Some((least, most)) if self.decimals == 0 && most - least <= RATING_SPAN => {
                (least, most)
            }
            Some((0.0.., _)) => {
                (0.0, self.ceiling().filter(|_| !self.is_open).unwrap_or(f64::INFINITY))
            }
            Some((_, ..=0.0)) => (f64::NEG_INFINITY, 0.0),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let (low, high) = (self.low.unwrap_or(low), self.high.unwrap_or(high));
        // A bound that was set wins over one that was inferred on the other side.
        if self.low.is_some() { (low, high.max(low)) } else { (low.min(high), high) }
    }

    /// The two values of a column that has no others, such as −1 and 1.
    fn two_levels(&self) -> Option<(f64, f64)> {
        self.range
            .filter(|(least, most)| least < most && !self.has_middle && self.values >= LEVELS_FROM)
    }

    /// Whether a value is beyond a ceiling that was only guessed, and that no value has reached.
    pub fn doubts_ceiling(&self, value: f64) -> bool {
        let ceiling = self.bounds().1;
        self.high.is_none()
            && value > ceiling
            && self.range.is_some_and(|(least, most)| least >= 0.0 && most < ceiling)
    }

    /// Whether it has values that lie outside the range of `known` by more than that range.
    pub fn is_far_beyond(&self, known: &Self) -> bool {
        self.range.zip(known.range).is_some_and(|((least, most), (low, high))| {
            low < high && f64::max(low - least, most - high) > high - low
        })
    }

    pub fn clamp(&self, value: f64) -> f64 {
        let (low, high) = self.bounds();
        value.max(low).min(high)
    }

    /// Makes a fill of what the model expects: within the bounds, and rounded if there is a rule.
    pub fn restore(&self, value: f64, round: Option<fn(f64) -> f64>) -> Result<f64> {
        if !value.is_finite() {
            return Err(Error::Numerical(format!("a fill came out as {value}")));
        }
        Ok(round.map_or_else(|| self.clamp(value), |round| self.round(self.clamp(value), round)))
    }

    /// Rounds a value that is within the bounds, and keeps it there.
    fn round(&self, value: f64, round: fn(f64) -> f64) -> f64 {
        if let Some((least, most)) = self.two_levels() {
            let level = if round((value - least) / (most - least)) < 1.0 { least } else { most };
            if self.clamp(level) == level {
                return level;
            }
        }
        let Some(decimals) = self.decimals() else { return value };
        let choices = [round, f64::floor, f64::ceil].into_iter();
        let mut choices = choices.map(|round| rounded(value, decimals, round));
        choices.find(|&choice| self.clamp(choice) == choice).unwrap_or(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(values: &[f64]) -> Limits {
        let mut limits = Limits::default();
        values.iter().for_each(|&value| limits.include(value));
        limits
    }

    #[test]
    fn bounds_follow_the_kind_of_column() {
        assert_eq!(of(&[1.0, 5.0, 3.0]).bounds(), (1.0, 5.0));
        assert_eq!(of(&[0.2, 0.9]).bounds(), (0.0, 1.0));
        assert_eq!(of(&[12.5, 99.0]).bounds(), (0.0, 100.0));
        assert_eq!(of(&[12.0, 990.0]).bounds(), (0.0, f64::INFINITY));
        assert_eq!(of(&[-12.5, 99.0]).bounds(), (f64::NEG_INFINITY, f64::INFINITY));
    }

    #[test]
    fn decimals_survive_32_bits_and_tiny_units() {
        assert_eq!(of(&[f64::from(25.31f32), 3.0]).decimals(), Some(2));
        assert_eq!(of(&[2.5e-12]).decimals(), Some(13));
        assert_eq!(of(&[1e9 + 0.125]).decimals(), Some(3));
    }

    #[test]
    fn a_column_of_two_levels_gets_one_of_them() {
        let limits = of(&[-1.0, 1.0].repeat(6));
        assert_eq!([-0.1, 0.1].map(|value| limits.round(value, f64::round)), [-1.0, 1.0]);
        assert_eq!(of(&[-1.0, 1.0, 0.0].repeat(6)).round(0.1, f64::round), 0.0);
    }

    #[test]
    fn rounding_stays_within_bounds_that_were_set() {
        let limits = Limits { high: Some(20.7), ..of(&[1.0, 40.0]) };
        assert_eq!(limits.round(limits.clamp(35.2), f64::round), 20.0);
    }
}

//! Axes: their ranges, ticks and tick labels.

use kuva::render::render_utils::compute_tick_step;

use crate::Error;

/// One axis of a panel. Its range follows the data unless it is given.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(crate) label: String,
    ticks: Ticks,
    range: Option<(f64, f64)>,
    /// Values of other panels, which a range that follows the data shows too.
    pub(crate) shared: Vec<f64>,
}

#[derive(Clone, Debug)]
enum Ticks {
    Linear,
    Log,
    Names(Vec<String>),
}

impl Axis {
    /// An evenly spaced axis.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), ticks: Ticks::Linear, range: None, shared: Vec::new() }
    }

    /// A logarithmic axis.
    pub fn log(label: impl Into<String>) -> Self {
        Self { ticks: Ticks::Log, ..Self::linear(label) }
    }

    /// An axis with a name at each of 0, 1, 2 and so on. Of many names, some are shown.
    pub fn named(label: impl Into<String>, names: impl IntoIterator<Item: Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let range = Some((-0.6, names.len() as f64 - 0.4));
        Self { ticks: Ticks::Names(names), range, ..Self::linear(label) }
    }

    /// Fixes the range. What lies outside is cut off.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    pub(crate) fn is_log(&self) -> bool {
        matches!(self.ticks, Ticks::Log)
    }

    /// The scale that shows `values`, with a share `margin` of free room at each end.
    pub(crate) fn scale(
        &self,
        values: impl Iterator<Item = f64>,
        margin: f64,
    ) -> Result<Scale, Error> {
        let (log, values) = (self.is_log(), values.chain(self.shared.iter().copied()));
        let warp = |value: f64| if log { value.log10() } else { value };
        let (low, high) = match self.range {
            Some((low, high)) => (warp(low), warp(high)),
            None => padded(values.map(warp).filter(|value| value.is_finite()), margin),
        };
        if !(low < high && (high - low).is_finite()) {
            let (low, high) = self.range.unwrap_or((low, high));
            let label = &self.label;
            return Err(Error::Invalid(format!("axis `{label}` cannot run from {low} to {high}")));
        }
        let ticks = match &self.ticks {
            Ticks::Linear => linear_ticks(low, high),
            Ticks::Log => log_ticks(low, high),
            Ticks::Names(names) => {
                let shown = names.iter().enumerate().step_by(names.len().div_ceil(24).max(1));
                shown.map(|(index, name)| (index as f64, name.clone())).collect()
            }
        };
        let mut scale = Scale { low, high, log, ticks: Vec::new() };
        let placed = ticks.into_iter().map(|(value, label)| (scale.share(value), label));
        scale.ticks = placed.filter(|(share, _)| (-1e-9..=1.0 + 1e-9).contains(share)).collect();
        Ok(scale)
    }
}

fn padded(values: impl Iterator<Item = f64>, margin: f64) -> (f64, f64) {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(a, b), v| (a.min(v), b.max(v)));
    if low > high {
        return (0.0, 1.0);
    }
    let size = low.abs().max(high.abs());
    let room = match high - low {
        span if span > 1e-9 * size && span > 1e-290 => margin * span,
        _ if size > 1e-280 => 0.1 * size,
        _ => 1.0,
    };
    (low - room, high + room)
}

/// An axis fitted to its data.
pub(crate) struct Scale {
    low: f64,
    high: f64,
    log: bool,
    /// Shares of the axis, each with its label. A minor tick has an empty one.
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Where `value` lies: 0 at the low end, 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.low) / (self.high - self.low)
    }
}

fn linear_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let step = compute_tick_step(low, high, 6);
    let exponent = |value: f64| (value.log10() + 1e-9).floor() as i32;
    let is_quarter = (step / 10f64.powi(exponent(step)) - 2.5).abs() < 1e-6;
    let last_digit = exponent(step) - i32::from(is_quarter);
    let first_digit = exponent(low.abs().max(high.abs()));
    let label = |value: f64| {
        if (-4..6).contains(&first_digit) {
            format!("{value:.*}", (-last_digit).max(0) as usize)
        } else if value == 0.0 {
            "0".to_owned()
        } else {
            format!("{value:.*e}", (exponent(value.abs()) - last_digit).max(0) as usize)
        }
    };
    let first = (low / step - 1e-9).ceil();
    let values = (0..12).map(|index| (first + f64::from(index)) * step);
    values.map(|value| (value, label(value).replace('-', "−"))).collect()
}

fn log_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let decades = high - low;
    if decades < 0.7 {
        return linear_ticks(10f64.powf(low), 10f64.powf(high));
    }
    let stride = (decades / 8.0).ceil() as i32;
    let plain = decades < 2.0 && low > -4.0 && high < 5.0;
    let mut ticks = Vec::new();
    for power in (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0) {
        for digit in 1..=if stride == 1 { 9 } else { 1 } {
            let value = f64::from(digit) * 10f64.powi(power);
            let label = match digit {
                1 | 2 | 5 if plain => format!("{value:.*}", (-power).max(0) as usize),
                1 => format!("10{}", superscript(power)),
                2 | 5 if decades < 2.0 => format!("{digit}×10{}", superscript(power)),
                _ => String::new(),
            };
            ticks.push((value, label));
        }
    }
    ticks
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    power.to_string().chars().map(|c| c.to_digit(10).map_or('⁻', |d| DIGITS[d as usize])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> Vec<String> {
        let ticks = axis.scale(values.iter().copied(), 0.04).unwrap().ticks;
        ticks.into_iter().map(|(_, label)| label).filter(|label| !label.is_empty()).collect()
    }

    #[test]
    fn ticks_are_round_and_share_their_decimals() {
        let expected = ["−0.50", "−0.25", "0.00", "0.25", "0.50", "0.75", "1.00"];
        assert_eq!(labels(Axis::linear(""), &[-0.5, 1.0]), expected);
        assert_eq!(labels(Axis::linear(""), &[0.0, 3e-9])[..3], ["0", "5e−10", "1.0e−9"]);
    }

    #[test]
    fn a_log_axis_reaches_tiny_values_and_ignores_zero() {
        assert_eq!(labels(Axis::log(""), &[0.0, 1e-15, 1e-13]), ["10⁻¹⁵", "10⁻¹⁴", "10⁻¹³"]);
        assert_eq!(labels(Axis::log(""), &[0.1, 2.0]), ["0.1", "0.2", "0.5", "1", "2"]);
    }
}

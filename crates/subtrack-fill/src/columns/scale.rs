use serde::{Deserialize, Serialize};

use crate::stats::centre_and_spread;

/// The scale on which a column is modelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scale {
    /// The values as they are.
    Linear,
    /// Their square roots.
    Root,
    /// Their logarithms.
    Log,
}

/// A logarithm goes on as a straight line this many times beyond the values seen, so that any
/// number has an image and no fill explodes.
const LOG_REACH: (f64, f64) = (8.0, 2.0);

/// Takes a column to its scale, centred and with a standard deviation of 1.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Transform {
    pub scale: Scale,
    /// Added before the logarithm, if the column has zeros.
    shift: f64,
    floor: f64,
    ceiling: f64,
    centre: f64,
    /// Zero for a column that is constant or empty.
    spread: f64,
}

impl Transform {
    /// Whether a root or a logarithm is possible, and would make a difference.
    pub fn can_bend(values: &[f64]) -> bool {
        let (least, most) = extremes(values.iter().copied());
        least >= 0.0 && most > 1.5 * least && values.iter().any(|&x| least < x && x < most)
    }

    pub fn new(values: &[f64], scale: Scale) -> Self {
        let mut transform =
            Self { scale, shift: 0.0, floor: 0.0, ceiling: 0.0, centre: 0.0, spread: 1.0 };
        if scale == Scale::Log {
            let (least, most) = extremes(values.iter().copied().filter(|&value| value > 0.0));
            transform.shift = if values.contains(&0.0) { least } else { 0.0 };
            transform.floor = f64::max(transform.shift, least / LOG_REACH.0);
            transform.ceiling = (most + transform.shift) * LOG_REACH.1;
        }
        let bent: Vec<f64> = values.iter().map(|&value| transform.bend(value)).collect();
        (transform.centre, transform.spread) = centre_and_spread(&bent);
        transform
    }

    pub fn varies(&self) -> bool {
        self.spread > 0.0
    }

    fn bend(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Linear => value,
            Scale::Root => value.abs().sqrt().copysign(value),
            Scale::Log => {
                let within = (value + self.shift).clamp(self.floor, self.ceiling);
                within.ln() + (value + self.shift - within) / within
            }
        }
    }

    /// NaN for a column that does not vary, since it tells nothing about the others.
    pub fn forward(&self, value: f64) -> f64 {
        /// Beyond this many standard deviations a value would only overflow the sums.
        const FARTHEST: f64 = 1e12;
        let standard = (self.bend(value) - self.centre) / self.spread;
        if self.varies() { standard.clamp(-FARTHEST, FARTHEST) } else { f64::NAN }
    }

    pub fn backward(&self, standard: f64) -> f64 {
        self.backward_with_slope(standard).0
    }

    pub fn backward_with_slope(&self, standard: f64) -> (f64, f64) {
        let bent = self.centre + self.spread * standard;
        let (value, slope) = match self.scale {
            Scale::Linear => (bent, 1.0),
            Scale::Root => (bent * bent.abs(), 2.0 * bent.abs()),
            Scale::Log => match bent.exp() {
                value if (self.floor..=self.ceiling).contains(&value) => {
                    (value - self.shift, value)
                }
                value => {
                    let edge = value.clamp(self.floor, self.ceiling);
                    (edge * (1.0 + bent - edge.ln()) - self.shift, edge)
                }
            },
        };
        (value, slope * self.spread)
    }

    pub fn is_sound(&self) -> bool {
        let parts = [self.shift, self.floor, self.ceiling, self.centre, self.spread];
        parts.iter().all(|part| part.is_finite())
            && (self.scale != Scale::Log || (0.0 < self.floor && self.floor <= self.ceiling))
    }
}

fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), x| (least.min(x), most.max(x)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_comes_back_from_any_scale() {
        for scale in [Scale::Linear, Scale::Root, Scale::Log] {
            for seen in [[0.0, 2.0, 50.0], [0.5, 2.0, 50.0]] {
                let transform = Transform::new(&seen, scale);
                for value in [-30.0, 0.0, 0.01, 7.0, 1e4] {
                    let standard = transform.forward(value);
                    let (back, slope) = transform.backward_with_slope(standard);
                    assert!((back - value).abs() < 1e-9, "{scale:?}: {value} became {back}");
                    let secant = (transform.backward(standard + 1e-7) - back) / 1e-7;
                    assert!((slope - secant).abs() < 1e-3 * (1.0 + slope), "{scale:?} at {value}");
                }
            }
        }
    }
}

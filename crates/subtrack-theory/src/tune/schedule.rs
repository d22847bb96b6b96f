//! The step that helps one direction most at every moment.
//!
//! In the odds o = Q²/(1 − Q²), and with K = σ⁴ + σ²s, that step is τ = s/(σ⁴ + K o), and it
//! reaches the odds o at the time (σ⁴ ln o + K o)/s² plus a constant.

use super::search::rounded;
use crate::direction::Direction;
use crate::{Error, Step};

/// Straight lines between points this far apart in odds give up under 1% of the final error.
const KNOT_RATIO: f64 = 2.0;
const MAX_PIECES: f64 = 24.0;

/// The best schedule up to `end` for `direction` from the odds `odds`, never above `cap`.
pub(super) fn greedy(direction: Direction, odds: f64, end: f64, cap: f64) -> Result<Step, Error> {
    let Direction { strength, noise } = direction;
    // In units of 1/s for τ and t alike, with σ⁴ and K in units of s².
    let blur = noise / strength;
    let (flat, slope) = (blur * blur, blur * (blur + 1.0));
    let tau = |odds: f64| cap.min(1.0 / (strength * (flat + slope * odds)));
    let clock = |odds: f64| flat * odds.ln() + slope * odds;

    // The step is level at first: at the cap, or because the overlap is too small to matter.
    let bend = ((1.0 / (cap * strength) - flat) / slope).max(0.05 * flat / slope).max(odds);
    let rates = direction.rates(tau(odds));
    let floor = rates.jitter / rates.decay;
    let level = ((1.0 / odds - floor) / (1.0 / bend - floor)).ln() / rates.decay;
    if noise == 0.0 || level.is_nan() || level >= end {
        return Ok(Step::constant(rounded(if noise == 0.0 { cap } else { tau(odds) }))?);
    }

    let time = |odds: f64| level + (clock(odds) - clock(bend));
    let (mut low, mut high) = (bend.ln(), (bend + (end - level) / slope).ln());
    for _ in 0..50 {
        let middle = 0.5 * (low + high);
        if time(middle.exp()) < end { low = middle } else { high = middle }
    }
    let span = high - bend.ln();
    let pieces = (span / KNOT_RATIO.ln()).ceil().clamp(1.0, MAX_PIECES);
    let mut points = vec![(0.0, rounded(tau(odds)))];
    for knot in 0..=pieces as usize {
        let odds = bend * (span * knot as f64 / pieces).exp();
        let at = rounded(time(odds));
        if points.last().is_some_and(|last| at > last.0) {
            points.push((at, rounded(tau(odds))));
        }
    }
    Ok(Step::piecewise_linear(&points)?)
}

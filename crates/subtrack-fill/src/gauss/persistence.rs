//! The persistence ρ of a series that is seen at uneven times.

const MOST_PERSISTENT: f64 = 0.99999;
/// Distances up to this have a bin each. Longer ones share a bin for each doubling.
const EXACT_BINS: usize = 8;
const BINS: usize = EXACT_BINS + 12;

/// What is left of a value after some steps: ρ to that power.
#[inline]
pub(crate) fn fade(persistence: f64, steps: f64) -> f64 {
    match steps {
        1.0 => persistence,
        2.0 => persistence * persistence,
        _ if steps > 1e8 || persistence == 0.0 => 0.0,
        _ => Some(persistence.powi(steps as i32)).filter(|&left| left > 1e-30).unwrap_or(0.0),
    }
}

#[derive(Clone, Copy, Default)]
struct Bin {
    count: f64,
    steps: f64,
    later: f64,
    joint: f64,
    earlier: f64,
}

/// Second moments of consecutive values, sorted by the distance between the two.
#[derive(Default)]
pub(crate) struct Lags {
    bins: [Bin; BINS],
}

impl Lags {
    /// A value that has none before it is at an infinite distance.
    #[inline]
    pub fn add(&mut self, steps: f64, later: f64, joint: f64, earlier: f64) {
        let index = match steps as usize {
            whole @ ..=EXACT_BINS => whole - 1,
            whole => (EXACT_BINS + (whole / EXACT_BINS).ilog2() as usize).min(BINS - 1),
        };
        let bin = &mut self.bins[index];
        bin.count += 1.0;
        bin.steps += steps;
        bin.later += later;
        bin.joint += joint;
        bin.earlier += earlier;
    }

    /// The ρ of greatest likelihood, and the series' variance under it.
    pub fn estimate(&self) -> (f64, f64) {
        // Golden-section search, in the logarithm of 1 − ρ.
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let cost = |position: f64| self.cost(1.0 - position.exp()).0;
        let (mut low, mut high) = ((1.0 - MOST_PERSISTENT).ln(), 0.0);
        let (mut left, mut right) = (high - GOLDEN * (high - low), low + GOLDEN * (high - low));
        let (mut at_left, mut at_right) = (cost(left), cost(right));
        for _ in 0..16 {
            if at_left < at_right {
                (high, right, at_right) = (right, left, at_left);
                left = high - GOLDEN * (high - low);
                at_left = cost(left);
            } else {
                (low, left, at_left) = (left, right, at_right);
                right = low + GOLDEN * (high - low);
                at_right = cost(right);
            }
        }
        let persistence = 1.0 - right.exp();
        (persistence, self.cost(persistence).1)
    }

    /// Minus twice the log likelihood at the best variance, and that variance.
    fn cost(&self, persistence: f64) -> (f64, f64) {
        let (mut count, mut squares, mut volume) = (0.0, 0.0, 0.0);
        for bin in self.bins.iter().filter(|bin| bin.count > 0.0) {
            let kept = fade(persistence, (bin.steps / bin.count).round());
            let fresh = 1.0 - kept * kept;
            squares += (bin.later - 2.0 * kept * bin.joint + kept * kept * bin.earlier) / fresh;
            volume += bin.count * fresh.ln();
            count += bin.count;
        }
        let variance = (squares / f64::max(count, 1.0)).max(1e-20);
        (count * variance.ln() + volume, variance)
    }
}

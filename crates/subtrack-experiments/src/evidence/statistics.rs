//! Means, confidence intervals and straight-line fits.

use statrs::distribution::{ChiSquared, ContinuousCDF, StudentsT};

/// The chance that sampling error alone fails one check, if the trials' means are normal.
const FALSE_ALARM: f64 = 1e-4;

/// With fewer trials, chance explains any result, and a check that allows for it could not fail.
pub(crate) const FEWEST_TRIALS: usize = 5;

/// The mean and standard deviation of one number over the trials.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moments {
    pub mean: f64,
    /// NaN for a single trial.
    pub sd: f64,
    pub trials: usize,
}

impl Moments {
    pub fn of(values: impl ExactSizeIterator<Item = f64> + Clone) -> Self {
        let trials = values.len();
        let mean = values.clone().sum::<f64>() / trials as f64;
        let squares: f64 = values.map(|value| (value - mean).powi(2)).sum();
        Self { mean, sd: (squares / (trials as f64 - 1.0)).sqrt(), trials }
    }

    pub fn standard_error(self) -> f64 {
        self.sd / (self.trials as f64).sqrt()
    }
}

/// The standard errors on each side of a mean that an interval of this confidence spans.
pub(crate) fn interval_width(trials: usize, confidence: f64) -> f64 {
    let law = StudentsT::new(0.0, 1.0, trials as f64 - 1.0);
    law.map_or(f64::NAN, |law| law.inverse_cdf(0.5 + confidence / 2.0))
}

/// The standard errors that chance explains, in the worst of so many comparisons (Bonferroni).
pub(crate) fn chance_errors(trials: usize, comparisons: usize) -> f64 {
    interval_width(trials, 1.0 - FALSE_ALARM / comparisons.max(1) as f64)
}

/// As `chance_errors`, for the share by which a normal sample's deviation misses the true one.
pub(crate) fn chance_sd_share(trials: usize, comparisons: usize) -> f64 {
    let (freedom, tail) = (trials as f64 - 1.0, FALSE_ALARM / (2 * comparisons.max(1)) as f64);
    ChiSquared::new(freedom).map_or(f64::NAN, |law| {
        let miss = |quantile| ((law.inverse_cdf(quantile) / freedom).sqrt() - 1.0).abs();
        miss(tail).max(miss(1.0 - tail))
    })
}

/// A least-squares line through independent points.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    pub slope: f64,
    pub intercept: f64,
    /// The slope's standard error, carried through from those of the points.
    pub slope_error: f64,
}

impl Fit {
    /// Each point is x, y and the standard error of y.
    pub fn through(points: &[[f64; 3]]) -> Self {
        let mean = |axis: usize| points.iter().map(|p| p[axis]).sum::<f64>() / points.len() as f64;
        let (centre, level) = (mean(0), mean(1));
        let spread: f64 = points.iter().map(|[x, ..]| (x - centre).powi(2)).sum();
        let slope = points.iter().map(|[x, y, _]| (x - centre) * y).sum::<f64>() / spread;
        let variance: f64 = points.iter().map(|[x, _, error]| ((x - centre) * error).powi(2)).sum();
        Self { slope, intercept: level - slope * centre, slope_error: variance.sqrt() / spread }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_and_intervals_match_the_tables() {
        let moments = Moments::of([1.0, 2.0, 6.0].into_iter());
        assert_eq!((moments.mean, moments.sd), (3.0, 7f64.sqrt()));
        assert!((interval_width(11, 0.95) - 2.228).abs() < 1e-3);
        assert!((chance_errors(11, 1) - 6.211).abs() < 1e-3);
        assert!(Moments::of([1.0].into_iter()).sd.is_nan() && chance_errors(1, 1).is_nan());
        // For many trials the deviation is normal, with a relative error of 1/√(2 trials).
        assert!((chance_sd_share(20_001, 1) - 3.891 / 200.0).abs() < 1e-4);
    }

    #[test]
    fn a_fit_through_two_points_carries_their_errors() {
        let fit = Fit::through(&[[1.0, 3.0, 0.3], [3.0, 2.0, 0.4]]);
        assert_eq!((fit.slope, fit.intercept, fit.slope_error), (-0.5, 3.5, 0.25));
    }
}

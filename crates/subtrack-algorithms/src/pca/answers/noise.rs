//! Each column's noise, free of the biases that a test against it would feel.
//!
//! A sum of m squared residuals varies by only √(2/m) of itself, so with hundreds of columns an
//! error of half a percent in their variance already shows in the rate of alarms.

use subtrack_linalg::internal::{Rows, dot};

use crate::pca::ppca::model::Parameters;
use crate::pca::ppca::overfit::Overfit;
use crate::pca::tally::Tally;
use crate::screen::leverage::quadratic;

/// Beyond this, the correction for a column's pull on its own fit is no longer first-order.
const MOST_LEVERAGE: f64 = 0.5;

/// The first leaves out the other columns' noise, and each further one corrects for it.
const ROUNDS: usize = 3;

#[derive(Clone, Debug)]
pub(crate) struct ColumnNoise {
    /// In units of the column's scale; 0 for a column that is constant or was never observed.
    variances: Vec<f64>,
    /// 1 over the number of values that the column's loadings rest on. 0 under a tracker, which
    /// measures the noise on new samples anyway.
    doubts: Vec<f64>,
}

/// Each `active` column's noise over the common one, from the `blurred` ratios of the residuals.
///
/// A fit with one noise for all spreads each column's own over the others. With the hat matrix H
/// and each column's excess e, column i shows (1 − Hᵢᵢ)² eᵢ + Σ Hᵢⱼ² eⱼ over the other observed j.
/// That sum is not 0 when the noisy columns happen to have the larger loadings, or the smaller.
fn sharpened<Active: Iterator<Item = usize>>(
    blurred: &[f64],
    axes: &Rows,
    observed_share: f64,
    active: impl Fn() -> Active,
) -> Vec<f64> {
    let (mut noise, rank) = (vec![0.0; blurred.len()], axes.ncols());
    // Σ e x xᵀ, by the last round's excesses.
    let mut mixed = Rows::zeros(rank, rank);
    active().for_each(|i| noise[i] = 1.0);
    for _ in 0..ROUNDS {
        let mut next = Rows::zeros(rank, rank);
        for i in active() {
            let (x, own) = (&axes[i], dot(&axes[i], &axes[i]));
            let reach = (own + observed_share * (1.0 - own)).recip();
            let others = quadratic(&mixed, x) - (noise[i] - 1.0) * own * own;
            let shown = blurred[i] - 1.0 - observed_share * reach * reach * others;
            let kept = 1.0 - (own * reach).min(MOST_LEVERAGE);
            let is_first_order = own * reach < MOST_LEVERAGE;
            let shown = if is_first_order { shown } else { blurred[i] - 1.0 };
            noise[i] = (1.0 + shown / (kept * kept)).max(blurred[i] / 4.0);
            for (a, entry) in x.iter().enumerate() {
                let weight = (noise[i] - 1.0) * entry;
                next[a].iter_mut().zip(x).for_each(|(sum, other)| *sum += weight * other);
            }
        }
        mixed = next;
    }
    noise
}

impl ColumnNoise {
    pub fn new(
        parameters: &Parameters,
        axes: &Rows,
        relative_noise: &[f64],
        overfit: Option<Overfit>,
        tally: &Tally,
    ) -> Self {
        let filled = tally.filled as f64;
        let observed_share = tally.entries_per_sample() / tally.columns as f64;
        let unknowns = (parameters.loadings.ncols() + 1) as f64;
        let doubt = |&count: &u64| match overfit {
            Some(overfit) => (count as f64 * overfit.samples / filled).max(1.0).recip(),
            None => 0.0,
        };
        let doubts: Vec<f64> = tally.counts.iter().map(doubt).collect();
        // The columns' own variances count as far as they differ by more than chance.
        let active = || (0..doubts.len()).filter(|&i| parameters.weight[i] > 0.0);
        let spread: f64 = active().map(|i| relative_noise[i].ln().powi(2)).sum();
        let by_chance: f64 = active().map(|i| 2.0 * doubts[i]).sum();
        let trust = if spread > by_chance { 1.0 - by_chance / spread } else { 0.0 };
        let blurred: Vec<f64> = relative_noise.iter().map(|own| own.powf(trust)).collect();
        let mut variances = sharpened(&blurred, axes, observed_share, active);
        for i in active() {
            // The fit allows for its lost degrees of freedom only by a column's share of gaps.
            let lost = unknowns * doubts[i] * tally.counts[i] as f64 / filled;
            variances[i] *= parameters.noise * (1.0 + lost);
        }
        Self { variances, doubts }
    }

    /// The variance of a residual. For a sample that the model is known not to have seen, give the
    /// squared norm of its white coefficients: the errors of the loadings then add to the noise.
    pub fn variance(&self, column: usize, unseen: Option<f64>) -> f64 {
        self.variances[column]
            * unseen.map_or(1.0, |squares| 1.0 + (1.0 + squares) * self.doubts[column])
    }
}

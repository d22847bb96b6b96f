//! The paper's parameters, read off a fitted model.

use super::{Caveat, Refusal};
use crate::{Algorithm, Result, StreamingPca};

/// Gaps are uneven once their counts scatter, beyond chance, by this share of the mean.
const UNEVEN: f64 = 0.25;

#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub lambda: Vec<f64>,
    pub sigma: f64,
    pub samples: u64,
    pub caveats: Vec<Caveat>,
}

impl Estimate {
    pub fn of(pca: &StreamingPca) -> Result<Self> {
        let variances = pca.signal_variance()?;
        let visible = |variance: &&f64| **variance > 1e-12 * variances[0];
        let lambda: Vec<f64> = variances.iter().take_while(visible).map(|x| x.sqrt()).collect();
        if lambda.is_empty() {
            return Err(Refusal::NoSignal.into());
        }
        let mut caveats = uneven_gaps(pca);
        if lambda.len() < pca.rank() {
            caveats.push(Caveat::FewerDirections { found: lambda.len(), rank: pca.rank() });
        }
        let sigma = pca.noise_variance()?.sqrt();
        caveats.extend(unsettled(pca, lambda[lambda.len() - 1], sigma));
        Ok(Self { lambda, sigma, samples: pca.samples(), caveats })
    }
}

/// A fit is slow to settle on a weak direction, and finds too little variance along it meanwhile.
fn unsettled(pca: &StreamingPca, weakest: f64, sigma: f64) -> Option<Caveat> {
    let algorithm = pca.algorithm();
    let least_strength = if algorithm == Algorithm::Em { 1.0 } else { 2.0 };
    let is_weak = pca.observed_share() * weakest * weakest < least_strength * sigma * sigma;
    is_weak.then_some(Caveat::Unsettled { algorithm })
}

fn uneven_gaps(pca: &StreamingPca) -> Vec<Caveat> {
    let (alpha, rows, columns) =
        (pca.observed_share(), pca.samples() as f64, pca.dimension() as f64);
    let is_uneven = |variance: f64, cells: f64| {
        variance - cells * alpha * (1.0 - alpha) > (UNEVEN * cells * alpha).powi(2)
    };
    let counts = || pca.counts().iter().map(|&count| count as f64);
    let scatter = counts().map(|count| (count - alpha * rows).powi(2)).sum::<f64>() / columns;
    let mut caveats = Vec::new();
    if is_uneven(scatter, rows) {
        let percent = |count: f64| 100.0 * count / rows;
        caveats.push(Caveat::UnevenColumns {
            least: percent(counts().fold(rows, f64::min)),
            most: percent(counts().fold(0.0, f64::max)),
        });
    }
    if is_uneven(pca.row_count_variance(), columns) {
        caveats.push(Caveat::UnevenRows {
            mean: alpha * columns,
            sd: pca.row_count_variance().sqrt(),
        });
    }
    caveats
}

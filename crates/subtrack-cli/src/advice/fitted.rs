//! The paper's parameters, read off a fitted model.

use std::path::Path;

use anyhow::{Context, bail};
use subtrack_algorithms::{Algorithm, StreamingPca};
use subtrack_io::ModelFile;

/// Gaps are uneven once their counts scatter, beyond chance, by this share of the mean.
const UNEVEN: f64 = 0.25;

pub struct Fitted {
    pub dimension: usize,
    pub lambda: Vec<f64>,
    pub alpha: f64,
    pub sigma: f64,
    pub samples: u64,
    /// The flags with which `fit` sees the data in the units of these numbers.
    pub units: String,
    pub warnings: Vec<String>,
}

impl Fitted {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let file = ModelFile::open(path)?;
        Self::of(file.pca()).with_context(|| path.display().to_string())
    }

    fn of(pca: &StreamingPca) -> anyhow::Result<Self> {
        let variances = pca.signal_variance()?;
        let visible = |variance: &&f64| **variance > 1e-12 * variances[0];
        let lambda: Vec<f64> = variances.iter().take_while(visible).map(|x| x.sqrt()).collect();
        if lambda.is_empty() {
            bail!(
                "no direction stands out from the noise: fit more rows, or give --lambda and the rest without --model"
            );
        }
        let mut warnings = uneven_gaps(pca);
        if lambda.len() < pca.rank() {
            warnings.push(format!(
                "only {0} of the model's {1} directions stand out from the noise, so this is the \
                 answer for --rank {0}",
                lambda.len(),
                pca.rank()
            ));
        }
        let sigma = pca.noise_variance()?.sqrt();
        warnings.extend(unsettled(pca, lambda[lambda.len() - 1], sigma));
        let standardize = if pca.is_standardized() { " --standardize" } else { "" };
        let no_center = if pca.is_centered() { "" } else { " --no-center" };
        Ok(Self {
            dimension: pca.dimension(),
            lambda,
            alpha: pca.observed_share(),
            sigma,
            samples: pca.samples(),
            units: format!("{standardize}{no_center}"),
            warnings,
        })
    }
}

/// A fit is slow to settle on a weak direction, and finds too little variance along it meanwhile.
fn unsettled(pca: &StreamingPca, weakest: f64, sigma: f64) -> Option<String> {
    let (least_strength, cure) = match pca.algorithm() {
        Algorithm::Em => (1.0, "more --passes"),
        _ => (2.0, "--algorithm em"),
    };
    (pca.observed_share() * weakest * weakest < least_strength * sigma * sigma).then(|| {
        format!("the model's last direction is weak, so its λ may be too low: fit with {cure}")
    })
}

fn uneven_gaps(pca: &StreamingPca) -> Vec<String> {
    const ASSUMED: &str = "the theory assumes that every entry is as likely to be missing";
    let (alpha, rows, columns) =
        (pca.observed_share(), pca.samples() as f64, pca.dimension() as f64);
    let is_uneven = |variance: f64, cells: f64| {
        variance - cells * alpha * (1.0 - alpha) > (UNEVEN * cells * alpha).powi(2)
    };
    let counts = || pca.counts().iter().map(|&count| count as f64);
    let scatter = counts().map(|count| (count - alpha * rows).powi(2)).sum::<f64>() / columns;
    let mut warnings = Vec::new();
    if is_uneven(scatter, rows) {
        let percent = |count: f64| 100.0 * count / rows;
        warnings.push(format!(
            "the gaps are very uneven: columns are from {:.0}% to {:.0}% observed, and {ASSUMED}",
            percent(counts().fold(rows, f64::min)),
            percent(counts().fold(0.0, f64::max)),
        ));
    }
    if is_uneven(pca.row_count_variance(), columns) {
        warnings.push(format!(
            "the gaps are very uneven: rows hold {:.0} ± {:.0} values, and {ASSUMED}",
            alpha * columns,
            pca.row_count_variance().sqrt(),
        ));
    }
    warnings
}

//! Every tracker and every algorithm of `StreamingPca` behind one interface, set to forget.

use anyhow::{Context, Result, ensure};
use subtrack_algorithms::internal::{Knob, Parameters, TRACKERS, tracker_named};
use subtrack_algorithms::{
    Algorithm, Mat, MatRef, Outcome, Sample, Screened, Step, StreamingPca, Track,
};

use crate::Phased;

/// About how many samples each learner remembers.
const MEMORY: f64 = 200.0;

/// The name of every learner.
pub fn names() -> Vec<String> {
    let trackers = TRACKERS.iter().map(|listing| listing.name.to_owned());
    let estimators = Algorithm::ALL.iter().map(|algorithm| format!("pca/{algorithm}"));
    let complex = TRACKERS.iter().filter(|listing| listing.takes_complex());
    let complex = complex.map(|listing| format!("complex/{}", listing.name));
    let robust = ["robust/grouse", "robust/petrels", "robust/pca/em"].map(String::from);
    trackers.chain(estimators).chain(complex).chain(robust).collect()
}

pub(crate) enum Learner {
    Tracker(Box<dyn Track + Send>),
    Pca(Box<StreamingPca>),
}

impl Learner {
    /// `strength` is αλ² for the weakest direction.
    pub(crate) fn new(
        name: &str,
        start: MatRef<'_, f64>,
        alpha: f64,
        strength: f64,
    ) -> Result<Self> {
        if let Some(plain) = name.strip_prefix("robust/") {
            return Ok(match Self::new(plain, start, alpha, strength)? {
                Self::Tracker(tracker) => Self::Tracker(Box::new(Screened::new(tracker))),
                Self::Pca(mut pca) => {
                    pca.make_robust()?;
                    Self::Pca(pca)
                }
            });
        }
        if let Some(algorithm) = name.strip_prefix("pca/") {
            let builder = StreamingPca::builder(start.nrows(), start.ncols()).memory(MEMORY);
            return Ok(Self::Pca(Box::new(builder.algorithm(algorithm.parse()?).build()?)));
        }
        let mu = start.nrows() as f64 / MEMORY;
        let (step, delta) = (Step::constant(mu / strength)?, mu / strength);
        let unknown = || format!("{name} is none of {}", names().join(", "));
        let complex = name.strip_prefix("complex/");
        let listing = tracker_named(complex.unwrap_or(name)).with_context(unknown)?;
        let mut parameters = Parameters { step, mu, delta, ..Parameters::new(alpha) };
        if listing.knob != Knob::Step {
            // As `DEFAULT_EPSILON` advises for data with outliers.
            parameters.epsilon = 0.03 * alpha;
        }
        Ok(Self::Tracker(match complex {
            Some(_) => Box::new(Phased::new(listing, start, &parameters)?),
            None => (listing.tracker)(start, &parameters)?,
        }))
    }

    pub(crate) fn update(&mut self, row: &[f64]) -> Result<()> {
        match self {
            Self::Tracker(tracker) => {
                if let Outcome::Used(fit) = tracker.update(Sample::dense(row))? {
                    ensure!(fit.residual_norm().is_finite(), "a residual is not finite");
                }
            }
            Self::Pca(pca) => pca.update(Sample::dense(row))?,
        }
        Ok(())
    }

    pub(crate) fn basis(&self) -> Result<Mat<f64>> {
        Ok(match self {
            Self::Tracker(tracker) => tracker.basis(),
            Self::Pca(pca) => {
                let variances = pca.explained_variance()?.iter().chain(pca.mean()?);
                let finite = variances.chain([&pca.noise_variance()?]).all(|x| x.is_finite());
                ensure!(finite, "a mean or a variance is not finite");
                pca.components()?.transpose().to_owned()
            }
        })
    }

    /// How far the basis is from orthonormal. A tracker cleans the basis that it hands out, so it
    /// is also given `row`, which is complete, and its working basis must fit that alike.
    pub(crate) fn orthonormality_error(&mut self, row: Option<&[f64]>) -> Result<f64> {
        let basis = self.basis()?;
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let column = |j| basis.col_as_slice(j);
        let rank = basis.ncols();
        let pairs = (0..rank).flat_map(|i| (0..rank).map(move |j| (i, j)));
        let mut errors: Vec<f64> =
            pairs.map(|(i, j)| dot(column(i), column(j)) - f64::from(i == j)).collect();
        if let (Self::Tracker(tracker), Some(row)) = (self, row) {
            let Outcome::Used(fit) = tracker.update(Sample::dense(row))? else {
                anyhow::bail!("a complete sample was skipped");
            };
            let error = |(j, w): (usize, &f64)| (w - dot(column(j), row)) / dot(row, row).sqrt();
            errors.extend(fit.coefficients().iter().enumerate().map(error));
        }
        Ok(dot(&errors, &errors).sqrt())
    }
}

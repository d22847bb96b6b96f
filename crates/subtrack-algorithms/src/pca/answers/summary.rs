//! A fitted model in the terms of PCA, and the answers that it gives.

use std::sync::OnceLock;

use subtrack_linalg::Error;
use subtrack_linalg::internal::{Entries, Rows, dot};

use super::axes::principal_axes;
use super::noise::ColumnNoise;
use crate::pca::ppca::maximize::Maximum;
use crate::pca::ppca::model::{Model, Parameters};
use crate::pca::ppca::overfit::Overfit;
use crate::pca::ppca::sifter::Sifter;
use crate::pca::settings::Settings;
use crate::pca::tally::Tally;
use crate::screen::marginal::Marginal;
use crate::screen::{Outlier, Screen};

/// Where a sample lies in the subspace, and how far from it.
#[derive(Clone, Debug, PartialEq)]
pub struct Projection {
    pub(crate) scores: Vec<f64>,
    residual: f64,
    observed: usize,
    outliers: Vec<Outlier>,
}

impl Projection {
    /// The coordinates along the components of the sample, with its gaps imputed and the mean
    /// taken off. For a complete sample these are the scores of ordinary PCA.
    pub fn scores(&self) -> &[f64] {
        &self.scores
    }

    /// The norm, over the observed entries, of what the scores leave unexplained.
    pub fn residual_norm(&self) -> f64 {
        self.residual
    }

    /// The number of observed entries.
    pub fn observed(&self) -> usize {
        self.observed
    }

    /// The entries that a [robust](crate::PcaBuilder::robust) estimator set aside. The scores and
    /// the residual take them as gaps.
    pub fn outliers(&self) -> &[Outlier] {
        &self.outliers
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Summary {
    /// n × d.
    pub axes: Rows,
    pub mean: Vec<f64>,
    /// The model's deviation along each axis, without the noise.
    pub deviations: Vec<f64>,
    pub explained_variance: Vec<f64>,
    pub explained_variance_ratio: Vec<f64>,
    pub signal_variance: Vec<f64>,
    pub noise_variance: f64,
    /// What only the answers about samples need is made from this, when the first is asked for.
    rest: Rest,
    scale: OnceLock<Vec<f64>>,
    predictor: OnceLock<Model>,
    column_noise: OnceLock<ColumnNoise>,
    /// Whether it rests on enough samples to say what is unusual.
    pub can_judge: bool,
    /// The screen of a robust warm-up. After that the learner has it.
    screen: Option<Screen>,
}

#[derive(Clone, Debug)]
struct Rest {
    /// Whitened, and without its loadings and intercepts, which became the axes and the mean.
    maximum: Maximum,
    overfit: Option<Overfit>,
    tally: Tally,
}

impl Summary {
    /// `overfit` is given for a fit whose variances are those of its own samples.
    pub fn new(
        Maximum { mut parameters, relative_noise }: Maximum,
        overfit: Option<Overfit>,
        screen: Option<Screen>,
        tally: &Tally,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let rank = settings.rank;
        parameters.whiten()?;
        let unit = parameters.variance.max(parameters.noise).sqrt();
        let loadings = std::mem::replace(&mut parameters.loadings, Rows::zeros(0, rank));
        let (axes, deviations) = principal_axes(loadings, unit, tally)?;

        let mut mean = std::mem::take(&mut parameters.intercept);
        for (mean, _) in mean.iter_mut().zip(&tally.counts).filter(|(_, count)| **count == 0) {
            *mean = f64::NAN;
        }

        let can_judge = tally.filled >= settings.fewest_to_judge() as u64;
        let samples = tally.filled as f64;
        let unbiased = if settings.center { samples / (samples - 1.0) } else { 1.0 };
        let noise = if parameters.variance > 0.0 { unbiased * parameters.noise } else { 0.0 };
        let fitted: Vec<f64> = deviations.iter().map(|x| unbiased * x * x).collect();
        let total = fitted.iter().sum::<f64>() + noise * tally.columns as f64;
        // The margin keeps a sum of ratios from passing 1 by rounding.
        let margin = 1.0 + 4.0 * (rank + 1) as f64 * f64::EPSILON;
        let ratio =
            |signal: &f64| if total > 0.0 { (signal + noise) / (total * margin) } else { 0.0 };
        let columns = tally.columns as f64;
        let per_entry = noise * columns / tally.entries_per_sample();
        let corrected = |&signal: &f64| match overfit {
            Some(overfit) if noise > 0.0 => per_entry * overfit.undo(signal / per_entry, columns),
            _ => signal,
        };
        Ok(Self {
            axes,
            mean,
            deviations,
            explained_variance: fitted.iter().map(|signal| signal + noise).collect(),
            explained_variance_ratio: fitted.iter().map(ratio).collect(),
            signal_variance: fitted.iter().map(corrected).collect(),
            noise_variance: noise,
            rest: Rest {
                maximum: Maximum { parameters, relative_noise },
                overfit,
                tally: tally.clone(),
            },
            scale: OnceLock::new(),
            predictor: OnceLock::new(),
            column_noise: OnceLock::new(),
            can_judge,
            screen: screen.filter(|_| can_judge),
        })
    }

    pub fn scale(&self) -> &[f64] {
        let reciprocal = |weight: &f64| if *weight > 0.0 { weight.recip() } else { 1.0 };
        self.scale
            .get_or_init(|| self.rest.maximum.parameters.weight.iter().map(reciprocal).collect())
    }

    /// The model along the axes, with noisy columns trusted less.
    fn predictor(&self) -> &Model {
        self.predictor.get_or_init(|| {
            let Maximum { parameters, relative_noise } = &self.rest.maximum;
            let intercept = self.mean.iter().map(|&m| if m.is_nan() { 0.0 } else { m }).collect();
            let mut parameters =
                Parameters { loadings: self.axes.clone(), intercept, ..parameters.clone() };
            // A noisy column gets its own noise. A quiet one is trusted only in part, since the
            // residuals of real columns are correlated.
            for (i, &relative) in relative_noise.iter().enumerate() {
                let trust = relative.powf(if relative > 1.0 { -0.5 } else { -1.0 / 3.0 });
                parameters.weight[i] *= trust;
                let cells = parameters.loadings[i].iter_mut().zip(&self.deviations);
                cells.for_each(|(x, deviation)| *x = trust * *x * deviation);
            }
            Model::new(parameters)
        })
    }

    pub fn column_noise(&self) -> &ColumnNoise {
        let Rest { maximum: Maximum { parameters, relative_noise }, overfit, tally } = &self.rest;
        self.column_noise.get_or_init(|| {
            ColumnNoise::new(parameters, &self.axes, relative_noise, *overfit, tally)
        })
    }

    /// `screen` is the learner's, and `sifter` only room to work in.
    pub fn infer(
        &self,
        entries: Entries<'_>,
        screen: Option<&Screen>,
        sifter: &mut Sifter,
    ) -> Inference<'_> {
        let Some(screen) = screen.or(self.screen.as_ref()) else {
            sifter.posterior.infer(self.predictor(), entries);
            let coefficients = sifter.posterior.coefficients().to_vec();
            return Inference { summary: self, coefficients, outliers: Vec::new() };
        };
        sifter.sift(screen, self.predictor(), entries);
        let Sifter { verdict, posterior } = sifter;
        if verdict.has_wild() {
            posterior.infer(self.predictor(), verdict.kept(entries));
        }
        let coefficients = posterior.coefficients().to_vec();
        let known = verdict.wild(entries).filter(|(column, _)| !self.mean[*column].is_nan());
        let outlier = |(column, value)| Outlier {
            column,
            value,
            expected: self.predictor().expected(column, &coefficients),
        };
        Inference { summary: self, outliers: known.map(outlier).collect(), coefficients }
    }

    /// A screen for a model that has learned without one.
    pub fn first_screen(&self, tally: &Tally) -> Screen {
        let mut screen = Screen::new(self.mean.len());
        for (i, &count) in tally.counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            let noise = self.column_noise().variance(i, None);
            screen.set(i, self.scale()[i] * noise.sqrt(), count);
            let signal = self.axes[i].iter().zip(&self.deviations).map(|(x, y)| (x * y).powi(2));
            let spread = self.scale()[i] * (noise + signal.sum::<f64>()).sqrt();
            screen.marginals[i] = Marginal { median: self.mean[i], spread };
        }
        screen
    }

    pub fn reconstruct(&self, scores: &[f64]) -> Vec<f64> {
        let entry = |i: usize| self.mean[i] + self.scale()[i] * dot(&self.axes[i], scores);
        (0..self.mean.len()).map(entry).collect()
    }
}

/// What a [`Summary`] makes of one sample.
pub(crate) struct Inference<'a> {
    pub summary: &'a Summary,
    pub coefficients: Vec<f64>,
    pub outliers: Vec<Outlier>,
}

impl Inference<'_> {
    /// The expected value of an entry, or NaN for a column never observed.
    pub fn predict(&self, column: usize) -> f64 {
        if self.summary.mean[column].is_nan() {
            f64::NAN
        } else {
            self.summary.predictor().expected(column, &self.coefficients)
        }
    }

    /// Fills the gaps, and counts those filled.
    pub fn fill(&self, row: &mut [f64]) -> usize {
        let mut filled = 0;
        for (column, entry) in row.iter_mut().enumerate().filter(|(_, entry)| entry.is_nan()) {
            *entry = self.predict(column);
            filled += usize::from(!entry.is_nan());
        }
        filled
    }

    pub fn project(&self, entries: Entries<'_>) -> Projection {
        let (Summary { axes, mean, deviations, .. }, scale) = (self.summary, self.summary.scale());
        let known = entries.indices.iter().zip(entries.values).filter(|(i, _)| !mean[**i].is_nan());
        // The outliers are in the order of the entries.
        let mut wild = self.outliers.iter().map(|outlier| outlier.column).peekable();
        let known = known.filter(move |(i, _)| wild.next_if_eq(*i).is_none());
        let centered = known.map(|(&i, value)| (&axes[i], (value - mean[i]) / scale[i]));
        // The imputed sample is the model's, plus the misfit on the observed entries.
        let modelled: Vec<f64> =
            self.coefficients.iter().zip(deviations).map(|(w, x)| w * x).collect();
        let mut scores = modelled.clone();
        for (axis, value) in centered.clone() {
            let misfit = value - dot(axis, &modelled);
            scores.iter_mut().zip(axis).for_each(|(score, entry)| *score += misfit * entry);
        }
        let squares =
            centered.fold(0.0, |sum, (axis, value)| sum + (value - dot(axis, &scores)).powi(2));
        Projection {
            scores,
            residual: squares.sqrt(),
            observed: entries.indices.len(),
            outliers: self.outliers.clone(),
        }
    }
}

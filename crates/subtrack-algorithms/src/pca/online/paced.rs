//! The paper's trackers as a way to learn the loadings.
//!
//! A tracker yields only a subspace. The variances within and around it are learned by EM with
//! the loadings held at a recent copy of its basis, so that answers can shrink by the noise.

use std::borrow::Cow;

use subtrack_linalg::internal::{
    Entries, Rows, packed_at, product, signed_unit, symmetric_eigen, symmetric_function, thin_q,
    thin_svd,
};
use subtrack_linalg::{Error, Mat, MatRef, Sample, Skip};

use super::epoch::{Admitted, Epoch, GROWTH, aging};
use super::pace::Pace;
use crate::Outcome;
use crate::pca::ppca::maximize::{Maximum, Scales};
use crate::pca::ppca::model::{Latent, Model, Parameters};
use crate::pca::ppca::moments::Moments;
use crate::pca::settings::Settings;
use crate::pca::tally::Tally;
use crate::pca::warm_up::batch_em::BatchFit;
use crate::trackers::listing::Listing;
use crate::trackers::steering::{Gains, Parts, Steered};

/// Of a direction at the start, in units of σ². It keeps the first gains finite.
const LEAST_FIRST_VARIANCE: f64 = 1e-2;

/// In units of σ: too little to move an axis that the batch found, and enough to spread one that
/// it left at zero over all columns.
const FIRST_SCATTER: f64 = 1e-6;

/// The share of its sums that an epoch leaves at least, so that the variances stay defined.
const LEAST_KEPT: f64 = 1e-3;

/// Of αλ²/σ². A sample would say next to nothing of a variance assumed to be far below the noise.
const LEAST_ASSUMED_STRENGTH: f64 = 0.5;

/// A direction that lies wholly in columns no longer observed would block every sample. After this
/// many in a row, the basis is shaken by `SHAKE`.
const MOST_UNDETERMINED: u64 = 100;
const SHAKE: f64 = 0.3;

#[derive(Clone, Debug)]
pub(crate) struct PacedTracker {
    pub epoch: Epoch,
    pub listing: &'static Listing,
    pub tracker: Box<dyn Steered>,
    pub pace: Pace,
    /// Of dimension 0: the sums of the coefficients alone. This epoch's are in its shared row.
    pub latent: Moments,
    /// The faded sums of the noise's energy and of the number of entries.
    pub noise_sums: [f64; 2],
    /// For each column, the sum over this epoch of what the model left unexplained, and the faded
    /// count of its values. Their quotient moves its intercept. The plain mean would not do: with
    /// gaps, the columns' means lie off the subspace.
    pub misfits: Vec<f64>,
    pub misfit_weights: Vec<f64>,
    /// How many samples in a row have left the coefficients undetermined.
    pub undetermined: u64,
}

/// An orthonormal basis near `loadings`, in which no direction lies in a few columns alone.
fn scattered(loadings: MatRef<'_, f64>, size: f64, seed: u64) -> Mat<f64> {
    let (dimension, rank) = loadings.shape();
    let size = size / (dimension as f64).sqrt();
    thin_q(
        Mat::from_fn(dimension, rank, |i, j| loadings[(i, j)] + size * signed_unit(seed, i, j))
            .as_ref(),
    )
}

/// The tracker that has these parts.
pub(crate) fn assemble(
    listing: &Listing,
    parts: Parts,
    pace: &Pace,
    settings: &Settings,
) -> Result<Box<dyn Steered>, Error> {
    listing.steer.0(parts, &pace.steering(settings))
}

impl PacedTracker {
    /// Starts from a whitened batch fit of `rows`, the samples so far.
    pub fn start(
        listing: &'static Listing,
        fit: BatchFit,
        rows: &[Entries<'_>],
        tally: &Tally,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let mut plain = Moments::new(fit.moments.shift, 0);
        rows.iter().for_each(|&row| plain.add_plain(row));
        let mut parameters = fit.maximum.parameters;
        let (rank, noise) = (settings.rank, parameters.noise);
        let (variances, turn) = symmetric_eigen(parameters.loadings.gram_matrix().as_ref())?;
        let variances: Vec<f64> =
            variances.iter().map(|variance| variance.max(LEAST_FIRST_VARIANCE * noise)).collect();
        let axes = product(parameters.loadings.as_mat(), turn.as_ref());
        let basis = scattered(axes.as_ref(), FIRST_SCATTER * noise.sqrt(), settings.seed);
        let diagonal = |a: usize, b: usize| if a == b { variances[a] } else { 0.0 };
        parameters.loadings = Rows::from_mat(basis.as_ref());
        parameters.latent =
            Latent { mean: vec![0.0; rank], covariance: Mat::from_fn(rank, rank, diagonal) };
        let model = Model::new(Parameters { doubt: 0.0, ..parameters });

        let (columns, samples) = (tally.columns as f64, tally.filled as f64);
        let observed_share = (tally.entries_per_sample() / columns).min(1.0);
        // So few samples show a variance of about this even in a direction of pure noise.
        let spurious = noise * (1.0 + (columns / samples).sqrt()).powi(2);
        let credible = |j: usize| (variances[j] - spurious / observed_share).max(0.0);
        let weakest = observed_share * credible(rank - 1);
        let information = (samples * weakest).max(columns * noise);
        let pace =
            Pace { updates: 0, empties: 0, information, weakest, noise, observed_share, columns };
        let mut gain = vec![0.0; rank * rank];
        for (entry, variance) in gain.iter_mut().step_by(rank + 1).zip(&variances) {
            let by_data = (samples * (observed_share * variance + noise)).recip();
            *entry = settings.delta.map_or(by_data, |delta| delta / settings.dimension as f64);
            if listing.gains == Gains::Scatter {
                *entry = (observed_share * *entry).recip();
            }
        }
        let count = listing.gains.count(settings.dimension);
        let gains = match listing.gains {
            Gains::GainAndRoot => {
                let identity = (0..rank * rank).map(|k| f64::from(k % (rank + 1) == 0));
                gain.iter().map(|entry| entry * observed_share).chain(identity).collect()
            }
            Gains::None | Gains::One | Gains::Scatter | Gains::PerColumn => gain.repeat(count),
        };
        let parts = Parts { basis, gains, absences: vec![0; count] };
        let tracker = assemble(listing, parts, &pace, settings)?;

        let mut latent = Moments::new(Vec::new(), rank);
        (0..rank).for_each(|j| latent.second[0][packed_at(j, j)] = samples * credible(j));
        latent.second[0][packed_at(rank, rank)] = samples;
        Ok(Self {
            epoch: Epoch::new(model, plain),
            listing,
            tracker,
            pace,
            latent,
            noise_sums: [noise * tally.entries, tally.entries],
            misfits: vec![0.0; settings.dimension],
            misfit_weights: tally.counts.iter().map(|&count| count as f64).collect(),
            undetermined: 0,
        })
    }

    /// Learns from a sample that is not empty, which `tally` has counted.
    pub fn learn(
        &mut self,
        entries: Entries<'_>,
        tally: &Tally,
        settings: &Settings,
    ) -> Result<(), Error> {
        let Admitted { entries, posterior, model, moments, is_wild } =
            self.epoch.admit(entries, tally);
        let indices = entries.indices;
        // First, while the loadings are in cache. Their padding cancels the 1 in z.
        if settings.center {
            let (residuals, z) = (posterior.residuals(), posterior.expected().first);
            model.loadings.add_residuals(indices, residuals, z, &mut self.misfits);
            indices.iter().for_each(|&i| self.misfit_weights[i] += 1.0);
        }
        // Centring can carry an entry past the limit that it was within.
        let (mut values, most) = (Cow::from(posterior.residuals()), Sample::MAX_MAGNITUDE);
        if posterior.energy() >= most * most {
            values.to_mut().iter_mut().for_each(|value| *value = value.clamp(-most, most));
        }
        self.tracker.steer(&self.pace.steering(settings))?;
        match self.tracker.update(Sample::sparse(indices, &values))? {
            Outcome::Used(_) => self.undetermined = 0,
            Outcome::Skipped(Skip::IllConditioned) => self.undetermined += 1,
            Outcome::Skipped(_) => {}
        }
        self.pace.advance(settings);
        self.latent.add_latent(posterior);
        self.noise_sums[0] += posterior.noise_energy(model);
        self.noise_sums[1] += indices.len() as f64;
        moments.add_plain(entries);
        if is_wild || self.epoch.is_due(GROWTH, tally, settings) {
            self.end_epoch(tally, settings)?;
        }
        Ok(())
    }

    pub(super) fn end_epoch(&mut self, tally: &Tally, settings: &Settings) -> Result<(), Error> {
        self.epoch.moments.settle();
        let (samples, by_memory) = (self.epoch.samples(), self.epoch.kept_by_memory(settings));
        self.epoch.fade(|_, _| by_memory);
        self.epoch.recenter(settings);
        let parameters = self.maximum(settings)?.parameters;
        self.fade(samples, by_memory);
        let model = self.next_model(parameters, tally, settings)?;
        self.epoch.begin_next(model);
        Ok(())
    }

    /// Ends an epoch of `samples` samples, once its [`maximum`](Self::maximum) is taken.
    fn fade(&mut self, samples: f64, by_memory: f64) {
        self.latent = self.latent_with_epoch();
        let factor = aging(self.pace.age(), samples).min(by_memory).max(LEAST_KEPT);
        self.latent.scale(0, factor);
        self.noise_sums = self.noise_sums.map(|sum| factor * sum);
        self.misfits.fill(0.0);
        self.misfit_weights.iter_mut().for_each(|weight| *weight *= factor);
    }

    /// The sums of the coefficients, with this epoch's freed of their pull towards the model.
    ///
    /// Inference shrinks w − μ by about K = (I + σ²Σ⁻¹/α)⁻¹, so the sums show only K Δ K of an
    /// error Δ in Σ. Plain EM would take many epochs to correct a weak direction.
    fn latent_with_epoch(&self) -> Moments {
        let model = &self.epoch.model;
        let (Latent { mean, covariance }, mut sums) = (&model.latent, self.latent.clone());
        let (rank, share, epoch) = (mean.len(), self.pace.observed_share, &self.latent.shared[0]);
        let square = |entry: &dyn Fn(usize, usize) -> f64| Mat::from_fn(rank + 1, rank + 1, entry);
        let z = |a: usize| *mean.get(a).unwrap_or(&1.0);
        let spread = |a: usize, b: usize| if a.max(b) < rank { covariance[(a, b)] } else { 0.0 };
        let expected = square(&|a, b| epoch[epoch.len() - 1] * (z(a) * z(b) + spread(a, b)));
        let surprise = square(&|a, b| epoch[packed_at(a, b)] - expected[(a, b)]);
        let excess = |a: usize, b: usize| model.empty[a][b] / if b < rank { share } else { -share };
        let undo = square(&|a, b| f64::from(a == b) + if a < rank { excess(a, b) } else { 0.0 });
        let whole = product(product(undo.as_ref(), surprise.as_ref()).as_ref(), undo.transpose());
        for a in 0..=rank {
            (0..=a)
                .for_each(|b| sums.second[0][packed_at(a, b)] += expected[(a, b)] + whole[(a, b)]);
        }
        sums.shared.clear();
        sums
    }

    /// The tracker's subspace, in the frame nearest to that of the model, in which the sums are.
    pub fn maximum(&self, settings: &Settings) -> Result<Maximum, Error> {
        let (model, plain) = (&self.epoch.model, &self.epoch.moments);
        let Scales { weight, variance, least_noise } = Scales::new(plain, settings);
        let basis = self.tracker.basis();
        let (left, _, right) =
            thin_svd(product(basis.transpose(), model.loadings.as_mat()).as_ref())?;
        let turn = product(left.as_ref(), right.transpose());
        let mut loadings = Rows::from_mat(product(basis.as_ref(), turn.as_ref()).as_ref());
        (0..weight.len()).filter(|&i| weight[i] == 0.0).for_each(|i| loadings[i].fill(0.0));

        let mean = |i: usize| match (settings.center, weight[i].min(model.weight[i]) > 0.0) {
            (false, _) => 0.0,
            (true, false) => plain.mean(i),
            (true, true) => {
                model.intercept[i]
                    + self.misfits[i] / self.misfit_weights[i].max(1.0) / model.weight[i]
            }
        };
        let intercept = (0..weight.len()).map(mean).collect();
        let noise = (self.noise_sums[0] / self.noise_sums[1]).max(least_noise);
        let latent = self.latent_with_epoch().latent(settings.center);
        Ok(Maximum {
            relative_noise: vec![1.0; weight.len()],
            parameters: Parameters {
                loadings,
                intercept,
                weight,
                latent,
                noise,
                variance,
                doubt: 0.0,
            },
        })
    }

    /// Takes the steps of the next epoch from `parameters`, and gives its model.
    fn next_model(
        &mut self,
        mut parameters: Parameters,
        tally: &Tally,
        settings: &Settings,
    ) -> Result<Model, Error> {
        // A mean left in the subspace would take up one of the tracker's directions.
        let mean = parameters.latent.mean.clone();
        self.latent.whiten(&Latent { mean, ..Latent::standard(settings.rank) })?;
        parameters.absorb_mean();

        let (columns, noise) = (tally.columns as f64, parameters.noise);
        let observed_share = (tally.entries_per_sample() / columns).min(1.0);
        let covariance = parameters.latent.covariance.as_ref();
        let weakest = observed_share * symmetric_eigen(covariance)?.0[settings.rank - 1].max(0.0);
        let least = LEAST_ASSUMED_STRENGTH * noise / observed_share;
        parameters.latent.covariance =
            symmetric_function(covariance, |variance| variance.max(least))?;
        self.pace = Pace { weakest, noise, observed_share, columns, ..self.pace };
        if self.undetermined >= MOST_UNDETERMINED {
            let parts = self.tracker.parts();
            let basis = scattered(parts.basis.as_ref(), SHAKE, settings.seed);
            self.tracker = assemble(self.listing, Parts { basis, ..parts }, &self.pace, settings)?;
            self.undetermined = 0;
        }
        Ok(Model::new(parameters))
    }
}

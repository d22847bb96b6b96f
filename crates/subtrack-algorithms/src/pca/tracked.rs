//! The paper's trackers as a way to learn the loadings.
//!
//! A tracker yields only a subspace. The variances within and around it are learned by EM with
//! the loadings held at a recent copy of its basis, so that answers can shrink by the noise.

use std::borrow::Cow;

use subtrack_linalg::internal::{product, symmetric_eigen, symmetric_function, thin_q, thin_svd};
use subtrack_linalg::{Error, Mat, MatRef, Sample, Skip};

use super::PcaError;
use super::arrays::{Array, State, damaged};
use super::builder::Settings;
use super::engine::{Engine, Parts};
use super::grid::{Grid, packed_at, packed_len};
use super::maximize::{Maximum, Scales};
use super::model::{FLAT, Latent, Model, Parameters};
use super::moments::Moments;
use super::online::aging;
use super::pace::Pace;
use super::posterior::Posterior;
use super::random::signed_unit;
use super::state::MOST_SAMPLES;
use super::tally::Tally;
use crate::Outcome;

#[derive(Clone, Debug)]
pub(super) struct Tracked {
    engine: Engine,
    /// Of dimension 0: the sums of the coefficients alone. This epoch's are in its shared row.
    latent: Moments,
    /// The faded sums of the noise's energy and of the number of entries.
    noise_sums: [f64; 2],
    /// For each column, the sum over this epoch of what the model left unexplained, and the faded
    /// count of its values. Their quotient moves its intercept. The plain mean would not do: with
    /// gaps, the columns' means lie off the subspace.
    misfits: Vec<f64>,
    misfit_weights: Vec<f64>,
    /// How many samples in a row have left the coefficients undetermined.
    undetermined: u64,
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

impl Tracked {
    /// Starts from a whitened batch fit of the samples so far. Returns the first model too.
    pub fn start(
        mut parameters: Parameters,
        tally: &Tally,
        settings: &Settings,
    ) -> Result<(Self, Model), Error> {
        let (rank, noise) = (settings.rank, parameters.noise);
        let (variances, turn) = symmetric_eigen(parameters.loadings.gram_matrix().as_ref())?;
        let variances: Vec<f64> =
            variances.iter().map(|variance| variance.max(1e-2 * noise)).collect();
        let axes = product(parameters.loadings.as_mat(), turn.as_ref());
        let basis = scattered(axes.as_ref(), 1e-6 * noise.sqrt(), settings.seed);
        let diagonal = |a: usize, b: usize| if a == b { variances[a] } else { 0.0 };
        parameters.loadings = Grid::from_mat(basis.as_ref());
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
        }
        let count = Parts::gain_count(settings);
        let parts = Parts { basis, gains: gain.repeat(count), absences: vec![0; count], pace };
        let engine = Engine::new(parts, settings)?;

        let mut latent = Moments::new(Vec::new(), rank);
        (0..rank).for_each(|j| latent.second[0][packed_at(j, j)] = samples * credible(j));
        latent.second[0][packed_at(rank, rank)] = samples;
        let tracked = Self {
            engine,
            latent,
            noise_sums: [noise * tally.entries, tally.entries],
            misfits: vec![0.0; settings.dimension],
            misfit_weights: tally.counts.iter().map(|&count| count as f64).collect(),
            undetermined: 0,
        };
        Ok((tracked, model))
    }

    /// Learns from the sample that `posterior` has centred and weighted.
    pub fn learn(
        &mut self,
        indices: &[usize],
        posterior: &Posterior,
        model: &Model,
        settings: &Settings,
    ) -> Result<(), Error> {
        // First, while the loadings are in cache. Their padding cancels the 1 in z.
        if settings.center {
            let (residuals, z) = (posterior.residuals(), posterior.first_moment());
            model.loadings.add_residuals(indices, residuals, z, &mut self.misfits);
            indices.iter().for_each(|&i| self.misfit_weights[i] += 1.0);
        }
        // Centring can carry an entry past the limit that it was within.
        let (mut values, most) = (Cow::from(posterior.residuals()), Sample::MAX_MAGNITUDE);
        if posterior.energy() >= most * most {
            values.to_mut().iter_mut().for_each(|value| *value = value.clamp(-most, most));
        }
        match self.engine.update(Sample::sparse(indices, &values), settings)? {
            Outcome::Used(_) => self.undetermined = 0,
            Outcome::Skipped(Skip::IllConditioned) => self.undetermined += 1,
            Outcome::Skipped(_) => {}
        }
        self.engine.pace_mut().advance(settings);
        self.latent.add_latent(posterior);
        self.noise_sums[0] += posterior.noise_energy(model);
        self.noise_sums[1] += indices.len() as f64;
        Ok(())
    }

    pub fn skip(&mut self) {
        self.engine.pace_mut().empties += 1;
    }

    /// Ends an epoch of `samples` samples, once its [`maximum`](Self::maximum) is taken.
    pub fn fade(&mut self, samples: f64, by_memory: f64, model: &Model) {
        self.latent = self.latent_with_epoch(model);
        let factor = aging(self.engine.pace().age(), samples).min(by_memory).max(1e-3);
        self.latent.scale(0, factor);
        self.noise_sums = self.noise_sums.map(|sum| factor * sum);
        self.misfits.fill(0.0);
        self.misfit_weights.iter_mut().for_each(|weight| *weight *= factor);
    }

    /// The sums of the coefficients, with this epoch's freed of their pull towards the model.
    ///
    /// Inference shrinks w − μ by about K = (I + σ²Σ⁻¹/α)⁻¹, so the sums show only K Δ K of an
    /// error Δ in Σ. Plain EM would take many epochs to correct a weak direction.
    fn latent_with_epoch(&self, model: &Model) -> Moments {
        let (Latent { mean, covariance }, mut sums) = (&model.latent, self.latent.clone());
        let (rank, share, epoch) =
            (mean.len(), self.engine.pace().observed_share, &self.latent.shared[0]);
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

    /// The tracker's subspace, in the frame nearest to that of `model`, in which the sums are.
    pub fn maximum(
        &self,
        model: &Model,
        plain: &Moments,
        settings: &Settings,
    ) -> Result<Maximum, Error> {
        let Scales { weight, variance, least_noise } = Scales::new(plain, settings);
        let basis = self.engine.basis();
        let (left, _, right) =
            thin_svd(product(basis.transpose(), model.loadings.as_mat()).as_ref())?;
        let turn = product(left.as_ref(), right.transpose());
        let mut loadings = Grid::from_mat(product(basis.as_ref(), turn.as_ref()).as_ref());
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
        let latent = self.latent_with_epoch(model).latent(settings.center);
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
    pub fn begin_epoch(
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
        // A sample would say next to nothing of a variance assumed to be far below the noise.
        let least = 0.5 * noise / observed_share;
        parameters.latent.covariance =
            symmetric_function(covariance, |variance| variance.max(least))?;
        let pace = self.engine.pace_mut();
        *pace = Pace { weakest, noise, observed_share, columns, ..*pace };
        // A direction that lies wholly in columns no longer observed would block every sample.
        if self.undetermined >= 100 {
            let parts = self.engine.parts();
            let basis = scattered(parts.basis.as_ref(), 0.3, settings.seed);
            self.engine = Engine::new(Parts { basis, ..parts }, settings)?;
            self.undetermined = 0;
        }
        Ok(Model::new(parameters))
    }

    pub fn save(&self, state: &mut State) {
        let Parts { basis, gains, absences, pace } = self.engine.parts();
        state.put_grid("basis", &Grid::from_mat(basis.as_ref()));
        state.put("gains", Array::floats(&[absences.len(), basis.ncols(), basis.ncols()], gains));
        state.put("absences", Array::counts(&[absences.len()], absences.iter().copied()));
        state.put_grid("latent_moments", &self.latent.second);
        state.put_grid("epoch_latent_moments", &self.latent.shared);
        state.put_vector("noise_sums", &self.noise_sums);
        state.put_vector("misfits", &self.misfits);
        state.put_vector("misfit_weights", &self.misfit_weights);
        state.put_count("undetermined", self.undetermined);
        state.put_count("updates", pace.updates);
        state.put_count("empty_updates", pace.empties);
        state.put_float("information", pace.information);
        state.put_float("weakest_variance", pace.weakest);
        state.put_float("observed_share", pace.observed_share);
        state.put_float("epoch_columns", pace.columns);
    }

    pub fn load(state: &mut State, noise: f64, settings: &Settings) -> Result<Self, PcaError> {
        let (dimension, rank) = (settings.dimension, settings.rank);
        let pace = Pace {
            updates: state.count("updates", MOST_SAMPLES)?,
            empties: state.count("empty_updates", MOST_SAMPLES)?,
            information: state.amount("information")?.max(FLAT),
            weakest: state.amount("weakest_variance")?,
            noise,
            observed_share: state.amount("observed_share")?,
            columns: state.amount("epoch_columns")?,
        };
        let count = Parts::gain_count(settings);
        let parts = Parts {
            basis: state.grid("basis", dimension, rank)?.to_mat(),
            gains: state.floats("gains", &[count, rank, rank])?,
            absences: state.counts("absences", &[count])?,
            pace,
        };
        let invalid = |error| damaged("basis", format!("gives no tracker: {error}"));
        let engine = Engine::new(parts, settings).map_err(invalid)?;
        let mut latent = Moments::new(Vec::new(), rank);
        latent.second = state.grid("latent_moments", 1, packed_len(rank + 1))?;
        latent.shared = state.grid("epoch_latent_moments", 1, packed_len(rank + 1))?;
        let sums = state.non_negative("noise_sums", &[2])?;
        Ok(Self {
            engine,
            latent,
            noise_sums: [sums[0], sums[1]],
            misfits: state.floats("misfits", &[dimension])?,
            misfit_weights: state.non_negative("misfit_weights", &[dimension])?,
            undetermined: state.count("undetermined", MOST_SAMPLES)?,
        })
    }
}

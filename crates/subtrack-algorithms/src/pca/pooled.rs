//! Batch EM on a table whose parts lie on different machines.
//!
//! In each round every part takes the sums of its rows under the same model, and the model is
//! solved from their total. Models and sums travel as plain lists of numbers, and sums add up
//! entry by entry, in any order.

use subtrack_linalg::internal::{Observed, Rows, packed_len};
use subtrack_linalg::{Error, Sample};

use super::error::PcaError;
use super::estimator::StreamingPca;
use super::learner::Learner;
use super::online::Online;
use super::online::em::OnlineEm;
use super::ppca::adder::Adder;
use super::ppca::maximize::maximize;
use super::ppca::model::{Latent, Model, Parameters};
use super::ppca::moments::Moments;
use super::ppca::posterior::Posterior;
use super::settings::Settings;
use super::tally::Tally;
use super::warm_up::batch_em::{BatchFit, Effort, FINAL_ROUNDS, FINAL_TOLERANCE, RIDGE, STILL};
use super::warm_up::momentum::Momentum;
use crate::Algorithm;

/// So many rows show whether a part's rows are full enough to be added in blocks.
const FIRST_ROWS: u64 = 8;

/// The rounds of a fit, on the machine that adds the sums up.
pub struct PooledFit {
    settings: Settings,
    /// With μ = 0 and Σ = I.
    parameters: Parameters,
    momentum: Momentum,
    last_deviance: f64,
    rounds: usize,
    most_rounds: usize,
}

impl PooledFit {
    /// Starts from a model that was fitted to a selection of the rows.
    ///
    /// # Errors
    /// If it is not EM's, has a memory, or has seen too little.
    pub fn new(start: &StreamingPca) -> Result<Self, PcaError> {
        Self::widening(start, start.rank(), FINAL_ROUNDS)
    }

    /// The same, for a model with at least the rank of `start`, and for at most so many rounds.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn widening(
        start: &StreamingPca,
        rank: usize,
        most_rounds: usize,
    ) -> Result<Self, PcaError> {
        let settings = Settings { rank: rank.max(start.rank()), ..start.learner.settings.clone() };
        if settings.algorithm != Algorithm::Em {
            let (setting, algorithm) = ("a fit over partitions", settings.algorithm);
            return Err(PcaError::Inapplicable { setting, owners: "em", algorithm });
        }
        if settings.robust {
            return Err(Error::parameter("robust", 1.0, "off in a fit over partitions").into());
        }
        if let Some(memory) = settings.memory {
            return Err(
                Error::parameter("memory", memory, "absent in a fit over partitions").into()
            );
        }
        let mut parameters = start.learner.maximum(Effort::Final)?.0.parameters;
        parameters.whiten()?;
        let mut loadings = Rows::zeros(settings.dimension, settings.rank);
        for i in 0..settings.dimension {
            loadings.row_mut(i)[..start.rank()].copy_from_slice(parameters.loadings.row(i));
        }
        (parameters.loadings, parameters.latent) = (loadings, Latent::standard(settings.rank));
        let model = Model::new(parameters).revived(start.observed_share(), settings.seed)?;
        let parameters = model.into_parameters();
        let momentum = Momentum::at_rest(&parameters);
        Ok(Self {
            settings,
            parameters,
            momentum,
            last_deviance: f64::INFINITY,
            rounds: 0,
            most_rounds,
        })
    }

    /// This round's model, for [`PartSums::new`].
    pub fn model(&self) -> Vec<f64> {
        let Parameters { loadings, intercept, weight, noise, variance, doubt, .. } =
            &self.parameters;
        let vectors = intercept.iter().chain(weight).copied();
        [*noise, *variance, *doubt].into_iter().chain(vectors).chain(unpadded(loadings)).collect()
    }

    /// Ends a round with the `total` of all parts' sums, and gives the estimator after the last.
    ///
    /// # Errors
    /// If `total` has the wrong length, or rests on too few samples or columns for the rank.
    pub fn absorb(&mut self, total: &[f64]) -> Result<Option<StreamingPca>, PcaError> {
        let (tally, deviance, mut moments) = self.unpack(total)?;
        let mut learner = Learner::resumed(self.settings.clone(), tally, None, None);
        learner.check_enough()?;
        let tally = &learner.tally;
        let observed_share = tally.entries_per_sample() / tally.columns as f64;

        let mut maximum = maximize(&moments, self.parameters.noise, RIDGE, &self.settings);
        let latent = maximum.parameters.latent.clone();
        maximum.parameters.whiten()?;
        let gain = self.last_deviance - deviance;
        let movement = (1.0 - observed_share) * self.momentum.movement(&maximum.parameters);
        (self.last_deviance, self.rounds) = (deviance, self.rounds + 1);
        let has_settled = gain.abs() < FINAL_TOLERANCE && movement < STILL * tally.columns as f64;
        if has_settled || self.rounds >= self.most_rounds {
            moments.whiten(&latent)?;
            let fit = BatchFit { maximum, moments, rounds: self.rounds };
            learner.online = Some(Online::Em(Box::new(OnlineEm::of_batch(fit))));
            return Ok(Some(StreamingPca::new(learner, None)));
        }
        let mut parameters = maximum.parameters;
        if gain > 0.0 {
            self.momentum.push(&mut parameters);
        } else {
            self.momentum = Momentum::at_rest(&parameters);
        }
        let model = Model::new(parameters).revived(observed_share, self.settings.seed)?;
        self.parameters = model.into_parameters();
        Ok(None)
    }

    /// The counts, the mean deviance of a sample, and the moments.
    fn unpack(&self, total: &[f64]) -> Result<(Tally, f64, Moments), Error> {
        let Settings { dimension, rank, .. } = self.settings;
        let moments_len = (dimension + 1) * packed_len(rank + 1) + dimension * (rank + 1);
        check_length("the sums", total, 5 + dimension + moments_len)?;
        let (&[samples, filled, entries, squared_entries, deviance], rest) =
            total.split_first_chunk().expect("the length was checked");
        let mut moments = Moments::new(self.parameters.intercept.clone(), rank);
        let (squares, rest) = rest.split_at(dimension);
        moments.squares.copy_from_slice(squares);
        let rest = take_rows(rest, &mut moments.second);
        take_rows(rest, &mut moments.cross);

        let counts: Vec<u64> = (0..dimension).map(|i| moments.weight(i).round() as u64).collect();
        let columns = counts.iter().filter(|&&count| count > 0).count();
        let (samples, filled) = (samples as u64, filled as u64);
        let tally = Tally { samples, filled, counts, columns, entries, squared_entries };
        Ok((tally, deviance / filled as f64, moments))
    }
}

/// The sums of one part's rows, in one round.
pub struct PartSums {
    model: Model,
    observed: Observed,
    posterior: Posterior,
    moments: Moments,
    adder: Adder,
    tally: Tally,
    deviance: f64,
}

impl PartSums {
    /// No rows yet, under the [`PooledFit::model`] of this dimension and rank.
    ///
    /// # Errors
    /// If `model` has the wrong length.
    pub fn new(model: &[f64], dimension: usize, rank: usize) -> Result<Self, PcaError> {
        check_length("the model", model, 3 + dimension * (2 + rank))?;
        let (&[noise, variance, doubt], rest) =
            model.split_first_chunk().expect("the length was checked");
        let (intercept, weight) =
            (rest[..dimension].to_vec(), rest[dimension..][..dimension].to_vec());
        let mut loadings = Rows::zeros(dimension, rank);
        take_rows(&rest[2 * dimension..], &mut loadings);
        let (moments, latent) = (Moments::new(intercept.clone(), rank), Latent::standard(rank));
        let parameters = Parameters { loadings, intercept, weight, latent, noise, variance, doubt };
        Ok(Self {
            model: Model::new(parameters),
            observed: Observed::new(dimension),
            posterior: Posterior::new(rank),
            moments,
            adder: Adder::default(),
            tally: Tally::new(dimension),
            deviance: 0.0,
        })
    }

    /// Adds a row.
    ///
    /// # Errors
    /// As [`StreamingPca::update`].
    pub fn add(&mut self, sample: Sample<'_>) -> Result<(), PcaError> {
        let entries = self.observed.gather(sample)?;
        self.tally.count(entries.indices, |_| ());
        if !entries.indices.is_empty() {
            self.posterior.infer(&self.model, entries);
            if self.tally.filled == FIRST_ROWS {
                self.adder.prepare(&mut self.moments, self.tally.entries_per_sample());
            }
            self.adder.add(&mut self.moments, entries, &self.posterior);
            self.deviance += self.posterior.deviance(&self.model, self.model.noise.ln());
        }
        Ok(())
    }

    /// The sums, to be added to those of the other parts.
    pub fn finish(mut self) -> Vec<f64> {
        self.adder.flush(&mut self.moments);
        self.moments.settle();
        let Tally { samples, filled, entries, squared_entries, .. } = self.tally;
        let Moments { second, cross, squares, .. } = &self.moments;
        let counts = [samples as f64, filled as f64, entries, squared_entries, self.deviance];
        let vectors = counts.iter().chain(squares).copied();
        vectors.chain(unpadded(second)).chain(unpadded(cross)).collect()
    }
}

fn unpadded(rows: &Rows) -> impl Iterator<Item = f64> {
    (0..rows.nrows()).flat_map(|i| rows.row(i)).copied()
}

/// Fills `rows` from the start of `values`, and returns the rest.
fn take_rows<'a>(values: &'a [f64], rows: &mut Rows) -> &'a [f64] {
    let (own, rest) = values.split_at(rows.nrows() * rows.ncols());
    own.chunks(rows.ncols()).enumerate().for_each(|(i, row)| rows.row_mut(i).copy_from_slice(row));
    rest
}

fn check_length(name: &'static str, values: &[f64], expected: usize) -> Result<(), Error> {
    let shape = Error::Shape { name, expected: (1, expected), found: (1, values.len()) };
    if values.len() == expected { Ok(()) } else { Err(shape) }
}

//! Saving and loading. `docs/model-file.md` defines each array.
//!
//! The state holds sums and parameters, and nothing of how they are laid out or factored here.

mod arrays;
mod paced;

use std::collections::BTreeMap;

use subtrack_linalg::Sample;
use subtrack_linalg::internal::{Observed, Rows, packed_len};

pub use self::arrays::{Array, State, Values};
use self::arrays::{MOST_SAMPLES, damaged};
use crate::pca::error::PcaError;
use crate::pca::estimator::StreamingPca;
use crate::pca::learner::Learner;
use crate::pca::online::Online;
use crate::pca::online::em::OnlineEm;
use crate::pca::online::epoch::Epoch;
use crate::pca::ppca::model::{FLAT, Latent, Model, Parameters};
use crate::pca::ppca::moments::Moments;
use crate::pca::settings::Settings;
use crate::pca::tally::Tally;
use crate::pca::warm_up::reservoir::{Held, Reservoir};

impl State {
    /// The state of an estimator.
    ///
    /// # Errors
    /// If its step is a closure.
    pub fn of(pca: &StreamingPca) -> Result<Self, PcaError> {
        let Learner { settings, tally, reservoir, online, .. } = &pca.learner;
        let mut state = Self { format_version: Self::VERSION, arrays: BTreeMap::new() };
        state.put_settings(settings)?;
        state.put_tally(tally);
        state.put_count("warming_up", online.is_none().into());
        match online {
            Some(online) => state.put_online(online),
            None => state.put_rows(reservoir.as_ref().map_or(&[], Reservoir::rows)),
        }
        if let Some(axes) = pca.live_axes() {
            state.put_matrix("live_axes", &axes);
        }
        Ok(state)
    }

    /// The estimator that this is the state of.
    ///
    /// # Errors
    /// If the version is unknown, or an array is missing, misshapen or out of range.
    pub fn restore(mut self) -> Result<StreamingPca, PcaError> {
        Self::check_version(self.format_version)?;
        let settings = self.settings()?;
        let tally = self.tally(settings.dimension)?;
        settings.check_memory()?;
        let (reservoir, online) = if self.count("warming_up", 1)? == 1 {
            (Some(self.rows(&tally)?), None)
        } else {
            (None, Some(self.online(&settings)?))
        };
        let loaded_axes = self.live_axes(&settings)?;
        let learner = Learner::resumed(settings, tally, reservoir, online);
        Ok(StreamingPca::new(learner, loaded_axes))
    }

    fn live_axes(&mut self, settings: &Settings) -> Result<Option<Rows>, PcaError> {
        if !self.arrays.contains_key("live_axes") {
            return Ok(None);
        }
        let axes = self.matrix("live_axes", settings.dimension, settings.rank)?;
        match axes.as_slice().iter().find(|entry| entry.abs() > 1.001) {
            Some(entry) => {
                Err(damaged("live_axes", format!("must be unit vectors, got {entry:e}")))
            }
            None => Ok(Some(axes)),
        }
    }

    fn put_settings(&mut self, settings: &Settings) -> Result<(), PcaError> {
        let step = settings.step.as_ref().map(ToString::to_string);
        if step.as_ref().is_some_and(|text| text.parse::<subtrack_linalg::Step>().is_err()) {
            return Err(PcaError::UnsavableStep);
        }
        self.put("algorithm", Array::texts(&[], [settings.algorithm.to_string()]));
        self.put("tau", Array::texts(&[], [step.unwrap_or_default()]));
        self.put_count("dimension", settings.dimension as u64);
        self.put_count("rank", settings.rank as u64);
        self.put_count("center", settings.center.into());
        self.put_count("standardize", settings.standardize.into());
        self.put_count("seed", settings.seed);
        self.put_vector("memory", settings.memory.as_slice());
        self.put_vector("mu", settings.mu.as_slice());
        self.put_vector("delta", settings.delta.as_slice());
        Ok(())
    }

    fn settings(&mut self) -> Result<Settings, PcaError> {
        let invalid = |field, error: PcaError| damaged(field, format!("is not valid: {error}"));
        let step = Some(self.text("tau")?).filter(|text| !text.is_empty()).map(|text| text.parse());
        let settings = Settings {
            algorithm: self
                .text("algorithm")?
                .parse()
                .map_err(|error| invalid("algorithm", error))?,
            step: step.transpose().map_err(|error| invalid("tau", PcaError::Input(error)))?,
            dimension: self.count("dimension", StreamingPca::MAX_DIMENSION as u64)? as usize,
            rank: self.count("rank", StreamingPca::MAX_RANK as u64)? as usize,
            center: self.count("center", 1)? == 1,
            standardize: self.count("standardize", 1)? == 1,
            seed: self.count("seed", u64::MAX)?,
            memory: self.optional("memory")?,
            mu: self.optional("mu")?,
            delta: self.optional("delta")?,
        };
        settings.check().map_err(|error| invalid("a setting", error))?;
        Ok(settings)
    }

    fn put_tally(&mut self, tally: &Tally) {
        self.put_count("samples", tally.samples);
        self.put_count("filled_samples", tally.filled);
        self.put("counts", Array::counts(&[tally.counts.len()], tally.counts.iter().copied()));
        self.put_float("entries", tally.entries);
        self.put_float("squared_entries", tally.squared_entries);
    }

    fn tally(&mut self, dimension: usize) -> Result<Tally, PcaError> {
        let samples = self.count("samples", MOST_SAMPLES)?;
        let filled = self.count("filled_samples", samples)?;
        let counts = self.counts("counts", &[dimension])?;
        if let Some(count) = counts.iter().find(|&&count| count > filled) {
            return Err(damaged("counts", format!("must be at most {filled}, got {count}")));
        }
        let columns = counts.iter().filter(|&&count| count > 0).count();
        let (entries, squared_entries) = (self.amount("entries")?, self.amount("squared_entries")?);
        let total: f64 = counts.iter().map(|&count| count as f64).sum();
        if (entries - total).abs() > 1e-6 * total || total < filled as f64 {
            return Err(damaged(
                "entries",
                format!("must be the sum of the counts, got {entries}"),
            ));
        }
        Ok(Tally { samples, filled, counts, columns, entries, squared_entries })
    }

    fn put_rows(&mut self, rows: &[Held]) {
        let rows = rows.iter().map(Held::entries);
        let lengths = rows.clone().map(|row| row.indices.len() as u64);
        let indices = rows.clone().flat_map(|row| row.indices).map(|&i| i as u64);
        let values: Vec<f64> = rows.clone().flat_map(|row| row.values).copied().collect();
        self.put("held_lengths", Array::counts(&[rows.len()], lengths));
        self.put("held_indices", Array::counts(&[values.len()], indices));
        self.put_vector("held_values", &values);
    }

    fn rows(&mut self, tally: &Tally) -> Result<Reservoir, PcaError> {
        let total = tally.entries as usize;
        let lengths = self.counts("held_lengths", &[tally.filled as usize])?;
        let indices = self.counts("held_indices", &[total])?;
        let indices: Vec<usize> =
            indices.iter().map(|&i| i.try_into().unwrap_or(usize::MAX)).collect();
        let values = self.floats("held_values", &[total])?;
        let (mut indices, mut values) = (&indices[..], &values[..]);
        let (mut reservoir, mut observed) =
            (Reservoir::default(), Observed::new(tally.counts.len()));
        for length in lengths {
            let end = ..length.try_into().unwrap_or(usize::MAX);
            let row = indices.split_off(end).zip(values.split_off(end)).filter(|_| length > 0);
            let (indices, values) =
                row.ok_or_else(|| damaged("held_lengths", "does not match the entries"))?;
            let entries = observed.gather(Sample::sparse(indices, values));
            reservoir.keep(
                entries
                    .map_err(|error| damaged("held_indices", format!("has a bad row: {error}")))?,
            );
        }
        Ok(reservoir)
    }

    fn put_online(&mut self, online: &Online) {
        let Epoch { model, moments, settled, squared_weight, .. } = online.epoch();
        self.put_matrix("loadings", &model.loadings);
        self.put_vector("intercept", &model.intercept);
        self.put_vector("weight", &model.weight);
        self.put_vector("latent_mean", &model.latent.mean);
        self.put_matrix("latent_covariance", &Rows::from_mat(model.latent.covariance.as_ref()));
        self.put_float("noise", model.noise);
        self.put_float("variance", model.variance);
        self.put_float("doubt", model.doubt);
        self.put_matrix("second_moments", &moments.second);
        self.put_matrix("shared_moments", &moments.shared);
        self.put_matrix("cross_moments", &moments.cross);
        self.put_vector("squares", &moments.squares);
        self.put_vector("shift", &moments.shift);
        self.put_vector("epoch_weights", settled);
        self.put_float("squared_weight", *squared_weight);
        match online {
            Online::Em(em) => self.put_float("refits", em.refits),
            Online::Tracker(paced) => self.put_tracker(paced),
        }
    }

    fn online(&mut self, settings: &Settings) -> Result<Online, PcaError> {
        let (dimension, rank) = (settings.dimension, settings.rank);
        let model = Model::new(Parameters {
            loadings: self.matrix("loadings", dimension, rank)?,
            intercept: self.floats("intercept", &[dimension])?,
            weight: self.non_negative("weight", &[dimension])?,
            latent: Latent {
                mean: self.floats("latent_mean", &[rank])?,
                covariance: self.matrix("latent_covariance", rank, rank)?.to_mat(),
            },
            noise: self.amount("noise")?.max(FLAT),
            variance: self.amount("variance")?,
            doubt: self.amount("doubt")?,
        });
        let listing = settings.algorithm.listing();
        let size = if listing.is_none() { rank + 1 } else { 1 };
        let moments = Moments {
            second: self.matrix("second_moments", dimension + 1, packed_len(size))?,
            shared: self.matrix("shared_moments", 1, packed_len(size))?,
            cross: self.matrix("cross_moments", dimension, size)?,
            squares: self.floats("squares", &[dimension])?,
            shift: self.floats("shift", &[dimension])?,
        };
        if moments.total_weight() == 0.0 {
            return Err(damaged("second_moments", "gives the samples no weight"));
        }
        let mut epoch = Epoch::new(model, moments);
        epoch.settled = self.non_negative("epoch_weights", &[dimension + 1])?;
        epoch.squared_weight = self.amount("squared_weight")?;
        Ok(match listing {
            None => Online::Em(Box::new(OnlineEm::new(epoch, self.amount("refits")?))),
            Some(listing) => Online::Tracker(Box::new(self.tracker(listing, epoch, settings)?)),
        })
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for StreamingPca {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        State::of(self).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for StreamingPca {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        State::deserialize(deserializer)?.restore().map_err(serde::de::Error::custom)
    }
}

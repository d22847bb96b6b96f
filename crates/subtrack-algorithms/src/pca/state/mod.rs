//! Saving and loading, and what each array of format 1 holds, for n columns and d components.
//!
//! The state holds sums and parameters, and nothing of how they are laid out or factored here.
//!
//! # Always
//!
//! | array | shape | holds |
//! |---|---|---|
//! | `algorithm`, `tau` | scalar | Text, as the flags take it; `tau` is empty unless given |
//! | `dimension`, `rank`, `seed` | scalar | n, d and the seed |
//! | `center`, `standardize`, `warming_up` | scalar | 0 or 1 |
//! | `robust` | scalar | 1; absent unless the model is robust |
//! | `memory`, `mu`, `delta` | 1, or 0 | The setting, if given |
//! | `samples`, `filled_samples` | scalar | Distinct rows: all, and those with a value |
//! | `counts` | n | The rows in which each column was observed |
//! | `entries`, `squared_entries` | scalar | The sums over rows of the number of values, and of its square |
//!
//! A model that has answered a live stream also has `live_axes`, n × d: the axes of its last scores.
//!
//! # During the warm-up
//!
//! `held_lengths` gives the number of values in each row. `held_indices` and `held_values` list them,
//! end to end.
//!
//! # After the warm-up
//!
//! The model of the present epoch says that (yᵢ − `intercept`ᵢ) · `weight`ᵢ is xᵢᵀw plus noise.
//!
//! | array | shape | holds |
//! |---|---|---|
//! | `loadings` | n × d | The rows xᵢ |
//! | `intercept`, `weight` | n | The weight is 1/scale, or 0 for a column with no variance so far |
//! | `latent_mean`, `latent_covariance` | d, d × d | The distribution of w |
//! | `noise`, `variance` | scalar | σ², and the mean variance of a weighted entry |
//! | `doubt` | scalar | Each observed entry adds this share to the precision of w's prior |
//!
//! The moments are faded sums over the rows in which a column was observed. Here z = (w, 1) with `em`,
//! and z = (1) otherwise; z has length e. A symmetric matrix is stored as its lower triangle, row by
//! row, of length T = e (e + 1)/2.
//!
//! | array | shape | holds |
//! |---|---|---|
//! | `shift` | n | A value near the column's mean; below, y is an entry less this |
//! | `second_moments` | (n + 1) × T | Σ E zzᵀ; the last row sums over all rows |
//! | `shared_moments` | 1 × T | To be added to every row of `second_moments` |
//! | `cross_moments` | n × e | Σ y z |
//! | `squares` | n | Σ y² |
//! | `epoch_weights` | n + 1 | The last entry of each row of the second moments when the epoch began |
//! | `squared_weight` | scalar | The sum of the rows' squared weights at that time |
//! | `refits` | scalar | With `em` only: how often, on average, those rows had been fitted before. `signal_variance` allows for it |
//!
//! # After the warm-up, for the trackers
//!
//! There are g gains: 1 for `petrels`, n for `full-petrels`, and for `isvd` its scatter. `past` has 2:
//! its gain, and the matrix that turns the basis into its loadings. The others have none.
//!
//! | array | shape | holds |
//! |---|---|---|
//! | `basis` | n × d | The tracker's orthonormal basis |
//! | `gains`, `absences` | g × d × d, g | R in that basis, and the samples by which its forgetting is behind |
//! | `updates`, `empty_updates` | scalar | Samples since the warm-up, over all passes: with a value, and without |
//! | `information` | scalar | 1/η of the automatic step |
//! | `weakest_variance`, `observed_share`, `epoch_columns` | scalar | v, α and the columns seen, when the epoch began |
//! | `latent_moments`, `epoch_latent_moments` | 1 × (d + 1)(d + 2)/2 | Σ E zzᵀ for z = (w, 1), before and within the epoch |
//! | `noise_sums` | 2 | The faded sums of the squared noise and of the number of entries |
//! | `misfits`, `misfit_weights` | n | The epoch's sum of each column's residuals, and its faded count |
//! | `undetermined` | scalar | How many samples in a row failed the skip test |
//!
//! # After the warm-up, for a robust model
//!
//! | array | shape | holds |
//! |---|---|---|
//! | `screen_sharpness` | n | 1 over the deviation of each column's residuals, or 0 before the first |
//! | `screen_seen`, `screen_refusals` | n | Its residuals so far, up to 32, and its refusals since it was last heard |
//! | `screen_medians`, `screen_spreads` | n | The running median of its values, and their deviation from it |
//! | `screen_recent`, `screen_samples` | 9, scalar | The deviations of the last rows, as a ring, and the rows so far |
//!
//! # For complex samples
//!
//! These stand beside the arrays of the first table, but `warming_up`, and those from `updates` to
//! `epoch_columns`. A complex number is a last axis of length 2.
//!
//! | array | shape | holds |
//! |---|---|---|
//! | `complex_loadings` | n × d × 2 | The tracker's loadings, which need not be orthonormal |
//! | `gains`, `absences` | g × d × d × 2, g | As above, in the frame of the loadings. `past` has one |
//! | `scatter` | d × d × 2 | The faded mean of w wᴴ |
//! | `noise_sums` | 3 | Those of the squared residual, its degrees of freedom, and the noise in w over σ² |
//! | `noise`, `fits` | scalar | σ², and the samples that were fitted |

mod arrays;
mod complex;
mod paced;
mod screen;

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
        if let Some(screen) = &pca.learner.screen {
            state.put_screen(screen);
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
        if self.is_complex() {
            return Err(PcaError::WrongField { found: "complex", wanted: "real" });
        }
        let settings = self.settings()?;
        let tally = self.tally(settings.dimension)?;
        settings.check_memory()?;
        let (reservoir, online) = if self.count("warming_up", 1)? == 1 {
            (Some(self.rows(&tally)?), None)
        } else {
            (None, Some(self.online(&settings)?))
        };
        let loaded_axes = self.live_axes(&settings)?;
        let screen = (settings.robust && online.is_some()).then(|| self.screen(settings.dimension));
        let mut learner = Learner::resumed(settings, tally, reservoir, online);
        learner.screen = screen.transpose()?;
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
        if settings.robust {
            self.put_count("robust", 1);
        }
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
            robust: self.arrays.contains_key("robust") && self.count("robust", 1)? == 1,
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
        let Epoch { model, settled, squared_weight, .. } = online.epoch();
        let mut moments = online.moments();
        if moments.is_joint() {
            moments.to_mut().part();
        }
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

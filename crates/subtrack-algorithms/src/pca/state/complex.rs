//! The arrays of an estimator of complex samples. Each complex number is a last axis of length 2.

use std::collections::BTreeMap;

use subtrack_linalg::internal::{ComplexStorage, InstructionSet};
use subtrack_linalg::{Mat, c64};

use super::arrays::{Array, MOST_SAMPLES, State, damaged};
use crate::pca::complex::ComplexPca;
use crate::pca::error::PcaError;
use crate::pca::ppca::model::FLAT;

/// Trackers keep their loadings far nearer to orthonormal than this.
const LARGEST_LOADING: f64 = 1e6;

impl State {
    /// Whether this is the state of a [`ComplexPca`].
    pub fn is_complex(&self) -> bool {
        self.arrays.contains_key("complex_loadings")
    }

    /// The state of an estimator of complex samples.
    ///
    /// # Errors
    /// If its step is a closure.
    pub fn of_complex(pca: &ComplexPca) -> Result<Self, PcaError> {
        let ComplexPca { settings, tally, tracker, pace, .. } = pca;
        let (dimension, rank, count) = (settings.dimension, settings.rank, tracker.last_seen.len());
        let mut state = Self { format_version: Self::VERSION, arrays: BTreeMap::new() };
        state.put_settings(settings)?;
        state.put_tally(tally);
        let entry = |k: usize| tracker.loadings.storage.entry(k / rank, k % rank);
        state.put_complex("complex_loadings", &[dimension, rank], (0..dimension * rank).map(entry));
        state.put_complex("gains", &[count, rank, rank], tracker.gains.iter().copied());
        let absences = tracker.last_seen.iter().map(|seen| tracker.clock - seen);
        state.put("absences", Array::counts(&[count], absences));
        state.put_complex("scatter", &[rank, rank], pca.scatter.as_slice().iter().copied());
        state.put_vector("noise_sums", &pca.noise_sums);
        state.put_count("fits", pca.fits);
        state.put_float("noise", pace.noise);
        state.put_pace(pace);
        Ok(state)
    }

    /// The estimator of complex samples that this is the state of.
    ///
    /// # Errors
    /// As [`State::restore`].
    pub fn restore_complex(mut self) -> Result<ComplexPca, PcaError> {
        Self::check_version(self.format_version)?;
        if !self.is_complex() {
            return Err(PcaError::WrongField { found: "real", wanted: "complex" });
        }
        let settings = self.settings()?;
        let (dimension, rank) = (settings.dimension, settings.rank);
        let tally = self.tally(dimension)?;
        ComplexPca::check(&settings)?;
        let entries = self.complex("complex_loadings", &[dimension, rank])?;
        if entries.iter().any(|entry| entry.l1_norm() > LARGEST_LOADING) {
            return Err(damaged("complex_loadings", "is far from orthonormal"));
        }
        let loadings = Mat::from_fn(dimension, rank, |i, j| entries[i * rank + j]);
        let invalid = |error| damaged("complex_loadings", format!("gives no tracker: {error}"));
        let mut pca = ComplexPca::starting_at(loadings.clone(), settings).map_err(invalid)?;
        let (count, tracker) = (pca.tracker.last_seen.len(), &mut pca.tracker);
        // The gains are in the frame of the loadings as they were.
        tracker.loadings.storage = ComplexStorage::new(InstructionSet::best(), loadings.as_ref());
        tracker.loadings.measure();
        tracker.gains = self.complex("gains", &[count, rank, rank])?;
        let absences = self.counts("absences", &[count])?;
        tracker.clock = absences.iter().copied().max().unwrap_or(0).min(MOST_SAMPLES);
        tracker.last_seen =
            absences.iter().map(|&absence| tracker.clock.saturating_sub(absence)).collect();
        pca.scatter.as_mut_slice().copy_from_slice(&self.complex("scatter", &[rank, rank])?);
        pca.noise_sums.copy_from_slice(&self.non_negative("noise_sums", &[3])?);
        pca.fits = self.count("fits", MOST_SAMPLES)?;
        let noise = self.amount("noise")?.max(FLAT);
        (pca.pace, pca.loaded, pca.tally) = (self.pace(noise)?, tally.samples, tally);
        Ok(pca)
    }

    fn put_complex(&mut self, name: &str, shape: &[usize], values: impl Iterator<Item = c64>) {
        self.put(name, Array::floats(&[shape, &[2]].concat(), values.flat_map(|z| [z.re, z.im])));
    }

    fn complex(&mut self, name: &str, shape: &[usize]) -> Result<Vec<c64>, PcaError> {
        let parts = self.floats(name, &[shape, &[2]].concat())?;
        Ok(parts.chunks_exact(2).map(|pair| c64::new(pair[0], pair[1])).collect())
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for ComplexPca {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        State::of_complex(self).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for ComplexPca {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        State::deserialize(deserializer)?.restore_complex().map_err(serde::de::Error::custom)
    }
}

//! The arrays of an estimator that runs a tracker.

use subtrack_linalg::internal::{Rows, packed_len};

use super::arrays::{Array, MOST_SAMPLES, State, damaged};
use crate::pca::error::PcaError;
use crate::pca::online::epoch::Epoch;
use crate::pca::online::pace::Pace;
use crate::pca::online::paced::{PacedTracker, assemble};
use crate::pca::ppca::model::FLAT;
use crate::pca::ppca::moments::Moments;
use crate::pca::settings::Settings;
use crate::trackers::listing::Listing;
use crate::trackers::steering::Parts;

impl State {
    pub(super) fn put_pace(&mut self, pace: &Pace) {
        self.put_count("updates", pace.updates);
        self.put_count("empty_updates", pace.empties);
        self.put_float("information", pace.information);
        self.put_float("weakest_variance", pace.weakest);
        self.put_float("observed_share", pace.observed_share);
        self.put_float("epoch_columns", pace.columns);
    }

    pub(super) fn pace(&mut self, noise: f64) -> Result<Pace, PcaError> {
        Ok(Pace {
            updates: self.count("updates", MOST_SAMPLES)?,
            empties: self.count("empty_updates", MOST_SAMPLES)?,
            information: self.amount("information")?.max(FLAT),
            weakest: self.amount("weakest_variance")?,
            noise,
            observed_share: self.amount("observed_share")?,
            columns: self.amount("epoch_columns")?,
        })
    }

    pub(super) fn put_tracker(&mut self, paced: &PacedTracker) {
        let (Parts { basis, gains, absences }, pace) = (paced.tracker.parts(), &paced.pace);
        self.put_matrix("basis", &Rows::from_mat(basis.as_ref()));
        self.put("gains", Array::floats(&[absences.len(), basis.ncols(), basis.ncols()], gains));
        self.put("absences", Array::counts(&[absences.len()], absences.iter().copied()));
        self.put_matrix("latent_moments", &paced.latent.second);
        self.put_matrix("epoch_latent_moments", &paced.latent.shared);
        self.put_vector("noise_sums", &paced.noise_sums);
        self.put_vector("misfits", &paced.misfits);
        self.put_vector("misfit_weights", &paced.misfit_weights);
        self.put_count("undetermined", paced.undetermined);
        self.put_pace(pace);
    }

    pub(super) fn tracker(
        &mut self,
        listing: &'static Listing,
        epoch: Epoch,
        settings: &Settings,
    ) -> Result<PacedTracker, PcaError> {
        let (dimension, rank) = (settings.dimension, settings.rank);
        let pace = self.pace(epoch.model.noise)?;
        let count = listing.gains.count(dimension);
        let parts = Parts {
            basis: self.matrix("basis", dimension, rank)?.to_mat(),
            gains: self.floats("gains", &[count, rank, rank])?,
            absences: self.counts("absences", &[count])?,
        };
        let invalid = |error| damaged("basis", format!("gives no tracker: {error}"));
        let tracker = assemble(listing, parts, &pace, settings).map_err(invalid)?;
        let mut latent = Moments::new(Vec::new(), rank);
        latent.second = self.matrix("latent_moments", 1, packed_len(rank + 1))?;
        latent.shared = self.matrix("epoch_latent_moments", 1, packed_len(rank + 1))?;
        let sums = self.non_negative("noise_sums", &[2])?;
        Ok(PacedTracker {
            epoch,
            listing,
            tracker,
            pace,
            latent,
            noise_sums: [sums[0], sums[1]],
            misfits: self.floats("misfits", &[dimension])?,
            misfit_weights: self.non_negative("misfit_weights", &[dimension])?,
            undetermined: self.count("undetermined", MOST_SAMPLES)?,
        })
    }
}

//! The arrays of a robust estimator's screen.

use super::arrays::{Array, MOST_SAMPLES, State};
use crate::pca::error::PcaError;
use crate::screen::marginal::Marginal;
use crate::screen::{LEAST_DEVIATION, MATURE, RECENT, Screen};

impl State {
    pub(super) fn put_screen(&mut self, screen: &Screen) {
        let counts = |counts: &[u32]| {
            Array::counts(&[counts.len()], counts.iter().map(|&count| count.into()))
        };
        self.put_vector("screen_sharpness", &screen.sharpness);
        self.put("screen_seen", counts(&screen.seen));
        self.put("screen_refusals", counts(&screen.refusals));
        let (medians, spreads): (Vec<_>, Vec<_>) =
            screen.marginals.iter().map(|own| (own.median, own.spread)).unzip();
        self.put_vector("screen_medians", &medians);
        self.put_vector("screen_spreads", &spreads);
        self.put_vector("screen_recent", &screen.recent);
        self.put_count("screen_samples", screen.samples);
    }

    pub(super) fn screen(&mut self, dimension: usize) -> Result<Screen, PcaError> {
        let capped = |counts: Vec<u64>, most: u32| {
            counts.iter().map(|&count| count.min(most.into()) as u32).collect()
        };
        let sharpness = self.non_negative("screen_sharpness", &[dimension])?;
        let recent = self.non_negative("screen_recent", &[RECENT])?;
        let medians = self.floats("screen_medians", &[dimension])?.into_iter();
        let marginals = medians.zip(self.non_negative("screen_spreads", &[dimension])?);
        Ok(Screen {
            marginals: marginals.map(|(median, spread)| Marginal { median, spread }).collect(),
            sharpness: sharpness
                .iter()
                .map(|sharpness| sharpness.min(LEAST_DEVIATION.recip()))
                .collect(),
            seen: capped(self.counts("screen_seen", &[dimension])?, MATURE),
            refusals: capped(self.counts("screen_refusals", &[dimension])?, u32::MAX),
            recent: std::array::from_fn(|k| recent[k]),
            samples: self.count("screen_samples", MOST_SAMPLES)?,
        })
    }
}

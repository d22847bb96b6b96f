//! What it takes to reach a given cosine: samples, or observed entries.

use super::search::rounded;
use super::{Advice, Method, Tuner};
use crate::{Error, Signal};

impl Tuner {
    /// The fewest samples that reach the cosine `target`, to one part in a thousand, and the
    /// settings that do it.
    ///
    /// # Errors
    /// If `target` is not between 0 and 1; [`Error::Unreachable`] if the cosine levels off below
    /// it; and those of [`best`](Self::best).
    pub fn fewest_samples(&self, method: &Method, target: f64) -> Result<Advice, Error> {
        check_target(target)?;
        let (mut too_few, mut advice) = (0, self.best(method, 1)?);
        while self.aim.of(&advice.cosines) < target {
            too_few = advice.samples;
            if too_few == Self::MAX_SAMPLES {
                return Err(Error::Unreachable { target, reached: self.aim.of(&advice.cosines) });
            }
            let more = (4 * too_few).max(self.dimension as u64 / 4);
            advice = self.best(method, more.min(Self::MAX_SAMPLES))?;
        }
        while advice.samples - too_few > 1.max(advice.samples / 1000) {
            let middle = self.best(method, too_few.midpoint(advice.samples))?;
            if self.aim.of(&middle.cosines) < target {
                too_few = middle.samples;
            } else {
                advice = middle;
            }
        }
        Ok(advice)
    }

    /// The least observed share α with which `samples` samples reach the cosine `target`, to one
    /// part in a hundred, or `None` if complete data would not do.
    ///
    /// It never lowers α beyond [`MIN_ENTRIES_PER_DIRECTION`](Self::MIN_ENTRIES_PER_DIRECTION).
    ///
    /// # Errors
    /// If `target` is not between 0 and 1, and those of [`best`](Self::best).
    pub fn least_alpha(
        &self,
        method: &Method,
        target: f64,
        samples: u64,
    ) -> Result<Option<f64>, Error> {
        check_target(target)?;
        let suffices = |alpha: f64| {
            let signal = Signal::new(self.signal.lambda(), alpha, self.signal.sigma())?;
            let outcomes = self.start.outcomes(&signal, self.dimension)?;
            let advice = Self { signal, outcomes, ..self.clone() }.best(method, samples)?;
            Ok::<_, Error>(self.aim.of(&advice.cosines) >= target)
        };
        let entries = Self::MIN_ENTRIES_PER_DIRECTION * self.signal.rank() as f64;
        let floor = (entries / self.dimension as f64).min(self.signal.alpha());
        let (mut low, mut high) = (rounded(floor), 1.0);
        if suffices(low)? {
            return Ok(Some(low));
        }
        if !suffices(high)? {
            return Ok(None);
        }
        loop {
            let middle = rounded((low * high).sqrt());
            if high <= 1.005 * low || middle == low || middle == high {
                return Ok(Some(high));
            }
            if suffices(middle)? { high = middle } else { low = middle }
        }
    }
}

fn check_target(target: f64) -> Result<(), Error> {
    if target > 0.0 && target < 1.0 {
        return Ok(());
    }
    Err(Error::parameter("target", target, "above 0 and below 1"))
}

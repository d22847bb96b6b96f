//! What a trial can measure. Each measure has one value per principal angle.

/// A quantity to record, plot and check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Measure {
    Cosine,
    SquaredCosine,
    /// How far a cosine lies from its limit.
    Error,
    /// τ(t), or an eigenvalue of PETRELS' G.
    Step,
    /// The sine of a principal angle to the first algorithm's estimate, largest first.
    Distance,
    /// When a cosine first reaches [`ESCAPE_COSINE`].
    EscapeTime,
}

pub(crate) const ESCAPE_COSINE: f64 = 0.5;

impl Measure {
    pub const NAMES: [(&str, Self); 6] = [
        ("cosine", Self::Cosine),
        ("squared-cosine", Self::SquaredCosine),
        ("error", Self::Error),
        ("step", Self::Step),
        ("distance", Self::Distance),
        ("escape-time", Self::EscapeTime),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, measure)| *measure == self).map_or("", |(name, _)| name)
    }

    pub fn axis_label(self, rank: usize) -> &'static str {
        match (self, rank) {
            (Self::Cosine, 1) => "cosine similarity Q",
            (Self::Cosine, _) => "cosines of the principal angles",
            (Self::SquaredCosine, 1) => "squared cosine similarity Q²",
            (Self::SquaredCosine, _) => "squared cosines of the principal angles",
            (Self::Error, _) => "mean |cosine − its limit|",
            (Self::Step, _) => "effective step",
            (Self::Distance, _) => "sine of the angle between the estimates",
            (Self::EscapeTime, _) => "time t to reach a cosine of 0.5",
        }
    }

    /// Whether it vanishes as n^(−1/2), and so has a rate to check in place of a limit.
    pub fn vanishes(self) -> bool {
        matches!(self, Self::Error | Self::Distance)
    }
}

/// Watches cosines in time for the moment that each first reaches [`ESCAPE_COSINE`].
pub(crate) struct Escape {
    /// NaN until then.
    pub times: Vec<f64>,
    previous: Option<(f64, Vec<f64>)>,
}

impl Escape {
    pub fn new(rank: usize) -> Self {
        Self { times: vec![f64::NAN; rank], previous: None }
    }

    pub fn see(&mut self, time: f64, cosines: &[f64]) {
        for (angle, (escape, &cosine)) in self.times.iter_mut().zip(cosines).enumerate() {
            if escape.is_nan() && cosine >= ESCAPE_COSINE {
                *escape = self.previous.as_ref().map_or(time, |(before, earlier)| {
                    let share = (ESCAPE_COSINE - earlier[angle]) / (cosine - earlier[angle]);
                    before + share * (time - before)
                });
            }
        }
        self.previous = Some((time, cosines.to_vec()));
    }

    pub fn is_over(&self) -> bool {
        self.times.iter().all(|time| !time.is_nan())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_crossing_is_interpolated() {
        let mut escape = Escape::new(2);
        for (time, cosines) in [(0.0, [0.25, 0.0]), (1.0, [0.75, 0.1]), (2.0, [0.9, 0.2])] {
            escape.see(time, &cosines);
        }
        assert_eq!(escape.times[0], 0.5);
        assert!(escape.times[1].is_nan() && !escape.is_over());
    }
}

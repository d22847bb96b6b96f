//! Nesterov's momentum for batch EM.
//!
//! Where columns are absent for long stretches, plain EM creeps along a valley for hundreds of
//! rounds. The likelihood hardly changes there, but the filled values do.

use subtrack_linalg::internal::Rows;

use crate::pca::ppca::model::Parameters;

/// Works on whitened parameters, whose frame stays the same from round to round.
pub(crate) struct Momentum {
    /// Those of the last round's maximum.
    loadings: Rows,
    intercept: Vec<f64>,
    /// The rounds since it was at rest.
    rounds: u32,
}

impl Momentum {
    pub fn at_rest(parameters: &Parameters) -> Self {
        let Parameters { loadings, intercept, .. } = parameters;
        Self { loadings: loadings.clone(), intercept: intercept.clone(), rounds: 0 }
    }

    /// The mean square by which a sample's expected values have moved in this round, in units of
    /// σ², summed over the columns.
    pub fn movement(&self, maximum: &Parameters) -> f64 {
        let loadings = self.loadings.as_slice().iter().zip(maximum.loadings.as_slice());
        let intercepts = self.intercept.iter().zip(&maximum.intercept).zip(&maximum.weight);
        let moves = loadings.map(|(a, b)| a - b).chain(intercepts.map(|((a, b), w)| (a - b) * w));
        moves.map(|change| change * change).sum::<f64>() / maximum.noise
    }

    /// Carries a maximum on, away from the one before.
    pub fn push(&mut self, maximum: &mut Parameters) {
        let share = f64::from(self.rounds) / f64::from(self.rounds + 2);
        let now = maximum.loadings.as_mut_slice().iter_mut().chain(&mut maximum.intercept);
        let before = self.loadings.as_mut_slice().iter_mut().chain(&mut self.intercept);
        for (now, before) in now.zip(before) {
            (*before, *now) = (*now, *now + share * (*now - *before));
        }
        self.rounds += 1;
    }
}

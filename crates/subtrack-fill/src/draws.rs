//! Plausible tables, for multiple imputation.
//!
//! A draw is the fill plus two errors. One is what the model gets wrong on a table simulated from
//! it with the same gaps, which ties the errors of neighbouring gaps together; each is then given
//! the width and shape that were measured. The other is the change in the fill when the parameters
//! are learned again from such a table, without which the draws would agree too well.

use crate::blend::Reading;
use crate::error::Result;
use crate::gauss::Factors;
use crate::model::Model;
use crate::random::{Purpose, stream};
use crate::table::Frame;
use crate::work::{Stage, Work};

/// The rounds of EM on a simulated table, for rows in any order and in time.
const ROUNDS: (usize, usize) = (20, 5);

pub(crate) struct Drawer {
    /// One set of parameters for each draw.
    relearned: Vec<Factors>,
    /// They come from the sample, and a larger table would move them less.
    shrink: f64,
    seed: u64,
}

/// For one gap: the error as a normal score, and the move that other parameters make.
pub(crate) type Disturbance = (f64, f64);

fn with_gaps_of(outline: &Frame, whole: &Frame) -> Frame {
    outline.map(|row, column, _| whole.at(row, column))
}

impl Drawer {
    pub fn new(model: &Model, draws: usize, seed: u64, work: &Work<'_>) -> Result<Self> {
        let main = &model.panel.main;
        let outline = model.origin.outline();
        let outline = outline
            .map(|_, column, _| if main.transforms[column].varies() { 0.0 } else { f64::NAN });
        let relearn = |draw: usize| {
            work.report(Stage::Learning, draw, draws)?;
            let mut factors = main.factors.clone();
            let whole =
                factors.simulate(&outline.places, &mut stream(seed, Purpose::Bootstrap, draw))?;
            let rounds = if main.is_ordered() { ROUNDS.1 } else { ROUNDS.0 };
            factors.learn(&with_gaps_of(&outline, &whole), rounds, work)?;
            Ok(factors)
        };
        let relearned = (0..draws).map(relearn).collect::<Result<_>>()?;
        Ok(Self {
            relearned,
            shrink: (outline.rows() as f64 / model.origin.rows as f64).sqrt(),
            seed,
        })
    }

    /// One draw's disturbances of some gaps in the window with this index.
    pub fn disturb(
        &self,
        model: &Model,
        reading: &Reading<'_>,
        cells: &[usize],
        (draw, window): (usize, usize),
        work: &Work<'_>,
    ) -> Result<Vec<Disturbance>> {
        work.proceed()?;
        let main = &model.panel.main;
        let mut random = stream(self.seed, Purpose::Draw, window * self.relearned.len() + draw);
        let whole = main.factors.simulate(&reading.standard.places, &mut random)?;
        let guessed = main.factors.predict(&with_gaps_of(&reading.standard, &whole), work);
        let other = crate::member::Member { factors: self.relearned[draw].clone(), ..main.clone() };
        let moved = other.means(reading.standard.clone(), reading.shift, work);
        let disturbance = |&cell: &usize| {
            let score = (whole.values[cell] - guessed.mean[cell])
                / guessed.variance[cell].max(1e-14).sqrt();
            (score, self.shrink * (moved[cell] - reading.prediction.mean[cell]))
        };
        Ok(cells.iter().map(disturbance).collect())
    }
}

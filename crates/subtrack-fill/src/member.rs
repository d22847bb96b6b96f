//! One model of a table: a scale for each column, perhaps a cycle, and the Gaussian model.

use serde::{Deserialize, Serialize};

use crate::columns::{Scale, Transform};
use crate::cycle::Cycle;
use crate::error::{Result, require};
use crate::gauss::{Factors, Prediction};
use crate::table::Frame;
use crate::work::Work;

/// Early rounds learn from stretches of this many rows.
const STRETCH: usize = 384;

/// How hard a model is fitted.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub rank: usize,
    /// The rounds of EM for rows in any order, and then in time.
    pub rounds: (usize, usize),
    /// These rounds see at most this many rows.
    pub rows: usize,
    /// Unless more than this share of the columns are rare in those.
    pub spared: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Member {
    pub transforms: Vec<Transform>,
    pub cycle: Option<Cycle>,
    pub factors: Factors,
}

pub(crate) fn transforms(frame: &Frame, scales: &[Scale]) -> Vec<Transform> {
    scales
        .iter()
        .enumerate()
        .map(|(column, &scale)| Transform::new(&frame.column(column), scale))
        .collect()
}

pub(crate) fn standardize(transforms: &[Transform], frame: &Frame) -> Frame {
    frame.map(|_, column, value| transforms[column].forward(value))
}

fn without(cycle: Option<&Cycle>, mut standard: Frame, shift: usize) -> Frame {
    if let Some(cycle) = cycle {
        cycle.add(&mut standard.values, &standard.places, shift, -1.0);
    }
    standard
}

impl Member {
    pub fn fit(
        frame: &Frame,
        (transforms, cycle): (Vec<Transform>, Option<Cycle>),
        is_ordered: bool,
        effort: Effort,
        work: &Work<'_>,
    ) -> Result<Self> {
        let part = frame.thinned(effort.rows, if is_ordered { STRETCH } else { 1 });
        // A column that is rare in the whole would be unknown to a part.
        let is_rare = |column: usize| {
            transforms[column].varies() && part.entries(column).nth(2 * effort.rank).is_none()
        };
        let rare = (0..frame.columns).filter(|&column| is_rare(column)).count();
        let frame = if rare as f64 > effort.spared * frame.columns as f64 { frame } else { &part };
        let plain = without(cycle.as_ref(), standardize(&transforms, frame), 0);
        let mut factors = Factors::start(&plain, effort.rank)?;
        if is_ordered {
            factors.add_memory(&plain, effort.rounds.0 / 2, work)?;
        }
        factors.learn(&plain, if is_ordered { effort.rounds.1 } else { effort.rounds.0 }, work)?;
        Ok(Self { transforms, cycle, factors })
    }

    /// Goes on learning, from all of the frame.
    pub fn refine(&mut self, frame: &Frame, rounds: usize, work: &Work<'_>) -> Result<()> {
        if let Some(cycle) = &self.cycle {
            self.cycle = Some(self.cycle_at(frame, cycle.period, work));
        }
        self.factors.learn(&self.plain(self.standardize(frame), 0), rounds, work)
    }

    /// The cycle of the table as this model fills it.
    pub fn cycle_at(&self, frame: &Frame, period: usize, work: &Work<'_>) -> Cycle {
        Cycle::of(frame, &self.means(self.standardize(frame), 0, work), period)
    }

    pub fn is_ordered(&self) -> bool {
        self.factors.memory.is_some()
    }

    pub fn standardize(&self, frame: &Frame) -> Frame {
        standardize(&self.transforms, frame)
    }

    /// Standardized rows without their cycle, as the Gaussian model sees them.
    pub fn plain(&self, standard: Frame, shift: usize) -> Frame {
        without(self.cycle.as_ref(), standard, shift)
    }

    /// Takes and gives standardized values. `shift` is the rows' place in the cycle.
    pub fn predict(&self, standard: &Frame, shift: usize, work: &Work<'_>) -> Prediction {
        let Some(cycle) = &self.cycle else { return self.factors.predict(standard, work) };
        let mut prediction = self.factors.predict(&self.plain(standard.clone(), shift), work);
        cycle.add(&mut prediction.common, &standard.places, shift, 1.0);
        cycle.add(&mut prediction.mean, &standard.places, shift, 1.0);
        prediction
    }

    /// As [`predict`](Self::predict), for the means alone.
    pub fn means(&self, standard: Frame, shift: usize, work: &Work<'_>) -> Vec<f64> {
        let plain = self.plain(standard, shift);
        let mut means = self.factors.means(&plain, work);
        self.cycle.iter().for_each(|cycle| cycle.add(&mut means, &plain.places, shift, 1.0));
        means
    }

    /// The fills of some cells, in the columns' own units.
    pub fn fills(&self, frame: &Frame, cells: &[usize], shift: usize, work: &Work<'_>) -> Vec<f64> {
        let mean = self.means(self.standardize(frame), shift, work);
        cells
            .iter()
            .map(|&cell| self.transforms[cell % frame.columns].backward(mean[cell]))
            .collect()
    }

    pub fn check(&self, columns: usize) -> Result<()> {
        require(
            self.transforms.len() == columns && self.transforms.iter().all(Transform::is_sound),
            "scales",
        )?;
        self.cycle.iter().try_for_each(|cycle| cycle.check(columns))?;
        self.factors.check(columns)
    }
}

//! Trajectories and sweeps: algorithms × cases × swept values, held against their limits.
//!
//! A trajectory records its measures over time. A sweep records them at the last time.

mod checks;
mod curves;
mod maps;
mod read;
mod results;
mod sweep;

use subtrack_model::Rng;
use subtrack_plot::{Figure, Marker};

use self::results::Results;
use self::sweep::Sweep;
use crate::Error;
use crate::document::entry::Entry;
use crate::engine::{self, Recording};
use crate::kinds::experiment::{Analysis, Experiment, Job, Trials};
use crate::setting::limit::Against;
use crate::setting::measure::Measure;
use crate::setting::{Algorithm, Clock, Setting, Tau, Tuning};
use crate::text::distinct;

pub(crate) struct Study {
    measures: Vec<Measure>,
    sweeps: Vec<Sweep>,
    cases: Vec<Case>,
    lines: Vec<Line>,
    /// Error bars reach this many deviations each way.
    bars: f64,
    stagger: bool,
    /// The line that must end ahead of the others.
    best: Option<usize>,
    /// By case, then swept values, then algorithm.
    cells: Vec<Cell>,
    /// The cells that share draws.
    jobs: Vec<Vec<usize>>,
}

/// A `[[case]]`, or the manifest as it stands if it has none.
struct Case {
    label: String,
    panel: Option<String>,
    against: Against,
    bound: Bound,
    flat: Entry,
}

/// How far a mean may lie from theory.
#[derive(Clone, Copy)]
struct Bound {
    /// A fixed distance. Without one, the bound is the sampling error plus the bias.
    tolerance: Option<f64>,
    /// The allowance for finite n, in units of n^(−1/2).
    bias: f64,
}

/// An `[[algorithm]]`.
struct Line {
    algorithm: Algorithm,
    /// In `data.csv`.
    name: String,
    /// In the legend and the checks.
    label: String,
    panel: Option<String>,
    marker: Option<Marker>,
    table: Entry,
}

struct Cell {
    case: usize,
    line: usize,
    values: Vec<f64>,
    setting: Setting,
}

/// One algorithm in one case.
#[derive(Clone, Copy, PartialEq)]
struct Subject {
    case: usize,
    line: usize,
}

impl Study {
    fn recording(&self) -> Recording<'_> {
        let final_only = !self.sweeps.is_empty();
        Recording { measures: &self.measures, final_only, algorithms: self.lines.len() }
    }

    fn settings_of(&self, job: usize) -> Vec<&Setting> {
        self.jobs[job].iter().map(|&cell| &self.cells[cell].setting).collect()
    }

    /// The subjects that have `measure`: the first algorithm has no distance to itself.
    fn subjects(&self, measure: Measure) -> impl Iterator<Item = Subject> {
        let lines = usize::from(measure == Measure::Distance)..self.lines.len();
        (0..self.cases.len())
            .flat_map(move |case| lines.clone().map(move |line| Subject { case, line }))
    }

    /// A subject's cells, in the order of the swept values.
    fn cells_of(&self, subject: Subject) -> impl Iterator<Item = usize> + Clone + use<> {
        let per_case = self.cells.len() / self.cases.len();
        (subject.case * per_case + subject.line..(subject.case + 1) * per_case)
            .step_by(self.lines.len())
    }

    fn first_setting(&self, subject: Subject) -> &Setting {
        &self.cells[subject.case * (self.cells.len() / self.cases.len()) + subject.line].setting
    }

    fn label(&self, subject: Subject) -> String {
        joined([self.lines[subject.line].label.as_str(), &self.cases[subject.case].label])
    }

    fn panel_count(&self) -> usize {
        if self.sweeps.len() == 2 { self.map_count() } else { self.groups().len() }
    }
}

/// The parts that are not empty, with commas between.
fn joined<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
}

impl Experiment for Study {
    fn jobs(&self) -> Vec<Job> {
        let job = |index| {
            let settings = self.settings_of(index);
            let values = settings.iter().map(|setting| self.recording().values(setting)).sum();
            let (cost, bytes) = engine::demands(&settings);
            Job { trials: settings[0].trials, values, cost, bytes }
        };
        (0..self.jobs.len()).map(job).collect()
    }

    fn engine(&self) -> String {
        joined(distinct(self.cells.iter().map(|cell| cell.setting.engine.name())))
    }

    fn trial(&self, job: usize, rng: Rng) -> Result<Vec<f64>, Error> {
        engine::simulate(&self.settings_of(job), self.recording(), rng)
    }

    fn probe(&self, job: usize, rng: Rng) -> Result<f64, Error> {
        let shrink = |setting: &Setting| -> Result<Setting, Error> {
            let mut small = setting.clone();
            small.n = setting.n.min(100 + 3 * setting.signal.rank());
            small.clock = Clock { end: 20.0 / small.n as f64, points: 2 };
            small.change.iter_mut().for_each(|change| change.at = small.clock.end / 2.0);
            match &mut small.method.tuning {
                Tuning::Step(tau) => *tau = Tau::Given(setting.step(tau)?),
                Tuning::Discount { mu, .. } => *mu = mu.min(small.n as f64 / 2.0),
            }
            Ok(small)
        };
        let small: Vec<_> =
            self.settings_of(job).into_iter().map(shrink).collect::<Result<_, _>>()?;
        let recording = Recording { measures: &[Measure::Cosine], ..self.recording() };
        let cosines = engine::simulate(&small.iter().collect::<Vec<_>>(), recording, rng)?;
        Ok(cosines.iter().sum::<f64>() / cosines.len() as f64)
    }

    fn analyse(&self, trials: &[Trials]) -> Result<Analysis, Error> {
        let results = Results::new(self, trials)?;
        let figure: Figure =
            if self.sweeps.len() == 2 { self.draw_maps(&results) } else { self.draw(&results)? };
        Ok(Analysis { table: results.table(self), figure, checks: self.checks(&results) })
    }
}

//! All that makes a guess, asked together.

use serde::{Deserialize, Serialize};

use super::case::{Case, Clue, Guess, Lesson, rough_log};
use super::similar::Pool;
use super::timeline::{Escort, Timeline};
use crate::columns::{Groups, Partners};
use crate::error::{Result, are_finite, require};
use crate::gauss::{Bridge, Lags, Prediction};
use crate::member::Member;
use crate::stats::mean;
use crate::table::Frame;
use crate::work::Work;

const CELLS_AT_ONCE: usize = 4096;
/// The distances from so many rows to the pool stay in the processor's cache.
const ROWS_AT_ONCE: usize = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Panel {
    pub main: Member,
    pub second: Option<Member>,
    pub groups: Groups,
    /// The persistence of each column as a series of its own.
    alone: Vec<f64>,
    pub pool: Option<Pool>,
}

/// Rows as the main model sees them.
pub(crate) struct Reading<'a> {
    frame: &'a Frame,
    /// The rows' place in the cycle.
    pub shift: usize,
    pub standard: Frame,
    pub prediction: Prediction,
}

impl Panel {
    /// A panel without a pool.
    pub fn new(main: Member, second: Option<Member>, frame: &Frame) -> Self {
        let standard = main.standardize(frame);
        let alone = |column: usize| {
            let (mut lags, mut last) = (Lags::default(), None);
            for (row, value) in standard.entries(column) {
                let (steps, then) =
                    last.map_or((f64::INFINITY, 0.0), |(at, then)| (frame.distance(at, row), then));
                lags.add(steps, value * value, value * then, then * then);
                last = Some((row, value));
            }
            lags.estimate().0
        };
        let alone = (0..frame.columns)
            .map(|column| if main.is_ordered() { alone(column) } else { 0.0 })
            .collect();
        Self { groups: Groups::of(&standard), main, second, alone, pool: None }
    }

    pub fn read<'a>(&self, frame: &'a Frame, shift: usize, work: &Work<'_>) -> Reading<'a> {
        let standard = self.main.standardize(frame);
        Reading { frame, shift, prediction: self.main.predict(&standard, shift, work), standard }
    }

    pub fn keep_rows(&mut self, reading: &Reading<'_>, seed: u64) {
        self.pool =
            Some(Pool::of(&reading.standard, &reading.prediction, &self.main.factors, seed));
    }

    /// Takes the pool of a trial's panel, and gives it back the values that were hidden.
    pub fn inherit_rows(&mut self, pool: Pool, frame: &Frame) {
        self.pool = Some(pool.completed(&self.main.standardize(frame)));
    }

    pub fn has_pool(&self) -> bool {
        self.pool.is_some()
    }

    /// The groups of columns that never have a value in the same row, if there are several.
    pub fn strangers(&self) -> Vec<Vec<usize>> {
        let lists = self.groups.lists(|column| self.main.transforms[column].varies());
        if lists.len() > 1 { lists } else { Vec::new() }
    }

    /// Whether a step towards the similar rows lowers the error at all. Where it does not, a pool
    /// would only cost time.
    pub fn pool_helps(&self, lessons: &[Lesson]) -> bool {
        let error = |guess: Guess, share: f64| {
            mean(lessons.iter().map(|Lesson { case, truth, .. }| {
                let step = share * case.deviation * f64::from(case.offsets[guess as usize]);
                (case.centre + step - self.main.transforms[case.column].forward(*truth)).abs()
            }))
        };
        let guesses = [Guess::SimilarMedian, Guess::SimilarResidual];
        guesses.into_iter().any(|guess| error(guess, 0.1) < 0.9995 * error(guess, 0.0))
    }

    /// Makes a case of each of some gaps, which are in order, and passes it to `judge`.
    pub fn hear<T: Send>(
        &self,
        Reading { frame, shift, standard, prediction }: &Reading<'_>,
        partners: &Partners,
        cells: &[usize],
        work: &Work<'_>,
        judge: impl Fn(Case) -> T + Sync,
    ) -> Vec<T> {
        let (columns, model) = (frame.columns, &self.main.factors);
        let second = self.second.as_ref().map(|member| member.fills(frame, cells, *shift, work));
        let timeline =
            self.main.is_ordered().then(|| Timeline::new(standard, prediction, model, partners));
        let search = self.pool.as_ref().map(|pool| pool.search(columns));
        let has_strangers = !self.strangers().is_empty();
        let surprise = |cell: usize| match &timeline {
            Some(timeline) => f64::from(timeline.surprises[cell]),
            None => {
                (standard.values[cell] - prediction.common[cell]).abs()
                    / model.noise[cell % columns].sqrt()
            }
        };
        let found = work.split(cells.len(), CELLS_AT_ONCE, |range| {
            let (mut judged, mut escorts) =
                (Vec::with_capacity(range.len()), vec![Escort::default(); columns]);
            let runs: Vec<&[usize]> =
                cells[range.clone()].chunk_by(|a, b| a / columns == b / columns).collect();
            for runs in runs.chunks(ROWS_AT_ONCE) {
                let rows: Vec<usize> = runs.iter().map(|run| run[0] / columns).collect();
                let shortlists = search
                    .as_ref()
                    .map(|search| search.shortlists(standard, &prediction.mean, &rows));
                for (k, (&row, &run)) in rows.iter().zip(runs).enumerate() {
                    let seen = || {
                        (row * columns..(row + 1) * columns)
                            .filter(|&at| !standard.values[at].is_nan())
                    };
                    let (count, row_surprise) = (seen().count(), mean(seen().map(surprise)));
                    for &cell in run {
                        let column = cell - row * columns;
                        let (alone, variance) =
                            self.alone(standard, timeline.as_ref(), row, column);
                        let mut case =
                            Case::new(column, prediction.mean[cell], prediction.variance[cell]);
                        if has_strangers && !self.groups.supports(standard.row(row), column) {
                            case = Case::new(column, alone, variance);
                            case.tell(Clue::Unsupported, 1.0);
                        } else {
                            case.guess(Guess::Above, case.centre + case.deviation);
                            case.guess(Guess::Below, case.centre - case.deviation);
                            case.guess(Guess::Alone, alone);
                            let transform = &self.main.transforms[column];
                            if let Some(fills) = second.as_ref().filter(|_| transform.varies()) {
                                case.guess(
                                    Guess::SecondModel,
                                    transform.forward(fills[range.start + judged.len()]),
                                );
                            }
                            let own = timeline
                                .as_ref()
                                .map_or(1.0, |t| t.advise(&mut case, row, &mut escorts[column]));
                            if let (Some(search), Some(shortlists)) = (&search, &shortlists) {
                                search.advise(&mut case, &shortlists[k], own);
                            }
                        }
                        case.tell_size(Clue::ShareOfNoise, model.noise[column].sqrt());
                        case.tell(Clue::RowSeen, count as f32 / columns as f32);
                        case.tell(Clue::RowEmpty, f32::from(count == 0));
                        case.tell(
                            Clue::RowSurprise,
                            if count == 0 { 0.0 } else { rough_log(0.01 + row_surprise) },
                        );
                        case.describe();
                        judged.push(judge(case));
                    }
                }
            }
            judged
        });
        found.into_iter().flatten().collect()
    }

    /// The mean and variance of a gap, from its own column only.
    fn alone(
        &self,
        standard: &Frame,
        timeline: Option<&Timeline<'_>>,
        row: usize,
        column: usize,
    ) -> (f64, f64) {
        let Some((ends, steps)) = timeline.map(|timeline| timeline.ends(row, column)) else {
            return (0.0, 1.0);
        };
        let bridge = Bridge::new(self.alone[column], steps[0], steps[1]);
        let [last, next] = ends.map(|end| end.map_or(0.0, |row| standard.at(row, column)));
        (bridge.from_last * last + bridge.from_next * next, bridge.variance)
    }

    pub fn check(&self, columns: usize) -> Result<()> {
        std::iter::once(&self.main)
            .chain(&self.second)
            .try_for_each(|member| member.check(columns))?;
        require(
            self.groups.0.len() == columns && self.groups.0.iter().all(|&group| group < columns),
            "groups",
        )?;
        let is_share = self.alone.iter().all(|share| (0.0..1.0).contains(share));
        require(are_finite(&self.alone, columns) && is_share, "persistences")?;
        require(self.pool.iter().all(|pool| pool.is_sound(columns)), "similar rows")
    }
}

//! The pass that fills a table, one window at a time.

use std::collections::VecDeque;

use crate::columns::Limits;
use crate::draws::Drawer;
use crate::error::{Error, Result};
use crate::fit::include_table;
use crate::model::Model;
use crate::options::Request;
use crate::table::{Census, Rows, Window, sample};
use crate::work::{Stage, Work};

/// A value that was kept, but left out of the model: it lies far outside its column, and neither
/// its row nor its neighbours in time bear it out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WildCell {
    /// The cell's row in the table, from 0.
    pub row: usize,
    /// The cell's column, from 0.
    pub column: usize,
    /// What the cell holds.
    pub value: f64,
    /// What it would have been filled with.
    pub expected: f64,
}

/// Some rows of a filled table, or all of them.
///
/// Every list of values has the table's shape, with the table's own values where it has them, and
/// NaN in the gaps that were left.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Filled {
    /// The table's row at which these start.
    pub first_row: usize,
    /// The rows, one after another.
    pub values: Vec<f64>,
    /// For each cell, whether it was a gap and has been filled.
    pub is_filled: Vec<bool>,
    /// The lower ends of the intervals. Empty unless a level was asked for.
    pub lower: Vec<f64>,
    /// The upper ends.
    pub upper: Vec<f64>,
    /// The plausible tables that were asked for.
    pub draws: Vec<Vec<f64>>,
    /// The wild cells in these rows.
    pub wild: Vec<WildCell>,
    /// The column of each fill that was held well below its estimate, only because the column's
    /// values look like fractions or percentages.
    pub capped: Vec<usize>,
}

impl Filled {
    /// Adds the rows that come next.
    pub fn append(&mut self, next: Self) {
        self.values.extend(next.values);
        self.is_filled.extend(next.is_filled);
        self.lower.extend(next.lower);
        self.upper.extend(next.upper);
        self.draws.resize(next.draws.len(), Vec::new());
        self.draws.iter_mut().zip(next.draws).for_each(|(draw, next)| draw.extend(next));
        self.wild.extend(next.wild);
        self.capped.extend(next.capped);
    }
}

/// A table being filled. Each item holds the next rows, so memory does not grow with the table.
pub struct Filling<'a, 'w> {
    source: &'a dyn Rows,
    work: &'a Work<'w>,
    recipe: Recipe<'a>,
    /// The first window that has not been filled, and those that wait to be taken.
    next: usize,
    ready: VecDeque<Result<Filled>>,
}

/// What every window is filled by.
struct Recipe<'a> {
    model: &'a Model,
    request: Request,
    census: Census,
    limits: Vec<Limits>,
    /// The rows' place in the cycle.
    shift: usize,
    drawer: Option<Drawer>,
}

impl<'a, 'w> Filling<'a, 'w> {
    pub(crate) fn new(
        model: &'a Model,
        source: &'a dyn Rows,
        request: Request,
        work: &'a Work<'w>,
    ) -> Result<Self> {
        if source.columns() != model.columns() {
            return Err(Error::Width { expected: model.columns(), found: source.columns() });
        }
        if let Some(level) = request.level.filter(|&level| !(level > 0.0 && level < 1.0)) {
            return Err(Error::Level(level));
        }
        let census = Census::take(source, work)?;
        let (mut limits, mut shift) = (model.limits.clone(), 0);
        if census.fingerprint != model.origin.fingerprint {
            include_table(&mut limits, (source, &census), (&model.screen, &model.partners), work)?;
            let mut members = std::iter::once(&model.panel.main).chain(&model.panel.second);
            let cyclic = members.find_map(|member| Some((member, member.cycle.as_ref()?)));
            if let Some((member, cycle)) =
                cyclic.filter(|_| !(source.has_clock() && model.origin.has_clock))
            {
                let mut frame = sample(source, &census, 0)?.0;
                model.screen.remove(&mut frame, &model.partners);
                shift = cycle.likely_shift(&member.standardize(&frame));
            }
        }
        let drawer =
            (request.draws > 0).then(|| Drawer::new(model, request.draws, request.seed, work));
        let recipe = Recipe { model, request, census, limits, shift, drawer: drawer.transpose()? };
        Ok(Self { source, work, recipe, next: 0, ready: VecDeque::new() })
    }

    /// The columns in which this table goes far beyond the one that the model was fitted to.
    pub fn unfamiliar_columns(&self) -> Vec<usize> {
        let Recipe { limits, model, .. } = &self.recipe;
        (0..limits.len()).filter(|&k| limits[k].is_far_beyond(&model.limits[k])).collect()
    }

    /// Fills the next windows, one for each thread.
    fn fill_more(&mut self) -> Result<Vec<Result<Filled>>> {
        let recipe @ Recipe { model, census, drawer, .. } = &self.recipe;
        // Draws take too long to go without the watcher.
        let is_alone = drawer.is_some() || census.windows() == 1;
        let most = if is_alone { 1 } else { self.work.width() };
        let windows =
            census.windows_from(self.source, (self.next, most), model.panel.main.is_ordered())?;
        if let Some((_, window)) = windows.first() {
            self.work.report(Stage::Filling, window.rows.start, census.rows)?;
        }
        self.next += windows.len();
        Ok(self.work.each(windows, |(index, window), work| recipe.fill(index, window, work)))
    }
}

impl Recipe<'_> {
    fn fill(&self, index: usize, mut window: Window, work: &Work<'_>) -> Result<Filled> {
        let (model, columns) = (self.model, self.model.columns());
        let span = window.core.start * columns..window.core.end * columns;
        let given = window.frame.values[span.clone()].to_vec();
        let is_filled = self.gaps_to_fill(&window, &given);
        model.screen.remove(&mut window.frame, &model.partners);
        let frame = &window.frame;
        let is_asked = |&cell: &usize| {
            is_filled[cell - span.start]
                || (frame.values[cell].is_nan() && !given[cell - span.start].is_nan())
        };
        let cells: Vec<usize> = span.clone().filter(is_asked).collect();

        let bound = || if self.request.level.is_some() { given.clone() } else { Vec::new() };
        let (lower, upper, draws) = (bound(), bound(), vec![given.clone(); self.request.draws]);
        let mut filled = Filled {
            first_row: window.rows.start,
            values: given,
            is_filled,
            lower,
            upper,
            draws,
            ..Filled::default()
        };
        if cells.is_empty() {
            return Ok(filled);
        }
        let reading = model.panel.read(frame, self.shift, work);
        let needs_width = self.request.level.is_some() || self.drawer.is_some();
        let estimates = model.panel.hear(&reading, &model.partners, &cells, work, |mut case| {
            model.gate.apply(&mut case, None);
            (
                case.centre,
                if needs_width { model.width.of(&case, None) } else { 0.0 },
                case.deviation,
            )
        });
        let ends = self.request.level.map(|level| model.width.errors_within(level));
        for (&cell, &(centre, width, deviation)) in cells.iter().zip(&estimates) {
            let (at, column) = (cell - span.start, cell % columns);
            let fill = self.restore(column, centre, f64::round)?;
            if !filled.is_filled[at] {
                let row = filled.first_row + at / columns;
                filled.wild.push(WildCell {
                    row,
                    column,
                    value: filled.values[at],
                    expected: fill,
                });
                continue;
            }
            filled.values[at] = fill;
            let cautious = model.panel.main.transforms[column].backward(centre - 2.0 * deviation);
            filled.capped.extend(self.limits[column].doubts_ceiling(cautious).then_some(column));
            if let Some([below, above]) = ends {
                // True values have the column's decimals too, so rounding inward loses none of them.
                filled.lower[at] =
                    self.restore(column, centre + below * width, f64::ceil)?.min(fill);
                filled.upper[at] =
                    self.restore(column, centre + above * width, f64::floor)?.max(fill);
            }
        }
        let Some(drawer) = &self.drawer else { return Ok(filled) };
        for (draw, values) in filled.draws.iter_mut().enumerate() {
            let disturbances = drawer.disturb(model, &reading, &cells, (draw, index), work)?;
            for ((&cell, (centre, width, _)), (score, moved)) in
                cells.iter().zip(&estimates).zip(disturbances)
            {
                if filled.is_filled[cell - span.start] {
                    let standard = centre + moved + width * model.width.error_at(score);
                    values[cell - span.start] =
                        self.restore(cell % columns, standard, f64::round)?;
                }
            }
        }
        Ok(filled)
    }

    fn gaps_to_fill(&self, window: &Window, given: &[f64]) -> Vec<bool> {
        let is_known = self.model.limits.iter().map(Limits::has_values).cycle();
        let mut is_filled: Vec<bool> =
            given.iter().zip(is_known).map(|(x, is_known)| is_known && x.is_nan()).collect();
        if let Some(longest) = self.request.max_gap {
            self.census
                .long_gaps(window, longest)
                .into_iter()
                .for_each(|cell| is_filled[cell] = false);
        }
        is_filled
    }

    fn restore(&self, column: usize, standard: f64, round: fn(f64) -> f64) -> Result<f64> {
        let transform = &self.model.panel.main.transforms[column];
        self.limits[column]
            .restore(transform.backward(standard), self.request.round.then_some(round))
    }
}

impl Iterator for Filling<'_, '_> {
    type Item = Result<Filled>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() {
            self.ready = self.fill_more().unwrap_or_else(|error| vec![Err(error)]).into();
        }
        let filled = self.ready.pop_front()?;
        if filled.is_err() {
            (self.next, self.ready) = (usize::MAX, VecDeque::new());
        }
        Some(filled)
    }
}

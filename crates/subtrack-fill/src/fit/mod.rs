//! From a table to its model.

mod choose;
mod effort;
mod expect;
mod order;
mod trial;

use std::cell::LazyCell;

pub use expect::ExpectedError;

use self::choose::{Given, SCOUT, Scout, choose, choose_rank};
use self::order::Likeness;

use self::trial::{Trial, trials};
use crate::blend::{FOLDS, Gate, Lesson, Panel, Width};
use crate::columns::{Limits, Partners, Screen};
use crate::error::{Error, Result};

use crate::member::{Effort, Member};
use crate::model::{Model, Origin};
use crate::options::{Options, Order};
use crate::stats::centre_and_spread;
use crate::table::{Census, Frame, Rows, sample};
use crate::work::{Stage, Work};

/// The rounds on all of the trial's values, and then on all of the table's.
const REFINING: (usize, usize) = (1, 2);
/// A table of up to this many cells is fitted afresh with all its values, since a trial may have
/// dropped a direction that they support.
const SMALL_CELLS: usize = 20_000;
/// Lessons are dealt to the folds in this many parts of the rows. A run of hidden values goes with
/// its first row, since its errors are alike.
const PARTS: usize = 60;
/// How alike the errors in one run are taken to be: at 1, the whole run counts as one lesson.
const LIKENESS: f32 = 0.75;

/// A sample of the table without its wild cells, and what is known of it before any model.
pub(crate) struct Prepared {
    pub frame: Frame,
    pub partners: Partners,
    pub screen: Screen,
    /// For each row, whether its gaps are not to be filled.
    is_absent: Vec<bool>,
    spreads: Vec<f64>,
    given: Given,
    seed: u64,
}

impl Prepared {
    pub fn new(
        mut frame: Frame,
        has_clock: bool,
        options: &Options,
        work: &Work<'_>,
    ) -> Result<Self> {
        options.check(frame.rows())?;
        let cycle = options.period.filter(|&period| period > 0);
        let likeness = LazyCell::new(|| Likeness::of(&frame));
        let is_ordered = match (options.order, cycle) {
            (Order::Time, _) | (_, Some(_)) => Some(true),
            (Order::Auto, None) if has_clock || likeness.suggests_order(&frame) => None,
            (Order::Auto | Order::None, None) => Some(false),
        };
        let favours_order = is_ordered.is_none() && (has_clock || likeness.shows_order());
        let (partners, screen) =
            (Partners::of(&frame, work), Screen::of(&frame, is_ordered != Some(false)));
        // Wild cells have had a small say in the partners, and are to have none in a fill.
        let partners = if screen.remove(&mut frame, &partners).is_empty() {
            partners
        } else {
            Partners::of(&frame, work)
        };
        let spreads =
            (0..frame.columns).map(|column| centre_and_spread(&frame.column(column)).1).collect();
        let given = Given { is_ordered, favours_order, period: options.period };
        let is_absent = vec![false; frame.rows()];
        Ok(Self { frame, is_absent, partners, screen, spreads, given, seed: options.seed })
    }

    fn trials(&self) -> Vec<Trial> {
        let varies: Vec<bool> = self.spreads.iter().map(|&spread| spread > 0.0).collect();
        trials(
            (&self.frame, &self.is_absent),
            &varies,
            self.given.is_ordered != Some(false),
            self.seed,
        )
    }

    /// A model with the best options, but no trial of its own and no blend.
    pub fn quick_member(&self, effort: Effort, work: &Work<'_>) -> Result<Member> {
        let (best, _) = choose(&self.frame, &self.trials(), &self.spreads, self.given, work)?;
        like(&best.members[0], &self.frame, effort, work)
    }

    fn lessons(&self, trial: &Trial, panel: &mut Panel, work: &Work<'_>) -> Vec<Lesson> {
        let reading = panel.read(&trial.shown, 0, work);
        panel.keep_rows(&reading, self.seed);
        let cases = panel.hear(&reading, &self.partners, &trial.cells, work, |case| case);
        let starts = trial.starts();
        let companies = trial.companies(&starts);
        let lesson = |(k, case)| {
            let (cell, start): (usize, usize) = (trial.cells[k], starts[k]);
            Lesson {
                case,
                truth: self.frame.values[cell],
                fold: start * PARTS / self.frame.rows() % FOLDS,
                is_first: start == cell / self.frame.columns,
                weight: (companies[k] as f32).powf(-LIKENESS),
            }
        };
        cases.into_iter().enumerate().map(lesson).collect()
    }
}

/// A model with the options and the cycle of `pattern`.
fn like(pattern: &Member, frame: &Frame, effort: Effort, work: &Work<'_>) -> Result<Member> {
    Member::fit(
        frame,
        (pattern.transforms.clone(), pattern.cycle.clone()),
        pattern.is_ordered(),
        effort,
        work,
    )
}

/// The main model of a trial.
fn main_like(scout: &Member, shown: &Frame, effort: Effort, work: &Work<'_>) -> Result<Member> {
    let mut main = like(scout, shown, effort, work)?;
    main.refine(shown, REFINING.0, work)?;
    Ok(main)
}

/// A scout with the options of `pattern`, and nothing that it has learned.
fn afresh(pattern: &Member, frame: &Frame, work: &Work<'_>) -> Result<Member> {
    let mut plain = like(&Member { cycle: None, ..pattern.clone() }, frame, SCOUT, work)?;
    let Some(cycle) = &pattern.cycle else { return Ok(plain) };
    plain.cycle = Some(plain.cycle_at(frame, cycle.period, work));
    like(&plain, frame, SCOUT, work)
}

/// Widens `limits` to hold every value of the table but its wild ones.
pub(crate) fn include_table(
    limits: &mut [Limits],
    (source, census): (&dyn Rows, &Census),
    (screen, partners): (&Screen, &Partners),
    work: &Work<'_>,
) -> Result<()> {
    let (mut next, most) = (0, if census.windows() == 1 { 1 } else { work.width() });
    while let windows = census.windows_from(source, (next, most), false)?
        && let Some((_, first)) = windows.first()
    {
        work.report(Stage::Surveying, first.rows.start, census.rows)?;
        next += windows.len();
        for found in work.each(windows, |(_, mut window), _| {
            screen.remove(&mut window.frame, partners);
            let mut own = vec![Limits::default(); census.columns];
            window.core.for_each(|row| Limits::include_row(&mut own, window.frame.row(row)));
            own
        }) {
            limits.iter_mut().zip(&found).for_each(|(limits, own)| limits.include_all(own));
        }
    }
    Ok(())
}

pub(crate) fn fit(source: &dyn Rows, options: &Options, work: &Work<'_>) -> Result<Model> {
    let census = Census::take(source, work)?;
    if census.counts.iter().all(|&count| count == 0) {
        return Err(Error::NoValues { rows: census.rows, columns: census.columns });
    }
    let (frame, is_absent) = sample(source, &census, options.seed)?;
    let prepared =
        Prepared { is_absent, ..Prepared::new(frame, source.has_clock(), options, work)? };
    let Prepared { frame, is_absent, partners, screen, spreads, given, seed } = &prepared;
    let mut limits = vec![Limits::default(); census.columns];
    include_table(&mut limits, (source, &census), (screen, partners), work)?;
    Limits::open_ceilings(&mut limits, frame, partners);

    let trials = prepared.trials();
    let (best, second) = choose(frame, &trials, spreads, *given, work)?;
    let (effort, mains) = choose_rank(frame, &trials, spreads, &best, work)?;
    let mut mains = mains.into_iter();
    let (mut lessons, mut first) = (Vec::new(), None);
    for (index, trial) in trials.iter().enumerate() {
        work.report(Stage::Learning, index, trials.len() + 1)?;
        // A scout from another trial has seen this one's hidden values, so only its options are used.
        let own = |scout: &Scout| match scout.members.get(index) {
            Some(member) => Ok(member.clone()),
            None => afresh(&scout.members[0], &trial.shown, work),
        };
        let main = match mains.next() {
            Some(main) => main,
            None => main_like(&own(&best)?, &trial.shown, effort, work)?,
        };
        let mut panel = Panel::new(main, Some(own(&second)?), &trial.shown);
        lessons.extend(prepared.lessons(trial, &mut panel, work));
        first.get_or_insert(panel);
    }
    let tried = first.ok_or_else(|| Error::Numerical("no trial was made".into()))?;
    let transforms = &tried.main.transforms;
    let uses_pool = tried.pool_helps(&lessons);
    if !uses_pool {
        lessons.iter_mut().for_each(|lesson| lesson.case.forget_similar_rows());
    }
    let gate = Gate::train(&lessons, transforms, spreads, *seed, work)?;
    // Without a gate the other guesses would be made for nothing.
    let (uses_pool, uses_second) = (uses_pool && gate.is_used(), gate.is_used());
    if !uses_second {
        lessons.iter_mut().for_each(|lesson| lesson.case.forget_other_models());
    }
    lessons.iter_mut().for_each(|lesson| gate.apply(&mut lesson.case, Some(lesson.fold)));
    let fill = |Lesson { case, .. }: &Lesson| {
        limits[case.column].clamp(transforms[case.column].backward(case.centre))
    };
    let expected = expect::expected_error(
        (frame, is_absent),
        &trials,
        &lessons.iter().map(fill).collect::<Vec<_>>(),
        spreads,
        tried.main.is_ordered(),
    );
    let width = Width::train(lessons, transforms, *seed, work)?;

    work.report(Stage::Learning, trials.len(), trials.len() + 1)?;
    let (mut main, mut second) = (tried.main, tried.second.filter(|_| uses_second));
    if frame.values.len() <= SMALL_CELLS {
        main = like(&main, frame, effort, work)?;
    }
    main.refine(frame, REFINING.1, work)?;
    second.iter_mut().try_for_each(|second| second.refine(frame, 1, work))?;
    let mut panel = Panel::new(main, second, frame);
    if let Some(pool) = tried.pool.filter(|_| uses_pool) {
        panel.inherit_rows(pool, frame);
    }
    let origin = Origin::of(&census, frame, source.has_clock());
    let Prepared { partners, screen, .. } = prepared;
    let model = Model { limits, screen, partners, panel, gate, width, expected, origin };
    model.check().map_err(|damage| Error::Numerical(damage.to_string()))?;
    Ok(model)
}

//! Filling each row as it comes, from itself and the past.

use crate::columns::{Limits, Partners, Screen};
use crate::error::{Error, Result};
use crate::filler::Filler;
use crate::fit::Prepared;
use crate::member::{Effort, Member};
use crate::options::Options;
use crate::table::{Frame, Place, Table, check_sizes};
use crate::work::Work;

const EFFORT: Effort = Effort { rank: 12, rounds: (16, 6), rows: 2048, spared: 0.0 };
const KEPT_CELLS: usize = 1 << 20;
const KEPT_ROWS: (usize, usize) = (128, 4096);
/// Until this many rows have come, a gap gets its column's last value.
const FIRST_FIT: usize = 8;
/// The rounds of EM between two fresh fits, and how often they run.
const UPDATE: (usize, usize) = (2, 8);
/// A value this many standard deviations out calls for a fresh fit.
const LEAP: f64 = 12.0;
/// A row is smoothed together with this many before it, and each column's last value.
const RECENT: usize = 8;

/// Fills the rows of a stream one by one, and learns as it goes.
///
/// It keeps the last few thousand rows, and fits itself to them at growing intervals; those
/// rows take up to a second or so. It has the Gaussian model only, without the blend or intervals.
pub struct StreamFiller {
    options: Options,
    round: bool,
    /// The latest rows, as they came.
    kept: Frame,
    seen: usize,
    limits: Vec<Limits>,
    /// Each column's latest value that was not wild.
    latest: Vec<f64>,
    learned: Option<Learned>,
    last_fit: usize,
    next_fit: usize,
    next_update: usize,
}

struct Learned {
    member: Member,
    screen: Screen,
    partners: Partners,
    /// False for a model from elsewhere, whose cycle starts at an unknown row.
    knows_phase: bool,
}

impl StreamFiller {
    /// Starts with no model. With `round`, a fill gets the decimals of its column so far.
    ///
    /// # Errors
    /// If there is no column, or the options contradict each other.
    pub fn new(columns: usize, options: &Options, round: bool) -> Result<Self> {
        if columns == 0 {
            return Err(Error::NoValues { rows: 0, columns });
        }
        options.check(capacity(columns))?;
        Ok(Self {
            options: *options,
            round,
            kept: Frame::empty(columns),
            seen: 0,
            limits: vec![Limits::default(); columns],
            latest: vec![f64::NAN; columns],
            learned: None,
            last_fit: 0,
            next_fit: FIRST_FIT,
            next_update: usize::MAX,
        })
    }

    /// Starts from a fitted model, and keeps to it until the stream has as much to teach.
    ///
    /// # Errors
    /// If the options contradict each other.
    pub fn resume(filler: &Filler, options: &Options, round: bool) -> Result<Self> {
        let model = &filler.model;
        let (member, screen, partners) =
            (model.panel.main.clone(), model.screen.clone(), model.partners.clone());
        Ok(Self {
            limits: model.limits.clone(),
            learned: Some(Learned { member, screen, partners, knows_phase: false }),
            next_fit: model.origin.rows.min(capacity(model.columns())).max(FIRST_FIT),
            ..Self::new(model.columns(), options, round)?
        })
    }

    /// As [`Filler::set_bounds`].
    ///
    /// # Errors
    /// If there is no such column, or no number lies between the bounds.
    pub fn set_bounds(&mut self, column: usize, low: Option<f64>, high: Option<f64>) -> Result<()> {
        Limits::set(&mut self.limits, column, low, high)
    }

    /// Fills the next row in place, and returns the columns in which it holds a wild value. A gap
    /// stays if its column has had no value yet.
    ///
    /// # Errors
    /// If the row has another length or an infinite value, or the work is cancelled. The row is
    /// then neither changed nor kept.
    pub fn fill(&mut self, row: &mut [f64], work: &Work<'_>) -> Result<Vec<usize>> {
        let columns = self.kept.columns;
        if row.len() != columns {
            return Err(Error::Width { expected: columns, found: row.len() });
        }
        check_sizes(row, columns, self.seen)?;
        self.learn(work)?;
        let place = Place { series: 0, step: self.seen as i64 };
        let rows = self.kept.rows();
        let before = if rows == 0 { Vec::new() } else { self.kept.context(rows - 1..rows, RECENT) };
        let mut recent = self.kept.select(before);
        recent.values.extend_from_slice(row);
        recent.places.push(place);
        let (start, mut expected) = (recent.values.len() - columns, self.latest.clone());
        if let Some(Learned { member, screen, partners, knows_phase }) = &self.learned {
            screen.remove(&mut recent, partners);
            // A column that had not varied when the model was fitted keeps to its last value.
            let is_modelled = |c: usize| member.transforms[c].varies() || self.latest[c].is_nan();
            let gaps = (0..columns)
                .filter(|&c| row[c].is_nan() && self.limits[c].has_values() && is_modelled(c));
            let cells: Vec<usize> = gaps.map(|column| start + column).collect();
            if !cells.is_empty() {
                let cycle = member.cycle.as_ref().filter(|_| !knows_phase);
                let shift =
                    cycle.map_or(0, |cycle| cycle.likely_shift(&member.standardize(&recent)));
                let fills = member.fills(&recent, &cells, shift, work);
                cells.iter().zip(fills).for_each(|(cell, fill)| expected[cell - start] = fill);
            }
        }
        let round = self.round.then_some(f64::round as fn(f64) -> f64);
        let fill = |c: usize| match row[c].is_nan() && self.limits[c].has_values() {
            true => self.limits[c].restore(expected[c], round),
            false => Ok(row[c]),
        };
        let filled = (0..columns).map(fill).collect::<Result<Vec<f64>>>()?;
        let clean = &recent.values[start..];
        let wild = (0..columns).filter(|&c| clean[c].is_nan() && !row[c].is_nan()).collect();
        self.keep(row, clean, place);
        row.copy_from_slice(&filled);
        Ok(wild)
    }

    /// Whether a column has come alive or leapt, which only a fresh fit can take in.
    fn is_beyond_model(&self, clean: &[f64]) -> bool {
        let Some(Learned { member, knows_phase: true, .. }) = &self.learned else { return false };
        let mut cells = clean
            .iter()
            .zip(&self.latest)
            .zip(&member.transforms)
            .filter(|((value, _), _)| !value.is_nan());
        cells.any(|((&value, &latest), transform)| match transform.varies() {
            true => transform.forward(value).abs() > LEAP,
            false => value != latest,
        })
    }

    fn keep(&mut self, row: &[f64], clean: &[f64], place: Place) {
        if self.is_beyond_model(clean) {
            let rested = self.last_fit + self.last_fit.min(capacity(row.len())) / UPDATE.1;
            self.next_fit = self.next_fit.min(rested.max(self.seen + FIRST_FIT));
        }
        Limits::include_row(&mut self.limits, clean);
        self.latest
            .iter_mut()
            .zip(clean)
            .filter(|(_, x)| !x.is_nan())
            .for_each(|(latest, x)| *latest = *x);
        let capacity = capacity(row.len());
        if self.kept.rows() >= capacity + capacity / 8 {
            self.kept = self.kept.select(self.kept.rows() - capacity..self.kept.rows());
        }
        self.kept.values.extend_from_slice(row);
        self.kept.places.push(place);
        self.seen += 1;
    }

    /// Fits afresh each time the stream has doubled, up to the rows kept, and updates in between.
    fn learn(&mut self, work: &Work<'_>) -> Result<()> {
        let interval = self.seen.min(capacity(self.kept.columns));
        if self.seen >= self.next_fit {
            let prepared = Prepared::new(self.kept.clone(), true, &self.options_so_far(), work)?;
            let member = prepared.quick_member(EFFORT, work)?;
            let Prepared { frame, screen, partners, .. } = prepared;
            Limits::open_ceilings(&mut self.limits, &frame, &partners);
            self.learned = Some(Learned { member, screen, partners, knows_phase: true });
            (self.last_fit, self.next_fit) = (self.seen, self.seen + interval);
        } else if let Some(learned) =
            self.learned.as_mut().filter(|_| self.seen >= self.next_update)
        {
            let (mut clean, mut member) = (self.kept.clone(), learned.member.clone());
            let screen = learned.screen.again(&clean);
            screen.remove(&mut clean, &learned.partners);
            member.refine(&clean, UPDATE.0, work)?;
            (learned.member, learned.screen) = (member, screen);
        } else {
            return Ok(());
        }
        self.next_update = self.seen + interval.div_ceil(UPDATE.1);
        Ok(())
    }

    /// A period that was given waits until the stream has been through it twice.
    fn options_so_far(&self) -> Options {
        let period = self
            .options
            .period
            .map(|period| if 2 * period > self.kept.rows() { 0 } else { period });
        Options { period, ..self.options }
    }

    /// Whether it has fitted itself to the stream, and no longer rests on a model that it resumed.
    pub fn has_own_model(&self) -> bool {
        self.learned.as_ref().is_some_and(|learned| learned.knows_phase)
    }

    /// A full model of the rows that are kept, to store or to fill tables with.
    ///
    /// # Errors
    /// If those rows hold no value, or the work is cancelled.
    pub fn to_filler(&self, work: &Work<'_>) -> Result<Filler> {
        let kept = Table::new(&self.kept.values, self.kept.columns)?;
        let mut filler = Filler::fit(&kept, &self.options_so_far(), work)?;
        filler
            .model
            .limits
            .iter_mut()
            .zip(&self.limits)
            .for_each(|(own, all)| own.take_bounds(all));
        Ok(filler)
    }
}

fn capacity(columns: usize) -> usize {
    (KEPT_CELLS / columns).clamp(KEPT_ROWS.0, KEPT_ROWS.1)
}

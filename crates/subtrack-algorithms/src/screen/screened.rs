//! The screen in front of a tracker.

use subtrack_linalg::internal::{Eliminator, Entries, Observed, Rows, dot};
use subtrack_linalg::{Error, Mat, Sample};

use super::census::LONG_ROW;
use super::glance::{self, Fitted};
use super::leverage::{Leverages, quadratic};
use super::{CUT, Outlier, Screen, Verdict};
use crate::trackers::{Outcome, Track};

/// The copy of the basis is renewed once the samples since have held this many values per column,
/// which pays for it; and sooner at first, when they have grown by an eighth.
const SWEEPS_PER_COPY: usize = 32;
const EARLY_GROWTH: u64 = 8;

/// At rank 1 a copy costs as much as at rank 2, since rows are padded, and an update costs half.
const SWEEPS_PER_COPY_AT_RANK_1: usize = 2 * SWEEPS_PER_COPY;

/// A residual below this share of the fitted entries' size may be rounding error.
const ROUNDING: f64 = 1e-8;

/// A glance pays when more than one entry in this many is observed.
const GLANCE_ABOVE_ONE_IN: usize = 8;

/// Keeps the fit of too few entries finite. The basis is orthonormal, so this needs no unit.
const RIDGE: f64 = 1e-12;

/// Any tracker behind a screen that turns a sample's wild entries into gaps.
///
/// If a share p of the entries is wild, the tracker follows the paper's limit with α(1 − p) for α.
/// Give PETRELS that share too. The screen fits each sample with a recent copy of the basis, so
/// unlike the trackers it allocates now and then.
///
/// ```
/// use subtrack_algorithms::{Grouse, Mat, Sample, Screened, Step, Track, Tracker};
///
/// let start = Mat::from_fn(12, 1, |_, _| 1.0);
/// let mut tracker = Screened::new(Tracker::new(start.as_ref(), Grouse::new(Step::constant(0.1)?))?);
/// let mut row: Vec<f64> = (0..12).map(|i| 2.0 + 0.01 * f64::from(i).sin()).collect();
/// row[7] = 50.0;
/// tracker.update(Sample::dense(&row))?;
///
/// let [outlier] = tracker.outliers() else { panic!() };
/// assert!(outlier.column == 7 && (outlier.expected - 2.0).abs() < 0.01);
/// # Ok::<(), subtrack_algorithms::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Screened<T> {
    tracker: T,
    screen: Screen,
    verdict: Verdict,
    observed: Observed,
    fitter: Fitter,
    leverages: Leverages,
    since_copy: Since,
    outliers: Vec<Outlier>,
    /// Room for a glance: the scores over the cut, and the sample without its wild entries.
    suspects: Vec<(usize, f64)>,
    cleaned: Rows,
    last_count: usize,
}

/// What has come since the basis was copied.
#[derive(Clone, Copy, Debug, Default)]
struct Since {
    samples: u64,
    entries: usize,
}

impl Since {
    fn with(self, count: usize) -> Self {
        Self { samples: self.samples + u64::from(count > 0), entries: self.entries + count }
    }
}

/// Least squares on a copy of the basis.
#[derive(Clone, Debug)]
struct Fitter {
    basis: Rows,
    /// The same by columns, if the rank allows a glance.
    columns: Option<Mat<f64>>,
    sums: Rows,
    system: Rows,
    eliminator: Eliminator,
    coefficients: Rows,
}

impl Fitter {
    fn copy(&mut self, tracker: &impl Track) -> Leverages {
        let basis = tracker.basis();
        self.basis.copy_from(basis.as_ref());
        self.columns = (basis.ncols() <= glance::MAX_RANK).then_some(basis);
        Leverages::new(&self.basis, |x| dot(x, x))
    }

    fn fit(&mut self, kept: Entries<'_>) {
        let rank = self.basis.ncols();
        let is_complete = kept.indices.len() == self.basis.nrows();
        if is_complete {
            self.basis.cross(kept.indices, kept.values, &mut self.sums);
            return self.coefficients[0].copy_from_slice(&self.sums[rank]);
        }
        self.basis.sums(kept.indices, kept.values, &mut self.sums);
        self.solve();
    }

    fn solve(&mut self) {
        let rank = self.basis.ncols();
        for a in 0..rank {
            (0..rank).for_each(|b| self.system[a][b] = self.sums[a.max(b)][a.min(b)]);
            self.system[a][a] += RIDGE;
            self.system[a][rank] = self.sums[rank][a];
        }
        self.eliminator.invert(&mut self.system);
        (0..rank).for_each(|a| self.coefficients[0][a] = self.system[a][rank]);
    }

    fn misfit(
        &mut self,
        leverages: &Leverages,
        [entries, kept]: [Entries<'_>; 2],
        sizes: &mut [f64],
    ) {
        self.fit(kept);
        self.basis.predict(entries.indices, self.coefficients.padded_row(0), sizes);
        sizes.iter_mut().zip(entries.values).for_each(|(size, y)| *size = (y - *size).abs());
        let Self { basis, system, .. } = &*self;
        let is_complete = kept.indices.len() == basis.nrows();
        leverages.studentize([entries, kept], sizes, |i| match is_complete {
            true => dot(&basis[i], &basis[i]),
            false => quadratic(system, &basis[i]),
        });
        let least = rounding(kept.indices.len(), kept.squares);
        sizes.iter_mut().for_each(|size| *size += least);
    }

    fn outlier(&self, (column, value): (usize, f64)) -> Outlier {
        Outlier { column, value, expected: dot(&self.basis[column], &self.coefficients[0]) }
    }
}

fn rounding(count: usize, squares: f64) -> f64 {
    ROUNDING * (squares / count.max(1) as f64).sqrt()
}

impl<T: Track> Screened<T> {
    /// Puts a screen in front of `tracker`.
    pub fn new(tracker: T) -> Self {
        let (dimension, rank) = (tracker.dimension(), tracker.rank());
        let mut fitter = Fitter {
            basis: Rows::zeros(dimension, rank),
            columns: None,
            sums: Rows::zeros(rank + 1, rank),
            system: Rows::zeros(rank, rank + 1),
            eliminator: Eliminator::new(rank),
            coefficients: Rows::zeros(1, rank),
        };
        Self {
            leverages: fitter.copy(&tracker),
            tracker,
            screen: Screen::new(dimension),
            verdict: Verdict::default(),
            observed: Observed::new(dimension),
            fitter,
            since_copy: Since::default(),
            outliers: Vec::new(),
            suspects: Vec::new(),
            cleaned: Rows::zeros(1, if rank <= glance::MAX_RANK { dimension } else { 0 }),
            last_count: 0,
        }
    }

    /// The entries of the last sample that were set aside.
    pub fn outliers(&self) -> &[Outlier] {
        &self.outliers
    }

    /// The tracker behind the screen.
    pub fn tracker(&self) -> &T {
        &self.tracker
    }

    /// The number of entries, if a glance shows that listing them would find only what is now in
    /// `suspects`, and move no other column's deviation.
    fn glance(&mut self, dense: &[f64]) -> Option<usize> {
        let Self { screen, fitter, .. } = self;
        let is_crowded = self.last_count * GLANCE_ABOVE_ONE_IN > dense.len();
        if !is_crowded || self.last_count < LONG_ROW || dense.len() != fitter.basis.nrows() {
            return None;
        }
        let (count, squares) = glance::sums(fitter.columns.as_ref()?, dense, &mut fitter.sums);
        if squares >= Sample::MAX_MAGNITUDE.powi(2) || !self.leverages.are_negligible(count) {
            return None;
        }
        fitter.solve();
        let (basis, coefficients) = (fitter.columns.as_ref()?, &fitter.coefficients[0]);
        let fitted = Fitted { basis, dense, coefficients, least: rounding(count, squares) };
        let census = glance::census(
            fitted,
            (&screen.sharpness, count),
            &mut self.suspects,
            &mut self.cleaned[0],
        )?;
        let first = dense.iter().position(|value| !value.is_nan())?;
        let cut = CUT * screen.level();
        self.suspects.retain(|(_, score)| *score > cut);
        (!screen.is_due(&census, first)).then_some(count)
    }

    fn update_after_glance(&mut self, dense: &[f64], count: usize) -> Result<Outcome<'_>, Error> {
        let Self { tracker, screen, fitter, outliers, suspects, cleaned, .. } = self;
        suspects.iter().for_each(|&(column, _)| cleaned[0][column] = f64::NAN);
        let outcome = tracker.update(Sample::dense(&cleaned[0]))?;

        screen.note_spread(1.0);
        outliers.clear();
        for &(column, score) in &*suspects {
            screen.learn_entry((column, dense[column]), score, true, 1.0);
            outliers.push(fitter.outlier((column, dense[column])));
        }
        (self.since_copy, self.last_count) = (self.since_copy.with(count), count);
        Ok(outcome)
    }

    fn update_after_sifting(&mut self, sample: Sample<'_>) -> Result<Outcome<'_>, Error> {
        let Self { tracker, screen, verdict, observed, fitter, leverages, outliers, .. } = self;
        let entries = observed.gather(sample)?;
        screen.sift(entries, leverages, verdict, |kept, sizes| {
            fitter.misfit(leverages, [entries, kept], sizes)
        });
        let (kept, count) = (verdict.kept(entries), entries.indices.len());
        let shown =
            if verdict.has_wild() { Sample::sparse(kept.indices, kept.values) } else { sample };
        let outcome = tracker.update(shown)?;

        // Any basis fits zeros exactly, so a burst of them would close the cut on all that follows.
        if entries.squares > 0.0 {
            screen.learn(entries, verdict);
        }
        outliers.clear();
        outliers.extend(verdict.wild(entries).map(|entry| fitter.outlier(entry)));
        (self.since_copy, self.last_count) = (self.since_copy.with(count), count);
        Ok(outcome)
    }
}

impl<T: Track> Track for Screened<T> {
    fn update(&mut self, sample: Sample<'_>) -> Result<Outcome<'_>, Error> {
        let Since { samples, entries } = self.since_copy;
        let sweeps = if self.rank() == 1 { SWEEPS_PER_COPY_AT_RANK_1 } else { SWEEPS_PER_COPY };
        let is_paid_for = entries >= sweeps * self.dimension();
        if is_paid_for || samples * EARLY_GROWTH > self.screen.samples {
            (self.leverages, self.since_copy) = (self.fitter.copy(&self.tracker), Since::default());
        }
        match sample.as_dense().and_then(|dense| Some((dense, self.glance(dense)?))) {
            Some((dense, count)) => self.update_after_glance(dense, count),
            None => self.update_after_sifting(sample),
        }
    }

    fn basis(&self) -> Mat<f64> {
        self.tracker.basis()
    }

    fn dimension(&self) -> usize {
        self.tracker.dimension()
    }

    fn rank(&self) -> usize {
        self.tracker.rank()
    }
}

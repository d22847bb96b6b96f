//! The screen in front of a tracker.

use subtrack_linalg::internal::{Eliminator, Entries, Observed, Rows, dot};
use subtrack_linalg::{Error, Mat, Sample};

use super::leverage::{Leverages, quadratic};
use super::{Outlier, Screen, Verdict};
use crate::trackers::{Outcome, Track};

/// The copy of the basis is renewed once the samples since have held this many values per column,
/// which pays for it; and sooner at first, when they have grown by an eighth.
const SWEEPS_PER_COPY: usize = 32;
const EARLY_GROWTH: u64 = 8;

/// A residual below this share of the fitted entries' size may be rounding error.
const ROUNDING: f64 = 1e-8;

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
    /// The samples and the entries since the basis was copied.
    since_copy: (u64, usize),
    outliers: Vec<Outlier>,
}

/// Least squares on a copy of the basis.
#[derive(Clone, Debug)]
struct Fitter {
    basis: Rows,
    sums: Rows,
    system: Rows,
    eliminator: Eliminator,
    coefficients: Rows,
}

impl Fitter {
    fn copy(&mut self, tracker: &impl Track) -> Leverages {
        self.basis.copy_from(tracker.basis().as_ref());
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
        let least = ROUNDING * (kept.squares / kept.indices.len().max(1) as f64).sqrt();
        sizes.iter_mut().for_each(|size| *size += least);
    }
}

impl<T: Track> Screened<T> {
    /// Puts a screen in front of `tracker`.
    pub fn new(tracker: T) -> Self {
        let (dimension, rank) = (tracker.dimension(), tracker.rank());
        let mut fitter = Fitter {
            basis: Rows::zeros(dimension, rank),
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
            since_copy: (0, 0),
            outliers: Vec::new(),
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
}

impl<T: Track> Track for Screened<T> {
    fn update(&mut self, sample: Sample<'_>) -> Result<Outcome<'_>, Error> {
        let Self { tracker, screen, verdict, observed, fitter, leverages, since_copy, outliers } =
            self;
        let entries = observed.gather(sample)?;
        let is_paid_for = since_copy.1 >= SWEEPS_PER_COPY * tracker.dimension();
        if is_paid_for || since_copy.0 * EARLY_GROWTH > screen.samples {
            *leverages = fitter.copy(tracker);
            *since_copy = (0, 0);
        }
        screen.sift(entries, leverages, verdict, |kept, sizes| {
            fitter.misfit(leverages, [entries, kept], sizes)
        });
        let kept = verdict.kept(entries);
        let shown =
            if verdict.has_wild() { Sample::sparse(kept.indices, kept.values) } else { sample };
        let outcome = tracker.update(shown)?;

        screen.learn(entries, verdict);
        let is_filled = !entries.indices.is_empty();
        *since_copy = (since_copy.0 + u64::from(is_filled), since_copy.1 + entries.indices.len());
        let expected = |column| dot(&fitter.basis[column], &fitter.coefficients[0]);
        outliers.clear();
        let wild = verdict.wild(entries);
        outliers.extend(wild.map(|(column, value)| Outlier {
            column,
            value,
            expected: expected(column),
        }));
        Ok(outcome)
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

//! PCA of a complex stream with gaps.
//!
//! A complex tracker learns the subspace from a random start, at the pace that the real ones have.
//! The variances within and around it are faded means of its least-squares fits.

use subtrack_linalg::internal::{SampleSums, Square, schur, signed_unit};
use subtrack_linalg::{ComplexSample, Error, Mat, Step, c64};

use super::error::PcaError;
use super::online::pace::Pace;
use super::ppca::model::FLAT;
use super::settings::Settings;
use super::tally::Tally;
use crate::Algorithm;
use crate::complex::loadings::Loadings;
use crate::complex::{ComplexTracker, frequencies};
use crate::trackers::listing::Parameters;

/// The k-th fit has a share of this over k in the means, since early ones came from a poor basis.
const RECENCY: f64 = 3.0;

/// A random start is forgotten at the rate this over k + k₀, which dies away after some k₀ samples.
/// The first memory is then 2 (d + 2)/α, the shortest that PETRELS takes well.
const HASTE: f64 = 8.0;

/// The weakest variance, which sets the step, is worked out after every so many samples.
const SAMPLES_BETWEEN_LOOKS: u64 = 64;

/// The share of the total variance below which the noise would be lost in rounding.
const LEAST_NOISE: f64 = 1e-13;

/// Principal component analysis of a stream of complex samples with missing entries.
///
/// [`PcaBuilder::build_complex`](crate::PcaBuilder::build_complex) makes one. It sets its own steps
/// as [`StreamingPca`](crate::StreamingPca) does, but starts at random and fits no mean.
///
/// ```
/// use subtrack_algorithms::{Algorithm, ComplexSample, StreamingPca, c64};
///
/// let wave = |k: usize, i: usize| c64::cis(0.9 * i as f64 + (k * k) as f64);
/// let mut pca = StreamingPca::builder(6, 1).algorithm(Algorithm::Petrels).build_complex()?;
/// for k in 0..2000 {
///     pca.update(ComplexSample::dense(&std::array::from_fn::<_, 6, _>(|i| wave(k, i))))?;
/// }
/// assert!((pca.frequencies()?[0] - 0.9 / std::f64::consts::TAU).abs() < 1e-3);
///
/// let mut row: [c64; 6] = std::array::from_fn(|i| wave(5, i));
/// row[2].re = f64::NAN;
/// pca.impute(&mut row)?;
/// assert!((row[2] - wave(5, 2)).norm() < 0.01);
/// # Ok::<(), subtrack_algorithms::PcaError>(())
/// ```
#[derive(Clone, Debug)]
pub struct ComplexPca {
    pub(super) settings: Settings,
    pub(super) tally: Tally,
    pub(super) tracker: ComplexTracker,
    pub(super) pace: Pace,
    /// The mean of w wᴴ, in the tracker's orthonormal frame.
    pub(super) scatter: Square,
    /// The means of ‖r‖², of its degrees of freedom, and of the noise in w over σ².
    pub(super) noise_sums: [f64; 3],
    /// The samples that were fitted, over all passes.
    pub(super) fits: u64,
    /// The samples of a loaded state, which no pass repeats.
    pub(super) loaded: u64,
    repeats_left: u64,
    indices: Vec<usize>,
}

/// Where a complex sample lies in the subspace, and how far from it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ComplexProjection {
    /// The coordinates of the sample, with its gaps imputed.
    pub scores: Vec<c64>,
    /// The norm, over the observed entries, of what the scores leave unexplained.
    pub residual_norm: f64,
}

impl ComplexPca {
    pub(super) fn new(settings: Settings) -> Result<Self, PcaError> {
        let entry = |i, j| {
            c64::new(signed_unit(settings.seed, i, 2 * j), signed_unit(settings.seed, i, 2 * j + 1))
        };
        Self::check(&settings)?;
        Self::starting_at(Mat::from_fn(settings.dimension, settings.rank, entry), settings)
    }

    pub(super) fn check(settings: &Settings) -> Result<(), PcaError> {
        if !settings.algorithm.takes_complex() {
            return Err(PcaError::NoComplexForm { algorithm: settings.algorithm });
        }
        let only_for_real = [("standardize", settings.standardize), ("robust", settings.robust)];
        if let Some((setting, _)) = only_for_real.into_iter().find(|(_, is_set)| *is_set) {
            return Err(PcaError::OnlyForReal { setting });
        }
        settings.check()?;
        settings.check_memory()
    }

    pub(super) fn starting_at(start: Mat<c64>, settings: Settings) -> Result<Self, PcaError> {
        let Settings { algorithm, dimension, rank, .. } = settings;
        let listing = algorithm.listing().ok_or(PcaError::NoComplexForm { algorithm })?;
        // The first sample sets the real ones.
        let unset =
            Parameters { step: Step::constant(1.0)?, mu: 0.0, delta: 1.0, ..Parameters::new(1.0) };
        Ok(Self {
            tracker: ComplexTracker::of(listing, start.as_ref(), &unset)?,
            settings: Settings { center: false, ..settings },
            tally: Tally::new(dimension),
            pace: Pace {
                updates: 0,
                empties: 0,
                information: FLAT,
                weakest: 0.0,
                noise: FLAT,
                observed_share: 1.0,
                columns: dimension as f64,
            },
            scatter: Square::scalar(rank, 0.0),
            noise_sums: [0.0; 3],
            fits: 0,
            loaded: 0,
            repeats_left: 0,
            indices: Vec::new(),
        })
    }

    /// Learns from one sample, which may have any number of gaps.
    ///
    /// # Errors
    /// As [`StreamingPca::update`](crate::StreamingPca::update).
    pub fn update(&mut self, sample: ComplexSample<'_>) -> Result<(), PcaError> {
        let (count, squares) = self.tracker.load(sample)?;
        if self.repeats_left > 0 {
            self.repeats_left -= 1;
        } else {
            self.indices.clear();
            self.indices.extend(sample.entries().map(|(index, _)| index));
            self.tally.count(&self.indices, |_| {});
        }
        if count == 0 {
            self.pace.empties += 1;
            return Ok(());
        }
        let Self { settings, tally, tracker, pace, .. } = self;
        let (dimension, rank) = (settings.dimension as f64, settings.rank as f64);
        pace.observed_share = (tally.entries_per_sample() / dimension).min(1.0);
        if self.fits == 0 {
            // Until a direction is found, all is noise.
            pace.noise = (squares / count as f64).max(FLAT);
            pace.information = dimension * pace.noise;
            tracker.reset_gains(
                settings.delta.map_or(squares.max(FLAT).recip(), |delta| delta / dimension),
            );
        }
        tracker.steering = pace.steering(settings);
        if settings.mu.is_none() {
            let (first, fits) =
                (2.0 * HASTE * (rank + 2.0) / pace.observed_share, self.fits as f64);
            let rate = HASTE / (fits + first) / (1.0 + fits / (2.0 * first));
            tracker.steering.mu = tracker.steering.mu.max(rate * dimension);
        }
        let fitted = tracker.learn((count, squares))?;
        pace.advance(settings);
        let Ok(residual_norm) = fitted else { return Ok(()) };

        self.fits += 1;
        let by_age = RECENCY / (self.fits as f64 + RECENCY - 1.0);
        let share = by_age.max(settings.memory.map_or(0.0, f64::recip));
        let w = &tracker.loadings.w;
        self.scatter.as_mut_slice().iter_mut().for_each(|entry| *entry *= 1.0 - share);
        self.scatter.add_outer(share, w, w);
        let freedom = count as f64 - rank;
        let terms = [
            residual_norm * residual_norm,
            freedom,
            (dimension - rank).max(1.0) / freedom.max(1.0),
        ];
        self.noise_sums
            .iter_mut()
            .zip(terms)
            .for_each(|(mean, term)| *mean += share * (term - *mean));
        self.pace.noise = self.noise();
        if self.fits.is_multiple_of(SAMPLES_BETWEEN_LOOKS) {
            let variances = self.axes()?.0;
            self.pace.weakest = self.pace.observed_share * variances[variances.len() - 1];
        }
        Ok(())
    }

    /// Announces that all the samples since the start, or since loading, will now come again. They
    /// refine the model without being counted twice.
    pub fn repeat_pass(&mut self) {
        self.repeats_left = self.tally.samples - self.loaded;
    }

    /// Projects a sample with the model so far, and then learns from it. There is no projection
    /// while there are too few samples.
    ///
    /// The scores are along the tracker's own axes. Those span the components and never jump.
    ///
    /// # Errors
    /// As [`update`](Self::update).
    pub fn track(
        &mut self,
        sample: ComplexSample<'_>,
    ) -> Result<Option<ComplexProjection>, PcaError> {
        let answer = self.check_enough().is_ok().then(|| self.project(sample, None)).transpose()?;
        self.update(sample).map(|()| answer)
    }

    fn noise(&self) -> f64 {
        let [squares, freedom, _] = self.noise_sums;
        let total: f64 = (0..self.rank()).map(|j| self.scatter[j][j].re).sum();
        (if freedom > 0.0 { squares / freedom } else { 0.0 }).max(LEAST_NOISE * total) + FLAT
    }

    /// Each component's λ², largest first, and the components in the tracker's frame.
    fn axes(&self) -> Result<(Vec<f64>, Square), Error> {
        let (values, vectors) = schur(&self.scatter)?;
        let mut order: Vec<usize> = (0..self.rank()).collect();
        order.sort_by(|&a, &b| values[b].re.total_cmp(&values[a].re));
        let excess = self.noise() * self.noise_sums[2];
        let variances = order.iter().map(|&j| (values[j].re - excess).max(0.0)).collect();
        Ok((variances, Square::from_fn(self.rank(), |i, j| vectors[i][order[j]])))
    }

    fn check_enough(&self) -> Result<(), PcaError> {
        let (rank, found) = (self.rank(), self.fits.min(self.tally.filled));
        let needed = rank as u64;
        if found < needed { Err(PcaError::TooFewSamples { rank, needed, found }) } else { Ok(()) }
    }

    /// The loadings with `sample` summed up, and its expected coefficients of the orthonormal basis.
    fn infer(&self, sample: ComplexSample<'_>) -> Result<(Loadings, Vec<c64>), PcaError> {
        self.check_enough()?;
        let (mut loadings, rank) = (self.tracker.loadings.clone(), self.rank());
        loadings.load(sample, true)?;
        // From Y's frame to the orthonormal one.
        let Loadings { root, sums: SampleSums { gram: observed, cross }, .. } = &mut loadings;
        root.divide(cross);
        for _ in 0..2 {
            (0..rank).for_each(|i| root.divide_row(&mut observed[i]));
            *observed = observed.adjoint();
        }
        // With w = B c for white c, the expected c solves (BᴴGB + σ²) c = Bᴴb.
        let ((variances, axes), unit) = (self.axes()?, self.noise().sqrt());
        let spread = Square::from_fn(rank, |i, j| axes[i][j] * (variances[j].sqrt() / unit));
        let (mut solver, mut white, mut w) =
            (Square::scalar(rank, 0.0), cross.clone(), cross.clone());
        let precision = spread.adjoint().times(observed).times(&spread);
        if !solver.factor_sum(&precision, 1.0, &Square::scalar(rank, 1.0)) {
            return Err(Error::NoConvergence { size: rank }.into());
        }
        spread.apply_adjoint(cross, &mut white);
        solver.solve(&mut white);
        spread.apply(&white, &mut w);
        match w.iter().find(|w| !w.is_finite()) {
            Some(w) => Err(Error::parameter("each answer", w.l1_norm(), "finite").into()),
            None => Ok((loadings, w)),
        }
    }

    /// Along `axes`, or else in the tracker's frame.
    fn project(
        &self,
        sample: ComplexSample<'_>,
        axes: Option<&Square>,
    ) -> Result<ComplexProjection, PcaError> {
        let (mut loadings, w) = self.infer(sample)?;
        // The imputed sample is the model's, plus the misfit on the observed entries.
        let mut scores = w.clone();
        loadings.sums.gram.apply(&w, &mut scores);
        (0..w.len()).for_each(|j| scores[j] = w[j] + loadings.sums.cross[j] - scores[j]);
        let z = of_loadings(&loadings, &scores);
        let residual_norm = loadings.storage.residual_squares(&z).sqrt();
        if let Some(axes) = axes {
            axes.apply_adjoint(&scores.clone(), &mut scores);
        }
        Ok(ComplexProjection { scores, residual_norm })
    }
}

/// Y's coefficients L⁻ᴴw, from those of the orthonormal basis.
fn of_loadings(loadings: &Loadings, w: &[c64]) -> Vec<c64> {
    let mut z = w.to_vec();
    loadings.root.apply(w, &mut z);
    loadings.root.solve(&mut z);
    z
}

/// Answers. Each fails until d samples have held at least d values.
#[allow(clippy::missing_errors_doc)]
impl ComplexPca {
    /// The d × n matrix of components: orthonormal rows by falling variance. A sample is about
    /// its scores times this matrix.
    pub fn components(&self) -> Result<Mat<c64>, PcaError> {
        self.check_enough()?;
        let (basis, axes) = (self.tracker.basis(), self.axes()?.1);
        let entry = |j: usize, i: usize| (0..self.rank()).map(|k| basis[(i, k)] * axes[k][j]).sum();
        Ok(Mat::from_fn(self.rank(), self.dimension(), entry))
    }

    /// The estimate of λ² for each component: its variance without the noise.
    pub fn signal_variance(&self) -> Result<Vec<f64>, PcaError> {
        self.check_enough()?;
        Ok(self.axes()?.0)
    }

    /// σ²: the mean of |noise|² in an entry.
    pub fn noise_variance(&self) -> Result<f64, PcaError> {
        self.check_enough().map(|()| self.noise())
    }

    /// The variance of complete samples along each component, noise included.
    pub fn explained_variance(&self) -> Result<Vec<f64>, PcaError> {
        Ok(self.signal_variance()?.iter().map(|signal| signal + self.noise()).collect())
    }

    /// Each component's share of the total variance.
    pub fn explained_variance_ratio(&self) -> Result<Vec<f64>, PcaError> {
        let variances = self.explained_variance()?;
        let total =
            variances.iter().sum::<f64>() + (self.dimension() - self.rank()) as f64 * self.noise();
        Ok(variances.iter().map(|variance| variance / total).collect())
    }

    /// The [`frequencies`] of the d sources, if the columns are evenly spaced sensors on a line.
    pub fn frequencies(&self) -> Result<Vec<f64>, PcaError> {
        self.check_enough()?;
        Ok(frequencies(self.tracker.loadings.storage.to_mat().as_ref())?)
    }

    /// The scores of a sample along the components, and its residual.
    pub fn transform(&self, sample: ComplexSample<'_>) -> Result<ComplexProjection, PcaError> {
        self.project(sample, Some(&self.axes()?.1))
    }

    /// Replaces each gap by its expected value given the rest of the row, and counts those
    /// replaced. A column never observed keeps its gap.
    pub fn impute(&self, row: &mut [c64]) -> Result<usize, PcaError> {
        let (loadings, w) = self.infer(ComplexSample::dense(row))?;
        let (z, mut filled) = (of_loadings(&loadings, &w), 0);
        for (i, entry) in row.iter_mut().enumerate() {
            if entry.is_nan() && self.tally.counts[i] > 0 {
                *entry = z.iter().enumerate().map(|(j, z)| loadings.storage.entry(i, j) * z).sum();
                filled += 1;
            }
        }
        Ok(filled)
    }
}

/// Settings and counts. A repeated pass adds to no count.
impl ComplexPca {
    /// The number of columns, n.
    pub fn dimension(&self) -> usize {
        self.settings.dimension
    }

    /// The number of components, d.
    pub fn rank(&self) -> usize {
        self.settings.rank
    }

    /// How it learns.
    pub fn algorithm(&self) -> Algorithm {
        self.settings.algorithm
    }

    /// The number of samples that it remembers, if it forgets.
    pub fn memory(&self) -> Option<f64> {
        self.settings.memory
    }

    /// The number of samples, empty ones included.
    pub fn samples(&self) -> u64 {
        self.tally.samples
    }

    /// For each column, the number of samples in which it was observed.
    pub fn counts(&self) -> &[u64] {
        &self.tally.counts
    }

    /// The share α of all entries that were observed, or 0 before the first sample.
    pub fn observed_share(&self) -> f64 {
        self.tally.entries / (self.samples().max(1) as f64 * self.dimension() as f64)
    }
}

//! The trackers, for complex samples.
//!
//! Every update adds a residual times a row to loadings that need not be orthonormal:
//! Y ← Y + r vᴴ. The turn of u by θ is v = tan θ · L u/‖r‖, which spans the same.

use subtrack_linalg::internal::{
    InstructionSet, check_non_negative, check_positive, check_share, inner, squared_norm,
};
use subtrack_linalg::{ComplexSample, Error, Mat, MatRef, Skip, Step, Turn, c64, kernel};

use super::gain;
use super::loadings::Loadings;
use crate::rules::{Grouse, Oja, Petrels};
use crate::trackers::gain::{Fades, discount};
use crate::trackers::listing::{ComplexForm, Knob, Listing, Parameters};
use crate::trackers::steering::Steering;
use crate::trackers::{Fit, FullPetrels, MAX_STEP, Past, check_epsilon};

/// The factor by which a column's squared length may drift before Y is made orthonormal again.
/// PAST depends on those lengths and keeps them near 1 itself, so only an outlier is undone there.
const MAX_DRIFT: f64 = 64.0;
const MAX_DRIFT_OF_PAST: f64 = 1e4;

/// YᴴY is summed afresh after this many updates of the average row, and after an update that
/// magnifies the rounding errors in r by more than `MAX_MAGNIFICATION`.
const VISITS_BETWEEN_MEASURING: usize = 512;
const MAX_MAGNIFICATION: f64 = 100.0;

/// What became of a valid complex sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ComplexOutcome<'a> {
    /// The tracker learnt from it. This is its least-squares fit by the basis before the update.
    #[non_exhaustive]
    Used {
        /// One coefficient per column of the orthonormal basis.
        coefficients: &'a [c64],
        /// The norm of what the basis leaves unexplained in the observed entries.
        residual_norm: f64,
    },
    /// The estimate is unchanged.
    Skipped(Skip),
}

/// Oja's method, GROUSE, both PETRELS and PAST for complex samples with gaps.
///
/// Every transpose of the real algorithm becomes a conjugate transpose, and the settings mean the
/// same. With circular noise and coefficients, the paper's limits hold unchanged.
///
/// ```
/// use subtrack_algorithms::{ComplexSample, ComplexTracker, Mat, c64, frequencies};
///
/// // One source at 0.2 cycles per sensor, and one of the eight sensors silent at a time.
/// let start = Mat::from_fn(8, 1, |_, _| c64::ONE);
/// let mut tracker = ComplexTracker::petrels(start.as_ref(), 0.5, 1.0, 7.0 / 8.0)?;
/// for k in 0..400 {
///     let phase = |i: usize| std::f64::consts::TAU * 0.2 * i as f64 + k as f64;
///     let mut row: Vec<c64> = (0..8).map(|i| c64::cis(phase(i))).collect();
///     row[k % 8].re = f64::NAN;
///     tracker.update(ComplexSample::dense(&row))?;
/// }
/// assert!((frequencies(tracker.basis().as_ref())?[0] - 0.2).abs() < 1e-6);
/// # Ok::<(), subtrack_algorithms::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ComplexTracker {
    pub(crate) loadings: Loadings,
    form: ComplexForm,
    isa: InstructionSet,
    pub(crate) steering: Steering,
    /// Sets τ, unless the estimator steers.
    step: Option<Step>,
    /// No gain, one, or one for each coordinate, in the frame of the loadings.
    pub(crate) gains: Vec<c64>,
    /// For full PETRELS, when each gain was current, on the `clock` of samples used.
    pub(crate) last_seen: Vec<u64>,
    pub(crate) clock: u64,
    samples: u64,
    /// The entries since the loadings were measured.
    wear: usize,
    vectors: [Vec<c64>; 3],
    /// The coefficients and the direction, as a real rule sees them.
    parts: [Vec<f64>; 2],
}

/// Each starts from the span of the n × d matrix `start`.
impl ComplexTracker {
    /// As [`Oja`].
    ///
    /// # Errors
    /// If d is 0 or above n, or the columns of `start` are not finite and independent.
    pub fn oja(start: MatRef<'_, c64>, step: Step) -> Result<Self, Error> {
        Self::of(&Oja::LISTING, start, &Parameters { step, ..Parameters::new(1.0) })
    }

    /// As [`Grouse`].
    ///
    /// # Errors
    /// As [`oja`](Self::oja).
    pub fn grouse(start: MatRef<'_, c64>, step: Step) -> Result<Self, Error> {
        Self::of(&Grouse::LISTING, start, &Parameters { step, ..Parameters::new(1.0) })
    }

    /// As [`Petrels`].
    ///
    /// # Errors
    /// As [`oja`](Self::oja), and unless `mu` is in `[0, n)`, `delta` > 0 and `alpha` is in `(0, 1]`.
    pub fn petrels(start: MatRef<'_, c64>, mu: f64, delta: f64, alpha: f64) -> Result<Self, Error> {
        Self::of(&Petrels::LISTING, start, &Parameters { mu, delta, ..Parameters::new(alpha) })
    }

    /// As [`FullPetrels`].
    ///
    /// # Errors
    /// As [`petrels`](Self::petrels).
    pub fn full_petrels(start: MatRef<'_, c64>, mu: f64, delta: f64) -> Result<Self, Error> {
        Self::of(&FullPetrels::LISTING, start, &Parameters { mu, delta, ..Parameters::new(1.0) })
    }

    /// As [`Past`].
    ///
    /// # Errors
    /// As [`petrels`](Self::petrels).
    pub fn past(start: MatRef<'_, c64>, mu: f64, delta: f64) -> Result<Self, Error> {
        Self::of(&Past::LISTING, start, &Parameters { mu, delta, ..Parameters::new(1.0) })
    }

    /// The complex form of a tracker in the catalogue.
    ///
    /// # Errors
    /// If it has none, or as the others.
    #[doc(hidden)]
    pub fn of(
        listing: &Listing,
        start: MatRef<'_, c64>,
        given: &Parameters,
    ) -> Result<Self, Error> {
        let none = Error::parameter("the number of a tracker's complex forms", 0.0, "1");
        let (form, loadings) = (listing.complex.ok_or(none)?, Loadings::new(given.isa, start)?);
        let ((dimension, rank), has_step) = (start.shape(), listing.knob == Knob::Step);
        let count = match form {
            ComplexForm::Stepped(_) => 0,
            ComplexForm::Petrels | ComplexForm::Past => 1,
            ComplexForm::FullPetrels => dimension,
        };
        let mut tracker = Self {
            loadings,
            form,
            isa: given.isa,
            steering: Steering {
                tau: None,
                information: f64::NAN,
                mu: if has_step { 0.0 } else { given.mu },
                noise: f64::NAN,
                observed_share: check_share("alpha", given.alpha)?,
                epsilon: check_epsilon(given.epsilon)?,
            },
            step: has_step.then(|| given.step.clone()),
            gains: vec![c64::ZERO; count * rank * rank],
            last_seen: vec![0; count],
            clock: 0,
            samples: 0,
            wear: 0,
            vectors: std::array::from_fn(|_| vec![c64::ZERO; rank]),
            parts: std::array::from_fn(|_| vec![0.0; 2 * rank]),
        };
        if !has_step {
            discount(given.mu, dimension)?;
            tracker.reset_gains(check_positive("delta", given.delta)? / dimension as f64);
        }
        Ok(tracker)
    }

    /// Sets the ε of the skip test λ_min(XᴴΩX) > ε.
    ///
    /// # Errors
    /// If `epsilon` is outside [1e-12, 1).
    pub fn with_epsilon(mut self, epsilon: f64) -> Result<Self, Error> {
        self.steering.epsilon = check_epsilon(epsilon)?;
        Ok(self)
    }
}

impl ComplexTracker {
    /// n, the number of coordinates.
    pub fn dimension(&self) -> usize {
        self.loadings.storage.shape().0
    }

    /// d, the number of directions.
    pub fn rank(&self) -> usize {
        self.loadings.storage.shape().1
    }

    /// The estimate, as an orthonormal n × d basis. It costs O(n d²).
    pub fn basis(&self) -> Mat<c64> {
        let mut loadings = self.loadings.clone();
        loadings.measure();
        loadings.orthonormalize();
        loadings.storage.to_mat()
    }

    /// Learns from `sample`, or says why it teaches nothing. Either way, time moves on by 1/n.
    ///
    /// # Errors
    /// As [`Track::update`](crate::Track::update). The tracker is then as it was.
    pub fn update(&mut self, sample: ComplexSample<'_>) -> Result<ComplexOutcome<'_>, Error> {
        let loaded = self.load(sample)?;
        if let Some(step) = &self.step {
            let tau = step.at(self.samples as f64 / self.dimension() as f64);
            self.steering.tau = Some(check_non_negative("tau", tau)?);
        }
        Ok(match self.learn(loaded)? {
            Ok(residual_norm) => {
                ComplexOutcome::Used { coefficients: &self.loadings.w, residual_norm }
            }
            Err(reason) => ComplexOutcome::Skipped(reason),
        })
    }

    pub(crate) fn reset_gains(&mut self, scale: f64) {
        let rank = self.rank();
        for (k, entry) in self.gains.iter_mut().enumerate() {
            *entry =
                if (k % (rank * rank)).is_multiple_of(rank + 1) { scale.into() } else { c64::ZERO };
        }
    }

    /// Checks a sample. Returns the number of its entries, and Σ |y|².
    pub(crate) fn load(&mut self, sample: ComplexSample<'_>) -> Result<(usize, f64), Error> {
        self.loadings
            .load(sample, matches!(self.form, ComplexForm::FullPetrels | ComplexForm::Past))
    }

    /// Learns from the loaded sample, and returns its residual's norm.
    pub(crate) fn learn(
        &mut self,
        (count, squares): (usize, f64),
    ) -> Result<Result<f64, Skip>, Error> {
        let dimension = self.dimension();
        let fade = discount(self.steering.mu, dimension)?.recip();
        let fitted = self.loadings.fit((count, squares), self.steering.epsilon);
        let Ok(residual_norm) = fitted else {
            self.samples += 1;
            return Ok(fitted);
        };
        let energy = squares + squared_norm(&self.loadings.w);
        let step = match self.form {
            ComplexForm::Stepped(turn) => {
                self.step_of_rule(turn, residual_norm)?;
                self.add_residual(residual_norm)
            }
            ComplexForm::Petrels => {
                let settings = [self.steering.observed_share, fade, energy];
                gain::absorb(&mut self.gains, &self.loadings.z, settings, &mut self.vectors[0]);
                self.add_residual(residual_norm)
            }
            ComplexForm::FullPetrels => self.regress_rows(fade, energy),
            ComplexForm::Past => self.project(count, residual_norm, fade, energy),
        };
        (self.samples, self.wear) = (self.samples + 1, self.wear + count);
        if self.wear >= VISITS_BETWEEN_MEASURING * dimension
            || step * energy.sqrt() > MAX_MAGNIFICATION
        {
            self.loadings.measure();
            self.wear = 0;
        }
        let slack =
            if matches!(self.form, ComplexForm::Past) { MAX_DRIFT_OF_PAST } else { MAX_DRIFT };
        if !self.loadings.refactor(slack) {
            self.renormalize();
        }
        Ok(fitted)
    }

    fn renormalize(&mut self) {
        let rank = self.rank();
        self.loadings.measure();
        if !matches!(self.form, ComplexForm::Past) {
            let gains = self.gains.chunks_exact_mut(rank * rank);
            gains.for_each(|gain| gain::change_frame(gain, &self.loadings.root));
        }
        self.loadings.orthonormalize();
    }

    /// Writes the v of a real rule's turn.
    fn step_of_rule(
        &mut self,
        turn: fn(Steering, Fit<'_>, &mut [f64]) -> Result<Turn, Error>,
        residual_norm: f64,
    ) -> Result<(), Error> {
        let dimension = self.dimension();
        let ([coefficients, direction], [v, u, _]) = (&mut self.parts, &mut self.vectors);
        for (pair, w) in coefficients.chunks_exact_mut(2).zip(&self.loadings.w) {
            pair.copy_from_slice(&[w.re, w.im]);
        }
        let fit = Fit::new(
            coefficients,
            residual_norm,
            self.samples as f64 / dimension as f64,
            dimension,
        );
        let turn = turn(self.steering, fit, direction)?;
        if turn == Turn::NONE || residual_norm == 0.0 {
            v.fill(c64::ZERO);
            return Ok(());
        }
        let scale = (turn.sin() / turn.cos()).clamp(-MAX_STEP, MAX_STEP) / residual_norm;
        for (u, pair) in u.iter_mut().zip(direction.chunks_exact(2)) {
            *u = c64::new(pair[0], pair[1]) * scale;
        }
        self.loadings.root.apply(u, v);
        Ok(())
    }

    /// Y ← Y + r vᴴ. Returns ‖v‖, as the other updates do.
    fn add_residual(&mut self, residual_norm: f64) -> f64 {
        let (Loadings { storage, gram, z, .. }, v) = (&mut self.loadings, &mut self.vectors[0]);
        let length = shorten(v, residual_norm);
        storage.update(z, v);
        gram.add_outer(residual_norm * residual_norm, v, v);
        length
    }

    fn regress_rows(&mut self, fade: f64, energy: f64) -> f64 {
        self.clock += 1;
        regress_each_row(self.isa, self, fade, energy);
        let Loadings { storage, gram, sums, .. } = &mut self.loadings;
        let observed = &mut sums.gram;
        gram.as_mut_slice().iter_mut().zip(observed.as_slice()).for_each(|(all, old)| *all -= old);
        storage.observed_gram(observed);
        gram.as_mut_slice().iter_mut().zip(observed.as_slice()).for_each(|(all, new)| *all += new);
        0.0
    }

    /// PAST, on the sample with its gaps filled.
    fn project(&mut self, count: usize, residual_norm: f64, fade: f64, energy: f64) -> f64 {
        let (Loadings { storage, gram, z, .. }, [v, w, excess]) =
            (&mut self.loadings, &mut self.vectors);
        if count < storage.shape().0 {
            storage.fill(z);
        }
        // For the fit z, w = YᴴY z, and the error e = y − Y w is r + Y (z − w).
        gram.apply(z, w);
        z.iter_mut().zip(&*w).for_each(|(z, w)| *z -= w);
        gram.apply(z, excess);
        let error_squares = residual_norm * residual_norm + inner(z, excess).re.max(0.0);
        gain::absorb(&mut self.gains, w, [1.0, fade, energy], v);
        let length = shorten(v, error_squares.sqrt());
        storage.update(w, v);
        gram.add_outer(1.0, excess, v);
        gram.add_outer(1.0, v, excess);
        gram.add_outer(error_squares, v, v);
        length
    }
}

kernel! {
    /// Full PETRELS' recursive least squares, on each observed row.
    fn regress_each_row<S>(_simd, tracker: &'a mut ComplexTracker, fade: f64, energy: f64) {
        let ComplexTracker { loadings, gains, last_seen, clock, vectors, .. } = tracker;
        let (Loadings { storage, z, .. }, fades) = (loadings, Fades::new(fade.ln()));
        storage.change_observed(
            #[inline(always)]
            |i, value, row| {
                let rank = row.len();
                let (z, image) = (&z[..rank], &mut vectors[0][..rank]);
                let fade = fades.after(*clock - std::mem::replace(&mut last_seen[i], *clock));
                let gain = &mut gains[i * rank * rank..][..rank * rank];
                let factor = gain::absorb(gain, z, [1.0, fade, energy], image);
                let mut step = (value - row.iter().zip(z).map(|(x, z)| x * z).sum::<c64>()) * factor;
                if step.norm_sqr() * squared_norm(image) > MAX_STEP * MAX_STEP {
                    step = step / step.norm() * (MAX_STEP / squared_norm(image).sqrt());
                }
                row.iter_mut().zip(&*image).for_each(|(x, v)| *x += step * v.conj());
            },
        );
    }
}

/// Keeps the step r vᴴ within [`MAX_STEP`], and returns ‖v‖.
fn shorten(v: &mut [c64], residual_norm: f64) -> f64 {
    let length = squared_norm(v).sqrt();
    let scale = (MAX_STEP / (length * residual_norm)).min(1.0);
    v.iter_mut().for_each(|entry| *entry *= scale);
    length * scale
}

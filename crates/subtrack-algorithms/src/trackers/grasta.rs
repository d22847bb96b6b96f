//! GRASTA: a gradient step on the Grassmannian for the ℓ₁ cost.

use subtrack_linalg::internal::{
    Entries, InstructionSet, Observed, Rows, check_non_negative, check_positive, dot,
};
use subtrack_linalg::{Error, Mat, MatRef, Sample, Step};

use super::interface::{Outcome, Track, check_epsilon};
use super::listing::{Knob, Limit, Listing};
use super::loadings::Loadings;
use super::steering::{Gains, Parts, Steer, Steered, Steering};

/// ADMM's penalty ρ, for residuals of size 1, and its rounds.
const PENALTY: f64 = 1.8;
const ROUNDS: usize = 20;

/// A gradient with less than this share outside the subspace has no reliable direction.
const LEAST_OUTSIDE: f64 = 1e-3;

/// Orthonormality is restored this often. Turns keep it up to rounding.
const UPDATES_BETWEEN_RENORMALIZING: u64 = 64;

/// √(π/2). On Gaussian noise the sign of a residual pulls as the residual does, over this times σ.
const SIGN_EQUIVALENT: f64 = 1.253_314_137_315_500_3;

/// GRASTA (He, Balzano and Szlam, 2012), which resists outliers by fitting in the ℓ₁ norm.
///
/// ADMM splits the observed entries as X w + s with a sparse s, and gives a dual y. The gradient of
/// the augmented Lagrangian is Γ wᵀ, where Γ is the part of y + ρ (X w + s − v) outside the
/// subspace. The basis turns w/‖w‖ against Γ by the angle η ‖Γ‖ ‖w‖, with η = τ(t)/n. The step is
/// given; the authors' adaptive rule for it is not included.
///
/// A sample costs O(n d + 20 m d + m d²). Its [`Outcome`] is the least-squares fit, as for every
/// tracker. A [`Screened`](crate::Screened) rule is faster, and has a known limit.
///
/// ADMM gets 20 rounds, which cannot undo an outlier of some hundreds of times the
/// [noise](Self::with_noise). For such data, use a screened rule.
///
/// ```
/// use subtrack_algorithms::{Grasta, Mat, Sample, Step, Track, principal_angles};
///
/// let truth = Mat::from_fn(20, 1, |i, _| 1.0 + (i % 3) as f64);
/// let start = Mat::from_fn(20, 1, |_, _| 1.0);
/// let mut tracker = Grasta::new(start.as_ref(), Step::inverse_time(0.02, 1.0)?)?;
/// for k in 0..2000 {
///     let mut row = truth.col_as_slice(0).to_vec();
///     row[k % 20] = 50.0;
///     tracker.update(Sample::dense(&row))?;
/// }
/// assert!(principal_angles(truth.as_ref(), tracker.basis().as_ref())?[0] < 0.01);
/// # Ok::<(), subtrack_algorithms::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Grasta {
    observed: Observed,
    step: Step,
    /// Takes the place of the step, if the estimator steers.
    steering: Option<Steering>,
    samples: u64,
    state: State,
}

#[derive(Clone, Debug)]
struct State {
    loadings: Loadings,
    /// The size of a typical residual, of which 1/ρ is a share.
    unit: f64,
    updates: u64,
    /// For each observed entry: s, y/ρ, and room.
    admm: [Vec<f64>; 3],
    /// Γ and X u, for every coordinate.
    tall: [Vec<f64>; 2],
    every_index: Vec<usize>,
    /// Row d takes products with Xᵀ, and row 0 holds w.
    small: Rows,
}

impl Grasta {
    pub(crate) const LISTING: Listing = Listing {
        name: "grasta",
        title: "GRASTA",
        knob: Knob::Step,
        limit: Limit::Unknown,
        gains: Gains::None,
        rule: None,
        tracker: |start, given| {
            Ok(Box::new(
                Self::on(given.isa, start, given.step.clone())?.with_epsilon(given.epsilon)?,
            ))
        },
        steer: Steer(|parts, _| {
            Ok(Box::new(Self::new(parts.basis.as_ref(), Step::constant(1.0)?)?))
        }),
        complex: None,
    };

    /// A tracker that starts from the span of the n × d matrix `start`, with step τ(t).
    ///
    /// # Errors
    /// If d is 0 or above n, or the columns of `start` are not finite and independent.
    pub fn new(start: MatRef<'_, f64>, step: Step) -> Result<Self, Error> {
        Self::on(InstructionSet::best(), start, step)
    }

    fn on(isa: InstructionSet, start: MatRef<'_, f64>, step: Step) -> Result<Self, Error> {
        let (loadings, (dimension, rank)) = (Loadings::new(isa, start)?, start.shape());
        let state = State {
            loadings,
            unit: 1.0,
            updates: 0,
            admm: std::array::from_fn(|_| vec![0.0; dimension]),
            tall: std::array::from_fn(|_| vec![0.0; dimension]),
            every_index: (0..dimension).collect(),
            small: Rows::zeros_on(isa, rank + 1, rank),
        };
        Ok(Self { observed: Observed::new(dimension), step, steering: None, samples: 0, state })
    }

    /// Says how large ordinary residuals are, which ADMM needs to converge in its rounds. The
    /// default is 1.
    ///
    /// # Errors
    /// Unless `deviation` is finite and above 0.
    pub fn with_noise(mut self, deviation: f64) -> Result<Self, Error> {
        self.state.unit = check_positive("the noise's deviation", deviation)?;
        Ok(self)
    }

    /// Sets the ε of the skip test λ_min(XᵀΩX) > ε.
    ///
    /// # Errors
    /// If `epsilon` is outside [1e-12, 1).
    pub fn with_epsilon(mut self, epsilon: f64) -> Result<Self, Error> {
        self.state.loadings.epsilon = check_epsilon(epsilon)?;
        Ok(self)
    }
}

impl State {
    /// Leaves w in `small`, and −Γ, not yet projected, in `tall`.
    fn split(&mut self, Entries { indices, values, .. }: Entries<'_>) {
        let Self { loadings, small, .. } = self;
        let (rank, threshold) = (small.ncols(), self.unit / PENALTY);
        let [sparse, dual, work] = self.admm.each_mut().map(|room| &mut room[..indices.len()]);
        sparse.fill(0.0);
        dual.fill(0.0);
        for _ in 0..ROUNDS {
            (0..work.len()).for_each(|k| work[k] = values[k] - sparse[k] - dual[k]);
            loadings.rows.cross(indices, work, small);
            loadings.solve(&mut small[rank]);
            loadings.rows.predict(indices, small.padded_row(rank), work);
            for k in 0..work.len() {
                let left = values[k] - work[k] - dual[k];
                let inside = left.clamp(-threshold, threshold);
                // The last term is y/ρ + (X w + s − v) with the new y, free of cancellation.
                (sparse[k], work[k]) = (left - inside, -2.0 * inside - dual[k]);
                dual[k] = -inside;
            }
        }
        (0..rank).for_each(|j| small[0][j] = small[rank][j]);
        self.tall[0].fill(0.0);
        indices.iter().zip(&*work).for_each(|(&i, scaled)| self.tall[0][i] = -scaled / threshold);
    }

    /// Turns by `angle(‖Γ‖, ‖w‖)`.
    fn learn(&mut self, entries: Entries<'_>, angle: impl Fn(f64, f64) -> f64) {
        self.split(entries);
        let Self { loadings, small, every_index, tall: [pull, image], .. } = self;
        let (rank, whole) = (small.ncols(), dot(pull, pull).sqrt());
        loadings.rows.cross(every_index, pull, small);
        loadings.rows.predict(every_index, small.padded_row(rank), image);
        pull.iter_mut().zip(&*image).for_each(|(pull, inside)| *pull -= inside);
        let (outside, norm) = (dot(pull, pull).sqrt(), dot(&small[0], &small[0]).sqrt());
        if outside <= LEAST_OUTSIDE * whole || outside * norm < 1e-145 {
            return;
        }
        let (sin, cos) = angle(outside, norm).min(f64::MAX).sin_cos();
        small[0].iter_mut().for_each(|w| *w /= norm);
        loadings.rows.predict(every_index, small.padded_row(0), image);
        let moves =
            image.iter().zip(&*pull).map(|(x, pull)| (cos - 1.0) * x + sin * pull / outside);
        loadings.rows.spread(every_index, moves, small.padded_row(0));
        self.updates += 1;
        // A steep turn magnifies the errors of the projection.
        if self.updates.is_multiple_of(UPDATES_BETWEEN_RENORMALIZING)
            || sin.abs() * whole > 0.5 * outside
        {
            loadings.measure();
            loadings.orthonormalize();
        }
    }
}

impl Track for Grasta {
    fn update(&mut self, sample: Sample<'_>) -> Result<Outcome<'_>, Error> {
        let n = self.dimension() as f64;
        let entries = self.observed.gather(sample)?;
        let tau =
            self.steering.map_or(Some(self.step.at(self.samples as f64 / n)), |given| given.tau);
        let tau = tau.map(|tau| check_non_negative("tau", tau)).transpose()?;
        self.samples += 1;
        let residual_norm = match self.state.loadings.fit(entries) {
            Ok(residual_norm) => residual_norm,
            Err(reason) => return Ok(Outcome::Skipped(reason)),
        };
        let (information, unit) =
            (self.steering.map_or(0.0, |given| given.information), self.state.unit);
        self.state.learn(entries, |pull, norm| match tau {
            Some(tau) => tau / n * pull * norm,
            // GROUSE's step, for the residual that this pull stands for.
            None => {
                let residual = (SIGN_EQUIVALENT * unit * pull).min(SIGN_EQUIVALENT * residual_norm);
                residual * norm / (information + norm * norm + residual * norm)
            }
        });
        Ok(self.state.loadings.outcome(residual_norm))
    }

    fn basis(&self) -> Mat<f64> {
        self.state.loadings.basis()
    }

    fn dimension(&self) -> usize {
        self.state.loadings.rows.nrows()
    }

    fn rank(&self) -> usize {
        self.state.loadings.rows.ncols()
    }
}

impl Steered for Grasta {
    fn steer(&mut self, steering: &Steering) -> Result<(), Error> {
        (self.state.loadings.epsilon, self.state.unit) = (steering.epsilon, steering.noise.sqrt());
        self.steering = Some(*steering);
        Ok(())
    }

    fn parts(&self) -> Parts {
        Parts { basis: self.basis(), gains: Vec::new(), absences: Vec::new() }
    }

    fn boxed_clone(&self) -> Box<dyn Steered> {
        Box::new(self.clone())
    }
}

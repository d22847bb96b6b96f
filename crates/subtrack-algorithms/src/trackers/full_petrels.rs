//! PETRELS with a gain for each coordinate.

use subtrack_linalg::internal::{Entries, InstructionSet, Observed, check_positive, dot};
use subtrack_linalg::{Error, Mat, MatRef, Sample};

use super::gain;
use super::interface::{Outcome, Track, check_epsilon};
use super::listing::{ComplexForm, Knob, Limit, Listing};
use super::loadings::{Loadings, MAX_STEP};
use super::steering::{Gains, Parts, Steer, Steered, Steering};

/// X is made orthonormal again after this many updates of the average row, which keeps that sweep
/// a small share of the work; and sooner if a column's squared length drifts by `MAX_DRIFT`.
const VISITS_BETWEEN_RENORMALIZING: u64 = 4096;
const MAX_DRIFT: f64 = 64.0;

/// PETRELS in full (Chi, Eldar and Calderbank, 2013): recursive least squares for each row of X.
///
/// Every coordinate i has a moment matrix Aᵢ, from (n/δ) I, and each sample used discounts all of
/// them by γ = 1 − μ/n. For an observed i, Aᵢ ← Aᵢ + w wᵀ and xᵢ ← xᵢ + rᵢ Aᵢ⁻¹w.
///
/// A sample with m observed entries costs O(m d²), and the state takes O(n d²) memory. The guards
/// of [`Petrels`](crate::Petrels) hold for each gain Aᵢ⁻¹.
#[derive(Clone, Debug)]
pub struct FullPetrels {
    observed: Observed,
    state: State,
}

#[derive(Clone, Debug)]
struct State {
    loadings: Loadings,
    /// Aᵢ⁻¹ for each i, as it was when i was last observed.
    gains: Vec<f64>,
    /// When that was, on `clock`.
    last_seen: Vec<u64>,
    /// The number of samples used.
    clock: u64,
    /// −ln γ.
    forgetting: f64,
    /// Entries since X was last made orthonormal.
    wear: u64,
    scratch: Vec<f64>,
}

impl FullPetrels {
    pub(crate) const LISTING: Listing = Listing {
        name: "full-petrels",
        title: "full PETRELS",
        knob: Knob::Gain,
        limit: Limit::Petrels,
        gains: Gains::PerColumn,
        rule: None,
        tracker: |start, given| {
            let tracker = Self::on(given.isa, start, given.mu, given.delta)?;
            Ok(Box::new(tracker.with_epsilon(given.epsilon)?))
        },
        steer: Steer(|parts, steering| Ok(Box::new(Self::from_parts(parts, steering.mu)?))),
        complex: Some(ComplexForm::FullPetrels),
    };

    /// A tracker that starts from the span of the n × d matrix `start`, forgets at rate `mu`, and
    /// takes a first step `delta`.
    ///
    /// # Errors
    /// If d is 0 or above n, if the columns of `start` are not finite and independent, if `mu` is
    /// outside [0, n), or if `delta` is not finite and above 0.
    pub fn new(start: MatRef<'_, f64>, mu: f64, delta: f64) -> Result<Self, Error> {
        Self::on(InstructionSet::best(), start, mu, delta)
    }

    /// As [`FullPetrels::new`], with the kernels of one instruction set.
    #[doc(hidden)]
    pub fn on(
        isa: InstructionSet,
        start: MatRef<'_, f64>,
        mu: f64,
        delta: f64,
    ) -> Result<Self, Error> {
        let (loadings, (dimension, rank)) = (Loadings::new(isa, start)?, start.shape());
        let mut first = vec![0.0; rank * rank];
        gain::reset(&mut first, rank, check_positive("delta", delta)? / dimension as f64);
        let state = State {
            loadings,
            forgetting: -gain::discount(mu, dimension)?.ln(),
            gains: first.repeat(dimension),
            last_seen: vec![0; dimension],
            clock: 0,
            wear: 0,
            scratch: vec![0.0; 2 * rank],
        };
        Ok(Self { observed: Observed::new(dimension), state })
    }

    /// Sets the ε of the skip test λ_min(XᵀΩX) > ε, which sees an orthonormal X.
    ///
    /// # Errors
    /// If `epsilon` is outside [1e-12, 1).
    pub fn with_epsilon(mut self, epsilon: f64) -> Result<Self, Error> {
        self.state.loadings.epsilon = check_epsilon(epsilon)?;
        Ok(self)
    }

    fn from_parts(Parts { basis, gains, absences }: Parts, mu: f64) -> Result<Self, Error> {
        let mut tracker = Self::new(basis.as_ref(), mu, 1.0)?;
        let clock = absences.iter().copied().max().unwrap_or(0).min(u64::MAX / 2);
        let last_seen = absences.iter().map(|&absence| clock.saturating_sub(absence)).collect();
        tracker.state = State { gains, last_seen, clock, ..tracker.state };
        Ok(tracker)
    }
}

impl Steered for FullPetrels {
    fn steer(&mut self, steering: &Steering) -> Result<(), Error> {
        self.state.loadings.epsilon = steering.epsilon;
        self.state.forgetting = -gain::discount(steering.mu, self.dimension())?.ln();
        Ok(())
    }

    fn parts(&self) -> Parts {
        let mut state = self.state.clone();
        state.renormalize();
        let absences = state.last_seen.iter().map(|seen| state.clock - seen).collect();
        Parts { basis: state.loadings.rows.to_mat(), gains: state.gains, absences }
    }

    fn boxed_clone(&self) -> Box<dyn Steered> {
        Box::new(self.clone())
    }
}

impl State {
    fn learn(&mut self, entries: Entries<'_>) {
        self.clock += 1;
        // A constant rank unrolls the loops over each small gain.
        match self.loadings.rows.ncols() {
            1 => self.update_rows(1, entries),
            2 => self.update_rows(2, entries),
            3 => self.update_rows(3, entries),
            4 => self.update_rows(4, entries),
            rank => self.update_rows(rank, entries),
        }
        let Loadings { rows, gram, sums, .. } = &mut self.loadings;
        gram.as_mut_slice().iter_mut().zip(sums.as_slice()).for_each(|(all, old)| *all -= old);
        rows.sums(entries.indices, entries.values, sums);
        gram.as_mut_slice().iter_mut().zip(sums.as_slice()).for_each(|(all, new)| *all += new);
        gram.padded_row_mut(rows.ncols()).fill(0.0);
        self.wear += entries.indices.len() as u64;
        let overdue = self.wear >= VISITS_BETWEEN_RENORMALIZING * rows.nrows() as u64;
        if !self.loadings.refactor(MAX_DRIFT) || overdue {
            self.renormalize();
        }
    }

    #[inline(always)]
    fn update_rows(&mut self, rank: usize, entries: Entries<'_>) {
        let (image, scratch) = self.scratch[..2 * rank].split_at_mut(rank);
        let (rows, w) = self.loadings.rows_and_coefficients();
        let w = &w[..rank];
        let fades = gain::Fades::new(self.forgetting);
        let energy = dot(w, w) + entries.squares;
        for (&i, &value) in entries.indices.iter().zip(entries.values) {
            let absence = self.clock - std::mem::replace(&mut self.last_seen[i], self.clock);
            let fade = fades.after(absence);
            let gain = &mut self.gains[i * rank * rank..][..rank * rank];
            gain::prepare(gain, w, energy, fade, image).absorb(gain, image, scratch);
            let row = &mut rows.row_mut(i)[..rank];
            let mut residual = value - dot(row, w);
            if residual * residual * dot(image, image) > MAX_STEP * MAX_STEP {
                residual = (MAX_STEP / dot(image, image).sqrt()).copysign(residual);
            }
            row.iter_mut().zip(&*image).for_each(|(entry, step)| *entry += residual * step);
        }
    }

    /// X ← X W⁻¹ with each gain R ← W⁻ᵀR W⁻¹ changes no later subspace, and stops X's growth.
    fn renormalize(&mut self) {
        let rank = self.loadings.rows.ncols();
        self.loadings.measure();
        for gain in self.gains.chunks_exact_mut(rank * rank) {
            let below = (0..rank).flat_map(|i| (0..i).map(move |j| (i * rank + j, j * rank + i)));
            gain.chunks_exact_mut(rank).for_each(|row| self.loadings.root.divide_by_root(row));
            below.clone().for_each(|(lower, upper)| gain.swap(lower, upper));
            gain.chunks_exact_mut(rank).for_each(|row| self.loadings.root.divide_by_root(row));
            below.for_each(|(lower, upper)| gain[upper] = gain[lower]);
        }
        self.loadings.orthonormalize();
        self.wear = 0;
    }
}

impl Track for FullPetrels {
    fn update(&mut self, sample: Sample<'_>) -> Result<Outcome<'_>, Error> {
        let entries = self.observed.gather(sample)?;
        let residual_norm = match self.state.loadings.fit(entries) {
            Ok(residual_norm) => residual_norm,
            Err(reason) => return Ok(Outcome::Skipped(reason)),
        };
        self.state.learn(entries);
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

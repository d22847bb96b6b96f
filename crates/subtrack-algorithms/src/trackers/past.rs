//! Projection approximation subspace tracking.

use subtrack_linalg::internal::{Entries, InstructionSet, Observed, check_positive, dot, product};
use subtrack_linalg::{Error, Mat, MatRef, Sample};

use super::gain;
use super::interface::{Outcome, Track, check_epsilon};
use super::listing::{ComplexForm, Knob, Limit, Listing};
use super::loadings::{Loadings, MAX_STEP};
use super::steering::{Gains, Parts, Steer, Steered, Steering};

/// The factor by which a column's squared length may drift. Only an outlier takes it so far.
const MAX_DRIFT: f64 = 1e4;

/// XᵀX is summed afresh this often, before the rounding errors of its updates add up.
const UPDATES_BETWEEN_MEASURING: u64 = 1024;

/// PAST (Yang, 1995), as the paper states it: the forerunner of PETRELS, for complete samples.
///
/// With w = Xᵀy, X ← X + (y − X w)(R w)ᵀ and R ← (γR⁻¹ + w wᵀ)⁻¹, where γ = 1 − μ/n and R starts
/// at (δ/n) I. Gaps are first filled by least squares, as in Oja's method with imputation, so a
/// sample costs O(n d) however few entries it has.
///
/// X stays near orthonormal by itself. If an outlier throws it far off, it is made so again.
#[derive(Clone, Debug)]
pub struct Past {
    observed: Observed,
    state: State,
}

#[derive(Clone, Debug)]
struct State {
    loadings: Loadings,
    gain: Vec<f64>,
    discount: f64,
    every_index: Vec<usize>,
    filled: Vec<f64>,
    /// Four padded d-vectors.
    vectors: [Vec<f64>; 4],
    updates: u64,
}

impl Past {
    pub(crate) const LISTING: Listing = Listing {
        name: "past",
        title: "PAST",
        knob: Knob::Gain,
        limit: Limit::PetrelsIfComplete,
        gains: Gains::GainAndRoot,
        rule: None,
        tracker: |start, given| {
            let tracker = Self::on(given.isa, start, given.mu, given.delta)?;
            Ok(Box::new(tracker.with_epsilon(given.epsilon)?))
        },
        steer: Steer(|parts, steering| Ok(Box::new(Self::from_parts(parts, steering)?))),
        complex: Some(ComplexForm::Past),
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

    /// As [`Past::new`], with the kernels of one instruction set.
    #[doc(hidden)]
    pub fn on(
        isa: InstructionSet,
        start: MatRef<'_, f64>,
        mu: f64,
        delta: f64,
    ) -> Result<Self, Error> {
        let (loadings, (dimension, rank)) = (Loadings::new(isa, start)?, start.shape());
        let mut gain = vec![0.0; rank * rank];
        gain::reset(&mut gain, rank, check_positive("delta", delta)? / dimension as f64);
        let state = State {
            vectors: std::array::from_fn(|_| vec![0.0; loadings.rows.stride()]),
            loadings,
            gain,
            discount: gain::discount(mu, dimension)?,
            every_index: (0..dimension).collect(),
            filled: vec![0.0; dimension],
            updates: 0,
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
}

impl State {
    fn learn(&mut self, entries: Entries<'_>, residual_norm: f64) {
        let rank = self.loadings.rows.ncols();
        let [w, step, excess, scratch] = &mut self.vectors;
        let (rows, fitted) = self.loadings.rows_and_coefficients();
        if entries.indices.len() < rows.nrows() {
            self.filled.iter_mut().enumerate().for_each(|(i, y)| *y = dot(rows.row(i), fitted));
        }
        entries.indices.iter().zip(entries.values).for_each(|(&i, &y)| self.filled[i] = y);
        scratch[..rank].copy_from_slice(fitted);

        // For the fit z, w = XᵀX z, and the error e = y − X w is r + X (z − w).
        let Loadings { rows, gram, .. } = &mut self.loadings;
        let times_gram = |vector: &[f64], image: &mut [f64]| {
            for (i, sum) in image[..rank].iter_mut().enumerate() {
                *sum = (0..rank).map(|j| gram.row(i.max(j))[i.min(j)] * vector[j]).sum();
            }
        };
        times_gram(scratch, w);
        scratch.iter_mut().zip(&*w).for_each(|(z, w)| *z -= w);
        times_gram(scratch, excess);
        let error_squares = residual_norm * residual_norm + dot(scratch, excess).max(0.0);

        let (energy, fade) = (dot(w, w) + entries.squares, self.discount.recip());
        let update = gain::prepare(&mut self.gain, &w[..rank], energy, fade, &mut step[..rank]);
        let length = error_squares.sqrt() * dot(step, step).sqrt();
        let scale = (MAX_STEP / length).min(1.0);
        scratch.iter_mut().zip(&*step).for_each(|(short, full)| *short = scale * full);
        rows.update(&self.every_index, &self.filled, w, scratch);
        for i in 0..rank {
            for (j, entry) in gram.row_mut(i)[..=i].iter_mut().enumerate() {
                *entry +=
                    excess[i] * scratch[j] + scratch[i] * (excess[j] + error_squares * scratch[j]);
            }
        }
        update.absorb(&mut self.gain, &mut step[..rank], &mut scratch[..rank]);

        self.updates += 1;
        if !self.loadings.refactor(MAX_DRIFT) {
            self.loadings.measure();
            self.loadings.orthonormalize();
        } else if self.updates.is_multiple_of(UPDATES_BETWEEN_MEASURING) {
            self.loadings.measure();
        }
    }
}

impl Track for Past {
    fn update(&mut self, sample: Sample<'_>) -> Result<Outcome<'_>, Error> {
        let entries = self.observed.gather(sample)?;
        let residual_norm = match self.state.loadings.fit(entries) {
            Ok(residual_norm) => residual_norm,
            Err(reason) => return Ok(Outcome::Skipped(reason)),
        };
        self.state.learn(entries, residual_norm);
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

impl Past {
    fn from_parts(parts: Parts, steering: &Steering) -> Result<Self, Error> {
        let mut tracker = Self::new(parts.basis.as_ref(), steering.mu, 1.0)?;
        let (rank, State { loadings, gain, .. }) = (tracker.rank(), &mut tracker.state);
        let (own, root) = parts.gains.split_at(rank * rank);
        gain.copy_from_slice(own);
        if let Some(&entry) = root.iter().find(|entry| entry.abs() > MAX_DRIFT) {
            return Err(Error::parameter(
                "each entry of PAST's root",
                entry,
                "at most 1e4 in size",
            ));
        }
        let root = MatRef::from_row_major_slice(root, rank, rank);
        loadings.rows.copy_from(product(loadings.rows.as_mat(), root).as_ref());
        loadings.measure();
        Ok(tracker)
    }
}

impl Steered for Past {
    fn steer(&mut self, steering: &Steering) -> Result<(), Error> {
        self.state.loadings.epsilon = steering.epsilon;
        self.state.discount = gain::discount(steering.mu, self.dimension())?;
        Ok(())
    }

    fn parts(&self) -> Parts {
        let basis = self.basis();
        let root = product(basis.transpose(), self.state.loadings.rows.as_mat());
        let root = root.row_iter().flat_map(|row| row.iter().copied());
        Parts {
            gains: self.state.gain.iter().copied().chain(root).collect(),
            basis,
            absences: vec![0; 2],
        }
    }

    fn boxed_clone(&self) -> Box<dyn Steered> {
        Box::new(self.clone())
    }
}

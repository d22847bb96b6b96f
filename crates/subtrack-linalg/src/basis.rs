//! An orthonormal basis that turns towards a sample at the cost of its observed entries.
//!
//! With coefficients w and residual r on the observed rows, every rule makes
//!
//! X ← X T + sin θ · (r/‖r‖) uᵀ, where T = I + (cos θ − 1) u uᵀ.
//!
//! X T touches every row. Kept as X = Y N⁻¹, it changes the d × d matrix N alone, and only the
//! observed rows of Y move. N is folded into Y before its conditioning costs accuracy.
//!
//! | rank | layout of Y | kernels |
//! |---|---|---|
//! | 1 and 2; 3 to 6 if many entries are observed | tiles of 8 rows, column by column | Mask the missing lanes of every tile; below one observed entry in eight, pick single rows. From rank 2, the second pass rides on the next sample's first |
//! | otherwise | rows padded to whole cache lines | Gather the observed rows in place. For a nearly complete sample, subtract the missing rows from YᵀY |
//!
//! At ranks 3 to 6, Y changes its layout in place once the other would have been cheaper for a while.

use faer::{Mat, MatRef};

use crate::decompose::dot;
use crate::factor::Factor;
use crate::isa::InstructionSet;
use crate::observed::{Entries, Observed, Skip, check_magnitude, reason_to_skip};
use crate::rows::Rows;
use crate::solve::cholesky::Cholesky;
use crate::storage::{Layout, Storage, View};
use crate::turn::Turn;
use crate::{Error, Sample, orthonormalize};

/// Tiles are masked when more than one entry in this many is observed.
const MASK_ABOVE_ONE_IN: usize = 8;

/// ‖r‖² = ‖y‖² − wᵀXᵀy is trusted down to this share of its terms; below, r is summed up.
const CANCELLATION: f64 = 1e-3;

/// r carries rounding errors of the sample's size. A turn may magnify them this much at most.
const MAX_MAGNIFICATION: f64 = 1e8;

/// The magnification, compounded over turns, after which orthonormality is restored.
const MAX_DRIFT: f64 = 1e3;

/// Picks the unit direction u and the turn, given the coefficients w and the residual's norm.
pub type Choose<'a> = dyn FnMut(&[f64], f64, &mut [f64]) -> Result<Turn, Error> + 'a;

/// An orthonormal n × d basis with room for every update.
#[derive(Clone, Debug)]
pub struct FactoredBasis {
    state: State,
    observed: Observed,
}

/// All but the sample's room, which stays borrowed during an update.
#[derive(Clone, Debug)]
struct State {
    dimension: usize,
    storage: Storage,
    layout: Layout,
    factor: Factor,
    /// YᵀΩY and, in row d, YᵀΩy.
    sums: Rows,
    cholesky: Cholesky,
    /// The padded d-vectors z (Y's coefficients), w (X's), u, and Nᵀu.
    vectors: Rows,
    missing: Observed,
    residuals: Vec<f64>,
    last_count: usize,
    since_fold: Wear,
}

/// What has happened since orthonormality was last restored.
#[derive(Clone, Copy, Debug, Default)]
struct Wear {
    turns: u64,
    entries: u64,
    drift: f64,
}

impl FactoredBasis {
    /// An orthonormal basis of `start`'s span.
    ///
    /// # Errors
    /// As [`orthonormalize`].
    pub fn new(isa: InstructionSet, start: MatRef<'_, f64>) -> Result<Self, Error> {
        let start = orthonormalize(start)?;
        let (dimension, rank) = start.shape();
        let state = State {
            dimension,
            storage: Storage::new(isa, start.as_ref()),
            layout: Layout::new(isa, (dimension, rank)),
            factor: Factor::identity(isa, rank),
            sums: Rows::zeros_on(isa, rank + 1, rank),
            cholesky: Cholesky::on(isa, rank),
            vectors: Rows::zeros_on(isa, 4, rank),
            missing: Observed::on(isa, dimension),
            residuals: vec![0.0; dimension],
            last_count: dimension,
            since_fold: Wear::default(),
        };
        Ok(Self { state, observed: Observed::on(isa, dimension) })
    }

    /// n.
    pub fn dimension(&self) -> usize {
        self.state.dimension
    }

    /// d.
    pub fn rank(&self) -> usize {
        self.state.sums.ncols()
    }

    /// The coefficients w of the last sample that was used.
    pub fn coefficients(&self) -> &[f64] {
        self.state.vectors.row(1)
    }

    /// X, orthonormal to rounding.
    pub fn to_mat(&self) -> Mat<f64> {
        let State { mut storage, mut factor, mut sums, mut cholesky, .. } = self.state.clone();
        factor.fold(&mut storage, None, &mut sums, &mut cholesky);
        storage.into_mat()
    }

    /// Fits `sample` and turns the basis as `choose` says. Returns the residual's norm, or why the
    /// sample was skipped. `epsilon` is the skip test's.
    ///
    /// # Errors
    /// If the sample is bad, or `choose` fails or gives no unit direction. Nothing changes then.
    pub fn update(
        &mut self,
        sample: Sample<'_>,
        epsilon: f64,
        choose: &mut Choose<'_>,
    ) -> Result<Result<f64, Skip>, Error> {
        let state = &mut self.state;
        // A dense sample's entries are counted on the way, so the last count stands in.
        let expected = sample.indices.map_or(state.last_count, <[usize]>::len);
        let view = match state.storage {
            Storage::Tiles(_) if expected * MASK_ABOVE_ONE_IN > state.dimension => {
                View::Masked(self.observed.densify(sample)?)
            }
            _ => View::Listed(self.observed.gather(sample)?),
        };
        let (count, squares) = state.sum_up(view);
        check_magnitude(sample, squares)?;
        let residual_norm = match state.fit(view, count, squares, epsilon) {
            Ok(residual_norm) => residual_norm,
            Err(reason) => return Ok(Err(reason)),
        };
        let [_, w, u, _] = split(&mut state.vectors);
        let rank = state.sums.ncols();
        let turn = choose(&w[..rank], residual_norm, &mut u[..rank])?;
        let size = (squares + dot(w, w)).sqrt();
        if turn != Turn::NONE && residual_norm > 0.0 {
            check_choice(turn, &u[..rank])?;
            state.turn(sample, view, turn, residual_norm, size);
            state.since_fold.entries += count as u64;
        }
        state.last_count = count;
        state.layout.adapt(&mut state.storage, count);
        Ok(Ok(residual_norm))
    }
}

/// Keeps a faulty rule from spoiling the basis in silence.
fn check_choice(turn: Turn, direction: &[f64]) -> Result<(), Error> {
    let length = dot(direction, direction).sqrt();
    if turn.sin().is_nan() {
        Err(Error::parameter("a rule's angle", turn.sin(), "finite"))
    } else if (length - 1.0).abs() < 1e-12 {
        Ok(())
    } else {
        Err(Error::parameter("the length of a rule's direction", length, "1"))
    }
}

/// Whether the missing rows are the cheaper to sum, by rough cycles per row of each pass.
fn is_nearly_complete(rows: &Rows, entries: Entries<'_>) -> bool {
    let (count, lines) = (entries.indices.len(), rows.stride() / 8);
    let missing = rows.nrows() - count;
    let (gram, cross) = (rows.ncols() * (lines + 1) / 4 + 1, lines.max(4));
    missing == 0 || count * gram > missing * gram + count * cross + 3 * rows.nrows()
}

fn split(vectors: &mut Rows) -> [&mut [f64]; 4] {
    let stride = vectors.stride();
    let mut rows = vectors.as_mut_slice().chunks_exact_mut(stride);
    std::array::from_fn(|_| rows.next().unwrap_or_default())
}

impl State {
    /// Fills `sums`. Returns the number of observed entries and the sum of their squares.
    fn sum_up(&mut self, view: View<'_>) -> (usize, f64) {
        match (&self.storage, view) {
            (Storage::Rows(rows), View::Listed(entries)) if is_nearly_complete(rows, entries) => {
                // YᵀΩY = YᵀY − Yᵀ(I − Ω)Y, so a complete sample costs O(n d). The values only pad.
                let missing = self.missing.complement(entries.indices);
                rows.sums(missing, &entries.values[..missing.len()], &mut self.sums);
                let terms = self.sums.as_mut_slice().iter_mut().zip(self.factor.gram().as_slice());
                terms.for_each(|(sum, whole)| *sum = whole - *sum);
                rows.cross(entries.indices, entries.values, &mut self.sums);
                (entries.indices.len(), entries.squares)
            }
            _ => self.storage.sums(view, &mut self.sums),
        }
    }

    /// Factors YᵀΩY, and says whether λ_min(XᵀΩX) > ε.
    fn factor_if_conditioned(&mut self, epsilon: f64) -> bool {
        let Self { cholesky, sums, factor, .. } = self;
        if !cholesky.factor(sums) {
            return false;
        }
        // Bounds settle most samples. The margin covers their rounding.
        let trace = (0..sums.ncols()).map(|k| sums.row(k)[k]).sum();
        cholesky.least_eigenvalue_bound(trace) > 4.0 * epsilon * factor.largest_eigenvalue_bound()
            // It holds exactly when YᵀΩY − ε YᵀY is positive definite.
            || (cholesky.factor_sum(sums, -epsilon, factor.gram()) && cholesky.factor(sums))
    }

    /// Finds z and w, and returns the residual's norm.
    fn fit(
        &mut self,
        view: View<'_>,
        count: usize,
        squares: f64,
        epsilon: f64,
    ) -> Result<f64, Skip> {
        let rank = self.sums.ncols();
        if let Some(reason) = reason_to_skip(count, squares, rank) {
            return Err(reason);
        }
        if !self.factor_if_conditioned(epsilon) {
            return Err(Skip::IllConditioned);
        }
        let [z, w, ..] = split(&mut self.vectors);
        let cross = self.sums.row(rank);
        z[..rank].copy_from_slice(cross);
        self.cholesky.solve(z);
        self.factor.multiply(z, w);
        let unexplained = squares - dot(cross, z);
        let trusted = unexplained > CANCELLATION * (squares + dot(&w[..rank], w));
        Ok(if trusted { unexplained } else { self.storage.residual_squares(view, z) }.sqrt())
    }

    /// `size` is that of the terms whose difference is the residual.
    fn turn(
        &mut self,
        sample: Sample<'_>,
        view: View<'_>,
        turn: Turn,
        residual_norm: f64,
        size: f64,
    ) {
        let steepest = MAX_MAGNIFICATION * residual_norm / size;
        let limited = || Turn::by_tangent(steepest.copysign(turn.sin() * turn.cos()));
        let turn = if turn.sin().abs() > steepest { limited() } else { turn };
        let (cos, sin) = (turn.cos(), turn.sin());
        let [z, _, u, p] = split(&mut self.vectors);
        if self.factor.absorb(cos, sin, u, p) {
            let scale = sin / (cos * residual_norm);
            p.iter_mut().for_each(|entry| *entry *= scale);
            self.storage.update(view, z, p);
        } else {
            // Near a right angle T is singular, so it goes straight into Y, and r is kept apart.
            let rank = self.sums.ncols();
            for ((i, value), residual) in sample.entries().zip(&mut self.residuals) {
                *residual =
                    (0..rank).fold(value, |rest, j| rest - *self.storage.entry(i, j) * z[j]);
            }
            self.factor.fold(&mut self.storage, Some((cos, u)), &mut self.sums, &mut self.cholesky);
            for ((i, _), residual) in sample.entries().zip(&self.residuals) {
                let step = sin * residual / residual_norm;
                (0..rank).for_each(|j| *self.storage.entry(i, j) += step * u[j]);
            }
            self.since_fold = Wear::default();
        }
        self.wear(sin.abs() * size / residual_norm);
    }

    /// Restores orthonormality after magnifying turns, and else seldom enough that the fold's
    /// O(n d²) stays a small share of the work, however sparse the samples are.
    fn wear(&mut self, magnification: f64) {
        let wear = &mut self.since_fold;
        wear.turns += 1;
        if magnification > 2.0 {
            wear.drift = (wear.drift + 1.0) * magnification * magnification;
        }
        let overdue = wear.turns >= 4096 && wear.entries >= 256 * self.dimension as u64;
        if overdue || wear.drift > MAX_DRIFT {
            self.factor.fold(&mut self.storage, None, &mut self.sums, &mut self.cholesky);
            self.since_fold = Wear::default();
        }
    }
}

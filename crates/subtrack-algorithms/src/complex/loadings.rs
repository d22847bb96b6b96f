//! Complex loadings Y with their Gram matrix YᴴY = L Lᴴ. The orthonormal basis is Y L⁻ᴴ.

use subtrack_linalg::internal::{
    ComplexStorage, InstructionSet, SampleSums, Square, check_rank, inner, reason_to_skip,
    signed_unit, squared_norm,
};
use subtrack_linalg::{ComplexSample, Error, Mat, MatRef, Skip, c64};

/// ‖r‖² = ‖y‖² − zᴴYᴴy is trusted down to this share of its terms; below, r is summed up.
const CANCELLATION: f64 = 1e-3;

/// A column with less than this share of its length outside the earlier ones is dependent.
const DEPENDENT: f64 = 1e-7;

#[derive(Clone, Debug)]
pub(crate) struct Loadings {
    pub storage: ComplexStorage,
    /// YᴴY, which the owner keeps up to date, and L as of the last [`Loadings::refactor`].
    pub gram: Square,
    pub root: Square,
    /// Of the last sample loaded.
    pub sums: SampleSums,
    /// Its coefficients: of Y, and of the orthonormal basis.
    pub z: Vec<c64>,
    pub w: Vec<c64>,
    solver: Square,
}

impl Loadings {
    /// Orthonormal loadings with the span of `start`.
    pub fn new(isa: InstructionSet, start: MatRef<'_, c64>) -> Result<Self, Error> {
        let (dimension, rank) = start.shape();
        check_rank(dimension, rank)?;
        let mut units = vec![f64::MIN_POSITIVE; rank];
        for (row, column) in (0..rank).flat_map(|j| (0..dimension).map(move |i| (i, j))) {
            let value = start[(row, column)].l1_norm();
            if !value.is_finite() {
                return Err(Error::NotFinite { row, column, value });
            }
            units[column] = units[column].max(value);
        }
        let scaled = Mat::from_fn(dimension, rank, |i, j| start[(i, j)] / units[j]);
        let (square, vector) = (Square::scalar(rank, 0.0), vec![c64::ZERO; rank]);
        let mut loadings = Self {
            storage: ComplexStorage::new(isa, scaled.as_ref()),
            gram: square.clone(),
            root: square.clone(),
            sums: SampleSums { gram: square.clone(), cross: vector.clone() },
            solver: square,
            z: vector.clone(),
            w: vector,
        };
        let Self { storage, gram, root, .. } = &mut loadings;
        storage.whole_gram(gram);
        // A failure leaves the pivots from there on at 0.
        _ = root.factor(gram);
        if let Some(column) = (0..rank).find(|&j| root[j][j].re <= DEPENDENT * gram[j][j].re.sqrt())
        {
            return Err(Error::DependentColumn { column });
        }
        (0..2).for_each(|_| loadings.orthonormalize());
        Ok(loadings)
    }

    /// As [`ComplexStorage::load`].
    pub fn load(
        &mut self,
        sample: ComplexSample<'_>,
        as_list: bool,
    ) -> Result<(usize, f64), Error> {
        self.storage.load(sample, as_list, &self.gram, &mut self.sums)
    }

    /// Fits the loaded sample by least squares, and returns the residual's norm.
    pub fn fit(&mut self, (count, squares): (usize, f64), epsilon: f64) -> Result<f64, Skip> {
        if let Some(reason) = reason_to_skip(count, squares, self.z.len()) {
            return Err(reason);
        }
        let Self { storage, gram, root, sums: SampleSums { gram: observed, cross }, z, w, solver } =
            self;
        let is_complete = count == storage.shape().0;
        let is_fixed =
            is_complete || (solver.factor_sum(observed, -epsilon, gram) && solver.factor(observed));
        if !is_fixed {
            return Err(Skip::IllConditioned);
        }
        z.copy_from_slice(cross);
        if is_complete { &*root } else { &*solver }.solve(z);
        root.apply_adjoint(z, w);
        let unexplained = squares - inner(cross, z).re;
        let trusted = unexplained > CANCELLATION * (squares + squared_norm(w));
        Ok(if trusted { unexplained } else { storage.residual_squares(z) }.sqrt())
    }

    /// Factors `gram` anew. False once a column's squared length has drifted by a factor `slack`.
    pub fn refactor(&mut self, slack: f64) -> bool {
        self.root.factor(&self.gram)
            && (0..self.z.len())
                .all(|j| self.gram[j][j].re < slack && self.root[j][j].re.powi(2) * slack > 1.0)
    }

    /// Takes `gram` and `root` from Y itself, free of the rounding errors of their updates.
    pub fn measure(&mut self) {
        for attempt in 0.. {
            self.storage.whole_gram(&mut self.gram);
            if self.root.factor(&self.gram) {
                break;
            }
            // Columns that are dependent to rounding are parted at random.
            let longest = (0..self.z.len()).map(|j| self.gram[j][j].re.sqrt()).fold(0.0, f64::max);
            let (size, mut i) = (DEPENDENT * longest.clamp(1.0, 1e100), 0);
            self.storage.change_rows(|row| {
                for (j, entry) in row.iter_mut().enumerate() {
                    let kept = if entry.l1_norm() < 1e100 { *entry } else { c64::ZERO };
                    *entry = kept + size * signed_unit(attempt, i, j);
                }
                i += 1;
            });
        }
    }

    /// Y ← Y L⁻ᴴ, for the L of the last [`Loadings::measure`].
    pub fn orthonormalize(&mut self) {
        self.storage.change_rows(|row| self.root.divide_row(row));
        self.measure();
    }
}

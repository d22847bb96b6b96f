//! Probabilistic PCA.
//!
//! Entry i of a sample, less `intercept[i]` and times `weight[i]`, is xᵢᵀw plus noise of variance
//! σ². The coefficients w have mean μ and covariance Σ. Given the observed rows Ω and their
//! residuals r, with Z = XᵀΩX + σ²Σ⁻¹, they have mean Z⁻¹(Xᵀr + σ²Σ⁻¹μ) and covariance σ²Z⁻¹.
//!
//! Fixing μ = 0 and Σ = I would describe the same distributions. Learning them (parameter
//! expansion) lets EM correct the scale of X in one step, where it would need about λ²/σ².

use std::sync::OnceLock;

use subtrack_linalg::internal::{
    CenteredTiles, Eliminator, Rows, dot, inverse, product, signed_unit, symmetric_eigen,
    symmetric_function,
};
use subtrack_linalg::{Error, Mat, MatRef};

use crate::screen::leverage::{Leverages, quadratic};

/// A variance below this counts as none, which keeps every quotient finite.
pub(crate) const FLAT: f64 = 1e-240;

/// An eigenvalue below this share of the trace is rounding error.
const LOST_EIGENVALUE: f64 = 1e-14;

/// Up to this ratio of signal to noise, rounding in XᵀX leaves σ² seven digits.
const MOST_SIGNAL_TO_SUBTRACT: f64 = 1e9;

/// tr Σ + tr Σ⁻¹ + ‖μ‖² is 2 per direction when white. Up to this, under two digits are lost.
const MOST_SKEW: f64 = 50.0;

/// Below this αλ²/σ², a sample can hardly tell a direction from noise.
const DEAD_STRENGTH: f64 = 1e-2;

/// The distribution of the coefficients.
#[derive(Clone, Debug)]
pub(crate) struct Latent {
    pub mean: Vec<f64>,
    pub covariance: Mat<f64>,
}

impl Latent {
    pub fn standard(rank: usize) -> Self {
        Self { mean: vec![0.0; rank], covariance: Mat::identity(rank, rank) }
    }

    /// Σ to a power. Eigenvalues lost in rounding are raised, so that powers undo each other.
    pub fn power(&self, exponent: f64) -> Result<Mat<f64>, Error> {
        let floor = LOST_EIGENVALUE * trace(self.covariance.as_ref()).abs() + FLAT;
        symmetric_function(self.covariance.as_ref(), |value| value.max(floor).powf(exponent))
    }
}

pub(crate) fn trace(matrix: MatRef<'_, f64>) -> f64 {
    (0..matrix.nrows()).map(|a| matrix[(a, a)]).sum()
}

/// tr AB for symmetric matrices.
fn trace_of_product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> f64 {
    let size = left.nrows();
    (0..size).flat_map(|a| (0..size).map(move |b| left[(a, b)] * right[(a, b)])).sum()
}

#[derive(Clone, Debug)]
pub(crate) struct Parameters {
    pub loadings: Rows,
    pub intercept: Vec<f64>,
    /// 1, or the reciprocal of the scale; 0 for a column that says nothing about w.
    pub weight: Vec<f64>,
    pub latent: Latent,
    pub noise: f64,
    /// The variance of a weighted entry, averaged over those observed.
    pub variance: f64,
    /// The mean variance of a row of X, in units of σ²Σ⁻¹. Each observed entry adds that much to
    /// Z, as in variational Bayes, so loadings fitted to few values are trusted less.
    pub doubt: f64,
}

impl Parameters {
    /// The same distribution of samples, with μ = 0.
    pub fn absorb_mean(&mut self) {
        for (i, intercept) in self.intercept.iter_mut().enumerate() {
            if self.weight[i] > 0.0 {
                *intercept += dot(&self.loadings[i], &self.latent.mean) / self.weight[i];
            }
        }
        self.latent.mean.fill(0.0);
    }

    /// The same distribution of samples, with μ = 0 and Σ = I.
    pub fn whiten(&mut self) -> Result<(), Error> {
        let root = self.latent.power(0.5)?;
        self.absorb_mean();
        self.loadings.multiply_right(root.as_ref());
        self.latent = Latent::standard(root.nrows());
        Ok(())
    }
}

/// [`Parameters`], with what every sample's inference shares.
#[derive(Clone, Debug)]
pub(crate) struct Model {
    parameters: Parameters,
    pub gram: Mat<f64>,
    precision: Mat<f64>,
    /// `[σ²Σ⁻¹ | σ²Σ⁻¹μ]`: the system of an empty sample.
    pub empty: Rows,
    /// Whether taking rows out of XᵀX keeps enough digits beside σ².
    pub can_subtract: bool,
    leverages: OnceLock<Leverages>,
    complete: OnceLock<Complete>,
    tiles: OnceLock<CenteredTiles>,
}

/// What all samples without a gap share.
#[derive(Clone, Debug)]
pub(crate) struct Complete {
    /// Xᵀ, whose rows are not padded one by one.
    pub transposed: Rows,
    /// Z⁻¹, and a column of zeros.
    pub inverse: Rows,
    pub log_determinant: f64,
}

impl std::ops::Deref for Model {
    type Target = Parameters;

    fn deref(&self) -> &Parameters {
        &self.parameters
    }
}

impl Model {
    pub fn new(parameters: Parameters) -> Self {
        let Parameters { loadings, latent, noise, .. } = &parameters;
        let rank = loadings.ncols();
        let (gram, precision) = (loadings.gram_matrix(), inverse(latent.covariance.as_ref()));
        let mut empty = Rows::zeros(rank, rank + 1);
        for a in 0..rank {
            (0..rank).for_each(|b| empty[a][b] = noise * precision[(a, b)]);
            empty[a][rank] = dot(&empty[a], &latent.mean);
        }
        let can_subtract = trace(gram.as_ref()) * trace(latent.covariance.as_ref())
            < MOST_SIGNAL_TO_SUBTRACT * noise;
        let (leverages, complete, tiles) = Default::default();
        Self { parameters, gram, precision, empty, can_subtract, leverages, complete, tiles }
    }

    /// The factor by which doubt strengthens the prior of a sample of so many entries.
    pub fn prior_strength(&self, entries: usize) -> f64 {
        1.0 + self.doubt * entries as f64
    }

    /// Only for a low rank.
    pub fn tiles(&self) -> &CenteredTiles {
        self.tiles.get_or_init(|| CenteredTiles::new(&self.loadings, &self.intercept, &self.weight))
    }

    pub fn complete(&self) -> &Complete {
        self.complete.get_or_init(|| {
            let (rank, strength) = (self.gram.nrows(), self.prior_strength(self.weight.len()));
            let (mut inverse, mut eliminator) =
                (Rows::zeros(rank, rank + 1), Eliminator::new(rank));
            for a in 0..rank {
                (0..rank)
                    .for_each(|b| inverse[a][b] = strength * self.empty[a][b] + self.gram[(a, b)]);
            }
            eliminator.invert(&mut inverse);
            let transposed = self.loadings.transposed();
            Complete { transposed, inverse, log_determinant: eliminator.log_determinant() }
        })
    }

    /// Only a screen needs them.
    pub fn leverages(&self) -> &Leverages {
        self.leverages.get_or_init(|| {
            let rank = self.gram.nrows();
            let whole = Mat::from_fn(rank, rank, |a, b| self.gram[(a, b)] + self.empty[a][b]);
            let inverse = Rows::from_mat(inverse(whole.as_ref()).as_ref());
            Leverages::new(&self.loadings, |x| quadratic(&inverse, x))
        })
    }

    pub fn into_parameters(self) -> Parameters {
        self.parameters
    }

    /// Gives up its parameters, after which it is fit only to tell its noise.
    pub fn take_parameters(&mut self) -> Parameters {
        let own = &mut self.parameters;
        let none = Rows::zeros(0, own.loadings.ncols());
        Parameters {
            loadings: std::mem::replace(&mut own.loadings, none),
            intercept: std::mem::take(&mut own.intercept),
            weight: std::mem::take(&mut own.weight),
            ..own.clone()
        }
    }

    /// Gives a column that has just appeared its first value as its mean.
    pub fn introduce(&mut self, column: usize, value: f64) {
        self.parameters.intercept[column] = value;
        self.tiles.take();
    }

    /// The expected value of an entry, given the coefficients.
    pub fn expected(&self, column: usize, coefficients: &[f64]) -> f64 {
        let weight = self.weight[column];
        let signal = dot(&self.loadings[column], coefficients);
        self.intercept[column] + if weight > 0.0 { signal / weight } else { 0.0 }
    }

    /// Whether μ and Σ have wandered so far from 0 and I as to cost digits.
    pub fn is_skewed(&self) -> bool {
        let Latent { mean, covariance } = &self.latent;
        let size = trace(covariance.as_ref()) + trace(self.precision.as_ref()) + dot(mean, mean);
        size > MOST_SKEW * mean.len() as f64
    }

    /// The variance of the weakest direction, within a factor d below.
    pub fn weakest_variance(&self) -> f64 {
        let reciprocals =
            trace_of_product(inverse(self.gram.as_ref()).as_ref(), self.precision.as_ref());
        reciprocals.recip().max(0.0)
    }

    /// Gives each direction that samples with this `observed_share` could hardly tell from noise
    /// a little variance, at random.
    ///
    /// EM can never leave a direction of variance 0, which a stretch of data of lower rank leaves.
    pub fn revived(self, observed_share: f64, seed: u64) -> Result<Self, Error> {
        let least = DEAD_STRENGTH * self.noise / observed_share;
        if self.variance == 0.0 || self.weakest_variance() > least {
            return Ok(self);
        }
        let (root, inverse_root) = (self.latent.power(0.5)?, self.latent.power(-0.5)?);
        let white = product(product(root.as_ref(), self.gram.as_ref()).as_ref(), root.as_ref());
        let (variances, axes) = symmetric_eigen(white.as_ref())?;
        let directions = product(inverse_root.as_ref(), axes.as_ref());
        let mut parameters = self.parameters;
        let active = parameters.weight.iter().filter(|weight| **weight > 0.0).count();
        // Uniform pushes have a variance of size²/3, so this gives a direction twice the least.
        let size = (6.0 * least / active as f64).sqrt();
        for j in (0..variances.len()).filter(|&j| variances[j] < least) {
            for i in (0..parameters.weight.len()).filter(|&i| parameters.weight[i] > 0.0) {
                let push = size * signed_unit(seed, i, j);
                let row = parameters.loadings[i].iter_mut();
                row.zip(directions.col_as_slice(j)).for_each(|(x, along)| *x += push * along);
            }
        }
        Ok(Self::new(parameters))
    }
}

//! The parameters of the spiked model.

use subtrack_linalg::Error;
use subtrack_linalg::internal::{check_non_negative, check_positive, check_share};

/// The spiked model, apart from its dimension and its subspace U.
///
/// A sample is U c + a. Coefficient cₗ has deviation λₗ, each noise entry aᵢ has deviation σ,
/// and each entry is observed with probability α.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    lambda: Vec<f64>,
    alpha: f64,
    sigma: f64,
}

impl Signal {
    /// A model with one direction per entry of `lambda`, in the order given.
    ///
    /// # Errors
    /// If `lambda` is empty, an entry of it is not above 0, `alpha` is outside (0, 1], `sigma`
    /// is negative, or either is above 1e90, where samples would overflow.
    pub fn new(lambda: &[f64], alpha: f64, sigma: f64) -> Result<Self, Error> {
        if lambda.is_empty() {
            return Err(Error::parameter("the number of lambdas", 0.0, "at least 1"));
        }
        for (name, value) in lambda.iter().map(|&value| ("lambda", value)).chain([("sigma", sigma)])
        {
            if value > 1e90 {
                return Err(Error::parameter(name, value, "at most 1e90"));
            }
        }
        let checked = lambda.iter().map(|&value| check_positive("lambda", value));
        Ok(Self {
            lambda: checked.collect::<Result<_, _>>()?,
            alpha: check_share("alpha", alpha)?,
            sigma: check_non_negative("sigma", sigma)?,
        })
    }

    /// The deviation λₗ of each coefficient.
    pub fn lambda(&self) -> &[f64] {
        &self.lambda
    }

    /// The share α of entries that are observed.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }

    /// The deviation σ of each noise entry.
    pub fn sigma(&self) -> f64 {
        self.sigma
    }

    /// The number d of directions.
    pub fn rank(&self) -> usize {
        self.lambda.len()
    }

    /// αλₗ² for each direction: all that the limits know of α and λ.
    pub fn strengths(&self) -> Vec<f64> {
        self.lambda.iter().map(|lambda| self.alpha * lambda * lambda).collect()
    }
}

//! What a rule is.

use subtrack_linalg::{Error, Turn};

use super::interface::Fit;

/// Chooses a unit direction u of the subspace and an angle θ, for the update
///
/// X ← X + ((cos θ − 1) X u + sin θ · r/‖r‖) uᵀ.
///
/// A rule sees a sample's coefficients and its residual's norm, never anything of size n. So the
/// same rule drives a [`Tracker`](crate::Tracker) and the reduced chain.
///
/// ```
/// use subtrack_algorithms::{Error, Fit, Mat, Rule, Sample, Track, Tracker, Turn};
///
/// /// Turns until the sample lies in the subspace.
/// struct Greedy;
///
/// impl Rule for Greedy {
///     fn turn(&self, fit: Fit<'_>, _: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error> {
///         let norm = fit.coefficients().iter().map(|w| w * w).sum::<f64>().sqrt();
///         if norm == 0.0 {
///             return Ok(Turn::NONE);
///         }
///         direction.iter_mut().zip(fit.coefficients()).for_each(|(u, w)| *u = w / norm);
///         Ok(Turn::by_tangent(fit.residual_norm() / norm))
///     }
/// }
///
/// let mut tracker = Tracker::new(Mat::identity(2, 1).as_ref(), Greedy)?;
/// tracker.update(Sample::dense(&[3.0, 4.0]))?;
/// assert!((tracker.basis()[(1, 0)] - 0.8).abs() < 1e-15);
/// # Ok::<(), Error>(())
/// ```
pub trait Rule {
    /// The numbers that the rule keeps between samples, at the start. By default there are none.
    ///
    /// # Errors
    /// If the rule's parameters do not suit this dimension or rank.
    fn initial_state(&self, dimension: usize, rank: usize) -> Result<Vec<f64>, Error> {
        let _ = (dimension, rank);
        Ok(Vec::new())
    }

    /// Writes u to `direction`, updates `state`, and returns θ. With [`Turn::NONE`], u is not read.
    ///
    /// Zero coefficients and a zero residual are ordinary inputs. A tracker refuses a θ that is
    /// not finite, and a u that is not a unit vector, but cannot undo what the rule did to `state`.
    ///
    /// # Errors
    /// If a parameter that varies in time is out of range. `state` must then be left as it was.
    ///
    /// # Panics
    /// May panic unless `state` came from [`Rule::initial_state`] and `direction` has d entries.
    fn turn(&self, fit: Fit<'_>, state: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error>;
}

impl<R: Rule + ?Sized> Rule for Box<R> {
    fn initial_state(&self, dimension: usize, rank: usize) -> Result<Vec<f64>, Error> {
        (**self).initial_state(dimension, rank)
    }

    fn turn(&self, fit: Fit<'_>, state: &mut [f64], direction: &mut [f64]) -> Result<Turn, Error> {
        (**self).turn(fit, state, direction)
    }
}

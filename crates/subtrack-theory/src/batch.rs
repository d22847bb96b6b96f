//! What batch PCA finds: the limit that no single pass can beat.

use subtrack_linalg::internal::check_non_negative;

use crate::direction::{Direction, largest_first};
use crate::{Error, Signal};

/// The cosines that batch PCA reaches from k = `time` · n samples as n grows, largest first.
///
/// With ρ = αλ²/σ², each is the root of max(0, 1 − 1/(tρ²)) / (1 + 1/(tρ)). For complete samples
/// this is the known result for the spiked model (Paul, 2007). That gaps only scale ρ by α is our
/// reading, which simulations bear out.
///
/// ```
/// use subtrack_theory::{Signal, batch_cosines};
///
/// // ρ = 1 and t = 4 give (1 − 1/4)/(1 + 1/4). A direction with tρ² ≤ 1 is not seen at all.
/// let cosines = batch_cosines(&Signal::new(&[2.0, 1.0], 0.25, 1.0)?, 4.0)?;
/// assert!((cosines[0] - 0.6_f64.sqrt()).abs() < 1e-15 && cosines[1] == 0.0);
/// # Ok::<(), subtrack_theory::Error>(())
/// ```
///
/// # Errors
/// If `time` is negative or not finite, or λ or σ is beyond 10^±60.
pub fn batch_cosines(signal: &Signal, time: f64) -> Result<Vec<f64>, Error> {
    check_non_negative("time", time)?;
    let cosine = |one: &Direction| {
        let inverse = one.noise / one.strength;
        let found = 1.0 - inverse * (inverse / time);
        if found > 0.0 { (found / (1.0 + inverse / time)).sqrt() } else { 0.0 }
    };
    Ok(largest_first(Direction::all(signal)?.iter().map(cosine)))
}

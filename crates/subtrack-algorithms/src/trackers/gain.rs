//! The d × d gain R of recursive least squares, with the guards that keep it finite and definite.
//!
//! A gain is symmetric, and stored whole, row by row.

use subtrack_linalg::Error;
use subtrack_linalg::internal::dot;

/// The most that forgetting may raise tr R · ‖y‖². In a direction that no sample excites, R
/// would otherwise grow until it overflows.
pub(crate) const MAX_GAIN: f64 = 1e10;

/// The share of its trace that R keeps in every direction through one update. Below it,
/// cancellation could make R indefinite.
pub(crate) const FLOOR: f64 = 1e-14;

/// γ = 1 − μ/n.
pub(crate) fn discount(mu: f64, dimension: usize) -> Result<f64, Error> {
    if (0.0..dimension as f64).contains(&mu) {
        Ok(1.0 - mu / dimension as f64)
    } else {
        Err(Error::parameter("mu", mu, "at least 0 and below the dimension n"))
    }
}

/// The factors by which forgetting raises a gain over an absence of some samples.
pub(crate) struct Fades {
    short: [f64; 16],
    forgetting: f64,
}

impl Fades {
    /// `forgetting` is −ln γ.
    #[inline(always)]
    pub(crate) fn new(forgetting: f64) -> Self {
        let (mut short, fade) = ([1.0; 16], forgetting.exp());
        (1..short.len()).for_each(|absence| short[absence] = short[absence - 1] * fade);
        Self { short, forgetting }
    }

    #[inline(always)]
    pub(crate) fn after(&self, absence: u64) -> f64 {
        /// e to this power is still finite.
        const LARGEST_EXPONENT: f64 = 700.0;
        match usize::try_from(absence).ok().and_then(|absence| self.short.get(absence)) {
            Some(&fade) => fade,
            None => (absence as f64 * self.forgetting).min(LARGEST_EXPONENT).exp(),
        }
    }
}

/// R ← `scale` · I.
pub(crate) fn reset(gain: &mut [f64], rank: usize, scale: f64) {
    gain.fill(0.0);
    gain.iter_mut().step_by(rank + 1).for_each(|entry| *entry = scale);
}

/// `image` ← R `vector`.
#[inline(always)]
pub(crate) fn multiply(gain: &[f64], vector: &[f64], image: &mut [f64]) {
    image.fill(0.0);
    for (row, weight) in gain.chunks_exact(vector.len()).zip(vector) {
        image.iter_mut().zip(row).for_each(|(sum, entry)| *sum += weight * entry);
    }
}

/// An update of a gain, between [`prepare`] and [`Update::finish`].
pub(crate) struct Update {
    /// The factor by which forgetting raises R.
    pub fade: f64,
    /// wᵀRw.
    pub leverage: f64,
    trace: f64,
}

/// Writes Rw to `image`, and limits `fade` for a sample whose squared norm is about `energy`.
#[inline(always)]
pub(crate) fn prepare(
    gain: &mut [f64],
    w: &[f64],
    energy: f64,
    fade: f64,
    image: &mut [f64],
) -> Update {
    multiply(gain, w, image);
    if !(dot(w, image) >= 0.0 && dot(image, image) < 1e300) {
        // Only a jump of many orders of magnitude in the data gets here: start again at its scale.
        reset(gain, w.len(), energy.recip());
        multiply(gain, w, image);
    }
    let trace: f64 = gain.iter().step_by(w.len() + 1).sum();
    let fade = fade.min(MAX_GAIN / (trace * energy)).max(1.0);
    Update { fade, leverage: dot(w, image), trace }
}

impl Update {
    /// R ← fade · R + a bᵀ + b aᵀ, where this leaves a share `kept` of R in one direction.
    #[inline(always)]
    pub(crate) fn finish(&self, gain: &mut [f64], a: &[f64], b: &[f64], kept: f64) {
        for ((row, a_i), b_i) in gain.chunks_exact_mut(a.len()).zip(a).zip(b) {
            for ((entry, a_j), b_j) in row.iter_mut().zip(a).zip(b) {
                // Exactly symmetric: forgetting would blow up any difference between the halves.
                *entry = self.fade * *entry + (a_i * b_j + b_i * a_j);
            }
        }
        if kept < 1e-6 {
            let floor = FLOOR * self.fade * self.trace;
            gain.iter_mut().step_by(a.len() + 1).for_each(|entry| *entry += floor);
        }
    }

    /// R ← (R⁻¹/fade + w wᵀ)⁻¹. `image` holds the old Rw, and is left holding the new one.
    #[inline(always)]
    pub(crate) fn absorb(&self, gain: &mut [f64], image: &mut [f64], scratch: &mut [f64]) {
        let kept = (1.0 + self.fade * self.leverage).recip();
        for (entry, half) in image.iter_mut().zip(scratch.iter_mut()) {
            *half = -0.5 * self.fade * *entry;
            *entry *= self.fade * kept;
        }
        self.finish(gain, image, scratch, kept);
    }
}

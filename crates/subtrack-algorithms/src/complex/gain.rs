//! The Hermitian gain of recursive least squares, row by row, with the guards of the real one.

use subtrack_linalg::c64;
use subtrack_linalg::internal::{Square, inner, squared_norm};

use crate::trackers::gain::{FLOOR, MAX_GAIN};

/// Below this share kept in a direction, cancellation could make the gain indefinite.
const NEARLY_LOST: f64 = 1e-6;

#[inline(always)]
fn multiply(gain: &[c64], z: &[c64], image: &mut [c64]) {
    // Sums of whole rows vectorise, where dot products would not. The gain is Hermitian.
    image.fill(c64::ZERO);
    for (j, z) in z.iter().enumerate() {
        let row = &gain[j * image.len()..][..image.len()];
        image.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry.conj() * z);
    }
}

/// R ← (R⁻¹/`fade` + `weight` z zᴴ)⁻¹, for a sample whose squared norm is about `energy`.
///
/// Leaves the old R z in `image`, and returns the factor that makes it the new one.
#[inline(always)]
pub(super) fn absorb(
    gain: &mut [c64],
    z: &[c64],
    [weight, fade, energy]: [f64; 3],
    image: &mut [c64],
) -> f64 {
    let rank = z.len();
    multiply(gain, z, image);
    if !(inner(z, image).re >= 0.0 && squared_norm(image) < 1e300) {
        // Only a jump of many orders of magnitude in the data gets here: start again at its scale.
        gain.fill(c64::ZERO);
        (0..rank).for_each(|i| gain[i * rank + i] = energy.recip().into());
        multiply(gain, z, image);
    }
    let trace: f64 = (0..rank).map(|i| gain[i * rank + i].re).sum();
    let fade = if trace * energy * fade > MAX_GAIN {
        (MAX_GAIN / (trace * energy)).max(1.0)
    } else {
        fade
    };
    let kept = (1.0 + weight * fade * inner(z, image).re).recip();
    let floor = if kept < NEARLY_LOST { FLOOR * fade * trace } else { 0.0 };
    let learnt = weight * fade * kept;
    for i in 0..rank {
        let (row, own) = (&mut gain[i * rank..][..rank], image[i]);
        // Exactly Hermitian: forgetting would blow up any difference between the halves.
        row.iter_mut().zip(&*image).for_each(|(entry, other)| {
            *entry = (*entry - own * other.conj() * learnt) * fade;
        });
        row[i].re += floor;
    }
    fade * kept
}

/// R ← L⁻¹R L⁻ᴴ: the same gain, after the loadings have become Y L⁻ᴴ.
pub(super) fn change_frame(gain: &mut [c64], root: &Square) {
    let rank = root.size();
    let below = (0..rank).flat_map(|i| (0..=i).map(move |j| (i * rank + j, j * rank + i)));
    gain.chunks_exact_mut(rank).for_each(|row| root.divide_row(row));
    below.clone().for_each(|(lower, upper)| {
        (gain[lower], gain[upper]) = (gain[upper].conj(), gain[lower].conj())
    });
    gain.chunks_exact_mut(rank).for_each(|row| root.divide_row(row));
    below.for_each(|(lower, upper)| gain[upper] = gain[lower].conj());
    (0..rank).for_each(|i| gain[i * rank + i].im = 0.0);
}

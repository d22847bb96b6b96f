//! Summaries of a list of numbers.

/// Zero for an empty list.
pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0usize), |(sum, n), x| (sum + x, n + 1));
    sum / count.max(1) as f64
}

/// The mean and the standard deviation. Exact for equal values, and safe at any offset or unit.
pub(crate) fn centre_and_spread(values: &[f64]) -> (f64, f64) {
    let first = values.first().copied().unwrap_or(0.0);
    let centre = first + mean(values.iter().map(|value| value - first));
    let reach = values.iter().fold(f64::MIN_POSITIVE, |reach, x| reach.max((x - centre).abs()));
    (centre, reach * mean(values.iter().map(|x| ((x - centre) / reach).powi(2))).sqrt())
}

pub(crate) fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    values
}

/// Interpolates in a sorted list that is not empty.
pub(crate) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let position = share.clamp(0.0, 1.0) * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[position as usize], sorted[position.ceil() as usize]);
    below + position.fract() * (above - below)
}

/// The inner product, in lanes so that it is vectorised.
pub(crate) fn inner(left: &[f32], right: &[f32]) -> f32 {
    let count = left.len().min(right.len());
    let (left, left_rest) = left[..count].as_chunks::<16>();
    let (right, right_rest) = right[..count].as_chunks::<16>();
    let mut lanes = [0.0; 16];
    for (left, right) in left.iter().zip(right) {
        (0..16).for_each(|lane| lanes[lane] += left[lane] * right[lane]);
    }
    lanes.iter().sum::<f32>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f32>()
}

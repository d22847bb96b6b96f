//! The maximisation step of EM: a regression of each column on the coefficients.

use subtrack_linalg::internal::{InstructionSet, Rows, for_each_column, room_for_columns};

use super::model::{FLAT, Parameters};
use super::moments::Moments;
use super::regress::Regress;
use crate::pca::settings::Settings;

/// The share of the total variance below which the noise would be lost in rounding.
const LEAST_NOISE: f64 = 1e-13;

/// So many imaginary entries of the common noise steady each column's own.
const NOISE_PRIOR: f64 = 5.0;

/// Only sums that rounding has left indefinite explain a larger share of a column than this.
const MOST_EXPLAINED: f64 = 1.001;

/// The scale of each column, which needs no coefficients.
pub(crate) struct Scales {
    /// As [`Parameters::weight`].
    pub weight: Vec<f64>,
    /// As [`Parameters::variance`].
    pub variance: f64,
    pub least_noise: f64,
}

impl Scales {
    pub fn new(moments: &Moments, settings: &Settings) -> Self {
        Self::visiting(moments, settings, |_| ())
    }

    /// Calls `visit` with each column while its sums are in the cache.
    fn visiting(moments: &Moments, settings: &Settings, mut visit: impl FnMut(usize)) -> Self {
        let (mut squares, mut entries, mut total) = (0.0, 0.0, 0.0);
        let weigh = |i| {
            visit(i);
            let (count, variance) = (moments.weight(i), moments.variance(i, settings.center));
            let weight = match (variance > 0.0, settings.standardize) {
                (false, _) => 0.0,
                (true, true) => variance.sqrt().recip(),
                (true, false) => 1.0,
            };
            let weighted = variance * weight * weight;
            (squares, entries, total) =
                (squares + count * weighted, entries + count, total + weighted);
            weight
        };
        let mut weight = room_for_columns(moments.dimension());
        weight.extend((0..moments.dimension()).map(weigh));
        let variance = if entries > 0.0 { squares / entries } else { 0.0 };
        Self { weight, variance, least_noise: LEAST_NOISE * total + FLAT }
    }
}

/// The parameters that best explain some moments.
#[derive(Clone, Debug)]
pub(crate) struct Maximum {
    pub parameters: Parameters,
    /// Each column's own noise variance over the common one.
    pub relative_noise: Vec<f64>,
}

/// `noise` is the present estimate of σ². The `ridge` is worth that many imaginary zeros in a
/// column of pure noise.
///
/// The ridge and the allowance for lost degrees of freedom both grow with a column's share of
/// gaps. So a column seen a few times cannot be fitted exactly, and complete data give PCA.
pub(crate) fn maximize(moments: &Moments, noise: f64, ridge: f64, settings: &Settings) -> Maximum {
    let zeros = Rows::zeros(moments.dimension(), moments.rank());
    solve((zeros, &[]), moments, (noise, ridge), settings)
}

/// As [`maximize`], in the memory of the parameters `before`, since a second set of loadings would
/// be much for many columns. The columns that are `held`, if that lists any, keep theirs.
pub(crate) fn maximize_over(
    (before, held): (Parameters, &[bool]),
    moments: &Moments,
    ridge: f64,
    settings: &Settings,
) -> Maximum {
    let Parameters { mut loadings, intercept, weight, noise, .. } = before;
    let kept = (!held.is_empty()).then_some((intercept, weight));
    match kept {
        Some(_) => (0..held.len()).filter(|&i| !held[i]).for_each(|i| loadings[i].fill(0.0)),
        None => loadings.clear(),
    }
    let mut maximum = solve((loadings, held), moments, (noise, ridge), settings);
    if let Some((intercept, weight)) = kept {
        for i in (0..held.len()).filter(|&i| held[i]) {
            (maximum.parameters.intercept[i], maximum.parameters.weight[i]) =
                (intercept[i], weight[i]);
        }
    }
    maximum
}

/// The `loadings` are zeros, but for those that are `held`.
fn solve(
    (mut loadings, held): (Rows, &[bool]),
    moments: &Moments,
    (noise, ridge): (f64, f64),
    settings: &Settings,
) -> Maximum {
    let (dimension, rank) = (moments.dimension(), moments.rank());
    let (mut counts, mut intercept) = (room_for_columns(dimension), room_for_columns(dimension));
    let Scales { weight, variance, least_noise } = Scales::visiting(moments, settings, |i| {
        counts.push(moments.weight(i));
        intercept.push(if settings.center { moments.mean(i) } else { 0.0 });
    });
    let latent = moments.latent(settings.center);
    let total = moments.total_weight();
    let gaps = |count: f64| (1.0 - count / total).max(0.0);
    let ridge = ridge * (noise / variance).min(1.0);

    let mut unexplained = for_each_column(0.0, dimension);
    InstructionSet::best().dispatch(Regress {
        moments,
        latent: &latent,
        size: rank + usize::from(settings.center),
        weight: &weight,
        ridge: |i| ridge * gaps(counts[i]),
        accept: |i: usize, solution: &[f64], explained: f64| {
            let sound = (0.0..=MOST_EXPLAINED * moments.squares[i]).contains(&explained);
            let left = if sound { moments.squares[i] - explained } else { moments.squares[i] };
            unexplained[i] = left.max(0.0) * weight[i] * weight[i];
            if sound && held.get(i) != Some(&true) {
                loadings[i].iter_mut().zip(solution).for_each(|(x, raw)| *x = raw * weight[i]);
                intercept[i] = moments.shift[i] + solution.get(rank).unwrap_or(&0.0);
            }
        },
    });

    let (mut entries, mut doubted) = (0.0, 0.0);
    for freedom in &mut counts {
        let (count, gaps, rank) = (*freedom, gaps(*freedom), rank as f64);
        let for_mean = count.min(f64::from(settings.center));
        let rest = count - for_mean;
        *freedom = count - gaps * (for_mean + rank * rest / (rest + rank));
        (entries, doubted) = (entries + count, doubted + gaps * count / (count + rank + 1.0));
    }
    let freedoms = counts;
    let noise = (unexplained.iter().sum::<f64>() / freedoms.iter().sum::<f64>()).max(least_noise);
    let doubt = doubted / f64::max(entries, 1.0);
    let relative =
        |(left, freedom): (f64, f64)| (left / noise + NOISE_PRIOR) / (freedom + NOISE_PRIOR);
    Maximum {
        relative_noise: unexplained.into_iter().zip(freedoms).map(relative).collect(),
        parameters: Parameters { loadings, intercept, weight, latent, noise, variance, doubt },
    }
}

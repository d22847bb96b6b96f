//! Batch EM on the few samples that are held in memory.

use subtrack_linalg::internal::{
    Entries, Rows, padded, product, signed_unit, standardize, symmetric_eigen, thin_q,
};
use subtrack_linalg::{Error, Mat};

use super::momentum::Momentum;
use super::narrow::Narrowing;
use crate::pca::ppca::adder::Adder;
use crate::pca::ppca::maximize::{Maximum, Scales, maximize};
use crate::pca::ppca::model::{Latent, Model, Parameters};
use crate::pca::ppca::moments::Moments;
use crate::pca::ppca::posterior::Posterior;
use crate::pca::settings::{Settings, usual_warm_up};

/// Heavier than online, since a few rows are easily overfitted over many rounds.
pub(crate) const RIDGE: f64 = 6.0;

/// The rounds of a final fit that may use only a part of the rows.
const ROUGH_ROUNDS: usize = 6;

/// A final fit goes on while a round moves the filled values by more: the mean square over all
/// cells, in units of σ².
pub(crate) const STILL: f64 = 5e-4;

/// A final fit also goes on while a round changes a row's deviance by more, up to so many rounds.
pub(crate) const FINAL_TOLERANCE: f64 = 2e-2;
pub(crate) const FINAL_ROUNDS: usize = 60;

/// Those rounds are rough anyway, so a part will do if it has this many values for each unknown.
const VALUES_PER_UNKNOWN: usize = 12;
const MOST_PARTS: usize = 4;

/// Steps of subspace iteration. On complete rows they give the answer, and otherwise only a start.
const EXACT_STEPS: usize = 20;
const ROUGH_STEPS: usize = 2;
const WIDE: usize = 256;

/// In many columns, a direction that still grows by this factor a round is on its way out of the
/// noise, though it does not yet show in the likelihood.
const EMERGING: f64 = 1.05;

/// The share of the variance that is taken for noise at first. It errs high, and then cools.
const FIRST_NOISE_SHARE: f64 = 0.3;

/// Noise that falls faster than the loadings improve traps EM in a poor maximum. So a round keeps at
/// least this share of it, to a power that grows by `QUICKENING` with each round.
const COOLING: f64 = 0.6;
const QUICKENING: f64 = 0.1;

/// How hard to try.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// The fit is where online learning starts.
    Start,
    /// The fit is the answer.
    Final,
}

pub(crate) struct BatchFit {
    /// With μ = 0 and Σ = I.
    pub maximum: Maximum,
    pub moments: Moments,
    pub rounds: usize,
}

/// Fits `rows`. `shift` gives the mean of each column that they lack.
pub(crate) fn fit(
    rows: &[Entries<'_>],
    shift: Vec<f64>,
    effort: Effort,
    settings: &Settings,
) -> Result<BatchFit, Error> {
    let Some(narrowing) = Narrowing::of(rows, shift.len(), settings.rank) else {
        return fit_all_columns(rows, shift, effort, settings);
    };
    let own_shift = narrowing.columns.iter().map(|&i| shift[i]).collect();
    let fit = fit_all_columns(&narrowing.rows(rows), own_shift, effort, settings)?;
    let (maximum, moments) = narrowing.widen(fit.maximum, &fit.moments, shift);
    Ok(BatchFit { maximum, moments, rounds: fit.rounds })
}

fn fit_all_columns(
    rows: &[Entries<'_>],
    mut shift: Vec<f64>,
    effort: Effort,
    settings: &Settings,
) -> Result<BatchFit, Error> {
    if settings.center {
        let from = rows.iter().rposition(|row| row.indices.len() == shift.len()).unwrap_or(0);
        let entries = rows[from..].iter().flat_map(|row| row.indices.iter().zip(row.values));
        entries.for_each(|(&i, &value)| shift[i] = value);
    }
    let mut plain = Moments::new(shift.clone(), 0);
    rows.iter().for_each(|&row| plain.add_plain(row));
    if settings.center {
        shift = (0..shift.len()).map(|i| plain.mean(i)).collect();
    }
    let Scales { weight, variance, least_noise } = Scales::new(&plain, settings);
    let columns = (0..shift.len()).filter(|&i| plain.weight(i) > 0.0).count();
    let entries: usize = rows.iter().map(|row| row.indices.len()).sum();
    let observed_share = entries as f64 / (rows.len() as f64 * columns as f64);
    let complete = observed_share == 1.0;
    drop(plain);

    let spare = entries / (columns.max(1) * VALUES_PER_UNKNOWN * (settings.rank + 1));
    let parts = if complete { 1 } else { spare.clamp(1, MOST_PARTS) };
    let part = |round: usize| -> Vec<_> {
        let parts = if round < ROUGH_ROUNDS && effort == Effort::Final { parts } else { 1 };
        rows.iter().copied().skip(round % parts).step_by(parts).collect()
    };

    // A weak direction in many columns is barely above the noise, and EM would stop before it shows.
    let is_wide = columns >= WIDE && rows.len() > usual_warm_up(settings.rank);
    let steps =
        if (complete || is_wide) && effort == Effort::Final { EXACT_STEPS } else { ROUGH_STEPS };
    let mut parameters = Parameters {
        loadings: leading_axes(&part(0), &shift, &weight, steps, settings)?,
        intercept: shift.clone(),
        weight,
        latent: Latent::standard(settings.rank),
        noise: (FIRST_NOISE_SHARE * variance).max(least_noise),
        variance,
        doubt: 0.0,
    };
    // The tolerance is on the change in a row's deviance.
    let (rounds, tolerance) = match effort {
        Effort::Start => (6, 1e-2),
        Effort::Final => (FINAL_ROUNDS, FINAL_TOLERANCE),
    };
    let is_joint = complete && columns == shift.len();
    let mut moments = if is_joint { Moments::joint } else { Moments::new }(shift, settings.rank);
    let (mut posterior, mut adder) = (Posterior::new(settings.rank), Adder::default());
    adder.prepare(&mut moments, entries as f64 / rows.len() as f64);
    let (mut round, mut last_deviance, mut last_weakest) = (0, f64::INFINITY, f64::INFINITY);
    let mut momentum = (effort == Effort::Final).then(|| Momentum::at_rest(&parameters));
    loop {
        let model = Model::new(parameters).revived(observed_share, settings.seed)?;
        let (mut deviance, log_noise) = (0.0, model.noise.ln());
        moments.clear();
        let used = part(round);
        for &row in &used {
            posterior.infer(&model, row);
            adder.add(&mut moments, row, &posterior);
            deviance += posterior.deviance(&model, log_noise) / used.len() as f64;
        }
        adder.flush(&mut moments);
        let mut maximum = maximize(&moments, model.noise, RIDGE, settings);
        let latent = maximum.parameters.latent.clone();
        maximum.parameters.whiten()?;

        let cooling = if complete { 0.0 } else { COOLING.powf(1.0 + round as f64 * QUICKENING) };
        let cooled = maximum.parameters.noise >= cooling * model.noise;
        round += 1;
        let (is_whole, gain) = (used.len() == rows.len(), last_deviance - deviance);
        let is_still = momentum.as_ref().is_none_or(|momentum| {
            (1.0 - observed_share) * momentum.movement(&maximum.parameters) < STILL * columns as f64
        });
        let weakest = model.weakest_variance();
        let is_emerging =
            is_wide && weakest > EMERGING * std::mem::replace(&mut last_weakest, weakest);
        let is_done = cooled && is_whole && gain.abs() < tolerance && is_still && !is_emerging;
        if round == rounds || is_done {
            moments.settle();
            moments.whiten(&latent)?;
            return Ok(BatchFit { maximum, moments, rounds: round });
        }
        parameters = maximum.parameters;
        parameters.noise = parameters.noise.max(cooling * model.noise);
        match &mut momentum {
            Some(momentum) if cooled && is_whole && gain > 0.0 => momentum.push(&mut parameters),
            Some(momentum) => *momentum = Momentum::at_rest(&parameters),
            None => {}
        }
        // The deviances of different rows differ by a constant, which depends on the units.
        last_deviance = if is_whole { deviance } else { f64::INFINITY };
    }
}

/// The principal axes of the rows with their gaps at the means, each as long as its deviation.
///
/// Subspace iteration needs only the observed entries, so it suits any dimension.
fn leading_axes(
    rows: &[Entries<'_>],
    mean: &[f64],
    weight: &[f64],
    steps: usize,
    settings: &Settings,
) -> Result<Rows, Error> {
    let (rank, width) = (settings.rank, padded(settings.rank + 2).min(rows.len()));
    let mut scores = Mat::from_fn(rows.len(), width, |k, a| signed_unit(settings.seed, k, a));
    let (mut axes, mut sums) = (Rows::zeros(mean.len(), width), Rows::zeros(width + 1, width));
    let deviations = |row: &Entries<'_>, into: &mut Vec<f64>| {
        into.clear();
        into.extend(row.indices.iter().zip(row.values).map(|(&i, y)| (y - mean[i]) * weight[i]));
    };
    // Rows without a gap make a matrix, whose products are much faster than those of lists.
    let matrix = rows.iter().all(|row| row.indices.len() == mean.len()).then(|| {
        let mut matrix = Rows::zeros(rows.len(), mean.len());
        for (k, row) in rows.iter().enumerate() {
            standardize(matrix.isa(), row.values, mean, weight, &mut matrix[k]);
        }
        matrix
    });
    let mut values = Vec::new();
    for step in 0..=steps {
        let orthonormal = Rows::from_mat(thin_q(scores.as_ref()).as_ref());
        if let Some(matrix) = &matrix {
            let found = product(matrix.as_mat().transpose(), orthonormal.as_mat());
            match step == steps {
                true => axes.copy_from(found.as_ref()),
                false => scores = product(matrix.as_mat(), found.as_ref()),
            }
            continue;
        }
        axes.clear();
        for (k, row) in rows.iter().enumerate() {
            deviations(row, &mut values);
            axes.spread(row.indices, values.iter().copied(), orthonormal.padded_row(k));
        }
        if step == steps {
            break;
        }
        for (k, row) in rows.iter().enumerate() {
            deviations(row, &mut values);
            axes.cross(row.indices, &values, &mut sums);
            (0..width).for_each(|a| scores[(k, a)] = sums[width][a]);
        }
    }
    let (_, turn) = symmetric_eigen(axes.gram_matrix().as_ref())?;
    let root = (rows.len() as f64).sqrt();
    let turn = Mat::from_fn(width, rank, |a, j| if j < width { turn[(a, j)] / root } else { 0.0 });
    Ok(Rows::from_mat(product(axes.as_mat(), turn.as_ref()).as_ref()))
}

/// −2 ln of the likelihood of `rows`, up to a constant.
pub(crate) fn deviance(rows: &[Entries<'_>], mut parameters: Parameters) -> Result<f64, Error> {
    parameters.whiten()?;
    let model = Model::new(Parameters { doubt: 0.0, ..parameters });
    let log = |weight: &f64| if *weight > 0.0 { weight.ln() } else { 0.0 };
    let log_weight: Vec<f64> = model.weight.iter().map(log).collect();
    let mut posterior = Posterior::new(model.loadings.ncols());
    let of_row = |&row: &Entries<'_>| {
        posterior.infer(&model, row);
        let stretch: f64 = row.indices.iter().map(|&i| log_weight[i]).sum();
        posterior.deviance(&model, model.noise.ln()) - 2.0 * stretch
    };
    Ok(rows.iter().map(of_row).sum())
}

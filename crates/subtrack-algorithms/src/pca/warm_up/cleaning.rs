//! Screening the held rows, before there is a model to screen them with.
//!
//! A fit to raw rows would spend its directions on the outliers, and then vouch for them. So each
//! column's median goes first, and fits to what is left then decide anew about every entry.

use std::borrow::Cow;

use subtrack_linalg::Error;
use subtrack_linalg::internal::{Entries, dot};

use super::batch_em::{self, Effort};
use super::reservoir::Held;
use crate::pca::ppca::model::{Model, Parameters};
use crate::pca::ppca::sifter::{Sifter, misfit};
use crate::pca::settings::Settings;
use crate::screen::leverage::Leverages;
use crate::screen::marginal::Marginal;
use crate::screen::{NORMAL_MEDIAN, Screen, Verdict, median};

/// The fits stop sooner if one changes the number of entries kept by less than `SETTLED` of them.
const MOST_FITS: usize = 5;
const SETTLED: f64 = 2e-3;

/// In the first fits, a column with this many times the usual noise may be muted. The last is
/// plain, since the screen must suit the model that follows.
const NOISY: f64 = 2.0;
const MOST_MUTED_FITS: usize = 3;

/// A column with fewer values takes the deviation of the median column. One with more, and a
/// smaller deviation, is pulled towards that as if by this many values.
const FEW_VALUES: usize = 6;

/// If most of a column is one value, its spread is that of the others, unless they are fewer than
/// one in this many.
const COMMON_ONE_IN: usize = 20;

/// The rows without their wild entries and the screen that found those, if the settings ask for it.
pub(crate) fn clean<'a>(
    rows: &'a [Held],
    settings: &Settings,
) -> Result<(Cow<'a, [Held]>, Option<Screen>), Error> {
    if !settings.robust {
        return Ok((rows.into(), None));
    }
    let (mut kept, mut screen) = by_medians(rows, settings.dimension);
    let mut sifter = Sifter::new(settings.rank);
    let total = |rows: &[Held]| rows.iter().map(|row| row.entries().indices.len()).sum::<usize>();
    let filled =
        |rows: &[Held]| rows.iter().filter(|row| !row.entries().indices.is_empty()).count();
    // With fewer rows a fit explains them all, and its residuals say nothing.
    for round in (0..MOST_FITS).filter(|_| rows.len() >= settings.fewest_to_judge()) {
        if filled(&kept) < settings.fewest_samples() {
            break;
        }
        let mut model = Model::new(fit(&kept, settings)?);
        let mut judge = |model: &Model| {
            let mut columns = misfits(model, rows, &kept, &mut sifter);
            let marginals = screen.marginals.clone();
            Screen { marginals, ..screen_of(&mut columns, settings.rank + 1) }
        };
        let mut fresh = judge(&model);
        let weights = muted_weights(&model, &fresh).filter(|_| round < MOST_MUTED_FITS);
        if let Some(weights) = &weights {
            model = weighted_fit(&kept, weights, settings)?;
            fresh = judge(&model);
        }
        screen = fresh;
        let before = total(&kept);
        for (row, kept) in rows.iter().map(Held::entries).zip(&mut kept) {
            sifter.sift(&screen, &model, row);
            screen.note_level(&sifter.verdict);
            *kept = Held::new(sifter.verdict.kept(row));
        }
        if weights.is_none() && (total(&kept).abs_diff(before) as f64) < SETTLED * before as f64 {
            break;
        }
    }
    if filled(&kept) < settings.fewest_samples() {
        return Ok((rows.into(), Some(screen)));
    }
    kept.retain(|row| !row.entries().indices.is_empty());
    Ok((kept.into(), Some(screen)))
}

fn fit(rows: &[Held], settings: &Settings) -> Result<Parameters, Error> {
    let rows: Vec<_> =
        rows.iter().map(Held::entries).filter(|row| !row.indices.is_empty()).collect();
    let fit = batch_em::fit(&rows, vec![0.0; settings.dimension], Effort::Start, settings)?;
    Ok(fit.maximum.parameters)
}

/// The sizes of each column's residuals in `rows`, by fits of the entries `kept`.
fn misfits(model: &Model, rows: &[Held], kept: &[Held], sifter: &mut Sifter) -> Vec<Vec<f64>> {
    let (mut columns, mut sizes) = (vec![Vec::new(); model.weight.len()], Vec::new());
    for (row, kept) in rows.iter().map(Held::entries).zip(kept) {
        sizes.resize(row.indices.len(), 0.0);
        misfit(model, &mut sifter.posterior, row, kept.entries(), &mut sizes);
        row.indices.iter().zip(&sizes).for_each(|(&i, &size)| columns[i].push(size));
    }
    columns
}

/// A few outliers can turn a direction towards their column, and hide in its poor fit. If a noisy
/// column stands nearly alone, these weights bring its noise down to that of the others.
fn muted_weights(model: &Model, screen: &Screen) -> Option<Vec<f64>> {
    let is_active = |i: &usize| model.weight[*i] > 0.0 && screen.sharpness[*i] > 0.0;
    let active: Vec<usize> = (0..model.weight.len()).filter(is_active).collect();
    let noise: Vec<f64> = active.iter().map(|&i| model.weight[i] / screen.sharpness[i]).collect();
    let (usual, mut weights) = (median(&mut noise.clone()), None);
    for (place, _) in model.leverages().alone(&active) {
        if noise[place] > NOISY * usual {
            weights.get_or_insert_with(|| model.weight.clone())[active[place]] *=
                usual / noise[place];
        }
    }
    weights
}

fn weighted_fit(rows: &[Held], weights: &[f64], settings: &Settings) -> Result<Model, Error> {
    let weight = |i: usize| if weights[i] > 0.0 { weights[i] } else { 1.0 };
    let weigh = |row: Entries<'_>| {
        let values: Vec<f64> =
            row.indices.iter().zip(row.values).map(|(&i, y)| y * weight(i)).collect();
        Held::new(Entries { values: &values, squares: dot(&values, &values), ..row })
    };
    let rows: Vec<Held> = rows.iter().map(Held::entries).map(weigh).collect();
    let mut parameters = fit(&rows, &Settings { standardize: false, ..settings.clone() })?;
    for i in 0..weights.len() {
        parameters.intercept[i] /= weight(i);
        parameters.weight[i] *= weight(i);
    }
    Ok(Model::new(parameters))
}

/// Each row without the entries that are far from their columns' medians.
fn by_medians(rows: &[Held], dimension: usize) -> (Vec<Held>, Screen) {
    let mut columns = vec![Vec::new(); dimension];
    for row in rows.iter().map(Held::entries) {
        row.indices.iter().zip(row.values).for_each(|(&i, &value)| columns[i].push(value));
    }
    let medians: Vec<f64> = columns.iter_mut().map(|values| median(values)).collect();
    for (values, middle) in columns.iter_mut().zip(&medians) {
        values.iter_mut().for_each(|value| *value = (*value - middle).abs());
        let others = values.iter().filter(|distance| **distance > 0.0).count();
        if 2 * others <= values.len() && others * COMMON_ONE_IN >= values.len() {
            values.retain(|distance| *distance > 0.0);
        }
    }
    let (mut screen, mut verdict) = (screen_of(&mut columns, 1), Verdict::default());
    for (i, &median) in medians.iter().enumerate().filter(|(i, _)| !columns[*i].is_empty()) {
        screen.marginals[i] = Marginal { median, spread: screen.sharpness[i].recip() };
    }
    let mut keep = |held: &Held| {
        let row = held.entries();
        screen.sift(row, &Leverages::default(), &mut verdict, |_, sizes| {
            let distances =
                row.indices.iter().zip(row.values).map(|(&i, y)| (y - medians[i]).abs());
            sizes.iter_mut().zip(distances).for_each(|(size, distance)| *size = distance);
        });
        screen.note_level(&verdict);
        Held::new(verdict.kept(row))
    };
    (rows.iter().map(&mut keep).collect(), screen)
}

/// A screen for residuals like these, which a fit of so many `unknowns` per column has left.
fn screen_of(columns: &mut [Vec<f64>], unknowns: usize) -> Screen {
    let own = |sizes: &mut Vec<f64>| {
        // New samples are fitted worse than those that the fit saw.
        let lost = (unknowns as f64 / sizes.len().max(1) as f64).min(0.5);
        median(sizes) / NORMAL_MEDIAN * ((1.0 + lost) / (1.0 - lost)).sqrt()
    };
    let deviations: Vec<f64> = columns.iter_mut().map(own).collect();
    let mut positive: Vec<f64> = deviations.iter().copied().filter(|own| *own > 0.0).collect();
    let (pooled, mut screen) = (median(&mut positive), Screen::new(columns.len()));
    for (i, (sizes, &own)) in columns.iter().zip(&deviations).enumerate() {
        let pull = FEW_VALUES as f64 / (FEW_VALUES + sizes.len()) as f64;
        match sizes.len() {
            0 => {}
            count @ ..FEW_VALUES => screen.set(i, pooled, count as u64),
            count => screen.set(i, own.max(own.powf(1.0 - pull) * pooled.powf(pull)), count as u64),
        }
    }
    screen
}

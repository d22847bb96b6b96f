//! Turns a long table, with a row for each variable of each record, into a wide one.

use std::collections::HashMap;

use super::labels::{Labels, ranks};
use super::survey::Pivot;
use crate::fill::{Doubt, Model, Refusal};
use crate::observer::Watch;
use crate::{Data, Result};

/// A label that is needed to tell apart no more than one row in so many hides a repeated key.
const RARE_REPEATS: usize = 4;

/// Finds each row's record and variable. `kept` are the labels that must be part of the key.
pub(super) fn pivot(
    labels: &Labels,
    long: usize,
    kept: &[usize],
    data: &Data,
    model: Option<&Model>,
    is_newest_first: bool,
    watch: &Watch,
) -> Result<Pivot> {
    let (variables, mut places) = labels.codes(&[long])?;
    let mut keys = Vec::new();
    for label in (0..labels.names.len()).filter(|&label| label != long) {
        // A unit goes with its variable and a counter with its row, so neither tells records apart.
        let is_counter =
            || Ok::<_, crate::Error>(distinct(labels.hashes(&[label])?) == labels.rows);
        if kept.contains(&label)
            || !(labels.follows(label, &[long])? || variables.len() > 1 && is_counter()?)
        {
            keys.push(label);
        }
    }
    // Nor does a quality flag, say, if no key repeats without it.
    for label in keys.clone().into_iter().rev().filter(|label| !kept.contains(label)) {
        let others: Vec<usize> = keys.iter().copied().filter(|&key| key != label).collect();
        if distinct(labels.hashes(&[&others[..], &[long]].concat())?) == labels.rows {
            keys = others;
        }
    }
    let (key_texts, records) = labels.codes(&keys)?;
    if let Some((rows, _)) = repeats(records.iter().zip(&places)) {
        let key = key_texts[records[rows[0]]].clone();
        let variable = variables[places[rows[0]]].clone();
        let number = (data.dimension() > 1).then(|| data.item(0));
        return Err(Refusal::RepeatedKey { rows, key, variable, number }.into());
    }
    for &label in keys.iter().rev().filter(|label| !kept.contains(label) && keys.len() > 1) {
        let others: Vec<usize> = keys.iter().copied().filter(|&key| key != label).collect();
        if let Some((rows, count)) = repeats(labels.hashes(&others)?.into_iter().zip(&places))
            && count <= labels.rows / RARE_REPEATS
        {
            let (key, label) = (labels.text_of(&others, rows[0])?, labels.item(label));
            let variable = variables[places[rows[0]]].clone();
            watch.warn(Doubt::NearlyRepeatedKey { rows, count, key, variable, label }.into());
            break;
        }
    }

    let (mut firsts, mut sizes) = (Vec::new(), vec![0; key_texts.len()]);
    for (row, &record) in records.iter().enumerate() {
        firsts.extend((sizes[record] == 0).then_some(row));
        sizes[record] += 1;
    }
    let name = |variable: &str, column: usize| match data.names().filter(|names| names.len() > 1) {
        Some(names) => format!("{variable} {}", names[column]),
        None if data.dimension() > 1 => format!("{variable} {}", column + 1),
        None => variable.to_owned(),
    };
    let (order, names) = match model {
        Some(model) => {
            let (names, width) = (model.names().unwrap_or_default(), data.dimension());
            let known: HashMap<&String, usize> = names.iter().step_by(width).zip(0..).collect();
            let find = |variable: &String| {
                known
                    .get(&name(variable, 0))
                    .copied()
                    .ok_or_else(|| Refusal::UnknownVariable(variable.clone()))
            };
            (variables.iter().map(find).collect::<Result<_, _>>()?, names.to_vec())
        }
        None => {
            let (own, by_name) =
                (variable_order(variables.len(), &records, &places, &sizes), ranks(&variables));
            // Reversing a table's rows reverses its variables too.
            let is_reversed = |own: &Vec<usize>| {
                is_newest_first && own.iter().zip(&by_name).all(|(a, b)| a + b + 1 == own.len())
            };
            let order = own.filter(|own| !is_reversed(own)).unwrap_or(by_name);
            let mut sorted: Vec<_> = order.iter().zip(&variables).collect();
            sorted.sort_unstable();
            let names = sorted
                .iter()
                .flat_map(|(_, variable)| (0..data.dimension()).map(|at| name(variable, at)));
            let names = names.collect();
            (order, names)
        }
    };
    places.iter_mut().for_each(|place| *place = order[*place]);
    Ok(Pivot { records, places, firsts, names })
}

/// The first row that repeats a key, after the row that it repeats, and how many such there are.
fn repeats<K: Ord>(keys: impl Iterator<Item = K>) -> Option<([usize; 2], usize)> {
    let mut rows: Vec<(K, usize)> = keys.zip(0..).collect();
    rows.sort_unstable();
    let pairs = || rows.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    let first = pairs().min_by_key(|pair| pair[1].1)?;
    Some(([first[0].1, first[1].1], pairs().count()))
}

pub(super) fn distinct(mut values: Vec<u64>) -> usize {
    values.sort_unstable();
    values.dedup();
    values.len()
}

/// The place of each variable among the wide table's columns: as the records have them, unless they
/// disagree, as shuffled rows do.
fn variable_order(
    variables: usize,
    records: &[usize],
    places: &[usize],
    sizes: &[usize],
) -> Option<Vec<usize>> {
    let fullest = (0..sizes.len()).rev().max_by_key(|&record| sizes[record]);
    let rows = || records.iter().zip(places);
    let shown = rows().filter(|(record, _)| Some(**record) == fullest).map(|(_, &place)| place);
    let (mut order, mut next) = (vec![usize::MAX; variables], 0);
    for place in shown.chain(0..variables) {
        if order[place] == usize::MAX {
            (order[place], next) = (next, next + 1);
        }
    }
    let mut last = vec![0; sizes.len()];
    let agrees = rows().all(|(&record, &place)| {
        std::mem::replace(&mut last[record], order[place]) <= order[place]
    });
    agrees.then_some(order)
}

//! Looks a model over for reasons to doubt its fills.

use std::collections::BTreeSet;

use super::{Doubt, Model};
use crate::observer::Watch;
use crate::{Column, Warning};

/// A column with fewer values than this, and more gaps than values, has too few.
const FEW_VALUES: usize = 5;
/// An error above this share of that of the column means is no better.
const NO_BETTER: f64 = 0.97;
/// An error that was measured on fewer cells says next to nothing.
const LEAST_HIDDEN: usize = 10;

/// With `is_across`, the model's columns are the table's rows.
pub(super) fn review(model: &Model, is_across: bool, watch: &Watch) {
    let (filler, facts) = (model.filler(), model.filler().columns());
    let column = |index: usize| Column::new(model.names(), index);
    let having = |is_meant: &dyn Fn(usize) -> bool| -> Vec<Column> {
        (0..facts.len()).filter(|&index| is_meant(facts[index].values)).map(column).collect()
    };
    let columns = having(&|values| values == 0);
    if let Some(first) = columns.first().filter(|_| is_across) {
        watch.warn(Doubt::EmptySeries { rows: columns.len(), first: first.index }.into());
    } else if !columns.is_empty() {
        watch.warn(Warning::UnobservedColumns { columns });
    }
    let columns = having(&|values| (1..FEW_VALUES).contains(&values) && 2 * values < filler.rows());
    if let Some(most) = columns.iter().map(|column| facts[column.index].values).max() {
        watch.warn(Doubt::FewValues { columns, most, are_rows: is_across }.into());
    }
    let groups = filler.unlinked_columns().into_iter();
    let groups: Vec<Vec<_>> = groups.map(|group| group.into_iter().map(column).collect()).collect();
    if !groups.is_empty() && !is_across {
        watch.warn(Warning::UnlinkedColumns { groups });
    }
    match filler.expected_error().filter(|expected| expected.cells >= LEAST_HIDDEN) {
        None => watch.warn(Doubt::Unmeasured.into()),
        Some(expected) if expected.error > NO_BETTER * expected.column_means => {
            let ratio = expected.error / expected.column_means;
            watch.warn(Doubt::NoBetterThanMeans { ratio }.into());
        }
        Some(_) => {}
    }
}

/// What only the filling itself has shown.
pub(super) fn review_fills(
    model: &Model,
    unfamiliar: Vec<usize>,
    mut capped: BTreeSet<usize>,
    is_across: bool,
    watch: &Watch,
) {
    let column = |index: usize| Column::new(model.names(), index);
    if !unfamiliar.is_empty() {
        watch.warn(
            Doubt::Unfamiliar { columns: unfamiliar.into_iter().map(column).collect() }.into(),
        );
    }
    let names = model.names().unwrap_or_default();
    capped.retain(|&index| !names.get(index).is_some_and(|name| names_a_share(name)));
    if !capped.is_empty() {
        let columns = capped.into_iter().map(column).collect();
        watch.warn(Doubt::Capped { columns, are_rows: is_across }.into());
    }
}

fn names_a_share(name: &str) -> bool {
    let name = name.to_lowercase();
    ["%", "pct", "percent", "share", "fraction", "humid"].iter().any(|word| name.contains(word))
}

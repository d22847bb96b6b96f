//! Watches a subspace fill a table, for fills that cannot be trusted.

use subtrack_fill::suggested_bounds;

use crate::data::warn_of_far_values;
use crate::observer::Watch;
use crate::{Column, Data, Outlier, Reading, Sample, Warning};

/// Fewer values say little about a column's bounds.
const LEAST_VALUES: u64 = 10;
/// A column is drowned by one whose values spread this many times as far.
const UNEQUAL: f64 = 10.0;

/// After a first pass, warns of what in the table no subspace can cope with.
pub(super) fn warn_of_table(data: &Data, is_robust: bool, watch: &Watch) {
    if !is_robust {
        warn_of_far_values(data, watch);
    }
    if data.reading().is_some_and(|reading| reading.columns == 1 && reading.labels.len() > 1) {
        watch.warn(Warning::LoneColumn);
    }
}

#[derive(Clone, Copy)]
struct Tally {
    values: u64,
    /// The least and the greatest of them.
    range: (f64, f64),
    /// A value that is not whole, or else NaN.
    fraction: f64,
    /// The lowest and the highest fill, with their rows.
    fills: [(f64, u64); 2],
}

pub(super) struct Audit {
    columns: Vec<Tally>,
    /// A forest in which columns that have met in a row share a root.
    parents: Vec<usize>,
    roots: usize,
}

impl Audit {
    pub fn new(columns: usize) -> Self {
        let fills = [(f64::INFINITY, 0), (f64::NEG_INFINITY, 0)];
        let tally = Tally { values: 0, range: (fills[0].0, fills[1].0), fraction: f64::NAN, fills };
        Self { columns: vec![tally; columns], parents: (0..columns).collect(), roots: columns }
    }

    /// Notes a row as it was, and with its gaps filled.
    pub fn add(&mut self, row: u64, sample: Sample<'_>, filled: &[f64]) {
        // Observed values count as fills too, since they lie within the bounds that they suggest.
        for (Tally { fills: [low, high], .. }, &value) in self.columns.iter_mut().zip(filled) {
            *low = if value < low.0 { (value, row) } else { *low };
            *high = if value > high.0 { (value, row) } else { *high };
        }
        // Gaps fall at random, so a branch on each would mostly be mispredicted.
        let note = |tally: &mut Tally, value: f64| {
            tally.values += u64::from(!value.is_nan());
            let (least, most) = &mut tally.range;
            *least = if value < *least { value } else { *least };
            *most = if value > *most { value } else { *most };
            if tally.fraction.is_nan() && value.fract() != 0.0 {
                tally.fraction = value;
            }
        };
        match sample.as_dense() {
            Some(values) => self.columns.iter_mut().zip(values).for_each(|(own, &v)| note(own, v)),
            None => sample.entries().for_each(|(at, value)| note(&mut self.columns[at], value)),
        }
        if self.roots > 1 {
            self.link(sample);
        }
    }

    fn link(&mut self, sample: Sample<'_>) {
        let mut first = None;
        for (column, _) in sample.entries() {
            let root = self.root(column);
            let first = *first.get_or_insert(root);
            self.roots -= usize::from(root != first);
            self.parents[root] = first;
        }
    }

    fn root(&mut self, mut column: usize) -> usize {
        while self.parents[column] != column {
            self.parents[column] = self.parents[self.parents[column]];
            column = self.parents[column];
        }
        column
    }

    /// Warns of fills outside the bounds that their columns' values suggest.
    pub fn warn_of_impossible(&self, names: Option<&[String]>, watch: &Watch) {
        let impossible = |(column, tally): (usize, &Tally)| {
            let (least, most) = tally.range;
            let values =
                [least, most, if tally.fraction.is_nan() { least } else { tally.fraction }];
            let (low, high) = (tally.values >= LEAST_VALUES && least < most)
                .then(|| suggested_bounds(&values))?;
            let (fill, row) =
                tally.fills.into_iter().find(|fill| !(low..=high).contains(&fill.0))?;
            Some(Outlier::new(row, Column::new(names, column), fill, fill.clamp(low, high)))
        };
        let mut fills: Vec<_> = self.columns.iter().enumerate().filter_map(impossible).collect();
        // A bound from below is the surer, so those are named first.
        fills.sort_by_key(|fill| fill.value > fill.expected);
        if !fills.is_empty() {
            watch.warn(Warning::ImpossibleFills { fills });
        }
    }

    /// Warns of groups of columns that never meet.
    pub fn warn_of_unlinked(&mut self, names: Option<&[String]>, watch: &Watch) {
        let mut groups = std::collections::BTreeMap::<usize, Vec<Column>>::new();
        for column in 0..if self.roots > 1 { self.columns.len() } else { 0 } {
            if self.columns[column].values > 0 {
                groups.entry(self.root(column)).or_default().push(Column::new(names, column));
            }
        }
        if groups.len() > 1 {
            watch.warn(Warning::UnlinkedColumns { groups: groups.into_values().collect() });
        }
    }

    /// Warns of a column with gaps that hardly counts beside another.
    pub fn warn_of_spreads(&self, reading: &Reading, names: Option<&[String]>, watch: &Watch) {
        let bulks = reading.findings.bulks.iter().copied().enumerate();
        let bulks =
            bulks.filter(|&(at, bulk)| bulk > 0.0 && self.columns[at].values >= 2 * LEAST_VALUES);
        let with_gaps = bulks.clone().filter(|&(at, _)| self.columns[at].values < reading.rows);
        let narrow = with_gaps.min_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((narrow, wide)) = narrow.zip(bulks.max_by(|a, b| a.1.total_cmp(&b.1)))
            && wide.1 > UNEQUAL * narrow.1
        {
            let ratio = wide.1 / narrow.1;
            let [narrow, wide] = [narrow.0, wide.0].map(|column| Column::new(names, column));
            watch.warn(Warning::UnequalSpreads { wide, narrow, ratio });
        }
    }
}

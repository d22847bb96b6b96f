//! Cells that lie far from what a model expects: their list, and the warnings about them.

use std::collections::{BTreeMap, BTreeSet};

use super::Data;
use crate::observer::Watch;
use crate::warning::code;
use crate::{Column, Warning};

/// A warning names at most this many cells, and there are at most as many about repeated values.
const MOST_NAMED: usize = 5;

/// A value that lies far from what a model expects.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outlier {
    /// Its row, from 0.
    pub row: u64,
    /// Its column.
    pub column: Column,
    /// What the cell holds.
    pub value: f64,
    /// What the model would have put there; NaN if that is not known.
    pub expected: f64,
}

impl Outlier {
    pub(crate) fn new(row: u64, column: Column, value: f64, expected: f64) -> Self {
        Self { row, column, value, expected }
    }
}

/// A wild cell, and how many cells it stands for.
type Counted<'a> = (&'a Outlier, usize);

/// Warns of each value that repeats among the wild cells, as of a code for a gap, and then of the
/// other cells. With `is_fitted`, they have had their say in the fills.
pub(crate) fn warn_of_wild_cells<'a>(
    wild: impl Iterator<Item = Counted<'a>>,
    is_fitted: bool,
    data: &Data,
    watch: &Watch,
) {
    let Some(findings) = data.reading().map(|reading| &reading.findings) else { return };
    let total = |cells: &[Counted]| cells.iter().map(|cell| cell.1).sum::<usize>();
    let (mut by_value, mut all) = (BTreeMap::<u64, Vec<Counted>>::new(), 0);
    for (cell, count) in wild {
        if !findings.markers.contains(&(cell.value.to_bits(), cell.column.index)) {
            by_value.entry((cell.value + 0.0).to_bits()).or_default().push((cell, count));
            all += count;
        }
    }
    let mut groups: Vec<Vec<Counted>> = by_value.into_values().collect();
    groups.sort_by_key(|cells| std::cmp::Reverse(total(cells)));
    // Among many wild whole numbers, some are equal by chance.
    let is_code = |cells: &&Vec<Counted>| total(cells) > 1 && 10 * total(cells) >= all;
    let repeated = groups.iter().take(MOST_NAMED).take_while(is_code).count();
    let others = groups.split_off(repeated).concat();
    let warn = |mut cells: Vec<Counted>, codes: Vec<String>| {
        cells.sort_by_key(|(cell, _)| (cell.row, cell.column.index));
        let named = cells.iter().take(MOST_NAMED).map(|cell| cell.0.clone()).collect();
        watch.warn(Warning::Outliers { cells: named, count: total(&cells), codes, is_fitted });
    };
    for cells in groups {
        let columns: BTreeSet<usize> = cells.iter().map(|cell| cell.0.column.index).collect();
        let value = cells[0].0.value;
        let may_hold_it = |(column, (least, most)): (usize, &(f64, f64))| {
            (*least..=*most).contains(&value) && !columns.contains(&column)
        };
        // A zero may be true in any column of the next file.
        let is_own = value == 0.0
            || findings.ranges.is_empty()
            || findings.ranges.iter().enumerate().any(may_hold_it);
        let own = |&column: &usize| format!("{}={}", data.heading.item(column), code(value));
        let codes = match data.name() {
            None => Vec::new(),
            Some(_) if is_own => columns.iter().map(own).collect(),
            Some(_) => vec![code(value)],
        };
        warn(cells, codes);
    }
    if !others.is_empty() {
        warn(others, Vec::new());
    }
}

/// After a pass, warns of the values that stand far apart from their columns.
pub(crate) fn warn_of_far_values(data: &Data, watch: &Watch) {
    let far = data.reading().into_iter().flat_map(|reading| &reading.findings.far_values);
    warn_of_wild_cells(far.map(|(cell, count)| (cell, *count)), true, data, watch);
}

#[cfg(feature = "files")]
pub(crate) use file::OutlierList;

#[cfg(feature = "files")]
mod file {
    use std::path::Path;

    use subtrack_io::internal::{CellList, Draft};

    use super::{Data, Outlier};
    use crate::Result;

    /// The file of `row` from 1, `column` by name or else by position from 1, `value` and `expected`.
    pub(crate) struct OutlierList {
        list: CellList,
        positions: Vec<usize>,
    }

    impl OutlierList {
        pub fn check(path: &Path) -> Result<()> {
            Ok(CellList::check(path)?)
        }

        pub fn create(path: &Path, data: &Data) -> Result<Self> {
            Ok(Self { list: CellList::create(path)?, positions: data.positions().to_vec() })
        }

        pub fn push(&mut self, Outlier { row, column, value, expected }: &Outlier) -> Result<()> {
            let position = self.positions.get(column.index).unwrap_or(&column.index) + 1;
            let name = column.name.clone().unwrap_or_else(|| position.to_string());
            Ok(self.list.push(row + 1, &name, [*value, *expected])?)
        }

        pub fn flush(&mut self) -> Result<()> {
            Ok(self.list.flush()?)
        }

        pub fn finish(self) -> Result<Draft> {
            Ok(self.list.finish()?)
        }
    }
}

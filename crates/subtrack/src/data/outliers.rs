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

/// Warns of each value that repeats among the wild cells, as of a code for a gap, and then of the
/// other cells. With `is_fitted`, the model has learned from them.
pub(crate) fn warn_of_wild_cells(wild: &[Outlier], is_fitted: bool, data: &Data, watch: &Watch) {
    let markers = watch.suspected_markers();
    let is_new = |cell: &&Outlier| !markers.contains(&(cell.value.to_bits(), cell.column.index));
    let mut by_value: BTreeMap<u64, Vec<&Outlier>> = BTreeMap::new();
    for cell in wild.iter().filter(is_new) {
        by_value.entry((cell.value + 0.0).to_bits()).or_default().push(cell);
    }
    let mut groups: Vec<Vec<&Outlier>> = by_value.into_values().collect();
    groups.sort_by_key(|cells| std::cmp::Reverse(cells.len()));
    // Among many wild whole numbers, some are equal by chance.
    let is_code = |cells: &&Vec<&Outlier>| cells.len() > 1 && 10 * cells.len() >= wild.len();
    let repeated = groups.iter().take(MOST_NAMED).take_while(is_code).count();
    let mut others = groups.split_off(repeated).concat();
    others.sort_by_key(|cell| (cell.row, cell.column.index));
    let warn = |cells: &[&Outlier], codes: Vec<String>| {
        let (count, cells) = (cells.len(), cells.iter().take(MOST_NAMED).copied().cloned());
        watch.warn(Warning::WildCells { cells: cells.collect(), count, codes, is_fitted });
    };
    for cells in &groups {
        let columns: BTreeSet<usize> = cells.iter().map(|cell| cell.column.index).collect();
        let value = cells[0].value;
        let may_hold_it = |(column, (least, most)): (usize, &(f64, f64))| {
            (*least..=*most).contains(&value) && !columns.contains(&column)
        };
        let own = |&column: &usize| format!("{}={}", data.heading.item(column), code(value));
        let ranges = data.reading().map_or(&[][..], |reading| &reading.ranges);
        warn(
            cells,
            match data.name() {
                None => Vec::new(),
                // A zero may be true in any column of the next file.
                Some(_) if value == 0.0 || ranges.iter().enumerate().any(may_hold_it) => {
                    columns.iter().map(own).collect()
                }
                Some(_) => vec![code(value)],
            },
        );
    }
    if !others.is_empty() {
        warn(&others, Vec::new());
    }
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

        pub fn finish(self) -> Result<Draft> {
            Ok(self.list.finish()?)
        }
    }
}

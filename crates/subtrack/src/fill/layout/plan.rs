//! Where each cell of a table stands in the table that the model sees.

use std::collections::HashMap;
use std::ops::Range;

use subtrack_fill::{Place, Rows, WildCell};

use super::grid::Spacing;
use super::timeline::place_in;
use crate::fill::shelf::{Shelf, Stacker};
use crate::{Column, Outlier, Result};

pub(super) enum Map {
    /// Each cell stays where it is.
    Same,
    /// For each row, the cell at which it starts.
    Rows(Vec<usize>),
    /// For each column, the row that it becomes, unless it is left out.
    Across(Vec<Option<usize>>),
}

pub(crate) struct Plan {
    /// The table's own rows and columns.
    pub table_rows: usize,
    pub width: usize,
    /// The model's rows and columns.
    pub rows: usize,
    pub columns: usize,
    /// The grid, if the steps are those of a clock.
    pub spacing: Option<Spacing>,
    pub(super) map: Map,
    /// The first row of each run of steps, and its place.
    pub(super) runs: Vec<(usize, Place)>,
}

impl Plan {
    pub(super) fn same(rows: usize, columns: usize) -> Self {
        let (map, runs) = (Map::Same, vec![(0, Place::default())]);
        Self { table_rows: rows, width: columns, rows, columns, spacing: None, map, runs }
    }

    /// Whether the model's rows come in the table's order.
    pub fn keeps_order(&self) -> bool {
        match &self.map {
            Map::Same => true,
            Map::Rows(starts) => self.keeps_columns() && starts.is_sorted(),
            Map::Across(_) => false,
        }
    }

    /// Whether the model's columns are the table's.
    pub fn keeps_columns(&self) -> bool {
        self.columns == self.width && !matches!(self.map, Map::Across(_))
    }

    /// A row's columns in runs, each with the model's cell at which it starts.
    pub fn cells_of(&self, row: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let runs = if matches!(self.map, Map::Across(_)) { self.width } else { 1 };
        (0..runs).filter_map(move |run| match &self.map {
            Map::Same => Some((row * self.width, 0..self.width)),
            Map::Rows(starts) => Some((starts[row], 0..self.width)),
            Map::Across(rows) => Some((rows[run]? * self.columns + row, run..run + 1)),
        })
    }

    /// For each of the model's rows, whether none of the table's cells goes there.
    pub(super) fn absent_rows(&self) -> Vec<bool> {
        let mut is_absent = vec![true; self.rows];
        let runs = (0..self.table_rows).flat_map(|row| self.cells_of(row));
        runs.for_each(|(start, _)| is_absent[start / self.columns] = false);
        is_absent
    }

    /// The table's columns that the model does not see.
    pub fn left_out(&self) -> Vec<usize> {
        let Map::Across(rows) = &self.map else { return Vec::new() };
        (0..self.width).filter(|&column| rows[column].is_none()).collect()
    }

    pub(super) fn place(&self, row: usize) -> Place {
        place_in(self.runs[self.runs.partition_point(|run| run.0 <= row) - 1], row)
    }

    /// The wild cells, by the table's own rows and columns.
    pub fn outliers(&self, wild: &[WildCell], names: Option<&[String]>) -> Vec<Outlier> {
        let key = |cell: &WildCell| cell.row * self.columns + cell.column;
        let outlier = |row: usize, column: usize, cell: &WildCell| {
            Outlier::new(row as u64, Column::new(names, column), cell.value, cell.expected)
        };
        if wild.is_empty() || matches!(self.map, Map::Same) {
            return wild.iter().map(|cell| outlier(cell.row, cell.column, cell)).collect();
        }
        let wild: HashMap<usize, &WildCell> = wild.iter().map(|cell| (key(cell), cell)).collect();
        let cells = (0..self.table_rows).flat_map(|row| {
            let cells = self.cells_of(row).flat_map(|(start, columns)| columns.zip(start..));
            cells.map(move |(column, cell)| (row, column, cell))
        });
        cells
            .filter_map(|(row, column, cell)| Some(outlier(row, column, wild.get(&cell)?)))
            .collect()
    }

    /// Copies the table's rows to where the plan has them.
    pub(super) fn gather(&self, table: &dyn Rows) -> Result<Shelf> {
        let (mut stacker, mut row) = (Stacker::new(self.columns), vec![f64::NAN; self.columns]);
        if let Map::Across(slots) = &self.map {
            let mut cells = vec![f64::NAN; self.table_rows * self.width];
            table.read(0, &mut cells)?;
            for slot in 0..self.rows {
                let column = slots.iter().position(|&own| own == Some(slot));
                for (value, cells) in row.iter_mut().zip(cells.chunks(self.width)) {
                    *value = column.map_or(f64::NAN, |column| cells[column]);
                }
                stacker.push(&row)?;
            }
            return stacker.finish();
        }
        let starts =
            (0..self.table_rows).flat_map(|at| self.cells_of(at).map(move |run| (run.0, at)));
        let mut starts: Vec<(usize, usize)> = starts.collect();
        starts.sort_unstable();
        let mut starts = starts.into_iter().peekable();
        for slot in 0..self.rows {
            row.fill(f64::NAN);
            while let Some((start, at)) = starts.next_if(|next| next.0 / self.columns == slot) {
                table.read(at, &mut row[start % self.columns..][..self.width])?;
            }
            stacker.push(&row)?;
        }
        stacker.finish()
    }
}

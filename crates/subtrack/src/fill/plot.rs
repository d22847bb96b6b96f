//! A picture of a table's gaps, and of some columns with their fills.

use std::ops::Range;

use subtrack_fill::{Filled, Rows};
use subtrack_plot::{Axis, Color, Figure, Format, HeatMap, Marker, Panel, Series};

use super::layout::Arranged;
use super::{Doubt, Model};
use crate::observer::Watch;
use crate::{Column, Result};

/// The map of the gaps has at most so many cells across and up.
const MAP: (usize, usize) = (240, 80);
const SHOWN_COLUMNS: usize = 5;
/// More rows would hide single fills.
const SHOWN_ROWS: usize = 160;
const MOST_CANDIDATES: usize = 2000;

/// A stretch of one column.
struct Excerpt {
    column: usize,
    rows: Range<usize>,
    /// For each row: the value or fill, and for a fill its interval.
    cells: Vec<(f64, Option<(f64, f64)>)>,
}

/// What the picture needs. It does not grow with the rows.
pub(super) struct Sketch {
    rows: usize,
    columns: usize,
    /// For each cell of the map, its values and all its cells.
    map: Vec<(u64, u64)>,
    excerpts: Vec<Excerpt>,
    axis: &'static str,
}

impl Sketch {
    /// Maps the gaps, and chooses stretches that have both gaps and values.
    pub fn new(table: &Arranged) -> Result<Self> {
        let (rows, columns) = (table.rows(), table.columns());
        let (across, up) = (rows.min(MAP.0), columns.min(MAP.1));
        let mut map = vec![(0, 0); across * up];
        // For each column, how well its best stretch shows the fill, and where that starts.
        let (mut best, mut counts) = (vec![(0, 0); columns], vec![0; columns]);
        let mut row = vec![f64::NAN; columns];
        for start in (0..rows).step_by(SHOWN_ROWS) {
            let length = SHOWN_ROWS.min(rows - start);
            counts.fill(0);
            for at in start..start + length {
                table.read(at, &mut row)?;
                for (column, value) in row.iter().enumerate() {
                    let cell = &mut map[at * across / rows * up + column * up / columns];
                    *cell = (cell.0 + u64::from(!value.is_nan()), cell.1 + 1);
                    counts[column] += usize::from(!value.is_nan());
                }
            }
            for (best, values) in best.iter_mut().zip(&counts) {
                let worth = (length - values) * values * values;
                *best = if worth > best.0 { (worth, start) } else { *best };
            }
        }
        let mut candidates: Vec<usize> = (0..columns).filter(|&at| best[at].0 > 0).collect();
        if candidates.is_empty() {
            candidates.extend(0..columns.min(MOST_CANDIDATES));
        }
        let shown = candidates.len().min(SHOWN_COLUMNS);
        let excerpt = |index: usize| {
            let column = candidates[index * candidates.len() / shown];
            Excerpt { column, rows: best[column].1..best[column].1 + SHOWN_ROWS, cells: vec![] }
        };
        let is_moved = !table.plan.keeps_order() || rows != table.plan.table_rows;
        let axis = if is_moved { "row, by series and time" } else { "row" };
        Ok(Self { rows, columns, map, excerpts: (0..shown).map(excerpt).collect(), axis })
    }

    pub fn add(&mut self, piece: &Filled) {
        let end = piece.first_row + piece.values.len() / self.columns;
        for Excerpt { column, rows, cells } in &mut self.excerpts {
            for row in rows.start.max(piece.first_row)..rows.end.min(end) {
                let cell = (row - piece.first_row) * self.columns + *column;
                let ends = piece.is_filled[cell].then(|| (piece.lower[cell], piece.upper[cell]));
                cells.push((piece.values[cell], ends));
            }
        }
    }

    /// Names that `format` cannot draw give way to numbers.
    pub fn figure(
        self,
        model: &Model,
        level: Option<f64>,
        input: Option<&str>,
        format: Option<Format>,
        watch: &Watch,
    ) -> Figure {
        let can_draw = |text: &str| format.is_none_or(|format| format.can_draw(text));
        let is_named = model.names().unwrap_or_default().iter().all(|name| can_draw(name));
        if !is_named {
            watch.warn(Doubt::UndrawnNames.into());
        }
        let name = |column: usize| {
            let name = Column::new(model.names().filter(|_| is_named), column).name;
            name.unwrap_or(format!("column {}", column + 1))
        };
        let mut panels: Vec<Panel> = self.gaps(name).into_iter().collect();
        let interval = format!("{}% interval", crate::terms::number(100.0 * level.unwrap_or(0.0)));
        for (index, Excerpt { column, rows, cells }) in self.excerpts.iter().enumerate() {
            let cells = || (rows.start + 1..).map(|row| row as f64).zip(cells);
            let values =
                cells().map(|(x, cell)| (x, if cell.1.is_none() { cell.0 } else { f64::NAN }));
            let fills = cells().filter(|(_, cell)| cell.1.is_some()).map(|(x, cell)| (x, cell.0));
            let band = cells().filter_map(|(x, cell)| cell.1.map(|(low, high)| (x, low, high)));
            let mut series = vec![(Series::band(band).color(Color::RED), interval.as_str())];
            let observed = match model.is_ordered() {
                true => {
                    let line = cells().map(|(x, cell)| (x, cell.0));
                    series.push((Series::line(line).color(Color::RED), ""));
                    Series::line(values)
                }
                false => Series::markers(values, Marker::Circle),
            };
            series.push((observed.color(Color::BLUE), "observed"));
            series.push((Series::markers(fills, Marker::Dot).color(Color::RED), "filled"));
            let panel = Panel::new(Axis::linear(self.axis), Axis::linear("")).title(name(*column));
            panels.push(series.into_iter().fold(panel, |panel, (series, label)| {
                panel.with(if index == 0 && !label.is_empty() {
                    series.label(label)
                } else {
                    series
                })
            }));
        }
        let file = input.and_then(|input| std::path::Path::new(input).file_name()?.to_str());
        let file = file.filter(|file| can_draw(file));
        Figure::new(panels).title(
            file.map_or("Gaps and fills".to_owned(), |file| format!("Gaps and fills of {file}")),
        )
    }

    fn gaps(&self, name: impl Fn(usize) -> String) -> Option<Panel> {
        let (across, up) = (self.rows.min(MAP.0), self.columns.min(MAP.1));
        let centres = |cells: usize, count: usize, first: f64| -> Vec<f64> {
            (0..cells)
                .map(|at| (at as f64 + 0.5) * count as f64 / cells as f64 - 0.5 + first)
                .collect()
        };
        let shares = self.map.iter().map(|&(values, cells)| 100.0 * values as f64 / cells as f64);
        let (x, y) = (centres(across, self.rows, 1.0), centres(up, self.columns, 0.0));
        let map =
            HeatMap::new(x, y, shares.collect(), Axis::linear("% observed").range(0.0, 100.0));
        let columns = Axis::named("", (0..self.columns).map(name));
        (across > 0).then(|| {
            Panel::new(Axis::linear(self.axis), columns).title("The gaps, in black").heat_map(map)
        })
    }
}

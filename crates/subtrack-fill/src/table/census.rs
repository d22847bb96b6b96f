//! One pass that notes where each column has values, so that any window of the table can later be
//! read together with the values nearest to it.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::{Frame, Rows};
use crate::error::{Error, Result};
use crate::work::{Stage, Work};

/// Squares of larger values would overflow.
const LARGEST_VALUE: f64 = 1e150;
const BLOCK_CELLS: usize = 1 << 16;
const WINDOW_BLOCKS: usize = 32;
/// The far rows on each side of a window hold at most this many cells.
const ANCHOR_CELLS: usize = 1 << 21;
/// The windows that are worked on side by side hold at most this many cells.
const CELLS_AT_ONCE: usize = 1 << 21;

/// A column within a block of rows. The offsets mean nothing if the count is zero.
#[derive(Clone, Copy, Default)]
struct Presence {
    count: u8,
    first: u8,
    last: u8,
}

impl Presence {
    /// `bits` has one for each of the block's `rows`, the lowest for the last.
    fn of(bits: u128, rows: usize) -> Self {
        let row = |bit: u32| (rows - 1 - bit as usize) as u8;
        bits.checked_ilog2().map_or(Self::default(), |highest| Self {
            count: bits.count_ones() as u8,
            first: row(highest),
            last: row(bits.trailing_zeros()),
        })
    }
}

pub(crate) struct Census {
    pub rows: usize,
    pub columns: usize,
    pub block_rows: usize,
    /// The number of values in each column.
    pub counts: Vec<usize>,
    /// Tells the table that was fitted from any other.
    pub fingerprint: u64,
    presence: Vec<Presence>,
    series_starts: Vec<usize>,
}

/// Rows to fill, with what lies around them.
pub(crate) struct Window {
    pub frame: Frame,
    /// The rows to fill, within `frame`.
    pub core: Range<usize>,
    /// The same rows, within the table.
    pub rows: Range<usize>,
}

/// Refuses an infinite or huge value in rows that start at row `first`.
pub(crate) fn check_sizes(values: &[f64], columns: usize, first: usize) -> Result<()> {
    match values.iter().position(|value| value.abs() > LARGEST_VALUE) {
        Some(at) => Err(Error::TooLarge {
            row: first + at / columns,
            column: at % columns,
            value: values[at],
        }),
        None => Ok(()),
    }
}

impl Census {
    pub fn take(source: &dyn Rows, work: &Work<'_>) -> Result<Self> {
        let (rows, columns) = (source.rows(), source.columns());
        if columns == 0 {
            return Err(Error::NoValues { rows, columns });
        }
        crate::work::keep_freed_memory();
        let mut census = Self {
            rows,
            columns,
            block_rows: (BLOCK_CELLS / columns).clamp(4, 128),
            counts: vec![0; columns],
            fingerprint: 0,
            presence: Vec::new(),
            series_starts: Vec::new(),
        };
        let mut series = None;
        for block in 0..census.blocks() {
            let (mut frame, range) = (Frame::empty(columns), census.span(block..block + 1));
            work.report(Stage::Surveying, range.start, rows)?;
            frame.load(source, range.clone())?;
            check_sizes(&frame.values, columns, range.start)?;
            census.note(&frame);
            for (row, place) in range.zip(&frame.places) {
                if series.replace(place.series) != series {
                    census.series_starts.push(row);
                }
            }
        }
        Ok(census)
    }

    fn note(&mut self, block: &Frame) {
        for column in 0..self.columns {
            // Gaps fall at random, so a branch on each would mostly be mispredicted.
            let (mut rows, mut fingerprint) = (0_u128, self.fingerprint);
            for (row, values) in block.values.chunks_exact(self.columns).enumerate() {
                let value = values[column];
                let mixed = fingerprint.rotate_left(5) ^ value.to_bits() ^ row as u64;
                let mixed = mixed.wrapping_mul(0x517c_c1b7_2722_0a95);
                fingerprint = select_unpredictable(value.is_nan(), fingerprint, mixed);
                rows = rows << 1 | u128::from(!value.is_nan());
            }
            self.fingerprint = fingerprint;
            let presence = Presence::of(rows, block.rows());
            self.counts[column] += usize::from(presence.count);
            self.presence.push(presence);
        }
    }

    pub fn blocks(&self) -> usize {
        self.rows.div_ceil(self.block_rows)
    }

    /// The rows of some blocks.
    pub fn span(&self, blocks: Range<usize>) -> Range<usize> {
        let row = |block: usize| (block * self.block_rows).min(self.rows);
        row(blocks.start)..row(blocks.end)
    }

    pub fn count(&self, block: usize, column: usize) -> usize {
        self.presence[block * self.columns + column].count.into()
    }

    /// The row of a column's last value before a block.
    fn last_before(&self, block: usize, column: usize) -> Option<usize> {
        let block = (0..block).rev().find(|&block| self.count(block, column) > 0)?;
        Some(
            block * self.block_rows
                + usize::from(self.presence[block * self.columns + column].last),
        )
    }

    /// The row of a column's first value from a block on.
    fn first_from(&self, block: usize, column: usize) -> Option<usize> {
        let block = (block..self.blocks()).find(|&block| self.count(block, column) > 0)?;
        Some(
            block * self.block_rows
                + usize::from(self.presence[block * self.columns + column].first),
        )
    }

    pub fn windows(&self) -> usize {
        self.blocks().div_ceil(WINDOW_BLOCKS)
    }

    /// In time order, a window also holds a block on each side, and the rows of each column's
    /// nearest values beyond those.
    pub fn window(&self, source: &dyn Rows, index: usize, is_ordered: bool) -> Result<Window> {
        let blocks = index * WINDOW_BLOCKS..(index + 1) * WINDOW_BLOCKS;
        let rows = self.span(blocks.clone());
        let margin = usize::from(is_ordered);
        let wide = self.span(blocks.start.saturating_sub(margin)..blocks.end + margin);
        let anchors = |find: &dyn Fn(usize) -> Option<usize>| {
            let columns = if is_ordered { self.columns } else { 0 };
            let mut found: Vec<usize> = (0..columns).filter_map(find).collect();
            found.retain(|row| !wide.contains(row));
            found.sort_unstable_by_key(|row| row.abs_diff(rows.start));
            found.dedup();
            found.truncate(ANCHOR_CELLS.div_ceil(self.columns));
            found.sort_unstable();
            found
        };
        let mut frame = Frame::empty(self.columns);
        for row in anchors(&|column| self.last_before(blocks.start, column)) {
            frame.load(source, row..row + 1)?;
        }
        let start = frame.rows() + rows.start - wide.start;
        frame.load(source, wide.clone())?;
        for row in anchors(&|column| self.first_from(blocks.end, column)) {
            frame.load(source, row..row + 1)?;
        }
        Ok(Window { frame, core: start..start + rows.len(), rows })
    }

    /// The windows from `first` on that are worked on side by side, with their numbers: at most `most`.
    pub fn windows_from(
        &self,
        source: &dyn Rows,
        (first, most): (usize, usize),
        is_ordered: bool,
    ) -> Result<Vec<(usize, Window)>> {
        let (mut windows, mut cells) = (Vec::new(), 0);
        for index in (first..self.windows()).take(most) {
            let window = self.window(source, index, is_ordered)?;
            let size = window.frame.values.len();
            windows.push((index, window));
            cells += size;
            if cells + size > CELLS_AT_ONCE {
                break;
            }
        }
        Ok(windows)
    }

    /// The cells of a window's core that lie in a run of more than `longest` gaps in their column.
    pub fn long_gaps(&self, window: &Window, longest: usize) -> Vec<usize> {
        let Window { frame, core, rows } = window;
        let blocks = rows.start / self.block_rows..rows.end.div_ceil(self.block_rows);
        let mut cells = Vec::new();
        for column in 0..self.columns {
            let mut start = self.last_before(blocks.start, column).map_or(0, |row| row + 1);
            let within = frame.entries(column).filter(|(row, _)| core.contains(row));
            let ends = within.map(|(row, _)| row - core.start + rows.start);
            for end in ends.chain([self.first_from(blocks.end, column).unwrap_or(self.rows)]) {
                for row in start.max(rows.start)..end.min(rows.end) {
                    let series = self.series_of(row);
                    if end.min(series.end) - start.max(series.start) > longest {
                        cells.push((row - rows.start) * self.columns + column);
                    }
                }
                start = end + 1;
            }
        }
        cells
    }

    fn series_of(&self, row: usize) -> Range<usize> {
        let later = self.series_starts.partition_point(|&start| start <= row);
        self.series_starts[later - 1]..self.series_starts.get(later).copied().unwrap_or(self.rows)
    }
}

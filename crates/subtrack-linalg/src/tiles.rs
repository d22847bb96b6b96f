//! The tall factor of a basis of low rank, in tiles of 8 rows × d.

use faer::Mat;

use crate::isa::InstructionSet;
use crate::kernels::LINE;
use crate::kernels::masked::{self, Change, Sums};
use crate::kernels::memory::{Aligned, aligned_zeros};
use crate::observed::Entries;
use crate::rows::Rows;
use crate::storage::View;

/// The highest rank whose sums all fit in vector registers.
pub(crate) const MAX_RANK: usize = 6;

/// From this rank on, tiles have room to become rows.
pub(crate) const LEAST_CONVERTIBLE_RANK: usize = 3;

/// An n × d matrix Y in tiles, each stored column by column.
///
/// From rank 2, a masked update waits for the next sample's first pass, so that Y crosses the
/// caches once a sample and not twice. At rank 1 the copy of the sample would cost as much.
#[derive(Clone, Debug)]
pub struct Tiles {
    isa: InstructionSet,
    /// The tiles, then the last masked sample, padded with NaN.
    data: Aligned,
    nrows: usize,
    ncols: usize,
    /// The z and v of the update that waits.
    pending: Option<[[f64; MAX_RANK]; 2]>,
    /// Passes take turns, to start on what the last one left in the nearest cache.
    backwards: bool,
}

/// Evaluates `$body` with the constant `D` set to the rank of `$tiles`.
macro_rules! at_rank {
    ($tiles:expr, $body:expr) => {
        crate::with_rank!($tiles.ncols, [1 2 3 4 5 6], $body)
    };
}

fn array<const D: usize>(vector: &[f64]) -> [f64; D] {
    std::array::from_fn(|j| vector[j])
}

fn change<const D: usize>(z: &[f64], v: &[f64]) -> Change<D> {
    Change { z: array(z), v: array(v) }
}

/// Padded with zeros.
fn transposed(lines: &[[f64; LINE]]) -> [[f64; LINE]; LINE] {
    std::array::from_fn(|i| std::array::from_fn(|j| lines.get(j).map_or(0.0, |line| line[i])))
}

fn pairs(entries: Entries<'_>) -> impl DoubleEndedIterator<Item = (usize, f64)> {
    entries.indices.iter().copied().zip(entries.values.iter().copied())
}

fn store<const D: usize>(found: &Sums<f64, D>, sums: &mut Rows) {
    for (i, row) in found.gram.iter().chain([&found.cross]).enumerate() {
        // One whole store, so that the vector load that follows need not wait.
        let line: [f64; LINE] = std::array::from_fn(|j| if j < D { row[j] } else { 0.0 });
        sums.padded_row_mut(i).copy_from_slice(&line);
    }
}

impl Tiles {
    pub(crate) fn zeros(isa: InstructionSet, nrows: usize, ncols: usize) -> Self {
        let room = if ncols < LEAST_CONVERTIBLE_RANK { ncols + 1 } else { LINE };
        Self::from_data(isa, aligned_zeros(nrows.next_multiple_of(LINE) * room), nrows, ncols)
    }

    fn from_data(isa: InstructionSet, mut data: Aligned, nrows: usize, ncols: usize) -> Self {
        data.truncate(nrows.next_multiple_of(LINE) * (ncols + 1));
        Self { isa, data, nrows, ncols, pending: None, backwards: false }
    }

    /// Rearranges `rows` within their own memory, and takes it.
    pub(crate) fn take_from(rows: &mut Rows) -> Self {
        let (nrows, ncols, mut data) = (rows.nrows(), rows.ncols(), rows.take_data());
        data.resize(nrows.next_multiple_of(LINE) * LINE, 0.0);
        let lines = data.as_chunks_mut::<LINE>().0;
        for tile in 0..nrows.div_ceil(LINE) {
            let columns = transposed(&lines[tile * LINE..][..LINE]);
            lines[tile * ncols..][..ncols].copy_from_slice(&columns[..ncols]);
        }
        Self::from_data(rows.isa(), data, nrows, ncols)
    }

    /// The reverse of [`Tiles::take_from`].
    pub(crate) fn give_to_rows(&mut self) -> Rows {
        at_rank!(self, _ = self.current::<D>());
        let (nrows, ncols) = self.shape();
        let mut data = std::mem::replace(&mut self.data, Aligned::new(64));
        data.resize(nrows.next_multiple_of(LINE) * LINE, 0.0);
        let lines = data.as_chunks_mut::<LINE>().0;
        for tile in (0..nrows.div_ceil(LINE)).rev() {
            let rows = transposed(&lines[tile * ncols..][..ncols]);
            lines[tile * LINE..][..LINE].copy_from_slice(&rows);
        }
        data.truncate(nrows * LINE);
        Rows::from_data(self.isa, data, (nrows, ncols))
    }

    pub(crate) fn into_mat(mut self) -> Mat<f64> {
        let mut matrix = Mat::zeros(self.nrows, self.ncols);
        at_rank!(self, {
            let tiles = self.current::<D>();
            for j in 0..D {
                let (lines, rest) = matrix.col_as_slice_mut(j).as_chunks_mut();
                lines.iter_mut().zip(&*tiles).for_each(|(line, tile)| *line = tile[j]);
                rest.iter_mut().zip(tiles[tiles.len() - 1][j]).for_each(|(to, entry)| *to = entry);
            }
        });
        matrix
    }

    fn shape(&self) -> (usize, usize) {
        (self.nrows, self.ncols)
    }

    fn split<const D: usize>(&mut self) -> (&mut [[[f64; LINE]; D]], &mut [f64]) {
        let (tiles, saved) = self.data.split_at_mut(self.nrows.next_multiple_of(LINE) * D);
        (tiles.as_chunks_mut().0.as_chunks_mut().0, saved)
    }

    /// The tiles, with no update waiting.
    #[inline]
    fn current<const D: usize>(&mut self) -> &mut [[[f64; LINE]; D]] {
        let (isa, pending) = (self.isa, self.pending.take());
        let (tiles, saved) = self.split();
        if let Some([z, v]) = pending {
            masked::update(isa, tiles, saved, change(&z, &v));
        }
        tiles
    }

    #[inline]
    pub(crate) fn entry(&mut self, row: usize, column: usize) -> &mut f64 {
        at_rank!(self, &mut self.current::<D>()[row / LINE][column][row % LINE])
    }

    /// Fills `sums` as [`Rows::sums`] does. Returns the number of entries and their squares' sum.
    pub(crate) fn sums(&mut self, view: View<'_>, sums: &mut Rows) -> (usize, f64) {
        at_rank!(self, {
            let found = match view {
                View::Masked(dense) => self.masked_sums::<D>(dense),
                View::Listed(entries) => Sums {
                    count: entries.indices.len() as f64,
                    ..masked::listed_sums(self.current(), pairs(entries))
                },
            };
            store(&found, sums);
            (found.count as usize, found.squares)
        })
    }

    fn masked_sums<const D: usize>(&mut self, dense: &[f64]) -> Sums<f64, D> {
        let (isa, backwards, pending) = (self.isa, self.backwards, self.pending.take());
        let (tiles, saved) = self.split();
        if D == 1 {
            return masked::sums(isa, tiles, dense);
        }
        let [z, v] = pending.unwrap_or_else(|| {
            saved.fill(f64::NAN);
            Default::default()
        });
        masked::update_and_sums(isa, tiles, saved, change(&z, &v), dense, backwards)
    }

    /// Y ← Y + (y − Y z) vᵀ on the observed rows, for the sample of the last [`Tiles::sums`].
    pub(crate) fn update(&mut self, view: View<'_>, z: &[f64], v: &[f64]) {
        match view {
            View::Masked(dense) if self.ncols == 1 => {
                masked::update::<1>(self.isa, self.current(), dense, change(z, v));
            }
            View::Masked(_) => {
                self.pending = Some([array(z), array(v)]);
                self.backwards = !self.backwards;
            }
            View::Listed(entries) => at_rank!(
                self,
                masked::listed_update::<D>(self.current(), pairs(entries).rev(), change(z, v))
            ),
        }
    }

    /// ‖y − Y z‖² over the observed rows.
    pub(crate) fn residual_squares(&mut self, view: View<'_>, z: &[f64]) -> f64 {
        at_rank!(
            self,
            match view {
                View::Masked(dense) => {
                    masked::residual_squares::<D>(self.isa, self.current(), dense, array(z))
                }
                View::Listed(entries) => {
                    masked::listed_residual_squares::<D>(self.current(), pairs(entries), array(z))
                }
            }
        )
    }

    /// Writes YᵀY to the lower triangle of `sums`.
    pub(crate) fn gram(&mut self, sums: &mut Rows) {
        at_rank!(self, store(&masked::gram::<D>(self.isa, self.current()), sums));
    }

    /// Y ← Y C.
    pub(crate) fn transform(&mut self, c: &Rows) {
        at_rank!(self, {
            let c = std::array::from_fn(|i| array(c.row(i)));
            masked::transform::<D>(self.isa, self.current(), c);
        });
    }
}

//! The tall factor of a basis, in the layout that suits its rank.

use faer::{Mat, MatRef};

use crate::isa::InstructionSet;
use crate::kernels::{Aligned, LINE, aligned_zeros, masked};
use crate::observed::Entries;
use crate::rows::Rows;

/// The highest rank whose sums all fit in vector registers.
const MAX_TILED_RANK: usize = 4;

/// A sample as the kernels take it.
#[derive(Clone, Copy)]
pub(crate) enum View<'a> {
    Masked(&'a [f64]),
    Listed(Entries<'a>),
}

/// An n × d matrix Y.
#[derive(Clone, Debug)]
pub(crate) enum Storage {
    Tiles(Tiles),
    Rows(Rows),
}

#[derive(Clone, Debug)]
pub(crate) struct Tiles {
    isa: InstructionSet,
    data: Aligned,
    nrows: usize,
    ncols: usize,
}

/// Evaluates `$body` with the constant `D` set to the rank of `$tiles`.
macro_rules! at_rank {
    ($tiles:expr, $body:expr) => {
        at_rank!($tiles, $body, 1 2 3 4)
    };
    ($tiles:expr, $body:expr, $($rank:literal)*) => {
        match $tiles.ncols {
            $($rank => {
                const D: usize = $rank;
                $body
            })*
            _ => unreachable!("higher ranks are stored as rows"),
        }
    };
}

fn array<const D: usize>(vector: &[f64]) -> [f64; D] {
    std::array::from_fn(|j| vector[j])
}

fn pairs(entries: Entries<'_>) -> impl DoubleEndedIterator<Item = (usize, f64)> {
    entries.indices.iter().copied().zip(entries.values.iter().copied())
}

impl Tiles {
    fn position(&self, row: usize, column: usize) -> usize {
        (row / LINE * self.ncols + column) * LINE + row % LINE
    }

    fn tiles<const D: usize>(&self) -> &[[[f64; LINE]; D]] {
        self.data.as_chunks().0.as_chunks().0
    }

    fn tiles_mut<const D: usize>(&mut self) -> &mut [[[f64; LINE]; D]] {
        self.data.as_chunks_mut().0.as_chunks_mut().0
    }

    /// Fills `sums` as [`Rows::sums`] does. Returns the number of entries and their squares' sum.
    pub(crate) fn sums(&self, view: View<'_>, sums: &mut Rows) -> (usize, f64) {
        at_rank!(self, {
            let found = match view {
                View::Masked(dense) => masked::sums::<D>(self.isa, self.tiles(), dense),
                View::Listed(entries) => masked::Sums {
                    count: entries.indices.len() as f64,
                    ..masked::listed_sums(self.tiles(), pairs(entries))
                },
            };
            store(&found, sums);
            (found.count as usize, found.squares)
        })
    }
}

fn store<const D: usize>(found: &masked::Sums<f64, D>, sums: &mut Rows) {
    for (i, row) in found.gram.iter().chain([&found.cross]).enumerate() {
        // One whole store, so that the vector load that follows need not wait.
        let line: [f64; LINE] = std::array::from_fn(|j| if j < D { row[j] } else { 0.0 });
        sums.padded_row_mut(i).copy_from_slice(&line);
    }
}

impl Storage {
    pub(crate) fn new(isa: InstructionSet, matrix: MatRef<'_, f64>) -> Self {
        let (nrows, ncols) = matrix.shape();
        let mut storage = if ncols <= MAX_TILED_RANK {
            let data = aligned_zeros(nrows.next_multiple_of(LINE) * ncols);
            Self::Tiles(Tiles { isa, data, nrows, ncols })
        } else {
            Self::Rows(Rows::zeros_on(isa, nrows, ncols))
        };
        for i in 0..nrows {
            (0..ncols).for_each(|j| *storage.entry_mut(i, j) = matrix[(i, j)]);
        }
        storage
    }

    pub(crate) fn to_mat(&self) -> Mat<f64> {
        match self {
            Self::Tiles(tiles) => Mat::from_fn(tiles.nrows, tiles.ncols, |i, j| self.entry(i, j)),
            Self::Rows(rows) => rows.to_mat(),
        }
    }

    #[inline]
    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        match self {
            Self::Tiles(tiles) => tiles.data[tiles.position(row, column)],
            Self::Rows(rows) => rows.row(row)[column],
        }
    }

    #[inline]
    pub(crate) fn entry_mut(&mut self, row: usize, column: usize) -> &mut f64 {
        match self {
            Self::Tiles(tiles) => {
                let position = tiles.position(row, column);
                &mut tiles.data[position]
            }
            Self::Rows(rows) => &mut rows.row_mut(row)[column],
        }
    }

    /// Writes YᵀY to the lower triangle of `sums`.
    pub(crate) fn gram(&self, sums: &mut Rows) {
        match self {
            Self::Tiles(tiles) => at_rank!(tiles, {
                let every_row = (0..tiles.nrows).map(|index| (index, 0.0));
                store(&masked::listed_sums::<D>(tiles.tiles(), every_row), sums);
            }),
            Self::Rows(rows) => rows.gram(sums),
        }
    }

    /// ‖y − Y z‖² over the observed rows.
    pub(crate) fn residual_squares(&self, view: View<'_>, z: &[f64]) -> f64 {
        match (self, view) {
            (Self::Tiles(tiles), View::Masked(dense)) => at_rank!(
                tiles,
                masked::residual_squares::<D>(tiles.isa, tiles.tiles(), dense, array(z))
            ),
            (Self::Tiles(tiles), View::Listed(entries)) => at_rank!(
                tiles,
                masked::listed_residual_squares::<D>(tiles.tiles(), pairs(entries), array(z))
            ),
            (Self::Rows(rows), View::Listed(entries)) => {
                rows.residual_squares(entries.indices, entries.values, z)
            }
            (Self::Rows(_), View::Masked(_)) => unreachable!("rows are always listed"),
        }
    }

    /// Y ← Y + (y − Y z) vᵀ on the observed rows.
    pub(crate) fn update(&mut self, view: View<'_>, z: &[f64], v: &[f64]) {
        match (self, view) {
            (Self::Tiles(tiles), View::Masked(dense)) => at_rank!(
                tiles,
                masked::update::<D>(tiles.isa, tiles.tiles_mut(), dense, array(z), array(v))
            ),
            (Self::Tiles(tiles), View::Listed(entries)) => at_rank!(tiles, {
                let entries = pairs(entries).rev();
                masked::listed_update::<D>(tiles.tiles_mut(), entries, array(z), array(v));
            }),
            (Self::Rows(rows), View::Listed(entries)) => {
                rows.update(entries.indices, entries.values, z, v);
            }
            (Self::Rows(_), View::Masked(_)) => unreachable!("rows are always listed"),
        }
    }

    /// Y ← Y C.
    pub(crate) fn transform(&mut self, c: &Rows, scratch: &mut Rows) {
        match self {
            Self::Tiles(tiles) => at_rank!(tiles, {
                let c = std::array::from_fn(|i| array(c.row(i)));
                masked::transform::<D>(tiles.isa, tiles.tiles_mut(), c);
            }),
            Self::Rows(rows) => rows.transform(c, scratch),
        }
    }
}

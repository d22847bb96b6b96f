//! The tall factor of a basis, in the layout that suits its rank.

use faer::{Mat, MatRef};

use crate::isa::InstructionSet;
use crate::observed::Entries;
use crate::rows::Rows;
use crate::tiles::{self, Tiles};

/// A sample as the kernels take it.
#[derive(Clone, Copy)]
pub enum View<'a> {
    /// One value per row, NaN where missing. Only for tiles.
    Masked(&'a [f64]),
    /// The observed entries.
    Listed(Entries<'a>),
}

impl<'a> View<'a> {
    fn listed(self) -> Entries<'a> {
        match self {
            Self::Listed(entries) => entries,
            Self::Masked(_) => unreachable!("only tiles are masked"),
        }
    }
}

/// An n × d matrix Y. Reading takes `&mut`, since an update may be waiting.
#[derive(Clone, Debug)]
pub enum Storage {
    /// Up to rank 4.
    Tiles(Tiles),
    /// From rank 5.
    Rows(Rows),
}

impl Storage {
    /// A copy of `matrix`.
    pub fn new(isa: InstructionSet, matrix: MatRef<'_, f64>) -> Self {
        let (nrows, ncols) = matrix.shape();
        let mut storage = if ncols <= tiles::MAX_RANK {
            Self::Tiles(Tiles::zeros(isa, nrows, ncols))
        } else {
            Self::Rows(Rows::zeros_on(isa, nrows, ncols))
        };
        for i in 0..nrows {
            (0..ncols).for_each(|j| *storage.entry(i, j) = matrix[(i, j)]);
        }
        storage
    }

    pub(crate) fn into_mat(self) -> Mat<f64> {
        match self {
            Self::Tiles(mut tiles) => {
                let (nrows, ncols) = tiles.shape();
                Mat::from_fn(nrows, ncols, |i, j| *tiles.entry(i, j))
            }
            Self::Rows(rows) => rows.to_mat(),
        }
    }

    #[inline]
    pub(crate) fn entry(&mut self, row: usize, column: usize) -> &mut f64 {
        match self {
            Self::Tiles(tiles) => tiles.entry(row, column),
            Self::Rows(rows) => &mut rows.row_mut(row)[column],
        }
    }

    /// Fills `sums` as [`Rows::sums`] does. Returns the number of entries and their squares' sum.
    pub fn sums(&mut self, view: View<'_>, sums: &mut Rows) -> (usize, f64) {
        match self {
            Self::Tiles(tiles) => tiles.sums(view, sums),
            Self::Rows(rows) => {
                let Entries { indices, values, squares } = view.listed();
                rows.sums(indices, values, sums);
                (indices.len(), squares)
            }
        }
    }

    /// Y ← Y + (y − Y z) vᵀ on the observed rows, for the sample of the last [`Storage::sums`].
    pub fn update(&mut self, view: View<'_>, z: &[f64], v: &[f64]) {
        match self {
            Self::Tiles(tiles) => tiles.update(view, z, v),
            Self::Rows(rows) => rows.update(view.listed().indices, view.listed().values, z, v),
        }
    }

    /// ‖y − Y z‖² over the observed rows.
    pub(crate) fn residual_squares(&mut self, view: View<'_>, z: &[f64]) -> f64 {
        match self {
            Self::Tiles(tiles) => tiles.residual_squares(view, z),
            Self::Rows(rows) => {
                rows.residual_squares(view.listed().indices, view.listed().values, z)
            }
        }
    }

    /// Writes YᵀY to the lower triangle of `sums`.
    pub(crate) fn gram(&mut self, sums: &mut Rows) {
        match self {
            Self::Tiles(tiles) => tiles.gram(sums),
            Self::Rows(rows) => rows.gram(sums),
        }
    }

    /// Y ← Y C.
    pub(crate) fn transform(&mut self, c: &Rows, scratch: &mut Rows) {
        match self {
            Self::Tiles(tiles) => tiles.transform(c),
            Self::Rows(rows) => rows.transform(c, scratch),
        }
    }
}

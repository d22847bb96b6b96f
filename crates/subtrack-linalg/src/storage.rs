//! The tall factor of a basis, in the layout that suits its rank and its samples.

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
    /// For a low rank and many observed entries.
    Tiles(Tiles),
    /// For the rest.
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

    /// Changes from tiles to rows or back, without allocating.
    fn convert(&mut self) {
        *self = match self {
            Self::Tiles(tiles) => Self::Rows(tiles.give_to_rows()),
            Self::Rows(rows) => Self::Tiles(Tiles::take_from(rows)),
        };
    }

    pub(crate) fn into_mat(self) -> Mat<f64> {
        match self {
            Self::Tiles(tiles) => tiles.into_mat(),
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

/// Chooses a storage's layout as samples come.
///
/// Masking tiles costs the same whatever is observed; gathering rows costs by the entry. The layout
/// changes once the wrong one has cost more than the change will.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The number of observed entries at which both cost the same, if there is a choice.
    even: Option<f64>,
    /// By how many entries recent samples have been on the other layout's side of that.
    regret: f64,
    most_regret: f64,
}

impl Layout {
    /// For a storage of this shape.
    pub fn new(isa: InstructionSet, (nrows, rank): (usize, usize)) -> Self {
        /// Gathering a row takes as long as this many vector multiply-adds of the masked form.
        const ROW_COST: f64 = 19.0;
        let per_row = ((rank + 1) * (rank + 2) / 2 + 2 * rank) as f64 / isa.lanes() as f64;
        let has_choice = (tiles::LEAST_CONVERTIBLE_RANK..=tiles::MAX_RANK).contains(&rank);
        let even = has_choice.then_some(nrows as f64 * per_row / ROW_COST);
        Self { even, regret: 0.0, most_regret: 4.0 * nrows as f64 }
    }

    /// Notes a sample of `count` entries.
    pub fn adapt(&mut self, storage: &mut Storage, count: usize) {
        let Some(even) = self.even else { return };
        let sign = if matches!(storage, Storage::Tiles(_)) { 1.0 } else { -1.0 };
        self.regret = (self.regret + sign * (even - count as f64)).max(0.0);
        if self.regret > self.most_regret {
            storage.convert();
            self.regret = 0.0;
        }
    }
}

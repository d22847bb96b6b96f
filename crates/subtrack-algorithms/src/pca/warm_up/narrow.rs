//! A few rows of a vast table leave most columns empty, so they are fitted without those.

use subtrack_linalg::internal::{Entries, Rows};

use crate::pca::ppca::maximize::Maximum;
use crate::pca::ppca::model::Parameters;
use crate::pca::ppca::moments::Moments;
use crate::pca::settings::is_vast;

/// The columns that some rows have.
pub(super) struct Narrowing {
    pub columns: Vec<usize>,
    /// Each row's indices among those columns.
    indices: Vec<Vec<usize>>,
}

impl Narrowing {
    /// `None` unless it would leave out most columns of a vast table.
    pub fn of(rows: &[Entries<'_>], dimension: usize, rank: usize) -> Option<Self> {
        let entries: usize = rows.iter().map(|row| row.indices.len()).sum();
        if !is_vast(dimension) || entries > dimension / 2 {
            return None;
        }
        let mut columns: Vec<usize> = rows.iter().flat_map(|row| row.indices).copied().collect();
        columns.sort_unstable();
        columns.dedup();
        let place = |index: &usize| columns.partition_point(|column| column < index);
        let indices = rows.iter().map(|row| {
            let places: Vec<usize> = row.indices.iter().map(place).collect();
            // A row that now has every column would have to list them in order.
            (places.len() < columns.len() || places.is_sorted()).then_some(places)
        });
        let indices = indices.collect::<Option<_>>()?;
        (columns.len() >= rank).then_some(Self { columns, indices })
    }

    pub fn rows<'a>(&'a self, rows: &[Entries<'a>]) -> Vec<Entries<'a>> {
        rows.iter().zip(&self.indices).map(|(row, indices)| Entries { indices, ..*row }).collect()
    }

    /// A fit of the narrow rows, for all columns. `shift` gives the means of the others.
    pub fn widen(
        &self,
        maximum: Maximum,
        moments: &Moments,
        shift: Vec<f64>,
    ) -> (Maximum, Moments) {
        let Maximum { parameters, relative_noise } = maximum;
        let pairs = || self.columns.iter().copied().zip(0..);
        let spread = |values: &[f64], mut all: Vec<f64>| {
            pairs().for_each(|(i, j)| all[i] = values[j]);
            all
        };
        let mut loadings = Rows::zeros(shift.len(), moments.rank());
        pairs().for_each(|(i, j)| loadings[i].copy_from_slice(&parameters.loadings[j]));
        let intercept = spread(&parameters.intercept, shift.clone());
        let weight = spread(&parameters.weight, vec![0.0; shift.len()]);
        let relative_noise = spread(&relative_noise, vec![1.0; shift.len()]);
        let mut wide = Moments::new(shift, moments.rank());
        wide.copy_columns(moments, pairs());
        let parameters = Parameters { loadings, intercept, weight, ..parameters };
        (Maximum { parameters, relative_noise }, wide)
    }
}

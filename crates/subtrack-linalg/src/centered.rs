//! A tall matrix of low rank with a centre and a weight for each row, for dense samples with gaps.

use crate::kernels::LINE;
use crate::kernels::centered::{self, Totals};
use crate::rows::Rows;

/// A copy that is laid out to be read from end to end, whatever is observed.
#[derive(Clone, Debug)]
pub struct CenteredTiles {
    lines: Rows,
    rank: usize,
}

impl CenteredTiles {
    /// The highest rank that it takes.
    pub const MAX_RANK: usize = 6;

    /// A copy of `matrix`, which has at most [`MAX_RANK`](Self::MAX_RANK) columns.
    pub fn new(matrix: &Rows, centers: &[f64], weights: &[f64]) -> Self {
        let rank = matrix.ncols();
        let mut lines =
            Rows::zeros_on(matrix.isa(), centers.len().div_ceil(LINE) * (rank + 2), LINE);
        let all = lines.as_mut_slice().as_chunks_mut::<LINE>().0;
        for (i, (&center, &weight)) in centers.iter().zip(weights).enumerate() {
            let tile = &mut all[i / LINE * (rank + 2)..][..rank + 2];
            tile.iter_mut().zip(&matrix[i]).for_each(|(line, &entry)| line[i % LINE] = entry);
            (tile[rank][i % LINE], tile[rank + 1][i % LINE]) = (center, weight);
        }
        Self { lines, rank }
    }

    /// Fills `sums` as [`Rows::sums`] does, for the entries of `dense` centred and weighted.
    pub fn sums(&self, dense: &[f64], sums: &mut Rows) -> Totals {
        sums.clear();
        let (isa, tiles) = (self.lines.isa(), self.lines.as_slice().as_chunks().0);
        let sums = sums.as_mut_slice().as_chunks_mut().0;
        crate::with_rank!(self.rank, [1 2 3 4 5 6], centered::sums::<D>(isa, tiles, dense, sums))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::internal::{InstructionSet, dot, signed_unit};

    #[test]
    fn the_sums_are_those_of_the_listed_rows() {
        for isa in InstructionSet::available() {
            for (n, rank) in [(5, 1), (8, 2), (255, 3), (256, 4), (700, 5), (1031, 6)] {
                let column = |seed| (0..n).map(|i| signed_unit(seed, i, 0)).collect::<Vec<_>>();
                let (centers, weights) = (column(1), column(2));
                let gapped = |y: f64| if y > 0.3 { f64::NAN } else { y };
                let dense: Vec<f64> = column(3).into_iter().map(gapped).collect();
                let mut matrix = Rows::zeros_on(isa, n, rank);
                (0..n * rank).for_each(|k| matrix[k / rank][k % rank] = signed_unit(4, k, 0));
                let indices: Vec<usize> = (0..n).filter(|&i| !dense[i].is_nan()).collect();
                let residuals: Vec<f64> =
                    indices.iter().map(|&i| (dense[i] - centers[i]) * weights[i]).collect();

                let [mut found, mut listed] = [(); 2].map(|()| Rows::zeros_on(isa, rank + 1, rank));
                let totals =
                    CenteredTiles::new(&matrix, &centers, &weights).sums(&dense, &mut found);
                matrix.sums(&indices, &residuals, &mut listed);
                assert_eq!(totals.count, indices.len() as f64);
                let squares: f64 = indices.iter().map(|&i| dense[i] * dense[i]).sum();
                assert!((totals.squares - squares).abs() < 1e-11);
                assert!((totals.energy - dot(&residuals, &residuals)).abs() < 1e-11);
                for a in 0..=rank {
                    assert!(
                        (0..rank.min(a + 1)).all(|b| (found[a][b] - listed[a][b]).abs() < 1e-11)
                    );
                }
            }
        }
    }
}

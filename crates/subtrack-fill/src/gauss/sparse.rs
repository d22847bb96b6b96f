//! Sums of packed matrices, with weights of which many are zero since their cells are gaps.

use subtrack_linalg::MatRef;

use super::small::{accumulate, add_scaled, vectorized, view};

/// So many matrices, cut to a tile each, stay in the processor's first cache.
const BLOCK: usize = 64;
/// A tile's sum fills the registers. Every packed length is a multiple of the narrow one.
const TILES: (usize, usize) = (48, 16);
/// With shorter matrices, or a larger share of weights, a dense product is faster.
const SHORTEST: usize = 96;
const DENSEST: f64 = 0.7;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Tile<const N: usize>([f64; N]);

/// The weights that are not zero in one block, with the end of each row's.
struct Entries {
    all: Vec<(usize, f64)>,
    ends: Vec<usize>,
}

/// `out += weights · matrices`, with a matrix in each row of `out` and `matrices`.
pub(super) fn add_weighted(out: &mut [f64], weights: MatRef<'_, f64>, matrices: &[f64]) {
    let (rows, count) = weights.shape();
    let length = matrices.len() / count;
    let used = || weights.row_iter().flat_map(|row| row.iter()).filter(|w| **w != 0.0).count();
    if length < SHORTEST || used() as f64 > DENSEST * (rows * count) as f64 {
        return accumulate(out, weights, view(matrices, length));
    }
    let mut entries = Entries { all: vec![(0, 0.0); rows * BLOCK.min(count)], ends: Vec::new() };
    for block in crate::work::pieces(count, BLOCK) {
        let mut found = 0;
        entries.ends.clear();
        for row in weights.subcols(block.start, block.len()).row_iter() {
            for (at, &weight) in row.iter().enumerate() {
                entries.all[found] = (at, weight);
                found += usize::from(weight != 0.0);
            }
            entries.ends.push(found);
        }
        let matrices = &matrices[block.start * length..block.end * length];
        let wide = length / TILES.0 * TILES.0;
        add_tiles::<{ TILES.0 }>(out, &entries, matrices, length, 0..wide);
        add_tiles::<{ TILES.1 }>(out, &entries, matrices, length, wide..length);
    }
}

fn add_tiles<const N: usize>(
    out: &mut [f64],
    entries: &Entries,
    matrices: &[f64],
    length: usize,
    span: std::ops::Range<usize>,
) {
    vectorized(
        #[inline(always)]
        || {
            let mut tiles = [Tile([0.0; N]); BLOCK];
            for first in span.step_by(N) {
                for (tile, matrix) in tiles.iter_mut().zip(matrices.chunks_exact(length)) {
                    tile.0 = matrix[first..].as_chunks().0[0];
                }
                let mut start = 0;
                for (out, &end) in out.chunks_exact_mut(length).zip(&entries.ends) {
                    let out: &mut [f64; N] = &mut out[first..].as_chunks_mut().0[0];
                    let mut sum = *out;
                    for &(at, weight) in &entries.all[start..end] {
                        let tile = &tiles[at % BLOCK].0;
                        for j in 0..N {
                            sum[j] = weight.mul_add(tile[j], sum[j]);
                        }
                    }
                    (*out, start) = (sum, end);
                }
            }
        },
    );
}

/// As [`add_weighted`], where each weight is either zero or its entry of `full`. A row that has
/// most of them is the sum of all, less those that it lacks.
pub(super) fn add_selected(
    out: &mut [f64],
    weights: MatRef<'_, f64>,
    full: &[f64],
    matrices: &[f64],
) {
    let length = matrices.len() / full.len();
    if length < SHORTEST {
        return accumulate(out, weights, view(matrices, length));
    }
    let mut total = vec![0.0; length];
    matrices.chunks_exact(length).zip(full).for_each(|(one, &w)| add_scaled(&mut total, w, one));
    let mut changes = Vec::with_capacity(weights.nrows() * full.len());
    for (row, out) in weights.row_iter().zip(out.chunks_exact_mut(length)) {
        let has_most = f64::from(2 * row.iter().filter(|w| **w != 0.0).count() > full.len());
        add_scaled(out, has_most, &total);
        changes.extend(row.iter().zip(full).map(|(weight, full)| weight - has_most * full));
    }
    add_weighted(out, view(&changes, full.len()), matrices);
}

#[cfg(test)]
mod tests {
    use subtrack_linalg::internal::signed_unit;

    use super::super::small::{MAX_RANK, packed_len, times};
    use super::*;

    #[test]
    fn both_sums_agree_with_the_dense_product() {
        let (rows, count) = (9, 150);
        let full: Vec<f64> = (0..count).map(|k| 2.0 + signed_unit(1, 0, k)).collect();
        // The rows go from no weight to all of them.
        let is_used = |at: usize| signed_unit(2, 0, at) < (at / count) as f64 / 4.0 - 1.0;
        let weights: Vec<f64> =
            (0..rows * count).map(|at| f64::from(is_used(at)) * full[at % count]).collect();
        for length in (4..=MAX_RANK).step_by(4).map(packed_len) {
            let matrices: Vec<f64> = (0..count * length).map(|at| signed_unit(3, 0, at)).collect();
            let [mut weighted, mut selected] = [(); 2].map(|()| vec![1.0; rows * length]);
            add_weighted(&mut weighted, view(&weights, count), &matrices);
            add_selected(&mut selected, view(&weights, count), &full, &matrices);
            let dense = times(view(&weights, count), view(&matrices, length));
            for ours in [weighted, selected] {
                assert!(ours.iter().zip(&dense).all(|(a, b)| (a - 1.0 - b).abs() < 1e-11));
            }
        }
    }
}

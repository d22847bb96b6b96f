//! Adds a block of samples to the sums of their columns.

use pulp::Simd;

use super::LINE;
use super::masked::keep;
use super::memory::prefetch;
use crate::backlog::ColumnSums;
use crate::kernel;
use crate::rows::Rows;

/// So many of a column's sums fit in registers, and so many of every sample's in the nearest cache.
pub(crate) const PANEL: usize = 5 * LINE;

/// The columns that share one fetch of each panel.
const RUN: usize = 256;

/// The columns whose products with the vectors are summed together.
const GROUP: usize = 4;

/// How many columns ahead of their use the samples, and the sums, are fetched.
const SAMPLES_AHEAD: usize = 3 * LINE;
const SUMS_AHEAD: usize = 6;

/// The fields of a [`Backlog`](crate::backlog::Backlog).
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub samples: &'a Rows,
    pub vectors: &'a Rows,
    pub matrices: &'a Rows,
    pub by_gaps: u64,
    pub len: usize,
}

#[inline(always)]
fn line_of(values: &[f64]) -> [f64; LINE] {
    values.first_chunk().copied().unwrap_or_else(|| {
        let mut line = [0.0; LINE];
        line[..values.len()].copy_from_slice(values);
        line
    })
}

/// For a line of columns from `first` on: writes each sample's deviations, 0 at its gaps, and adds
/// their squares. Gives for each column the samples that have it, as bits.
#[inline(always)]
fn deviate<S: Simd>(
    simd: S,
    samples: &Rows,
    first: usize,
    (shift, squares): ([f64; LINE], &mut [f64; LINE]),
    deviations: &mut [[f64; LINE]],
) -> [u64; LINE] {
    let (data, stride) = (samples.as_slice(), samples.stride());
    let (mut sums, mut members) = (*squares, [0.0; LINE]);
    for (k, deviations) in deviations.iter_mut().enumerate() {
        prefetch(data, k * stride + first + SAMPLES_AHEAD);
        let values = S::as_simd_f64s(&data[k * stride + first..][..LINE]).0;
        let bit = simd.splat_f64s(f64::from_bits(1 << k));
        for (part, &value) in values.iter().enumerate() {
            let seen = simd.equal_f64s(value, value);
            let y = keep(simd, seen, simd.sub_f64s(value, S::as_simd_f64s(&shift).0[part]));
            S::as_mut_simd_f64s(deviations).0[part] = y;
            let sum = &mut S::as_mut_simd_f64s(&mut sums).0[part];
            *sum = simd.add_f64s(*sum, simd.mul_f64s(y, y));
            let bits = &mut S::as_mut_simd_f64s(&mut members).0[part];
            *bits = simd.or_f64s(*bits, keep(simd, seen, bit));
        }
    }
    *squares = sums;
    members.map(f64::to_bits)
}

/// Adds to `WIDTH` vectors of `HEIGHT` rows of `cross`, whose deviations start at `lane`.
#[inline(always)]
fn add_products<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
    simd: S,
    (deviations, lane): (&[[f64; LINE]], usize),
    vectors: &Rows,
    (cross, top, left): (&mut Rows, usize, usize),
) {
    assert!(lane <= LINE - HEIGHT);
    let mut sums = [[simd.splat_f64s(0.0); WIDTH]; HEIGHT];
    for (i, sums) in sums.iter_mut().enumerate() {
        sums.copy_from_slice(&S::as_simd_f64s(cross.padded_row(top + i)).0[left..][..WIDTH]);
    }
    for (line, vector) in deviations.iter().zip(vectors.as_slice().chunks_exact(vectors.stride())) {
        let vector = &S::as_simd_f64s(vector).0[left..][..WIDTH];
        for i in 0..HEIGHT {
            let deviation = simd.splat_f64s(line[lane + i]);
            for j in 0..WIDTH {
                sums[i][j] = simd.mul_add_e_f64s(deviation, vector[j], sums[i][j]);
            }
        }
    }
    for (i, sums) in sums.iter().enumerate() {
        S::as_mut_simd_f64s(cross.padded_row_mut(top + i)).0[left..][..WIDTH].copy_from_slice(sums);
    }
}

#[inline(always)]
fn add_cross<S: Simd, const HEIGHT: usize>(
    simd: S,
    deviations: &[[f64; LINE]],
    vectors: &Rows,
    (cross, top): (&mut Rows, usize),
) {
    let (deviations, width) = ((deviations, top % LINE), cross.ncols().div_ceil(S::F64_LANES));
    for left in (0..width).step_by(3) {
        match width - left {
            1 => add_products::<S, HEIGHT, 1>(simd, deviations, vectors, (cross, top, left)),
            2 => add_products::<S, HEIGHT, 2>(simd, deviations, vectors, (cross, top, left)),
            _ => add_products::<S, HEIGHT, 3>(simd, deviations, vectors, (cross, top, left)),
        }
    }
}

/// Adds `LEN` entries of the matrices of each column's `members` to its row, from `start` on.
#[inline(always)]
fn add_panel<S: Simd, const LEN: usize>(
    simd: S,
    panel: &[[f64; PANEL]],
    members: &[u64],
    (second, start): (&mut Rows, usize),
) {
    let stride = second.stride();
    let data = second.as_mut_slice();
    for (i, &members) in members.iter().enumerate().filter(|(_, members)| **members != 0) {
        for line in 0..LEN.div_ceil(LINE) {
            prefetch(data, start + (i + SUMS_AHEAD) * stride + line * LINE);
        }
        let row = S::as_mut_simd_f64s(&mut data[start + i * stride..][..LEN]).0;
        let (mut sums, mut rest) = ([simd.splat_f64s(0.0); LEN], members);
        sums[..row.len()].copy_from_slice(row);
        while rest != 0 {
            let terms = S::as_simd_f64s(&panel[rest.trailing_zeros() as usize]).0;
            for j in 0..LEN / S::F64_LANES {
                sums[j] = simd.add_f64s(sums[j], terms[j]);
            }
            rest &= rest - 1;
        }
        row.copy_from_slice(&sums[..LEN / S::F64_LANES]);
    }
}

kernel! {
    pub(crate) fn add_block<S>(simd, block: Block<'a>, sums: ColumnSums<'a>) {
        let Block { samples, vectors, matrices, by_gaps, len } = block;
        let ColumnSums { shift, second, cross, squares } = sums;
        let mut deviations = [[0.0; LINE]; u64::BITS as usize];
        let (deviations, mut members) = (&mut deviations[..len], [0; RUN]);
        for run in (0..shift.len()).step_by(RUN) {
            let end = shift.len().min(run + RUN);
            for first in (run..end).step_by(LINE) {
                let (count, mut line) = (LINE.min(end - first), line_of(&squares[first..]));
                let columns = (line_of(&shift[first..]), &mut line);
                let seen = deviate(simd, samples, first, columns, deviations);
                for i in 0..count {
                    (squares[first + i], members[first - run + i]) = (line[i], seen[i] ^ by_gaps);
                }
                let grouped = first + count / GROUP * GROUP;
                for top in (first..grouped).step_by(GROUP) {
                    add_cross::<S, GROUP>(simd, deviations, vectors, (cross, top));
                }
                for top in grouped..first + count {
                    add_cross::<S, 1>(simd, deviations, vectors, (cross, top));
                }
            }
            let (members, stride) = (&members[..end - run], second.stride());
            let panels = matrices.as_slice().as_chunks().0.chunks(samples.nrows());
            for (left, panel) in (0..stride).step_by(PANEL).zip(panels) {
                let place = (&mut *second, run * stride + left);
                match stride - left {
                    8 => add_panel::<S, 8>(simd, panel, members, place),
                    16 => add_panel::<S, 16>(simd, panel, members, place),
                    24 => add_panel::<S, 24>(simd, panel, members, place),
                    32 => add_panel::<S, 32>(simd, panel, members, place),
                    _ => add_panel::<S, PANEL>(simd, panel, members, place),
                }
            }
        }
    }
}

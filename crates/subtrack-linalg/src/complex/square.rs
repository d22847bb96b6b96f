//! Small complex matrices, with no allocation after they are made.

use std::ops::{Index, IndexMut};

use faer::c64;

/// leftᴴ right.
#[inline(always)]
pub fn inner(left: &[c64], right: &[c64]) -> c64 {
    left.iter().zip(right).map(|(a, b)| a.conj() * b).sum()
}

/// The sum of the entries' squared sizes.
#[inline(always)]
pub fn squared_norm(vector: &[c64]) -> f64 {
    vector.iter().map(c64::norm_sqr).sum()
}

/// A square complex matrix, indexed by rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Square {
    size: usize,
    entries: Vec<c64>,
}

impl Index<usize> for Square {
    type Output = [c64];

    #[inline(always)]
    fn index(&self, i: usize) -> &[c64] {
        &self.entries[i * self.size..][..self.size]
    }
}

impl IndexMut<usize> for Square {
    #[inline(always)]
    fn index_mut(&mut self, i: usize) -> &mut [c64] {
        &mut self.entries[i * self.size..][..self.size]
    }
}

impl Square {
    /// The matrix with these entries.
    pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> c64) -> Self {
        Self { size, entries: (0..size * size).map(|k| entry(k / size, k % size)).collect() }
    }

    /// `scale` · I.
    pub fn scalar(size: usize, scale: f64) -> Self {
        Self::from_fn(size, |i, j| if i == j { scale.into() } else { c64::ZERO })
    }

    /// The number of rows.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.size
    }

    /// All rows, end to end.
    #[inline(always)]
    pub fn as_slice(&self) -> &[c64] {
        &self.entries
    }

    /// All rows, end to end.
    #[inline(always)]
    pub fn as_mut_slice(&mut self) -> &mut [c64] {
        &mut self.entries
    }

    /// Sets an entry of a Hermitian matrix, and its mirror image. The diagonal is kept real.
    #[inline(always)]
    pub(super) fn set_pair(&mut self, i: usize, j: usize, entry: c64) {
        let entry = if i == j { entry.re.into() } else { entry };
        (self[j][i], self[i][j]) = (entry.conj(), entry);
    }

    /// The conjugate transpose.
    pub fn adjoint(&self) -> Self {
        Self::from_fn(self.size, |i, j| self[j][i].conj())
    }

    /// This matrix times `right`.
    pub fn times(&self, right: &Self) -> Self {
        Self::from_fn(self.size, |i, j| (0..self.size).map(|k| self[i][k] * right[k][j]).sum())
    }

    /// `image` ← A `vector`.
    #[inline]
    pub fn apply(&self, vector: &[c64], image: &mut [c64]) {
        for (sum, row) in image.iter_mut().zip(self.entries.chunks_exact(self.size)) {
            *sum = row.iter().zip(vector).map(|(a, b)| a * b).sum();
        }
    }

    /// `image` ← Aᴴ `vector`.
    #[inline]
    pub fn apply_adjoint(&self, vector: &[c64], image: &mut [c64]) {
        image.fill(c64::ZERO);
        for (row, weight) in self.entries.chunks_exact(self.size).zip(vector) {
            image.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry.conj() * weight);
        }
    }

    /// A ← A + `scale` · left rightᴴ.
    #[inline]
    pub fn add_outer(&mut self, scale: f64, left: &[c64], right: &[c64]) {
        for (row, a) in self.entries.chunks_exact_mut(self.size).zip(left) {
            row.iter_mut().zip(right).for_each(|(entry, b)| *entry += a * b.conj() * scale);
        }
    }

    /// Becomes the lower triangular L with L Lᴴ = `matrix` + `weight` · `other`, which are
    /// Hermitian. False unless that is positive definite. Entries above the diagonal are not touched.
    #[must_use]
    pub fn factor_sum(&mut self, matrix: &Self, weight: f64, other: &Self) -> bool {
        for j in 0..self.size {
            let pivot = matrix[j][j].re + weight * other[j][j].re - squared_norm(&self[j][..j]);
            if pivot.is_nan() || pivot <= 0.0 {
                return false;
            }
            let root = pivot.sqrt();
            self[j][j] = root.into();
            for i in j + 1..self.size {
                let known = inner(&self[j][..j], &self[i][..j]);
                self[i][j] = (matrix[i][j] + other[i][j] * weight - known) * root.recip();
            }
        }
        true
    }

    /// As [`Square::factor_sum`], for `matrix` alone.
    #[must_use]
    pub fn factor(&mut self, matrix: &Self) -> bool {
        self.factor_sum(matrix, 0.0, matrix)
    }

    /// b ← L⁻¹b, for this factor L.
    #[inline]
    pub fn divide(&self, vector: &mut [c64]) {
        for i in 0..self.size {
            let known: c64 = self[i][..i].iter().zip(&*vector).map(|(l, x)| l * x).sum();
            vector[i] = (vector[i] - known) * self[i][i].re.recip();
        }
    }

    /// b ← (L Lᴴ)⁻¹b.
    #[inline]
    pub fn solve(&self, vector: &mut [c64]) {
        self.divide(vector);
        for i in (0..self.size).rev() {
            let known = vector[i] * self[i][i].re.recip();
            vector[i] = known;
            vector[..i].iter_mut().zip(&self[i]).for_each(|(x, l)| *x -= l.conj() * known);
        }
    }

    /// A row x ← x L⁻ᴴ.
    pub fn divide_row(&self, row: &mut [c64]) {
        for i in 0..self.size {
            row[i] = (row[i] - inner(&self[i][..i], row)) * self[i][i].re.recip();
        }
    }
}

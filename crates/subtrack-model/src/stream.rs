//! Samples from the spiked model.

use rand::RngExt;
use rand_distr::Exp1;
use subtrack_linalg::internal::{InstructionSet, check_non_negative};
use subtrack_linalg::{Error, Mat, MatRef, Sample, kernel, orthonormalize};

use crate::law::{BATCH, Law, Pool};
use crate::mask::{bernoulli_word, spread};
use crate::{Rng, Signal};

/// At or below this α, samples come in sparse form.
const SPARSE_UP_TO: f64 = 0.1;

/// Room for one sample, which [`Stream::draw`] reuses.
#[derive(Clone, Debug, Default)]
pub struct SampleBuffer {
    indices: Vec<usize>,
    values: Vec<f64>,
    /// Where a dense sample lies in `values`, from a cache line's start.
    dense: Option<std::ops::Range<usize>>,
}

impl SampleBuffer {
    /// The last sample drawn: sparse when α ≤ 0.1, and else dense. Empty before the first.
    pub fn sample(&self) -> Sample<'_> {
        match &self.dense {
            Some(range) => Sample::dense(&self.values[range.clone()]),
            None => Sample::sparse(&self.indices, &self.values),
        }
    }
}

/// An endless, seeded stream of samples U c + a with missing entries.
#[derive(Clone, Debug)]
pub struct Stream {
    truth: Mat<f64>,
    signal: Signal,
    rng: Rng,
    isa: InstructionSet,
    noise: Pool,
    coefficients: Pool,
    /// c, for the sample being drawn.
    weights: Vec<f64>,
    /// The share of wild entries, and the least and the largest size of their errors.
    outliers: (f64, [f64; 2]),
}

impl Stream {
    /// A stream with Gaussian noise and coefficients, whose U is `truth` made orthonormal.
    ///
    /// # Errors
    /// If `truth` does not have one column per λ, or its columns are not finite and independent.
    pub fn new(truth: MatRef<'_, f64>, signal: &Signal, rng: Rng) -> Result<Self, Error> {
        Self::on(InstructionSet::best(), truth, signal, rng)
    }

    pub(crate) fn on(
        isa: InstructionSet,
        truth: MatRef<'_, f64>,
        signal: &Signal,
        rng: Rng,
    ) -> Result<Self, Error> {
        Ok(Self {
            truth: checked_truth(truth, (truth.nrows(), signal.rank()))?,
            signal: signal.clone(),
            rng,
            isa,
            noise: Pool::new(Law::Gaussian, isa),
            coefficients: Pool::new(Law::Gaussian, isa),
            weights: vec![0.0; signal.rank()],
            outliers: (0.0, [0.0; 2]),
        })
    }

    /// Draws the noise from `law`, scaled by σ.
    #[must_use]
    pub fn with_noise(self, law: Law) -> Self {
        Self { noise: Pool::new(law, self.isa), ..self }
    }

    /// Draws the coefficients from `law`, scaled by λ.
    #[must_use]
    pub fn with_coefficients(self, law: Law) -> Self {
        Self { coefficients: Pool::new(law, self.isa), ..self }
    }

    /// Makes each entry wild with the chance `share`: it gets an error of either sign, whose size
    /// is uniform from `least` to `largest`.
    ///
    /// # Errors
    /// Unless `share` is in [0, 1), and the sizes are finite with 0 ≤ `least` ≤ `largest`.
    pub fn with_outliers(self, share: f64, least: f64, largest: f64) -> Result<Self, Error> {
        if !(0.0..1.0).contains(&share) {
            return Err(Error::parameter("the share of outliers", share, "in [0, 1)"));
        }
        if check_non_negative("an outlier's size", least)?
            > check_non_negative("an outlier's size", largest)?
        {
            return Err(Error::parameter("an outlier's least size", least, "at most the largest"));
        }
        Ok(Self { outliers: (share, [least, largest]), ..self })
    }

    /// The orthonormal basis U.
    pub fn truth(&self) -> MatRef<'_, f64> {
        self.truth.as_ref()
    }

    /// Changes the subspace for all later samples.
    ///
    /// # Errors
    /// If `truth` has another shape, or its columns are not finite and independent.
    pub fn set_truth(&mut self, truth: MatRef<'_, f64>) -> Result<(), Error> {
        self.truth = checked_truth(truth, self.truth.shape())?;
        Ok(())
    }

    /// Draws the next sample into `buffer`. Noise is drawn for the observed entries only.
    pub fn draw(&mut self, buffer: &mut SampleBuffer) {
        for (weight, lambda) in self.weights.iter_mut().zip(self.signal.lambda()) {
            *weight = lambda * self.coefficients.next(&mut self.rng);
        }
        if self.signal.alpha() <= SPARSE_UP_TO {
            self.draw_sparse(buffer);
        } else {
            self.draw_dense(buffer);
        }
        if self.outliers.0 > 0.0 {
            self.add_outliers(buffer);
        }
    }

    fn add_outliers(&mut self, buffer: &mut SampleBuffer) {
        let (share, [least, largest]) = self.outliers;
        let range = buffer.dense.clone().unwrap_or(0..buffer.values.len());
        let (mut values, mean_gap) = (buffer.values[range].iter_mut(), -(-share).ln_1p().recip());
        while let Some(value) = values.nth((self.rng.sample::<f64, _>(Exp1) * mean_gap) as usize) {
            let place = 2.0 * self.rng.random::<f64>() - 1.0;
            *value += least.copysign(place) + place * (largest - least);
        }
    }

    fn draw_sparse(&mut self, buffer: &mut SampleBuffer) {
        buffer.dense = None;
        buffer.indices.clear();
        buffer.values.clear();
        // The gaps between observed entries are geometric: exponentials, rounded down.
        let mean_gap = -(-self.signal.alpha()).ln_1p().recip();
        let mut index = 0_usize;
        loop {
            let gap = self.rng.sample::<f64, _>(Exp1) * mean_gap;
            index = index.saturating_add(gap as usize);
            if index >= self.truth.nrows() {
                break;
            }
            buffer.indices.push(index);
            buffer.values.push(self.signal.sigma() * self.noise.next(&mut self.rng));
            index += 1;
        }
        for (j, weight) in self.weights.iter().enumerate() {
            let column = self.truth.col_as_slice(j);
            for (value, &index) in buffer.values.iter_mut().zip(&buffer.indices) {
                *value += weight * column[index];
            }
        }
    }

    fn draw_dense(&mut self, buffer: &mut SampleBuffer) {
        let dimension = self.truth.nrows();
        let padded = dimension.next_multiple_of(64);
        buffer.values.resize(padded + 8, 0.0);
        let offset = buffer.values.as_ptr().align_offset(64).min(8);
        buffer.dense = Some(offset..offset + dimension);
        let batches = buffer.values[offset..offset + padded].chunks_mut(BATCH);
        for (first, batch) in (0..).step_by(BATCH).zip(batches) {
            let mask = &mut [0; BATCH / 64][..batch.len() / 64];
            mask.fill_with(|| bernoulli_word(self.signal.alpha(), &mut self.rng));
            let count = mask.iter().map(|word| word.count_ones() as usize).sum();
            spread(self.isa, mask, self.noise.take(count, &mut self.rng), batch);
            let batch = &mut batch[..BATCH.min(dimension - first)];
            add_signal(self.isa, batch, self.signal.sigma(), &self.truth, first, &self.weights);
        }
    }
}

fn checked_truth(truth: MatRef<'_, f64>, expected: (usize, usize)) -> Result<Mat<f64>, Error> {
    if truth.shape() != expected {
        return Err(Error::Shape { name: "the true basis", expected, found: truth.shape() });
    }
    orthonormalize(truth)
}

#[inline(always)]
fn add_group<const SIZE: usize>(
    group: &mut [f64; SIZE],
    sigma: f64,
    truth: &Mat<f64>,
    first: usize,
    weights: &[f64],
) {
    let mut sums = *group;
    for sum in &mut sums {
        *sum *= sigma;
    }
    for (j, weight) in weights.iter().enumerate() {
        let column = &truth.col_as_slice(j)[first..][..SIZE];
        for i in 0..SIZE {
            sums[i] += weight * column[i];
        }
    }
    *group = sums;
}

kernel! {
    /// Makes σ · noise + U c of the noise in `batch`, which starts at row `first`. NaN stays NaN.
    fn add_signal<S>(
        _simd, batch: &'a mut [f64], sigma: f64, truth: &'a Mat<f64>, first: usize, weights: &'a [f64]
    ) {
        let (groups, tail) = batch.as_chunks_mut::<32>();
        let mut row = first;
        for group in groups {
            add_group(group, sigma, truth, row, weights);
            row += 32;
        }
        for (offset, entry) in tail.iter_mut().enumerate() {
            add_group(std::array::from_mut(entry), sigma, truth, row + offset, weights);
        }
    }
}

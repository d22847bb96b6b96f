//! A start from batch PCA on a few incomplete samples.

use subtrack_linalg::internal::{Observed, check_rank, reason_to_skip, symmetric_eigen, thin_q};
use subtrack_linalg::{Error, Mat, Sample};

/// A start for a tracker: the leading directions of a few samples, with gaps taken as zeros.
///
/// The paper's limits need a start that overlaps the truth, and this is the way it suggests to
/// get one. It keeps the observed entries of all K samples, and decomposes a square matrix of side
/// min(K, n). Like the trackers, it does not centre.
///
/// ```
/// use subtrack_algorithms::{BatchStart, Sample};
///
/// let mut batch = BatchStart::new(3, 1)?;
/// batch.push(Sample::dense(&[3.0, 4.0, f64::NAN]))?;
/// batch.push(Sample::sparse(&[2], &[0.1]))?;
/// assert!((batch.basis()?[(1, 0)].abs() - 0.8).abs() < 1e-12);
/// # Ok::<(), subtrack_algorithms::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct BatchStart {
    dimension: usize,
    rank: usize,
    observed: Observed,
    samples: Vec<Vec<(usize, f64)>>,
    largest_norm: f64,
}

impl BatchStart {
    /// An empty batch.
    ///
    /// # Errors
    /// If `rank` is 0 or above `dimension`.
    pub fn new(dimension: usize, rank: usize) -> Result<Self, Error> {
        check_rank(dimension, rank)?;
        let observed = Observed::new(dimension);
        Ok(Self { dimension, rank, observed, samples: Vec::new(), largest_norm: 0.0 })
    }

    /// Adds a sample. An empty or all-zero one is left out.
    ///
    /// # Errors
    /// As [`Track::update`](crate::Track::update).
    pub fn push(&mut self, sample: Sample<'_>) -> Result<(), Error> {
        let entries = self.observed.gather(sample)?;
        if reason_to_skip(entries.indices.len(), entries.squares, 1).is_none() {
            self.largest_norm = self.largest_norm.max(entries.squares.sqrt());
            self.samples.push(sample.entries().collect());
        }
        Ok(())
    }

    /// An orthonormal n × d basis, strongest direction first. Where the samples span fewer than
    /// d directions, the rest are arbitrary.
    ///
    /// # Errors
    /// If the batch has fewer samples than the rank.
    pub fn basis(&self) -> Result<Mat<f64>, Error> {
        let count = self.samples.len();
        if count < self.rank {
            let name = "the number of samples with a nonzero entry";
            return Err(Error::parameter(name, count as f64, "at least the rank"));
        }
        let scale = self.largest_norm.recip();
        if count >= self.dimension {
            let (_, directions) =
                symmetric_eigen(gram(self.dimension, &self.samples, scale).as_ref())?;
            return Ok(directions.subcols(0, self.rank).to_owned());
        }
        let mut by_coordinate = vec![Vec::new(); self.dimension];
        for (k, sample) in self.samples.iter().enumerate() {
            sample.iter().for_each(|&(i, value)| by_coordinate[i].push((k, value)));
        }
        let (_, scores) = symmetric_eigen(gram(count, &by_coordinate, scale).as_ref())?;
        let directions = Mat::from_fn(self.dimension, self.rank, |i, j| {
            by_coordinate[i].iter().map(|&(k, value)| scale * value * scores[(k, j)]).sum()
        });
        Ok(thin_q(directions.as_ref()))
    }
}

/// The sum of the outer products of sparse vectors, each multiplied by `scale`.
fn gram(size: usize, vectors: &[Vec<(usize, f64)>], scale: f64) -> Mat<f64> {
    let mut gram = Mat::zeros(size, size);
    for vector in vectors {
        for &(j, weight) in vector {
            let (column, weight) = (gram.col_as_slice_mut(j), weight * scale * scale);
            vector.iter().for_each(|&(i, value)| column[i] += weight * value);
        }
    }
    gram
}

//! Axes for a live stream, which follow the components without a jump.
//!
//! Components swap places when their variances cross, and change sign when their largest entry
//! does. These axes span the same subspace, carry over to each new model by the least rotation,
//! and turn a little towards the components with every sample.

use subtrack_linalg::internal::{Rows, dot, product, thin_svd};
use subtrack_linalg::{Error, Mat};

use super::summary::{Projection, Summary};
use crate::pca::ppca::sifter::Sifter;

/// A pair of axes turns by at most half of this, in radians, with each sample.
const TURN: f64 = 0.04;

#[derive(Clone, Debug)]
pub(crate) struct Live {
    pub summary: Summary,
    pub sifter: Sifter,
    /// Says which of the estimator's models the summary is.
    pub edition: (u64, u64),
    /// Column j holds axis j in terms of the components.
    rotation: Mat<f64>,
}

impl Live {
    /// Takes the axes nearest to those `before`, or else the components.
    pub fn new(summary: Summary, edition: (u64, u64), before: Option<Rows>) -> Result<Self, Error> {
        let rank = summary.axes.ncols();
        let mut rotation = Mat::identity(rank, rank);
        if let Some(before) = before {
            let overlap = product(summary.axes.as_mat().transpose(), before.as_mat());
            let (left, _, right) = thin_svd(overlap.as_ref())?;
            rotation = product(left.as_ref(), right.transpose());
        }
        Ok(Self { summary, sifter: Sifter::new(rank), edition, rotation })
    }

    /// n × d.
    pub fn axes(&self) -> Rows {
        Rows::from_mat(product(self.summary.axes.as_mat(), self.rotation.as_ref()).as_ref())
    }

    /// Expresses a projection along the axes, which then turn.
    pub fn express(&mut self, mut projection: Projection) -> Projection {
        let (rotation, variances) = (&mut self.rotation, &self.summary.explained_variance);
        let rank = variances.len();
        projection.scores =
            (0..rank).map(|j| dot(rotation.col_as_slice(j), &projection.scores)).collect();
        for second in 1..rank {
            for first in 0..second {
                let (left, right) = (rotation.col_as_slice(first), rotation.col_as_slice(second));
                let (mut covariance, mut variance) = (0.0, f64::MIN_POSITIVE);
                for ((a, b), along) in left.iter().zip(right).zip(variances) {
                    covariance += along * a * b;
                    variance += along * (a * a + b * b);
                }
                // The covariance vanishes only along the components, and stably only in order.
                let sin = TURN * covariance / variance;
                let cos = (1.0 - sin * sin).sqrt();
                for k in 0..rank {
                    let (a, b) = (rotation[(k, first)], rotation[(k, second)]);
                    (rotation[(k, first)], rotation[(k, second)]) =
                        (cos * a + sin * b, cos * b - sin * a);
                }
            }
        }
        projection
    }
}

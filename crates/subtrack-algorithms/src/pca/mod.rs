//! PCA of a stream with gaps, with nothing to tune.
//!
//! Each part imports only from those above it, which a test holds it to.
//!
//! | part | its job |
//! |---|---|
//! | `error` | What can go wrong |
//! | `settings` | What the user chose, and its checks |
//! | `tally` | Counts of samples and entries |
//! | `ppca` | The probabilistic model, and the two steps of EM |
//! | `warm_up` | The samples held in memory, and batch EM on them |
//! | `online` | Learning a sample at a time, by EM or by a tracker |
//! | `scatter` | Exact PCA from a repeated pass over a narrow table without gaps |
//! | `answers` | A fitted model in the terms of PCA |
//! | `learner` | The course of a fit, over one pass or several |
//! | `complex` | The estimator for complex samples |
//! | `estimator` | [`StreamingPca`] and its builder |
//! | `state` | Saving and loading |
//! | `pooled` | Batch EM over the parts of a table that lie on different machines |

mod answers;
mod complex;
mod error;
mod estimator;
mod learner;
mod online;
mod pooled;
mod ppca;
mod scatter;
mod settings;
mod state;
mod tally;
mod warm_up;

pub use answers::summary::Projection;
pub use answers::surprise::Surprise;
pub use complex::{ComplexPca, ComplexProjection};
pub use error::PcaError;
pub use estimator::{Block, PcaBuilder, StreamingPca};
pub use pooled::{PartSums, PooledFit};
pub use state::{Array, State, Values};

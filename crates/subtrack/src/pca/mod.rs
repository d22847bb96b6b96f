//! Jobs for a subspace, [`StreamingPca`](crate::StreamingPca).
//!
//! A `fit` may search for its `rank` and score itself by a `holdout`; all three `learn` in passes.

mod audit;
mod conveyor;
mod extras;
mod fit;
mod fitted;
mod holdout;
mod learn;
mod mask;
mod rank;
mod scores;
mod settings;
mod tracking;
mod trier;
mod warm;

pub use extras::Extras;
pub use fit::{Fit, Rank, USUAL_PASSES};
pub use fitted::Fitted;
pub use holdout::HoldoutScore;
pub use rank::RankTrial;
pub use scores::{transform, transform_with};
pub use settings::Settings;
pub use tracking::Tracking;

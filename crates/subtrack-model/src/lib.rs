//! The spiked model with missing entries: seeded streams, starts and noise laws.

mod signal;

pub use signal::Signal;
pub use subtrack_linalg::{Error, Mat, MatRef, Sample};

//! Filling gaps with nothing to tune, from the other columns, time and similar rows.
//!
//! [`Impute`] learns a [`Model`] of a table and fills it. [`StreamingImputer`] fills each row as it comes.
//!
//! ```
//! use subtrack::fill::{Impute, Outputs};
//! use subtrack::{Data, Silent};
//!
//! let wave = |cell: usize| (0.1 * (cell / 4) as f64 + (cell % 4) as f64).sin();
//! let mut table: Vec<f64> = (0..4 * 300).map(wave).collect();
//! table[401] = f64::NAN;
//!
//! let (mut filled, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
//! let outputs = Outputs::from(&mut filled).lower(&mut lower).upper(&mut upper);
//! let imputed = Impute::new().run(&mut Data::from_rows(&table, 4)?, outputs, &Silent)?;
//! assert!((filled[401] - wave(401)).abs() < 0.01);
//! assert!(lower[401] <= filled[401] && filled[401] <= upper[401]);
//! assert!(imputed.model.is_ordered());
//! # Ok::<(), subtrack::Error>(())
//! ```

mod answers;
mod doubt;
mod job;
mod layout;
mod load;
mod model;
mod outputs;
#[cfg(feature = "plot")]
mod plot;
mod progress;
mod refusal;
mod review;
mod settings;
mod shelf;
mod stream;
pub(crate) mod write;

pub use doubt::Doubt;
pub use job::{Fitted, Imputation};
pub use layout::Arrangement;
pub use model::Model;
pub use outputs::Outputs;
pub use refusal::Refusal;
pub use settings::{ColumnKey, Impute};
pub use stream::StreamingImputer;
pub use subtrack_fill::{
    Column as ColumnSummary, Error as ModelError, ExpectedError, Order, Scale,
};

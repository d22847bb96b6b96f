#![doc = include_str!("../README.md")]

mod blend;
mod columns;
mod cycle;
mod draws;
mod error;
mod filler;
mod filling;
mod fit;
mod gauss;
mod member;
mod model;
mod options;
mod random;
mod stats;
mod stream;
mod table;
mod work;

pub use columns::{Scale, suggested_bounds};
pub use error::Error;
pub use filler::{Column, Filler};
pub use filling::{Filled, Filling, WildCell};
pub use fit::ExpectedError;
pub use options::{Options, Order, Request};
pub use stream::StreamFiller;
pub use table::{Place, Rows, Table};
pub use work::{Progress, Stage, Work};

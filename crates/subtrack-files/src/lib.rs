#![doc = include_str!("../README.md")]

mod atomic;
mod place;

pub use atomic::{AtomicFile, replace};
pub use place::is_same_file;

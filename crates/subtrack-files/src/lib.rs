#![doc = include_str!("../README.md")]

mod atomic;

pub use atomic::{AtomicFile, replace};

//! Tests of the `subtrack` binary, as one binary to save link time.

mod advice;
mod run;
mod show;
mod simulate;
mod tables;

//! The second stage. The Gaussian model is one of twenty guesses at each gap; the others come from
//! similar rows, the column's own neighbours in time, and columns that move alike. A small network
//! weighs them, cell by cell, as the trial cells taught it. A second one tells how far the result
//! tends to be off.

mod case;
mod committee;
mod gate;
mod network;
mod panel;
mod similar;
mod timeline;
mod width;

pub(crate) use case::{FOLDS, Lesson};
pub(crate) use gate::Gate;
pub(crate) use panel::{Panel, Reading};
pub(crate) use width::Width;

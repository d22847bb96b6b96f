//! Tests that span several crates, as one binary to save link time.

mod advice;
mod figures;
<<<<<<< HEAD
mod fuzz;
=======
mod layering;
>>>>>>> 46a2c13 (Describe the architecture, and check installs outside the checkout)
mod limits;
mod runs;
mod soak;
mod trackers;

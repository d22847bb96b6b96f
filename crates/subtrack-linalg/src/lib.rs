//! Samples, bases, principal angles and vector kernels for subtrack.

//! Rust's errors as Python's exceptions.

use std::{io, iter};

use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyValueError};
use subtrack::{Error, PcaError, Terms};

/// An `OSError` if the system refused, a `MemoryError`, and otherwise a `ValueError`.
pub fn exception(error: &Error, terms: &dyn Terms) -> PyErr {
    let causes = || iter::successors(Some(error as &dyn std::error::Error), |cause| cause.source());
    let word = |cause: &(dyn std::error::Error + 'static)| match cause.downcast_ref::<Error>() {
        Some(error) => error.describe(terms),
        None => cause.to_string(),
    };
    let message = causes().map(word).collect::<Vec<_>>().join(": ");
    match (error, causes().find_map(|cause| cause.downcast_ref::<io::Error>())) {
        (_, Some(cause)) => io::Error::new(cause.kind(), message).into(),
        (Error::Pca { error: PcaError::OutOfMemory { .. }, .. }, _) => {
            PyMemoryError::new_err(message)
        }
        _ => PyValueError::new_err(message),
    }
}

/// For an error of the lower crates, whose messages name no option.
pub fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// Room for `rows` × `columns` numbers. A failed allocation would otherwise end the interpreter.
pub fn reserve<T>(rows: usize, columns: usize) -> Result<Vec<T>, PyErr> {
    let mut values = Vec::new();
    let reserved = values.try_reserve_exact(rows.saturating_mul(columns));
    let refusal = |_| PyMemoryError::new_err(format!("no room for {rows} × {columns} numbers"));
    reserved.map(|()| values).map_err(refusal)
}

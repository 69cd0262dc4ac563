//! The engine's refusals as Python's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use cp_engine::Error;
use cp_schema::FrontEnd;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub fn refusal(error: Error) -> PyErr {
    PyValueError::new_err(error.in_words(FrontEnd::Python))
}

/// Why the row at a position was refused. Rows count from 1, as in the command and in results.
#[cold]
pub fn refusal_at(position: usize, error: &Error) -> PyErr {
    let (row, cause) = (position + 1, error.in_words(FrontEnd::Python));
    PyValueError::new_err(format!("row {row} (position {position}), {cause}"))
}

/// Makes an ordinary exception of a panic, which would otherwise get past `except Exception`.
pub fn guarded<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(PyRuntimeError::new_err(format!("a fault in cpreg: {text}")))
    })
}

//! The engine's refusals as Python's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use cp_engine::Error;
use cp_schema::Role;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// A setting as it is written in a call: `ridge=1`, `model="iid"` or `range=(0,inf)`.
pub fn spell(name: &str, value: &str) -> String {
    let is_column = Role::ALL.iter().any(|role| role.name() == name);
    match value {
        "" => name.to_owned(),
        // Only files need an option for that.
        _ if name == "na" => format!("replace({value}, math.nan) on the data"),
        "None" => format!("{name}=None"),
        _ if is_column || value.split(',').any(|part| part.parse::<f64>().is_err()) => {
            format!("{name}={value:?}")
        }
        _ if value.contains(',') => format!("{name}=({})", value.replace(',', ", ")),
        _ => format!("{name}={value}"),
    }
}

pub fn refusal(error: Error) -> PyErr {
    let words = error.in_words(spell);
    PyValueError::new_err(
        words.replace("leave it out, or use a new state file", "set it back, or call fit again"),
    )
}

/// Why the row at a position was refused. Rows count from 1, as in the command and in results.
#[cold]
pub fn refusal_at(position: usize, error: &Error) -> PyErr {
    let cause =
        error.in_words(spell).replace("value is missing;", "value is missing (NaN or None);");
    let row = position + 1;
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

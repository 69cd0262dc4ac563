//! `cpreg._native`: the private extension under the Python package. It moves arrays and dicts to
//! `cp-engine` and back. Its Python signatures are in `python/cpreg/_native.pyi`.
#![cfg(feature = "extension")]

mod answers;
mod cells;
mod failure;
mod forecasting;
mod keyed;
mod model;
mod rows;
mod settings;
mod stream;
mod work;

use std::ffi::OsString;
use std::io::Write;

use cp_schema::{FrontEnd, Notice, Role};
use pyo3::prelude::*;

/// Runs the command `cpreg` with these words, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    let status = py.detach(|| cp_cli::run(words));
    // Only a Rust program does this by itself at its end. After a signal it might wait for ever.
    if status < 128 {
        drop(std::io::stdout().flush());
    }
    status
}

/// The miss probability that goes with a confidence, rounded as the command rounds it.
#[pyfunction]
fn epsilon_of(confidence: f64) -> Option<f64> {
    cp_core::Level::from_confidence(confidence).ok().map(cp_core::Level::epsilon)
}

/// The warning for miss probabilities that look like confidences.
#[pyfunction]
fn doubt_of_levels(epsilon: Vec<f64>) -> Option<String> {
    Notice::of_levels(&epsilon, FrontEnd::Python).map(|notice| notice.text)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    let role = |it: &Role| (it.name(), it.is_number(), it.is_feature(), it.is_needed_to_predict());
    let of_tables = Role::ALL.iter().filter(|role| !role.is_of_series());
    module.add("ROLES", of_tables.map(role).collect::<Vec<_>>())?;
    module.add("OPTIONS", settings::table::<cp_engine::Settings>())?;
    module.add("SERIES_OPTIONS", settings::table::<cp_series::Settings>())?;
    let before_exit = wrap_pyfunction!(work::before_exit, module)?;
    module.py().import("atexit")?.call_method1("register", (before_exit,))?;
    module.add_class::<answers::Answers>()?;
    module.add_class::<forecasting::SeriesAnswers>()?;
    module.add_class::<forecasting::SeriesModel>()?;
    module.add_class::<model::Model>()?;
    module.add_class::<stream::Stream>()?;
    module.add_function(wrap_pyfunction!(cells::examples, module)?)?;
    module.add_function(wrap_pyfunction!(cells::infer, module)?)?;
    module.add_function(wrap_pyfunction!(cells::number_in, module)?)?;
    module.add_function(wrap_pyfunction!(doubt_of_levels, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(epsilon_of, module)?)
}

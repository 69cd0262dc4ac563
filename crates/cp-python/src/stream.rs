//! Dicts as rows, for river.

use std::path::PathBuf;
use std::sync::Mutex;

use cp_engine::{Columns, Engine};
use cp_schema::FrontEnd;
use cp_schema::text::quote;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyString};

use crate::answers::{Told, in_words};
use crate::cells::{Cell, cell, held};
use crate::failure::{guarded, refusal};
use crate::keyed::{Given, Keyed};
use crate::settings;
use crate::work::lock;

/// What a pickle holds: a state, and the rows to learn after it.
type Pickled = (Vec<u8>, Vec<(Vec<(String, Option<Cell>)>, f64)>);

#[pyclass(frozen, module = "cpreg._native")]
#[derive(Debug)]
pub struct Stream {
    model: Mutex<Keyed>,
    /// `cpreg._cells.cell`, for any value but a float.
    convert: Py<PyAny>,
}

fn refusal_of_next(model: &Keyed, cause: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("row {}, {cause}", model.engine.rows_seen() + 1))
}

impl Stream {
    fn read(&self, x: &Bound<'_, PyDict>) -> PyResult<Given> {
        let (py, mut given) = (x.py(), Vec::with_capacity(x.len()));
        // Converting a value lets other threads run, and they might change the dict.
        for (key, value) in x.copy()? {
            let key =
                key.cast::<PyString>().cloned().or_else(|_| key.str())?.to_cow()?.into_owned();
            let cell = match value.cast::<PyFloat>() {
                Ok(number) => Ok(Some(Cell::Number(number.value()))),
                Err(_) => self.convert.bind(py).call1((&value,)).and_then(|it| it.extract()),
            };
            match cell {
                Ok(cell) => given.push((key, (!value.is_none()).then(|| held(cell)))),
                Err(error) => {
                    let cause = format!("column {}: {}", quote(&key), error.value(py));
                    return Err(refusal_of_next(&*lock(py, &self.model)?, cause));
                }
            }
        }
        Ok(given)
    }
}

#[pymethods]
impl Stream {
    /// A new model, or one from what [`pickled`](Self::pickled) gave.
    #[new]
    fn new(
        settings: &Bound<'_, PyDict>,
        convert: Py<PyAny>,
        pickled: Option<Pickled>,
    ) -> PyResult<Self> {
        let (settings, (state, rows)) = (settings::read(settings)?, pickled.unzip());
        let make = || {
            let blank = || Engine::new(Columns::new::<&str>("y", []), settings.clone());
            let mut engine = state.as_deref().map_or_else(blank, Engine::from_bytes)?;
            engine.configure(&settings)?;
            let mut model = Keyed::new(engine, settings);
            for (row, y) in rows.into_iter().flatten() {
                model.learn(
                    row.into_iter().map(|(key, it)| (key, it.map(|it| held(Some(it))))).collect(),
                    y,
                )?;
            }
            drop(model.engine.events());
            Ok(model)
        };
        Ok(Self { model: Mutex::new(guarded(|| make().map_err(refusal))?), convert })
    }

    /// The point prediction and the ends of the first interval, which are NaN for a skipped row.
    fn predict(&self, x: &Bound<'_, PyDict>) -> PyResult<(Option<f64>, f64, f64)> {
        let given = self.read(x)?;
        let model = &*lock(x.py(), &self.model)?;
        let predict = || {
            model
                .predict(&given)
                .map_err(|it| refusal_of_next(model, it.in_words(FrontEnd::Python)))
        };
        let answer = x.py().detach(|| guarded(predict))?.unwrap_or_default();
        let ends = answer.intervals.first().map(|it| (it.lower(), it.upper()));
        let (lower, upper) = ends.unwrap_or((f64::NAN, f64::NAN));
        Ok((answer.prediction, lower, upper))
    }

    /// Learns a row. Returns its events in words.
    fn learn(&self, x: &Bound<'_, PyDict>, y: f64) -> PyResult<Vec<Told>> {
        let given = self.read(x)?;
        let model = &mut *lock(x.py(), &self.model)?;
        let learn = || {
            model
                .learn(given, y)
                .map_err(|it| refusal_of_next(model, it.in_words(FrontEnd::Python)))?;
            let events: Vec<_> = model.engine.events().collect();
            Ok(in_words(&events, model.engine.columns().target()))
        };
        x.py().detach(|| guarded(learn))
    }

    fn pickled(&self, py: Python<'_>) -> PyResult<Pickled> {
        let model = &*lock(py, &self.model)?;
        let (start, rows) =
            model.undecided.as_ref().map_or((model, &[][..]), |it| (&it.before, &it.rows));
        let plain = |(row, y): &(Given, f64)| {
            (row.iter().map(|(key, it)| (key.clone(), it.as_ref().map(cell))).collect(), *y)
        };
        py.detach(|| guarded(|| Ok((start.engine.to_bytes(), rows.iter().map(plain).collect()))))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let model = &*lock(py, &self.model)?;
        py.detach(|| guarded(|| Ok(cp_cli::save(&path, &model.engine)?)))
    }
}

//! An engine for rows that are dicts, whose keys come and go.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Mutex;

use cp_engine::internal::quote;
use cp_engine::{Columns, Engine, Kind, Row, Settings, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyFloat, PyString};

use crate::answers::in_words;
use crate::failure::{guarded, refusal, spell};
use crate::settings;
use crate::work::lock;

/// A key's value, with the kind of column that it would start.
#[derive(Debug)]
enum Cell {
    Number(f64, Kind),
    Text(String),
    Missing,
}

impl Cell {
    fn kind(&self) -> Option<Kind> {
        match self {
            Self::Number(_, kind) => Some(*kind),
            Self::Text(_) => Some(Kind::Category),
            Self::Missing => None,
        }
    }

    fn value(&self) -> Value<'_> {
        match self {
            Self::Number(number, _) if !number.is_nan() => Value::Number(*number),
            Self::Text(text) => Value::Text(text),
            _ => Value::Missing,
        }
    }
}

/// A row's cells by name, its weight and its group.
type Given = (Vec<(PyBackedStr, Cell)>, Option<f64>, Option<String>);

#[derive(Clone, Debug)]
struct Known {
    engine: Engine,
    places: HashMap<String, usize>,
}

impl Known {
    fn new(engine: Engine) -> Self {
        let places =
            engine.columns().features().map(|(name, _)| name.to_owned()).zip(0..).collect();
        Self { engine, places }
    }

    /// A copy with a column for each new key, if the row has any. Their order in it does not matter.
    fn widened(&self, given: &Given, settings: &Settings) -> cp_engine::Result<Option<Self>> {
        let new = given.0.iter().filter(|(name, _)| !self.places.contains_key(&**name));
        let mut new: Vec<_> =
            new.filter_map(|(name, cell)| Some((&**name, cell.kind()?))).collect();
        if new.is_empty() {
            return Ok(None);
        }
        new.sort_by_key(|column| column.0);
        new.dedup_by_key(|column| column.0);
        if self.engine.rows_seen() == 0 {
            let mut target = self.engine.columns().target().to_owned();
            while new.iter().any(|column| column.0 == target) {
                target.push('_');
            }
            return Ok(Some(Self::new(Engine::new(Columns::new(target, new), settings.clone())?)));
        }
        let mut engine = self.engine.clone();
        new.into_iter().try_for_each(|(name, kind)| engine.add_feature(name, kind))?;
        Ok(Some(Self::new(engine)))
    }

    fn values<'a>(&self, given: &'a Given) -> Vec<Value<'a>> {
        let mut values = vec![Value::Absent; self.engine.columns().features().len()];
        for (name, cell) in &given.0 {
            self.places.get(&**name).into_iter().for_each(|&at| values[at] = cell.value());
        }
        values
    }

    fn refusal(&self, error: &cp_engine::Error) -> PyErr {
        let row = self.engine.rows_seen() + 1;
        PyValueError::new_err(format!("row {row}, {}", error.in_words(spell)))
    }
}

fn row<'a>(given: &'a Given, values: &'a [Value<'a>]) -> Row<'a> {
    let mut row = Row::new(values);
    (row.weight, row.group) = (given.1, given.2.as_deref());
    row
}

#[pyclass(frozen, module = "cpreg._native")]
#[derive(Debug)]
pub struct Stream {
    known: Mutex<Known>,
    settings: Settings,
    /// `cpreg._cells.cell`, for any value but a float.
    convert: Py<PyAny>,
}

impl Stream {
    fn cell(&self, value: &Bound<'_, PyAny>) -> PyResult<Cell> {
        if let Ok(number) = value.cast::<PyFloat>() {
            return Ok(Cell::Number(number.value(), Kind::Number));
        }
        let converted = self.convert.bind(value.py()).call1((value,))?;
        let (kind, value): (Option<PyBackedStr>, Bound<'_, PyAny>) = converted.extract()?;
        Ok(match kind.as_deref() {
            None => Cell::Missing,
            Some("category") => Cell::Text(value.extract()?),
            Some("date") => Cell::Number(value.extract()?, Kind::Date),
            Some(_) => Cell::Number(value.extract()?, Kind::Number),
        })
    }

    fn read(&self, x: &Bound<'_, PyDict>) -> PyResult<Given> {
        let mut given: Given = (Vec::with_capacity(x.len()), None, None);
        // Converting a value lets other threads run, and they might change the dict.
        for (key, value) in x.copy()? {
            let name = key.cast::<PyString>().cloned().or_else(|_| key.str())?;
            let name = PyBackedStr::try_from(name)?;
            let cell = self.cell(&value).or_else(|error| {
                let row = lock(x.py(), &self.known)?.engine.rows_seen() + 1;
                let (column, cause) = (quote(&name), error.value(x.py()));
                Err(PyValueError::new_err(format!("row {row}, column {column}: {cause}")))
            })?;
            if self.settings.group.as_deref() == Some(&*name) {
                given.2 = match cell.value() {
                    Value::Number(number) => Some(number.to_string()),
                    Value::Text(text) => Some(text.to_owned()),
                    _ => None,
                };
            }
            match cell {
                _ if self.settings.weights.as_deref() != Some(&*name) => given.0.push((name, cell)),
                Cell::Number(weight, _) => given.1 = Some(weight),
                _ => {}
            }
        }
        Ok(given)
    }
}

#[pymethods]
impl Stream {
    /// A new model, or the one in `state`.
    #[new]
    fn new(settings: &str, convert: Py<PyAny>, state: Option<&[u8]>) -> PyResult<Self> {
        let settings = settings::parse(settings)?;
        let engine = guarded(|| {
            let blank = || Engine::new(Columns::new::<&str>("y", []), settings.clone());
            let mut engine = state.map_or_else(blank, Engine::from_bytes).map_err(refusal)?;
            engine.configure(&settings).map_err(refusal)?;
            Ok(engine)
        })?;
        Ok(Self { known: Mutex::new(Known::new(engine)), settings, convert })
    }

    /// The point prediction and the ends of the first interval, which are NaN for a skipped row.
    fn predict(&self, x: &Bound<'_, PyDict>) -> PyResult<(Option<f64>, f64, f64)> {
        let given = self.read(x)?;
        let own = &*lock(x.py(), &self.known)?;
        let predict = || {
            let widened = own.widened(&given, &self.settings)?;
            let known = widened.as_ref().unwrap_or(own);
            known.engine.forecast_one(&row(&given, &known.values(&given)))
        };
        let answer =
            x.py().detach(|| guarded(|| predict().map_err(|error| own.refusal(&error))))?;
        let ends = answer.intervals.first().map(|it| (it.lower(), it.upper()));
        let (lower, upper) = ends.unwrap_or((f64::NAN, f64::NAN));
        Ok((answer.prediction, lower, upper))
    }

    /// Learns a row. Returns its events in words, each with its row if it is an alarm.
    fn learn(&self, x: &Bound<'_, PyDict>, y: f64) -> PyResult<Vec<(String, Option<u64>)>> {
        let given = self.read(x)?;
        let own = &mut *lock(x.py(), &self.known)?;
        let settings = &self.settings;
        let predicts = settings.monitor || settings.alarm.is_some() || settings.adapt.is_some();
        let learn = |own: &mut Known| {
            let mut widened = own.widened(&given, settings)?;
            let known = widened.as_mut().unwrap_or(own);
            let values = known.values(&given);
            let row = row(&given, &values).with_target(y);
            match predicts {
                true => known.engine.step(&row).map(drop)?,
                false => known.engine.learn(&row).map(drop)?,
            }
            widened.into_iter().for_each(|widened| *own = widened);
            let events: Vec<_> = own.engine.events().collect();
            Ok(in_words(&events, own.engine.columns().target()))
        };
        x.py().detach(|| guarded(|| learn(own).map_err(|error| own.refusal(&error))))
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let known = &*lock(py, &self.known)?;
        py.detach(|| guarded(|| Ok(known.engine.to_bytes())))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let known = &*lock(py, &self.known)?;
        py.detach(|| guarded(|| Ok(cp_cli::save(&path, &known.engine)?)))
    }
}

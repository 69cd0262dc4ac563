//! Time series, for `cpreg.ConformalForecaster`. A model never changes: learning gives a new one.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use cp_engine::Value;
use cp_report::{
    forecast_columns, forecast_notices, forecast_page, forecast_summary, forecast_values,
};
use cp_schema::{FrontEnd, Schema};
use cp_series::{Error, Forecast, Model, Outcome, Purpose, Rows, Settings, Stamp, Time};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::answers::{INPUT, Told, told};
use crate::cells::kind_named;
use crate::settings::{self, Keyword};
use crate::work::apart;

fn refusal(error: Error) -> PyErr {
    PyValueError::new_err(error.in_words(FrontEnd::Python))
}

fn floats(array: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
    PyBuffer::get(array)?.to_vec(array.py())
}

/// Numbers, or places among the texts if there are any. NaN is missing.
#[derive(FromPyObject)]
struct Column(#[pyo3(from_py_with = floats)] Vec<f64>, Option<Vec<String>>);

impl Column {
    fn at(&self, row: usize) -> Value<'_> {
        let number = self.0.get(row).copied().unwrap_or(f64::NAN);
        let text = self
            .1
            .as_ref()
            .filter(|_| !number.is_nan())
            .and_then(|texts| texts.get(number as usize));
        text.map_or(Value::Number(number), |text| Value::Text(text))
    }
}

/// `cpreg._series.SeriesRows`.
#[derive(FromPyObject)]
struct Frame {
    #[pyo3(from_py_with = floats)]
    numbers: Vec<f64>,
    series: Option<Column>,
    times: Option<Column>,
    /// If the times are milliseconds on the local clock, the seconds by which it is ahead of UTC.
    offsets: Option<Column>,
    targets: Column,
    features: Vec<Column>,
}

impl Frame {
    fn rows(&self, model: &Model) -> cp_series::Result<Rows> {
        let mut rows = model.rows();
        let number =
            |column: &Column, row| column.0.get(row).copied().filter(|it: &f64| !it.is_nan());
        for (row, &label) in self.numbers.iter().enumerate() {
            let name = self.series.as_ref().map(|column| column.at(row));
            let name = if let Some(Value::Text(name)) = name { Some(name) } else { None };
            let stamp = match (self.times.as_ref().map(|column| column.at(row)), &self.offsets) {
                (Some(Value::Text(text)), _) => Stamp::Text(text),
                (Some(Value::Number(time)), offsets) if !time.is_nan() => {
                    Stamp::Time(match offsets {
                        Some(offsets) => {
                            Time::Date(time as i64, number(offsets, row).map(|it| it as i32))
                        }
                        None => Time::Number(time),
                    })
                }
                _ => Stamp::Missing,
            };
            let values = self.features.iter().map(|column| column.at(row));
            rows.push(label as u64, (name, stamp), number(&self.targets, row), values)?;
        }
        Ok(rows)
    }
}

#[pyclass(frozen, module = "cpreg._native")]
#[derive(Debug)]
pub struct SeriesModel(Arc<Model>);

#[pymethods]
impl SeriesModel {
    #[new]
    fn new(
        target: &str,
        features: Vec<(String, String, bool)>,
        keywords: &Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let feature = |(name, kind, is_literal): (String, String, bool)| {
            Ok((name, kind_named(&kind)?, is_literal))
        };
        let features = features.into_iter().map(feature).collect::<PyResult<Vec<_>>>()?;
        let settings: Settings = settings::given(keywords)?;
        let schema =
            Schema::plain(target, features, settings.time.iter().chain(&settings.series).cloned());
        Ok(Self(Model::new(schema, &settings, FrontEnd::Python).map_err(refusal)?.into()))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        Ok(Self(py.detach(|| Model::from_bytes(bytes)).map_err(refusal)?.into()))
    }

    fn to_bytes(&self, py: Python<'_>) -> Vec<u8> {
        py.detach(|| self.0.to_bytes())
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        Ok(py.detach(|| cp_cli::save_bytes(&path, &self.0.to_bytes()))?)
    }

    fn doubt(&self) -> Option<Told> {
        self.0.doubt(FrontEnd::Python).map(told)
    }

    /// Refuses keywords that contradict its own.
    fn agree(&self, keywords: &Bound<'_, PyDict>) -> PyResult<()> {
        settings::given::<Settings>(keywords)?.agree(&self.0.settings()).map_err(refusal)
    }

    /// The target, and the name and kind of each feature.
    fn columns(&self) -> (&str, Vec<(&str, &'static str)>) {
        let schema = self.0.schema();
        (
            schema.target(),
            schema.feature_names().zip(schema.features.iter().map(|it| it.kind.name())).collect(),
        )
    }

    /// The keywords that would give it.
    fn keywords(&self) -> HashMap<&'static str, Keyword> {
        settings::keywords(&self.0.settings())
    }

    /// The name of each series, and its seasons.
    fn seasons(&self) -> Vec<(&str, &[f64])> {
        self.0.facts().map(|(name, facts)| (name, facts.seasons)).collect()
    }

    fn learn(&self, py: Python<'_>, frame: Frame) -> PyResult<(Self, Vec<Told>)> {
        let model = Arc::clone(&self.0);
        apart(py, 0, move |_| {
            let (rows, mut model) = (frame.rows(&model).map_err(refusal)?, Model::clone(&model));
            let outcome = model.take(rows, Purpose::Learn, &drop).map_err(refusal)?;
            Ok((Self(model.into()), outcome.notices.into_iter().map(told).collect()))
        })
    }

    /// With `is_part`, the model has only some of a table's series, and all may be too short.
    fn forecast(&self, py: Python<'_>, future: Frame, is_part: bool) -> PyResult<SeriesAnswers> {
        let model = Arc::clone(&self.0);
        apart(py, 0, move |_| {
            let mut outcome = Outcome::default();
            let forecast = future
                .rows(&model)
                .and_then(|rows| model.forecast(rows, &mut outcome, true, is_part));
            forecast.map(|()| SeriesAnswers { model, outcome, is_backtest: false }).map_err(refusal)
        })
    }

    fn backtest(&self, py: Python<'_>, frame: Frame, is_part: bool) -> PyResult<SeriesAnswers> {
        let model = Arc::clone(&self.0);
        apart(py, 0, move |_| {
            let (rows, mut model) = (frame.rows(&model).map_err(refusal)?, Model::clone(&model));
            let mut outcome = model.take(rows, Purpose::Backtest, &drop).map_err(refusal)?;
            model.forecast(model.rows(), &mut outcome, false, is_part).map_err(refusal)?;
            Ok(SeriesAnswers { model: model.into(), outcome, is_backtest: true })
        })
    }
}

#[pyclass(frozen, module = "cpreg._native")]
#[derive(Debug)]
pub struct SeriesAnswers {
    model: Arc<Model>,
    outcome: Outcome,
    is_backtest: bool,
}

/// A step, its level, its forecasts and misses, the mean width, our score and the naive one.
type Score = (usize, f64, u64, u64, Option<f64>, Option<f64>, Option<f64>);

/// A time as a number or as local milliseconds, and its offset. NaN is missing.
fn time_values(time: Option<Time>) -> [f64; 2] {
    match time {
        Some(Time::Number(number)) => [number, f64::NAN],
        Some(Time::Date(local, offset)) => [local as f64, offset.map_or(f64::NAN, f64::from)],
        None => [f64::NAN; 2],
    }
}

/// The series' place, the time and its offset, the step, the row, and then the named columns.
fn line<'a>(series: usize, forecast: &Forecast<'a>) -> impl Iterator<Item = f64> + use<'a> {
    let ([time, offset], row) =
        (time_values(forecast.time), forecast.row.map_or(f64::NAN, |row| row as f64));
    let values = forecast_values(forecast).map(|value| value.unwrap_or(f64::NAN));
    [series as f64, time, offset, forecast.step as f64, row].into_iter().chain(values)
}

fn bytes_of(py: Python<'_>, values: impl Iterator<Item = f64>) -> Bound<'_, PyByteArray> {
    let mut bytes = Vec::new();
    values.for_each(|value| bytes.extend(value.to_ne_bytes()));
    PyByteArray::new(py, &bytes)
}

#[pymethods]
impl SeriesAnswers {
    /// The name of each series.
    fn names(&self) -> Vec<&str> {
        self.model.facts().map(|(name, _)| name).collect()
    }

    /// Whether each series keeps its times on the local clock when the clocks change.
    fn follow_local_clock(&self) -> Vec<bool> {
        self.model.facts().map(|(_, facts)| facts.follows_local_clock).collect()
    }

    /// The names of the columns after the first five of a line.
    fn columns(&self) -> Vec<String> {
        forecast_columns(self.model.params())
    }

    /// Whether the times are dates, or `None` if there are none.
    fn has_dates(&self) -> Option<bool> {
        self.model
            .facts()
            .find_map(|(_, facts)| facts.recent.last()?.time)
            .map(|time| matches!(time, Time::Date(..)))
    }

    /// The doubles of every line.
    fn lines<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        let tables = self.outcome.tables(self.is_backtest).into_iter();
        bytes_of(
            py,
            tables.flat_map(|(series, all)| all.iter().flat_map(move |it| line(series, &it))),
        )
    }

    /// For one series: the time and the value of its recent steps, the lines of its latest fan, and
    /// how many steps that one's origin lies back.
    fn fan<'py>(
        &self,
        py: Python<'py>,
        series: usize,
    ) -> (Bound<'py, PyByteArray>, Bound<'py, PyByteArray>, usize) {
        let recent = self.model.facts().nth(series).map_or(&[][..], |(_, facts)| facts.recent);
        let history =
            recent.iter().flat_map(|row| [time_values(row.time)[0], row.y.unwrap_or(f64::NAN)]);
        let fan = self.outcome.fan(series, self.model.params().horizon);
        (
            bytes_of(py, history),
            bytes_of(py, fan.forecasts.iter().flat_map(|it| line(series, it))),
            fan.age,
        )
    }

    fn scores(&self) -> Vec<Score> {
        let score = |it: &cp_series::Score| {
            let [ours, naive] = it.scores.map_or([None; 2], |both| both.map(Some));
            (it.step, it.level.epsilon(), it.forecasts, it.misses, it.width, ours, naive)
        };
        self.outcome.scores.iter().map(score).collect()
    }

    fn notices(&self) -> Vec<Told> {
        forecast_notices(&self.outcome, FrontEnd::Python).into_iter().map(told).collect()
    }

    fn summary(&self) -> Vec<String> {
        forecast_summary(&self.model, &self.outcome, self.is_backtest, FrontEnd::Python)
    }

    fn page(&self) -> PyResult<String> {
        let page = forecast_page(&self.model, &self.outcome, INPUT, FrontEnd::Python);
        page.map_err(|error| PyRuntimeError::new_err(error.to_string()))
    }
}

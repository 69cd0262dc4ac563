//! Time series, for `cpreg.ConformalForecaster`. A model never changes: learning gives a new one.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use cp_engine::Value;
use cp_report::{
    forecast_columns, forecast_key_columns, forecast_notices, forecast_page, forecast_summary,
    forecast_values,
};
use cp_schema::{FrontEnd, Schema};
use cp_series::{
    Error, Facts, Forecast, Model, Outcome, Request, Rows, Settings, Stamp, Time, Zone,
};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::answers::{INPUT, Told, told};
use crate::cells::kind_named;
use crate::settings::{self, Keyword};
use crate::work::{Stop, apart};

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
    series: Vec<Column>,
    /// Each column of the time. If it has milliseconds on the local clock, it comes with the seconds
    /// by which that is ahead of UTC.
    times: Vec<(Column, Option<Column>)>,
    zone: Option<String>,
    targets: Column,
    features: Vec<Column>,
    /// What other models of the same table add to each sum.
    sums: Vec<String>,
}

impl Frame {
    fn rows(&self, model: &Model) -> cp_series::Result<Rows> {
        let mut rows = model.rows();
        // A zone that has no name of the usual kind leaves its offsets.
        rows.zone = self.zone.clone().and_then(|name| Zone::try_from(name).ok());
        self.sums.iter().try_for_each(|sums| rows.add_sums(sums))?;
        let number =
            |column: &Column, row| column.0.get(row).copied().filter(|it: &f64| !it.is_nan());
        let (mut names, mut stamps) = (Vec::new(), Vec::new());
        for (row, &label) in self.numbers.iter().enumerate() {
            names.clear();
            names.extend(
                self.series
                    .iter()
                    .map(|it| if let Value::Text(name) = it.at(row) { name } else { "" }),
            );
            stamps.clear();
            stamps.extend(self.times.iter().map(|(times, offsets)| {
                match (times.at(row), offsets) {
                    (Value::Text(text), _) => Stamp::Text(text),
                    (Value::Number(time), None) if !time.is_nan() => {
                        Stamp::Time(Time::Number(time))
                    }
                    (Value::Number(time), Some(offsets)) if !time.is_nan() => Stamp::Time(
                        Time::Date(time as i64, number(offsets, row).map(|it| it as i32)),
                    ),
                    _ => Stamp::Missing,
                }
            }));
            let values = self.features.iter().map(|column| column.at(row));
            rows.push(label as u64, (&names, &stamps), number(&self.targets, row), values)?;
        }
        Ok(rows)
    }

    /// A copy of a model that has taken these rows.
    fn taken(&self, model: &Model, request: Request, stop: &Stop) -> PyResult<(Model, Outcome)> {
        let (rows, mut model) = (self.rows(model).map_err(refusal)?, model.clone());
        let outcome = model.take(rows, request, &|_| stop.check().is_ok());
        stop.check()?;
        Ok((model, outcome.map_err(refusal)?))
    }
}

/// With `is_part`, the model has only some of a table's series, and all may be at fault.
fn request(is_part: bool) -> Request {
    Request { is_part, ..Request::new(FrontEnd::Python) }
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

    /// The model under the keywords of a later call, unless they contradict its own.
    fn resumed(&self, keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let given: Settings = settings::given(keywords)?;
        given.agree(&self.0.settings()).map_err(refusal)?;
        let is_same = given.horizon.is_none_or(|steps| steps == self.0.horizon())
            && (given.quantiles.is_empty() || given.quantiles == self.0.params().quantiles);
        self.changed(|model| if is_same { None } else { Some(Arc::make_mut(model).resume(&given)) })
    }

    /// The model without some series, and warnings of those that it lacks.
    fn forget(&self, names: Vec<String>) -> PyResult<(Self, Vec<Told>)> {
        let mut model = Model::clone(&self.0);
        let mut notices = model.forget(&names).map_err(refusal)?;
        if model.settings().hierarchy {
            // A call makes the sums afresh.
            notices.extend(
                model.take(model.rows(), request(false), &|_| true).map_err(refusal)?.notices,
            );
        }
        Ok((Self(model.into()), notices.into_iter().map(told).collect()))
    }

    /// The model once these times have settled how it reads them.
    fn settled(&self, frame: Frame) -> PyResult<Self> {
        self.changed(|model| {
            Some(frame.rows(model).and_then(|rows| Arc::make_mut(model).settle_reading(rows)))
        })
    }

    /// The model with the reading of another of the same table, and with a pool.
    fn following(&self, leader: &Self, pool: Option<&str>) -> PyResult<Self> {
        self.changed(|model| Some(Arc::make_mut(model).follow(&leader.0, pool)))
    }

    fn pool(&self) -> Option<String> {
        self.0.pool()
    }

    fn running_scores(&self) -> Vec<Score> {
        scores(&self.0.running_scores())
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

    fn learn(&self, py: Python<'_>, frame: Frame, revises: bool) -> PyResult<(Self, Vec<Told>)> {
        let model = Arc::clone(&self.0);
        apart(py, 0, move |stop| {
            let (model, outcome) =
                frame.taken(&model, Request { revises, ..request(false) }, stop)?;
            Ok((Self(model.into()), outcome.notices.into_iter().map(told).collect()))
        })
    }

    fn forecast(&self, py: Python<'_>, future: Frame) -> PyResult<SeriesAnswers> {
        let model = Arc::clone(&self.0);
        apart(py, 0, move |_| {
            let (rows, mut model) = (future.rows(&model).map_err(refusal)?, Model::clone(&model));
            let (mut outcome, request) =
                (Outcome::default(), Request { needs_future: true, ..request(false) });
            model.issue(rows, request, false, &mut outcome).map_err(refusal)?;
            Ok(SeriesAnswers { model: model.into(), outcome, is_backtest: false })
        })
    }

    /// Learns the rows and forecasts from the last, as the command does.
    fn run(
        &self,
        py: Python<'_>,
        frame: Frame,
        is_backtest: bool,
        is_part: bool,
    ) -> PyResult<SeriesAnswers> {
        let (model, request) = (
            Arc::clone(&self.0),
            Request { is_backtest, needs_future: !is_backtest, ..request(is_part) },
        );
        apart(py, 0, move |stop| {
            let (mut model, mut outcome) = frame.taken(&model, request, stop)?;
            model.issue(model.rows(), request, false, &mut outcome).map_err(refusal)?;
            Ok(SeriesAnswers { model: model.into(), outcome, is_backtest })
        })
    }
}

impl SeriesModel {
    /// The model after a change, which copies it if it makes one.
    fn changed(
        &self,
        change: impl FnOnce(&mut Arc<Model>) -> Option<cp_series::Result<()>>,
    ) -> PyResult<Self> {
        let mut model = Arc::clone(&self.0);
        change(&mut model).transpose().map(|_| Self(model)).map_err(refusal)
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

fn scores(all: &[cp_series::Score]) -> Vec<Score> {
    let score = |it: &cp_series::Score| {
        let [ours, naive] = it.scores.map_or([None; 2], |both| both.map(Some));
        (it.step, it.level.epsilon(), it.forecasts, it.misses, it.width, ours, naive)
    };
    all.iter().map(score).collect()
}

/// A time as a number or as local milliseconds, and its offset. NaN is missing.
fn time_values(time: Option<Time>) -> [f64; 2] {
    match time {
        Some(Time::Number(number)) => [number, f64::NAN],
        Some(Time::Date(local, offset)) => [local as f64, offset.map_or(f64::NAN, f64::from)],
        None => [f64::NAN; 2],
    }
}

/// The series' place, the time and its offset, the step, the row, and then the named columns.
fn line<'a>(
    model: &Model,
    (series, facts): (usize, &(&str, Facts<'_>)),
    is_sum: bool,
    forecast: &Forecast<'a>,
) -> impl Iterator<Item = f64> + use<'a> {
    let [time, offset] = time_values(forecast.time.map(|time| model.in_zone(time, &facts.1)));
    let row = forecast.row.filter(|_| !is_sum).map_or(f64::NAN, |row| row as f64);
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

    /// The model that has issued them.
    fn model(&self) -> SeriesModel {
        SeriesModel(Arc::clone(&self.model))
    }

    /// If several columns name a series: the name of each among the forecasts, and each series' values in them.
    fn keys(&self) -> (Vec<String>, Vec<Vec<String>>) {
        (
            forecast_key_columns(&self.model),
            self.model.facts().map(|(name, _)| self.model.keys(name)).collect(),
        )
    }

    /// What its series add to the sums of a table that has more.
    fn sums(&self) -> Option<&str> {
        self.outcome.sums.as_deref()
    }

    /// Whether any series has a forecast, or could have with the future of its features.
    fn has_any(&self) -> bool {
        self.outcome.next.iter().any(Option::is_some)
            || self.outcome.backtests.iter().any(|it| !it.is_empty())
    }

    /// The names of the columns after the first five of a line.
    fn columns(&self) -> Vec<String> {
        forecast_columns(self.model.params())
    }

    /// What the times are: "none", "number", "date", or with offsets from UTC "instant".
    fn time_kind(&self) -> &'static str {
        match self.model.facts().find_map(|(_, facts)| facts.recent.last()?.time) {
            None => "none",
            Some(Time::Number(_)) => "number",
            Some(Time::Date(_, None)) => "date",
            Some(Time::Date(..)) => "instant",
        }
    }

    fn zone(&self) -> Option<&str> {
        self.model.zone().map(Zone::name)
    }

    /// The doubles of every line.
    fn lines<'py>(&self, py: Python<'py>) -> Bound<'py, PyByteArray> {
        let (model, facts) = (&*self.model, &Vec::from_iter(self.model.facts()));
        let lines = self.outcome.tables(self.is_backtest).into_iter().flat_map(|(at, all)| {
            let is_sum = model.is_sum(facts[at].0);
            all.iter().flat_map(move |it| line(model, (at, &facts[at]), is_sum, &it))
        });
        bytes_of(py, lines)
    }

    /// For one series: the time and the value of its recent steps, the lines of its latest fan, and
    /// how many steps that one's origin lies back.
    fn fan<'py>(
        &self,
        py: Python<'py>,
        series: usize,
    ) -> (Bound<'py, PyByteArray>, Bound<'py, PyByteArray>, usize) {
        let (facts, fan) =
            (self.model.facts().nth(series), self.outcome.fan(series, self.model.horizon()));
        let recent = facts.iter().flat_map(|(_, facts)| facts.recent);
        let history = recent.flat_map(|row| [time_values(row.time)[0], row.y.unwrap_or(f64::NAN)]);
        let lines = facts.iter().flat_map(|facts| {
            fan.forecasts.iter().flat_map(move |it| line(&self.model, (series, facts), false, it))
        });
        (bytes_of(py, history), bytes_of(py, lines), fan.age)
    }

    /// The record of the backtest: of one series, or else of all.
    #[pyo3(signature = (series=None))]
    fn scores(&self, series: Option<usize>) -> Vec<Score> {
        match series.and_then(|at| self.outcome.backtests.get(at..=at)) {
            Some(own) => scores(&cp_series::Score::of(own, self.model.params())),
            None => scores(&self.outcome.scores),
        }
    }

    /// The miss rates, and whether the lines are of totals.
    fn levels(&self) -> (Vec<f64>, bool) {
        let settings = self.model.settings();
        (settings.epsilon, settings.cumulative)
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

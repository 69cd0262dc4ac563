//! The answers of many rows, as named columns with its summary and its page.

use std::collections::HashMap;

use cp_core::internal::answer::interval;
use cp_engine::{Answer, Diagnosis, Engine, Event, Interval, RunSummary, Status, Tally};
use cp_report::{OutputColumns, Report, bound_columns, event_notice, summary_lines, term_column};
use cp_schema::{FrontEnd, Notice, Rank};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PySlice};

use crate::failure::guarded;
use crate::rows::part;
use crate::work::Stop;

/// What the rows are called in a state and on a page.
pub const INPUT: &str = "a table in Python";

/// An interval's ends, and whether each belongs to it.
type Piece = (f64, f64, bool, bool);

/// A level, its steps and misses, the median width, the mean score and the first bounded row.
type Level = (f64, u64, u64, Option<f64>, Option<f64>, Option<u64>);

/// `cpreg._notices.Notice`: its label, its text, whether it is warned of, and its row if it is an alarm.
pub type Told = (&'static str, String, bool, Option<u64>);

pub fn told(Notice { rank, text }: Notice) -> Told {
    (rank.label(), text, rank > Rank::Note, None)
}

pub fn in_words(events: &[Event], target: &str) -> Vec<Told> {
    let in_words = |event: &Event| {
        let (label, text, is_warned, _) = told(event_notice(event, target, FrontEnd::Python));
        (
            label,
            text,
            is_warned,
            if let Event::Drift { row, .. } = event { Some(*row) } else { None },
        )
    };
    events.iter().map(in_words).collect()
}

/// What the page needs of an answer beyond its line of the table.
#[derive(Clone, Copy, Debug)]
struct Detail {
    /// NaN if there is none.
    smoothed_p_value: f64,
    status: Status,
    is_independent: bool,
}

/// A flat numpy array of a line for each row, with NaN where the command writes nothing.
#[derive(Debug)]
pub struct Table {
    array: Py<PyAny>,
    /// The lines that are due to go into it, and how many numbers have.
    due: Vec<f64>,
    written: usize,
    stop: Stop,
}

impl Table {
    fn write(&mut self) -> PyResult<()> {
        let places = self.written..self.written + self.due.len();
        self.written = places.end;
        self.stop.attach(|py| part(py, &self.array, places)?.copy_from_slice(py, &self.due))?;
        self.due.clear();
        Ok(())
    }

    /// Runs `work`, whose lines are due next. Meanwhile the pool's other thread, if it has one, writes
    /// the earlier lines, since new pages of memory take long to touch.
    pub fn extend(
        &mut self,
        recorder: &mut Recorder,
        work: impl FnOnce(&mut Recorder) -> PyResult<()> + Send,
    ) -> PyResult<()> {
        let (worked, written) = match self.due.is_empty() {
            true => (work(recorder), Ok(())),
            false => rayon::join(|| work(recorder), || self.write()),
        };
        std::mem::swap(&mut self.due, &mut recorder.pending);
        worked.and(written)
    }
}

/// Answers on their way into a table.
#[derive(Debug)]
pub struct Recorder {
    columns: OutputColumns,
    /// The lines that have not been passed to the table yet.
    pending: Vec<f64>,
    /// The summary before any row, and after all.
    blank: RunSummary,
    summary: RunSummary,
    details: Vec<Detail>,
    /// Whether the ends of each interval are closed.
    closed: Vec<[bool; 2]>,
    terms: HashMap<String, Vec<f64>>,
    regions: Vec<Vec<Vec<Piece>>>,
}

impl Recorder {
    /// Makes room for the answers that `summary` is going to count.
    pub fn new(summary: RunSummary, rows: usize, stop: &Stop) -> PyResult<(Self, Table)> {
        let columns = OutputColumns::new(summary.settings());
        let size = rows * columns.names.len();
        let array = stop.attach(|py| {
            PyResult::Ok(py.import("numpy")?.call_method1("empty", (size,))?.unbind())
        })?;
        let recorder = Self {
            columns,
            pending: Vec::new(),
            details: Vec::with_capacity(rows),
            closed: Vec::with_capacity(rows * summary.levels().len()),
            blank: summary.clone(),
            summary,
            terms: HashMap::new(),
            regions: Vec::new(),
        };
        Ok((recorder, Table { array, due: Vec::new(), written: 0, stop: stop.clone() }))
    }

    #[inline]
    pub fn push(&mut self, answer: &Answer) {
        self.columns.for_each_value(answer, |value| self.pending.push(value.unwrap_or(f64::NAN)));
        self.summary.push(answer);
        let ends = |it: &Interval| [it.is_lower_closed(), it.is_upper_closed()];
        self.closed.extend(answer.intervals.iter().map(ends));
        if self.summary.settings().regions || !answer.coefficients.is_empty() {
            self.push_extras(answer);
        }
        self.details.push(Detail {
            smoothed_p_value: answer.smoothed_p_value.unwrap_or(f64::NAN),
            status: answer.status,
            is_independent: answer.is_independent,
        });
    }

    fn push_extras(&mut self, answer: &Answer) {
        for term in &answer.coefficients {
            let name = term_column(term.column.as_deref(), term.category.as_deref());
            let column = self.terms.entry(name).or_default();
            column.resize(self.details.len(), f64::NAN);
            column.push(term.coefficient);
        }
        if self.summary.settings().regions {
            let piece = |it: &Interval| {
                (it.lower(), it.upper(), it.is_lower_closed(), it.is_upper_closed())
            };
            let regions = answer.regions.iter();
            self.regions.push(regions.map(|it| it.pieces().iter().map(piece).collect()).collect());
        }
    }

    /// Ends the table. `engine` is the one that gave the answers, if they are to be diagnosed.
    pub fn finish(
        mut self,
        mut table: Table,
        engine: Option<&Engine>,
        events: Vec<Event>,
    ) -> PyResult<Answers> {
        if !table.due.is_empty() {
            table.write()?;
        }
        let mut coefficients = Vec::new();
        if let Some(engine) = engine.filter(|_| self.summary.settings().coefficients) {
            for term in engine.inspect().terms {
                let name = term_column(term.column.as_deref(), term.category.as_deref());
                let mut column = self.terms.remove(&name).unwrap_or_default();
                column.resize(self.details.len(), f64::NAN);
                coefficients.push((name, column));
            }
        }
        let (regions, diagnosis) =
            (std::mem::take(&mut self.regions), engine.map(|it| self.summary.diagnose(it)));
        let (table, tickets) = (table.array, Vec::new());
        Ok(Answers { recorded: self, table, diagnosis, events, coefficients, regions, tickets })
    }
}

/// The answers of one call.
#[pyclass(frozen, module = "cpreg._native")]
#[derive(Debug)]
pub struct Answers {
    recorded: Recorder,
    table: Py<PyAny>,
    diagnosis: Option<Diagnosis>,
    events: Vec<Event>,
    #[pyo3(get)]
    coefficients: Vec<(String, Vec<f64>)>,
    #[pyo3(get)]
    regions: Vec<Vec<Vec<Piece>>>,
    #[pyo3(get)]
    pub tickets: Vec<u64>,
}

#[pymethods]
impl Answers {
    /// The columns of numbers that the command writes, in its order.
    #[getter]
    fn columns<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (names, columns) = (&self.recorded.columns.names, PyDict::new(py));
        let end = (names.len() * self.recorded.details.len()) as isize;
        for (first, name) in (0..).zip(names) {
            let slice = PySlice::new(py, first, end, names.len() as isize);
            columns.set_item(name, self.table.bind(py).get_item(slice)?)?;
        }
        Ok(columns)
    }

    /// The names of the columns of the lower and the upper bound at each level.
    #[getter]
    fn bounds(&self) -> Vec<[String; 2]> {
        self.recorded.summary.settings().epsilon.iter().copied().map(bound_columns).collect()
    }

    #[getter]
    fn events(&self) -> Vec<Told> {
        in_words(&self.events, self.recorded.summary.columns().target())
    }

    #[getter]
    fn levels(&self) -> Vec<Level> {
        let level = |tally: &Tally| {
            let (at, width) = (tally.coverage(), tally.median_width());
            let (score, first) = (tally.interval_score(), tally.first_bounded());
            (at.level().epsilon(), at.steps(), at.misses(), width, score, first)
        };
        self.recorded.summary.levels().iter().map(level).collect()
    }

    /// The number of unbounded intervals at each level.
    #[getter]
    fn unbounded(&self) -> Vec<u64> {
        self.recorded.summary.levels().iter().map(Tally::unbounded).collect()
    }

    fn summary(&self) -> PyResult<Vec<String>> {
        guarded(|| {
            Ok(summary_lines(
                &self.recorded.summary,
                self.diagnosis().map_err(PyRuntimeError::new_err)?,
                &self.events,
                FrontEnd::Python,
            ))
        })
    }

    /// The report. Few runs need one, so it is drawn from the columns when it is asked for.
    fn page(&self, py: Python<'_>) -> PyResult<String> {
        let copy = |(name, column): (Bound<'_, PyAny>, Bound<'_, PyAny>)| {
            Ok((name.extract()?, PyBuffer::get(&column)?.to_vec(py)?))
        };
        let columns = self.columns(py)?.into_iter().filter(|_| !self.recorded.details.is_empty());
        let columns = columns.map(copy).collect::<PyResult<_>>()?;
        py.detach(|| guarded(|| self.render(&columns).map_err(PyRuntimeError::new_err)))
    }
}

impl Answers {
    fn diagnosis(&self) -> Result<&Diagnosis, String> {
        self.diagnosis.as_ref().ok_or("these answers were not diagnosed".into())
    }

    fn render(&self, columns: &HashMap<String, Vec<f64>>) -> Result<String, String> {
        let Recorder { blank, summary, details, closed, .. } = &self.recorded;
        let (mut so_far, mut report) = (blank.clone(), Report::new(INPUT, blank));
        let (mut answer, mut closed) = (Answer::default(), closed.iter());
        let column = |name: &str| columns.get(name).map_or(&[][..], Vec::as_slice);
        let [y, prediction, martingale] = ["y", "prediction", "log10_martingale"].map(column);
        let bounds: Vec<_> =
            self.bounds().iter().map(|names| names.each_ref().map(|it| column(it))).collect();
        for (at, detail) in details.iter().enumerate() {
            let value = |column: &[f64]| column.get(at).copied().filter(|value| !value.is_nan());
            (answer.row, answer.status) = (at as u64 + 1, detail.status);
            (answer.target, answer.prediction) = (value(y), value(prediction));
            answer.smoothed_p_value = Some(detail.smoothed_p_value).filter(|p| !p.is_nan());
            (answer.is_independent, answer.log10_martingale) =
                (detail.is_independent, value(martingale));
            let issued = bounds.iter().filter_map(|[lower, upper]| value(lower).zip(value(upper)));
            let ends = issued.zip(&mut closed);
            answer.intervals =
                ends.map(|(at, is)| interval((at.0, is[0]), (at.1, is[1]))).collect();
            so_far.push(&answer);
            report.push(&answer, &so_far);
        }
        self.events.iter().for_each(|event| report.notice(event));
        report.render(summary, self.diagnosis()?, FrontEnd::Python)
    }
}
